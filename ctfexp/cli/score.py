"""`ctfexp score`: files, folders and lists, paired with their references and transcripts."""

import itertools
import json
import tempfile
import weakref
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ctfexp.cli.main import describe_failure
from ctfexp.cli.terminal import print_table, say, standard_input
from ctfexp.datasets.recordings import Partners
from ctfexp.datasets.transcripts import TRANSCRIPT_FILES, Transcripts
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, collected_warnings, warn
from ctfexp.files.paths import audio_files_in
from ctfexp.files.reader import AudioFiles, open_audio
from ctfexp.files.text import LISTED_CHANNEL, Segment, format_csv, is_scp, read_entries
from ctfexp.metrics.pooled import pooled_mean
from ctfexp.metrics.scoring import Pair, Scorer, Sound, clean_channel, warn_if_dead

Row = dict[str, Any]
_WORDS = ("words_scored", "words_heard")


@dataclass(frozen=True)
class _Item:
    paths: tuple[Path, ...]
    name: Path
    """By which it is paired."""
    listing: Path | None = None
    segment: Segment | None = None

    @property
    def id(self) -> str | None:
        return self.name.stem if self.listing else None

    @property
    def label(self) -> str:
        is_a_file = len(self.paths) == 1 and not self.segment
        return str(self.paths[0] if is_a_file else self.id)


def score(arguments: Namespace) -> int:
    asked = [name.strip() for name in (arguments.metrics or "").split(",") if name.strip()]
    has_reference = arguments.reference is not None
    scorer = Scorer(asked or None, has_reference, arguments.asr_model, arguments.language)
    for flag in ("transcript", "words"):
        if getattr(arguments, flag) and not scorer.of_words:
            warn(f"--{flag} has no effect without --metrics wer")
    by_item, moved_s = dict[_Item, Row](), [0.0]
    with standard_input([*arguments.files, arguments.reference]) as stored:
        # A recording's segments follow each other, and so do its reference's.
        read = lru_cache(maxsize=2)(partial(_read_to_disk, stored))
        by_source = {given: _expand(given) for given in arguments.files}
        items = [item for given in arguments.files for item in by_source[given]]
        sets = [path for path in by_source if path.is_dir() or is_scp(path)]
        reference_of = _pairing(arguments.reference and stored(arguments.reference))
        given = arguments.transcript if scorer.of_words else None
        transcripts = Transcripts(given, (item.name for item in items))
        # Files that were named one by one may be versions of one speech; a folder's are not.
        if transcripts.is_one_text and sets and len(items) > 1:
            raise InputError(
                f"{given} is one transcript, and there are {len(items)} recordings. Give a list "
                "with a line `ID WORDS` for each, a folder, or a .txt beside each file"
            )
        if scorer.of_words and len(items) == 1:  # Refuse before a download.
            _words_of(items[0], reference_of(items[0]), transcripts)
        scorer.fetch_models()
        for item in items:
            try:
                reference = reference_of(item)
                text = _words_of(item, reference, transcripts) if scorer.of_words else None
                signal, clean = _sound(read, item, "--channel", arguments.channel), None
                if reference:
                    channel = arguments.reference_channel
                    if channel is None and arguments.channel:
                        channel = _clean_channel(arguments.channel, item, reference, stored)
                    clean = _sound(read, reference, "--reference-channel", channel)
                pair = Pair(signal, clean, aligns=not arguments.no_align)
                by_item[item] = _row(item, scorer, pair, text)
                moved_s += map(pair.moved_s, scorer.functions.values())
            except Exception as error:
                if len(items) == 1:
                    raise
                say(f"error: {describe_failure(error, item.label)}")
    if not by_item:
        return 2
    metrics, means = list(scorer.functions), {}
    for path in (path for path in sets if len(by_source[path]) > 1):
        rows = [by_item.get(item, {}) for item in by_source[path]]
        means["mean" if len(by_source) == 1 else f"mean of {path}"] = _means(path, rows, metrics)
    _print([by_item[item] for item in items if item in by_item], means, metrics, arguments)
    if max(moved_s):
        say(f"aligned with the reference by up to {1000 * max(moved_s):.3g} ms; see --no-align")
    return int(len(by_item) < len(set(items)))


def _expand(given: Path) -> list[_Item]:
    if is_scp(given):
        return [
            _Item(entry.paths, Path(f"{(segment or entry).id}.wav"), given, segment)
            for entry in read_entries(given)
            for segment in entry.segments or [None]
        ]
    if not given.is_dir():
        return [_Item((given,), Path(given.name))]
    found = audio_files_in(given, beside=TRANSCRIPT_FILES)
    return [_Item((path,), path.relative_to(given)) for path in found]


def _pairing(reference: Path | None) -> Callable[[_Item], _Item | None]:
    if reference is None:
        return lambda item: None
    references = _expand(reference)
    if not (reference.is_dir() or is_scp(reference)):
        open_audio([reference])
        return lambda item: references[0]

    partners = Partners(reference, ((each.name, each) for each in references))

    remedy = "Give each pair one name, or one id in two wav.scp lists"
    return lambda item: partners.of(item.name, remedy)


def _clean_channel(
    scored: int, item: _Item, reference: _Item, stored: Callable[[Path], Path]
) -> int | None:
    """From one, if it is not the first."""
    counts = (open_audio(list(map(stored, each.paths))).channels for each in (item, reference))
    return scored if clean_channel(scored - 1, *counts) else None


def _words_of(item: _Item, reference: _Item | None, transcripts: Transcripts) -> str:
    both = [each for each in (item, reference) if each]
    paths = ((each.listing, None if each.segment else each.paths[0]) for each in both)
    places = filter(None, itertools.chain(*paths))
    if (text := transcripts.of(item.name, places)) is None:
        raise InputError(
            f"word errors need what is said in {item.label}. Write it to {item.name.stem}.txt "
            "beside that file or its reference, or give --transcript"
        )
    return text


def _row(item: _Item, scorer: Scorer, pair: Pair, transcript: str | None) -> Row:
    with collected_warnings() as messages:
        values = scorer.scores(pair, transcript)
    for message in messages:
        warn(f"{item.label}: {message}")
    row: Row = {"file": item.label, **values}
    for value in values.values():
        row |= zip(_WORDS, getattr(value, "words", ()), strict=False)
    return row | ({"id": item.id} if item.id else {})


def _means(source: Path, rows: list[Row], metrics: list[str]) -> Row:
    """Word errors are pooled over the words."""
    means: Row = {}
    for name in metrics:
        values = [row[name] for row in rows if row.get(name) is not None]
        if 0 < len(values) < len(rows):
            warn(f"the mean {name} of {source} is of {len(values)} of its {len(rows)} recordings")
        means[name] = pooled_mean(values) if values else None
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
        lines = ([name, *texts(row)] for name, row in named)
        print_table([*(ids or ["file"]), *metrics], lines, keys=1)
        for row in (row for row in rows if arguments.words and _WORDS[0] in row):
            scored, heard = (row[key] for key in _WORDS)
            print(f"\n{row.get('id', row['file'])}\n  scored: {scored}\n  heard:  {heard}")
        return
    for name, row in means.items():  # Programs that read these forms expect recordings alone.
        say(f"{name}: " + ", ".join(map(" ".join, zip(metrics, texts(row), strict=True))))


def _sound(
    read: Callable[..., tuple[AudioFiles, BinaryIO]], item: _Item, option: str, channel: int | None
) -> Sound:
    """The `option` chooses the channel, from one. Without it, a segment may name one."""
    segment = item.segment
    if channel is None and segment and segment.channel is not None:
        channel, option = segment.channel + 1, LISTED_CHANNEL
    audio, file = read(item.paths, option, channel)
    bounds = segment.bounds(audio.fs, audio.samples, audio.name) if segment else (0, None)
    return Sound(_OnDisk(file, range(audio.samples)[slice(*bounds)]), audio.fs)


def _read_to_disk(
    stored: Callable[[Path], Path], paths: tuple[Path, ...], option: str, channel: int | None
) -> tuple[AudioFiles, BinaryIO]:
    audio = open_audio(list(map(stored, paths)))
    audio.require_channel(1 if channel is None else channel, option)
    file, powers = tempfile.TemporaryFile(), np.zeros(audio.channels)  # noqa: SIM115
    weakref.finalize(audio, file.close)
    for chunk in audio.chunks():
        powers += chunk.var(axis=1) * chunk.shape[1]
        file.write(chunk[(channel or 1) - 1].tobytes())
    if channel is None:
        warn_if_dead(powers, audio.name, f". Choose with {option} {powers.argmax() + 1}")
    return audio, file


@dataclass(frozen=True)
class _OnDisk:
    """These samples of a file of doubles, so that a long recording needs no memory."""

    file: BinaryIO
    samples: range

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, part: slice) -> Real:
        wanted = self.samples[part]
        self.file.seek(8 * wanted.start)
        return np.frombuffer(self.file.read(8 * len(wanted))).copy()
