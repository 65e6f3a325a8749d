"""Real recordings: REVERB's RealData through its task files, or any folder."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ctfexp.errors import InputError, warn
from ctfexp.files.reader import open_audio
from ctfexp.files.search import find_files
from ctfexp.files.text import read_text

LAYOUTS = ("reverb", "folder")


@dataclass(frozen=True)
class Recording:
    id: str
    paths: tuple[Path, ...]
    """One file, or one per microphone with the reference first."""
    distance: str = ""


def list_recordings(root: Path, layout: str, channels: int) -> list[Recording]:
    """The recordings that have at least `channels` microphones."""
    return _list_reverb(root, channels) if layout == "reverb" else _list_folder(root, channels)


def _list_reverb(root: Path, channels: int) -> list[Recording]:
    """Line k of the task files _A, _B, ... names the microphones of utterance k."""
    files = find_files(root, None)
    # Task files spell paths in any case, from any depth, and as .wav even for a FLAC copy.
    audio = {_tail(path.as_posix()): path for path in find_files(root)}
    by_name = {path.name.lower(): path for path in files}
    found = []
    for distance in ("near", "far"):
        stem = f"RealData_dt_for_{channels}ch_{distance}_room1_"
        names = [stem + letter for letter in "ABCDEFGH"[:channels]]
        if names[0].lower() not in by_name:
            continue
        columns = []
        for name in names:
            if name.lower() not in by_name:
                raise InputError(f"the task file {name} is missing under {root}")
            task = by_name[name.lower()]
            columns.append([_look_up(line, audio, task) for line in _lines(task)])
            if len(columns[-1]) != len(columns[0]):
                raise InputError(
                    f"{task} lists {len(columns[-1])} files, but {names[0]} lists {len(columns[0])}"
                )
        for paths in zip(*columns, strict=True):
            found.append(Recording(_without_microphone(paths[0].stem), paths, distance))
    return found


def _tail(path: str) -> str:
    return Path(path.replace("\\", "/")).stem.lower()


def _look_up(line: str, audio: dict[str, Path], task: Path) -> Path:
    if _tail(line) not in audio:
        raise InputError(f"{task} lists {line!r}, which is not under recordings.root")
    return audio[_tail(line)]


def _lines(path: Path) -> list[str]:
    return [line.strip() for line in read_text(path).splitlines() if line.strip()]


def _without_microphone(stem: str) -> str:
    """Drop the microphone's number from `...Array1-3_...`, `...CH3`, `..._mic3` or `..._3`."""
    for pattern in (r"(?<=array\d)-\d+(?=_)", r"[._ -]?(?:ch|channel|mic)[_ -]?\d+", r"[._ -]\d+$"):
        shorter, count = re.subn(pattern, "", stem, count=1, flags=re.IGNORECASE)
        if count:
            return shorter
    return stem


def _list_folder(root: Path, channels: int) -> list[Recording]:
    """A multichannel file is a recording; so are mono files that differ in a microphone number."""
    groups = defaultdict(list)
    for path in find_files(root):
        try:
            mono = open_audio([path]).channels == 1
        except InputError as error:
            warn(f"skipped: {error}")
            continue
        name = path.with_name(_without_microphone(path.stem) or "recording") if mono else path
        groups[name.relative_to(root).as_posix()].append(path)
    found = []
    for key, paths in groups.items():
        paths.sort(key=lambda path: (len(path.name), path.name))
        folders = {part.lower() for part in Path(key).parent.parts}
        if open_audio(paths).channels >= channels:
            found.append(Recording(key, tuple(paths), min(folders & {"near", "far"}, default="")))
    return found
