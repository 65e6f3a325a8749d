"""Text as people save it: plain files, CSV, a transcript's remarks, and Kaldi's lists.

`wav.scp` has a recording's id and its path on each line, and `segments` may lie beside it.
"""

import csv
import io
import json
import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ctfexp.errors import InputError, quoted, warn
from ctfexp.files.paths import write_file

if TYPE_CHECKING:
    import pandas as pd


# A spreadsheet runs a cell that starts with one of these; an apostrophe in front stops it.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


# What a transcript notes without its being said: [laughs], {NOISE}, %HESITATION.
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}|<[^<>\s][^<>]*>|\*\w+\*(?!\*)")
_FILLER = re.compile(r"(?<!\S)(?:%[^\W\d]+|\+\+\w+\+\+)")
_UNSURE_WORDS = re.compile(r"\(\(([^()]*)\)\)")
_KNOWN = re.compile(
    r"(?:\w+[ _-])?(?:laugh\w*|chuckl\w*|music|applause|noises?|inaudible|unintelligible|silence"
    r"|sil|crosstalk|cough\w*|sighs?|breath\w*|pause|unk|spn|nsn|blank_audio|hesitation|\W*)",
    re.IGNORECASE,
)
_LEAST_WORDS_OF_A_CLAUSE = 4

LISTED_CHANNEL = "a channel in the file `segments`, counted from 0, plus one"


def read_text(path: Path) -> str:
    """In any encoding of Unicode."""
    try:
        raw = path.read_bytes()
        return raw.decode(json.detect_encoding(raw))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text (byte {error.start}). Save it so") from None


def format_csv(rows: Iterable[Iterable[object]]) -> str:
    """Strings are text; numbers keep all their digits; None and NaN are empty."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return "'" + value if value.startswith(_FORMULA_STARTS) else value
    if isinstance(value, float) and (math.isnan(value) or value.is_integer()):
        return None if math.isnan(value) else int(value)
    return value


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    write_file(path, format_csv([table.columns, *table.itertuples(index=False)]))


def read_csv(path: Path) -> "pd.DataFrame":
    """Every cell as text, whatever the delimiter. The names of the columns are in lower case."""
    import pandas as pd

    text = io.StringIO(re.sub(r"\A\s*(sep=.\s*)?", "", read_text(path)))
    try:
        table = pd.read_csv(text, sep=None, engine="python", dtype=str, keep_default_na=False)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is not a whole table: {error}. Restore the file") from None
    if table.isna().any(axis=None) or not isinstance(table.index, pd.RangeIndex):
        raise InputError(f"{path} has rows of unequal length. Restore the file")
    table = table.apply(lambda column: column.str.strip().str.removeprefix("'"))
    return table[table.ne("").any(axis=1)].rename(columns=lambda name: name.strip().lower())


def without_remarks(text: str, name: str) -> str:
    """A clause in round brackets is taken as spoken. A warning quotes every such guess."""
    dropped, kept = [], []

    def resolve(found: re.Match[str]) -> str:
        whole, inside = found[0], found[0][1:-1].strip()
        is_code = whole[0] in "[{<" and re.fullmatch(r"[A-Z_/-]{2,}", inside)
        if is_code or _KNOWN.fullmatch(inside):
            return " "
        if whole[0] == "*":  # Emphasis.
            return whole
        if whole[0] == "(" and len(inside.split()) >= _LEAST_WORDS_OF_A_CLAUSE:
            kept.append(whole)
            return inside
        dropped.append(whole)
        return " "

    text = _BRACKETED.sub(resolve, _UNSURE_WORDS.sub(r"\1", _FILLER.sub(" ", text)))
    if dropped:
        warn(f"in {name}, this is taken for a remark and is not scored: {quoted(dropped)}")
    if kept:
        warn(f"in {name}, this is scored as spoken, in spite of its brackets: {quoted(kept)}")
    return " ".join(text.split())


@dataclass(frozen=True)
class Segment:
    id: str
    start_s: float
    stop_s: float
    channel: int | None = None
    """From zero, if the list names one."""

    def bounds(self, fs: int, samples: int, recording: object) -> tuple[int, int]:
        """Like Kaldi, this lets a segment end up to half a second after its recording."""
        seconds = samples / fs
        if self.start_s >= seconds or seconds + 0.5 < self.stop_s < math.inf:
            raise InputError(
                f"the segment {self.id} ends after {recording}, which has {seconds:.2f} s. "
                "Check the file `segments`"
            )
        return round(self.start_s * fs), round(min(self.stop_s, seconds) * fs)


@dataclass(frozen=True)
class ScpEntry:
    id: str
    paths: tuple[Path, ...]
    """One file, or as in ESPnet one for each channel."""
    segments: tuple[Segment, ...] = ()


def is_scp(path: Path) -> bool:
    return path.suffix.lower() == ".scp" and not path.is_dir()


def read_entries(path: Path) -> list[ScpEntry]:
    """The recordings of a list. With a file `segments` beside it, those that have a segment."""
    recordings, listing = _read_recordings(path), path.with_name("segments")
    rows = list(_rows(listing)) if listing.is_file() else []
    if path.name != "wav.scp" and not any(rest.split()[0] in recordings for _, _, rest in rows):
        rows = []  # Another list in the same folder may be by utterance already.
    segments: dict[str, list[Segment]] = {}
    for where, name, rest in rows:
        try:
            recording, start, stop, *more = rest.split()
            (channel,) = map(int, more or ["-1"])
            end_s = math.inf if float(stop) == -1 else float(stop)
            segment = Segment(name, float(start), end_s, None if channel == -1 else channel)
        except ValueError:
            raise InputError(f"{where} is not `UTTERANCE RECORDING START END [CHANNEL]`") from None
        if channel < -1:
            raise InputError(f"{where}: there is no channel {channel}; they count from 0")
        if not 0 <= segment.start_s < segment.stop_s:
            raise InputError(f"{where}: a segment cannot last from {start} to {stop} s")
        if recording not in recordings:
            raise InputError(f"{where} names the recording {recording}, which {path} lacks")
        segments.setdefault(recording, []).append(segment)
    wanted = (name for name in recordings if name in segments or not rows)
    return [ScpEntry(name, recordings[name], tuple(segments.get(name, ()))) for name in wanted]


def _read_recordings(path: Path) -> dict[str, tuple[Path, ...]]:
    """Paths by id. Relative ones start at the working folder, as in Kaldi, else at the list's.

    Entries that are commands are refused, and never run.
    """

    exists = os.path.exists  # Unlike Path's, it takes a line of many columns for no file.

    def located(entry: str) -> Path:
        beside = path.parent / entry
        return beside if exists(beside) and not exists(Path(entry)) else Path(entry)

    found = {}
    for where, name, entry in _rows(path):
        if entry.endswith("|") or entry.startswith("|") or entry == "-":
            raise InputError(
                f"{where} is a piped command, and those are never run. Write its output to a file, "
                "and list that"
            )
        if re.search(r"\.ark:\d+", entry):
            raise InputError(f"{where} points into a Kaldi archive. List audio files instead")
        columns = tuple(map(located, entry.split()))
        is_one = exists(located(entry)) or not any(map(exists, columns))
        found[name] = (located(entry),) if is_one else columns
    if not found:
        raise InputError(f"{path} lists no recordings. Write a line `ID PATH` for each")
    return found


def _rows(path: Path) -> Iterator[tuple[str, str, str]]:
    """Each line's place for a message, its id, and the rest."""
    seen = set()
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if not line.strip():
            continue
        name, *rest = line.split(maxsplit=1)
        where = f"{path}, line {number}"
        if not rest:
            raise InputError(f"{where} has no path. Write `ID PATH`")
        if name in seen:
            raise InputError(f"{where} repeats the id {name}. Give each recording its own")
        if re.search(r"[/\\\0]", name) or name.startswith("."):
            raise InputError(f"{where}: the id {name} cannot be a file's name. Choose another")
        seen.add(name)
        yield where, name, rest[0].strip()
