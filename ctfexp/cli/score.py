"""`ctfexp score`."""

import json
import sys
import warnings
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.cli.terminal import print_table
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, InputWarning, warn
from ctfexp.files.reader import open_audio
from ctfexp.files.search import find_files
from ctfexp.files.tables import format_csv
from ctfexp.metrics import scoring


def score(arguments: Namespace) -> int:
    asked = arguments.metrics and [
        name.strip() for name in arguments.metrics.split(",") if name.strip()
    ]
    metrics = scoring.choose_metrics(asked or None, has_reference=arguments.reference is not None)
    files = [pair for given in arguments.files for pair in _expand(given)]
    find_reference = _pairing(arguments.reference)
    rows, failed = [], 0
    for path, name in files:
        try:
            rows.append({"file": str(path), **_score_file(path, find_reference(name), metrics)})
        except InputError as error:
            if len(files) == 1:
                raise
            failed += 1
            print(f"error: {error}", file=sys.stderr)
    if rows:
        _print(rows, ["file", *metrics], arguments)
    return int(failed > 0) if rows else 2


def _expand(given: Path) -> list[tuple[Path, Path]]:
    """Files, each with the name by which it is paired."""
    if not given.is_dir():
        return [(given, Path(given.name))]
    found = find_files(given)
    if not found:
        raise InputError(f"{given} holds no audio files. Check the path")
    return [(path, path.relative_to(given)) for path in found]


def _pairing(reference: Path | None) -> Callable[[Path], Path | None]:
    """Pair by the path within the folder; failing that without its suffix, then by name alone."""
    if reference is None or not reference.is_dir():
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


def _first_channel(path: Path) -> tuple[Real, int]:
    audio = open_audio([path])
    return np.concatenate([chunk[0].copy() for chunk in audio.chunks()]), audio.fs


def _score_file(path: Path, reference: Path | None, metrics: list[str]) -> dict[str, float | None]:
    estimate, fs = _first_channel(path)
    clean, clean_fs = _first_channel(reference) if reference else (None, None)
    with warnings.catch_warnings(record=True) as caught:
        values = scoring.score(
            estimate, fs, reference=clean, metrics=metrics, reference_fs=clean_fs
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
