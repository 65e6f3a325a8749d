"""Kaldi's `wav.scp`, a recording's id and its path on each line, and the `segments` beside it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ctfexp.errors import InputError, counted
from ctfexp.files.text import read_text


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

    def require_channel(self, channels: int, recording: object) -> None:
        if (self.channel or 0) >= channels:
            raise InputError(
                f"the segment {self.id} is in channel {self.channel}, counted from 0, but "
                f"{recording} has {counted(channels, 'channel')}. Check the file `segments`"
            )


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
    return [
        ScpEntry(name, paths, tuple(segments.get(name, ())))
        for name, paths in recordings.items()
        if name in segments or not rows
    ]


def _read_recordings(path: Path) -> dict[str, tuple[Path, ...]]:
    """Paths by id. Relative ones start at the working folder, as in Kaldi, else at the list's.

    Entries that are commands are refused, and never run.
    """

    def located(entry: str) -> Path:
        beside = path.parent / entry
        return beside if _exists(beside) and not _exists(Path(entry)) else Path(entry)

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
        is_one = _exists(located(entry)) or not any(map(_exists, columns))
        found[name] = (located(entry),) if is_one else columns
    if not found:
        raise InputError(f"{path} lists no recordings. Write a line `ID PATH` for each")
    return found


def _exists(path: Path) -> bool:
    try:
        return path.is_file() or path.is_fifo()
    except OSError:  # Many columns make a name that is too long.
        return False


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
