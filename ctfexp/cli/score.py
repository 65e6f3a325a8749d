"""`ctfexp score`."""

import json
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.cli.main import describe_failure
from ctfexp.cli.pipes import say, standard_input
from ctfexp.cli.said import Transcripts
from ctfexp.cli.scored import Item, Reader, expand, pairing
from ctfexp.cli.terminal import print_table
from ctfexp.errors import InputWarning, warn
from ctfexp.files._kaldi import is_scp
from ctfexp.files.tables import format_csv
from ctfexp.metrics import scoring
from ctfexp.metrics._words import OF_WORDS
from ctfexp.traits import check_settings

Row = dict[str, Any]
_WORDS = ("words_scored", "words_heard")


def score(arguments: Namespace) -> int:
    asked = arguments.metrics and [
        name.strip() for name in arguments.metrics.split(",") if name.strip()
    ]
    metrics = scoring.choose_metrics(asked or None, has_reference=arguments.reference is not None)
    needs_words = bool(set(OF_WORDS) & set(metrics))
    if arguments.transcript and not needs_words:
        warn("--transcript has no effect without --metrics wer")
    if arguments.words and not needs_words:
        warn("--words has no effect without --metrics wer")
    for name in metrics:
        check_settings(scoring.metric_function(name), {})
    rows, scored, failed = [], {}, 0
    with (
        standard_input([*arguments.files, arguments.reference]) as stored,
        Reader(stored) as reader,
    ):
        by_source = {given: expand(given) for given in arguments.files}
        items = [item for given in arguments.files for item in by_source[given]]
        find_reference = pairing(arguments.reference and stored(arguments.reference))
        sets = [path for path in by_source if path.is_dir() or is_scp(path)]
        given = arguments.transcript if needs_words else None
        transcripts = Transcripts(given, items, are_named_files=not sets)
        if needs_words and len(items) == 1:  # Refuse before a download.
            transcripts.of(items[0], find_reference(items[0]))
        scoring.require_ready(metrics, arguments.asr_model, language=arguments.language)
        for item in items:
            try:
                reference = find_reference(item)
                text = transcripts.of(item, reference) if needs_words else None
                values = _score_item(item, reference, text, reader, metrics, arguments)
                scored[item] = values
                rows.append({"file": item.label, **values} | ({"id": item.id} if item.id else {}))
            except Exception as error:
                if len(items) == 1:
                    raise
                failed += 1
                say(f"error: {describe_failure(error, item.label)}")
    if rows:
        means = {
            "mean" if len(by_source) == 1 else f"mean of {path}": _means(
                path, [scored.get(item, {}) for item in by_source[path]], metrics
            )
            for path in sets
            if len(by_source[path]) > 1
        }
        _print(rows, means, metrics, arguments)
    return int(failed > 0) if rows else 2


def _score_item(
    item: Item,
    reference: Item | None,
    text: str | None,
    reader: Reader,
    metrics: list[str],
    arguments: Namespace,
) -> Row:
    signal, clean = reader.sound(item, "--channel", arguments.channel), None
    if reference:
        clean = reader.sound(reference, "--reference-channel", arguments.reference_channel)
    words: dict[str, str] = {}
    with warnings.catch_warnings(record=True) as caught:
        values = scoring.score_sounds(
            signal,
            clean,
            metrics,
            transcript=text,
            asr_model=arguments.asr_model,
            language=arguments.language,
            on_words=lambda *both: words.update(zip(_WORDS, both, strict=True)),
        )
    for warning in caught:
        if warning.category is InputWarning:
            warn(f"{item.label}: {warning.message}")
    return values | words


def _means(source: Path, rows: list[Row], metrics: list[str]) -> Row:
    """Word errors are pooled over the words."""
    means: Row = {}
    for name in metrics:
        values = [row[name] for row in rows if row.get(name) is not None]
        if 0 < len(values) < len(rows):
            warn(f"the mean {name} of {source} is of {len(values)} of its {len(rows)} recordings")
        weights = [getattr(value, "weight", 1) for value in values]
        means[name] = float(np.average(values, weights=weights)) if values else None
    return means


def _print(
    rows: list[Row], means: dict[str, Row], metrics: list[str], arguments: Namespace
) -> None:
    ids = ["id"] if any("id" in row for row in rows) else []

    def texts(row: Row) -> list[str]:
        return ["n/a" if row[name] is None else f"{row[name]:.3f}" for name in metrics]

    if arguments.json:
        print(json.dumps(rows, indent=1))
    elif arguments.csv:
        columns = ["file", *metrics, *ids, *(_WORDS if arguments.words else ())]
        print(format_csv([columns, *([row.get(c) for c in columns] for row in rows)]), end="")
    else:
        named = [*((str(row.get("id", row["file"])), row) for row in rows), *means.items()]
        lines = [[(text, False) for text in (name, *texts(row))] for name, row in named]
        print_table([*(ids or ["file"]), *metrics], lines, keys=1)
        for row in (row for row in rows if arguments.words and _WORDS[0] in row):
            scored, heard = (row[key] for key in _WORDS)
            print(f"\n{row.get('id', row['file'])}\n  scored: {scored}\n  heard:  {heard}")
        return
    for name, row in means.items():  # Programs that read these forms expect recordings alone.
        say(f"{name}: " + ", ".join(map(" ".join, zip(metrics, texts(row), strict=True))))
