"""`ctfexp score`."""

import json
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from ctfexp.cli.main import describe_failure
from ctfexp.cli.pipes import say, standard_input
from ctfexp.cli.scored import Item, Reader, expand, pairing
from ctfexp.cli.terminal import print_table
from ctfexp.datasets.transcripts import find_transcript, read_transcript
from ctfexp.errors import InputError, InputWarning, warn
from ctfexp.files.tables import format_csv
from ctfexp.metrics import scoring


def score(arguments: Namespace) -> int:
    asked = arguments.metrics and [
        name.strip() for name in arguments.metrics.split(",") if name.strip()
    ]
    metrics = scoring.choose_metrics(asked or None, has_reference=arguments.reference is not None)
    scoring.require_ready(metrics, arguments.asr_model)
    rows, failed = [], 0
    with (
        standard_input([*arguments.files, arguments.reference]) as stored,
        Reader(stored) as reader,
    ):
        items = [item for given in arguments.files for item in expand(given)]
        find_reference = pairing(arguments.reference and stored(arguments.reference))
        for item in items:
            try:
                values = _score_item(item, find_reference(item), reader, metrics, arguments)
                rows.append({"file": item.label, **values} | ({"id": item.id} if item.id else {}))
            except Exception as error:
                if len(items) == 1:
                    raise
                failed += 1
                say(f"error: {describe_failure(error, item.label)}")
    if rows:
        _print(rows, metrics, arguments)
    return int(failed > 0) if rows else 2


def _transcript(path: Path, reference: Path | None, given: Path | None) -> str:
    if given:
        return read_transcript(given)
    for audio in filter(None, [path, reference]):
        if (found := find_transcript(audio)) is not None:
            return found
    raise InputError(
        f"wer needs what is said in {path}. Write it to {path.stem}.txt beside that file or its "
        "reference, or give --transcript"
    )


def _score_item(
    item: Item, reference: Item | None, reader: Reader, metrics: list[str], arguments: Namespace
) -> dict[str, float | None]:
    text = None
    if "wer" in metrics:
        text = _transcript(
            item.paths[0], reference.paths[0] if reference else None, arguments.transcript
        )
    signal = reader.sound(item, "signal")
    clean = reader.sound(reference, "reference") if reference else None
    with warnings.catch_warnings(record=True) as caught:
        values = scoring.score_sounds(
            signal, clean, metrics, transcript=text, asr_model=arguments.asr_model
        )
    for warning in caught:
        if warning.category is InputWarning:
            warn(f"{item.label}: {warning.message}")
    return values


def _print(rows: list[dict[str, Any]], metrics: list[str], arguments: Namespace) -> None:
    ids = ["id"] * any("id" in row for row in rows)
    if arguments.json:
        print(json.dumps(rows, indent=1))
    elif arguments.csv:
        columns = ["file", *metrics, *ids]
        print(format_csv([columns, *([row.get(c) for c in columns] for row in rows)]), end="")
    else:
        cells = [
            [
                row.get("id", row["file"]),
                *("n/a" if row[name] is None else f"{row[name]:.3f}" for name in metrics),
            ]
            for row in rows
        ]
        lines = [[(text, False) for text in line] for line in cells]
        print_table([*(ids or ["file"]), *metrics], lines, keys=1)
