"""`ctfexp score`."""

import json
import tempfile
import warnings
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from ctfexp.cli.pipes import say, standard_input
from ctfexp.cli.terminal import print_table
from ctfexp.datasets.transcripts import find_transcript, read_transcript
from ctfexp.errors import InputError, InputWarning, warn
from ctfexp.files.kaldi import is_scp, read_scp
from ctfexp.files.reader import open_audio
from ctfexp.files.search import audio_files_in
from ctfexp.files.tables import format_csv
from ctfexp.metrics import scoring
from ctfexp.metrics.sounds import Sound, StoredSignal


def score(arguments: Namespace) -> int:
    asked = arguments.metrics and [
        name.strip() for name in arguments.metrics.split(",") if name.strip()
    ]
    metrics = scoring.choose_metrics(asked or None, has_reference=arguments.reference is not None)
    scoring.require_ready(metrics, arguments.asr_model)
    rows, failed = [], 0
    with standard_input([*arguments.files, arguments.reference]) as stored:
        files = [pair for given in arguments.files for pair in _expand(given)]
        find_reference = _pairing(arguments.reference and stored(arguments.reference))
        for path, name in files:
            try:
                values = _score_file(stored(path), find_reference(name), metrics, arguments)
                rows.append({"file": str(path), **values})
            except InputError as error:
                if len(files) == 1:
                    raise
                failed += 1
                say(f"error: {error}")
    if rows:
        _print(rows, ["file", *metrics], arguments)
    return int(failed > 0) if rows else 2


def _expand(given: Path) -> list[tuple[Path, Path]]:
    """Files, each with the name by which it is paired."""
    if is_scp(given):
        return [(path, Path(f"{name}.wav")) for name, path in read_scp(given).items()]
    if not given.is_dir():
        return [(given, Path(given.name))]
    return [(path, path.relative_to(given)) for path in audio_files_in(given)]


def _pairing(reference: Path | None) -> Callable[[Path], Path | None]:
    """Pair by the path within the folder; failing that without its suffix, then by name alone."""
    if reference is None or not (reference.is_dir() or is_scp(reference)):
        if reference:
            open_audio([reference])
        return lambda name: reference

    def keys(name: Path) -> list[tuple[int, str]]:
        return list(enumerate([name.as_posix(), name.with_suffix("").as_posix(), name.stem]))

    index = defaultdict(list)
    for path, name in _expand(reference):
        for key in keys(name):
            index[key].append(path)

    def find(name: Path) -> Path:
        matches = next((index[key] for key in keys(name) if key in index), [])
        if len(matches) != 1:
            raise InputError(f"{reference} has {len(matches) or 'no'} files named like {name}")
        return matches[0]

    return find


@contextmanager
def _first_channel(path: Path) -> Iterator[Sound]:
    audio = open_audio([path])
    with tempfile.TemporaryFile() as file:
        yield Sound(StoredSignal(audio.chunks(), file), audio.fs)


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


def _score_file(
    path: Path, reference: Path | None, metrics: list[str], arguments: Namespace
) -> dict[str, float | None]:
    text = _transcript(path, reference, arguments.transcript) if "wer" in metrics else None
    with (
        _first_channel(path) as signal,
        _first_channel(reference) if reference else nullcontext() as clean,
        warnings.catch_warnings(record=True) as caught,
    ):
        values = scoring.score_sounds(
            signal, clean, metrics, transcript=text, asr_model=arguments.asr_model
        )
    for warning in caught:
        if warning.category is InputWarning:
            warn(f"{path}: {warning.message}")
    return values


def _print(rows: list[dict[str, Any]], columns: list[str], arguments: Namespace) -> None:
    if arguments.json:
        print(json.dumps(rows, indent=1))
    elif arguments.csv:
        print(format_csv([columns, *([row[c] for c in columns] for row in rows)]), end="")
    else:
        cells = [
            [row["file"], *("n/a" if row[c] is None else f"{row[c]:.3f}" for c in columns[1:])]
            for row in rows
        ]
        print_table(columns, [[(text, False) for text in line] for line in cells], keys=1)
