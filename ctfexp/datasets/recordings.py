"""Real recordings, from REVERB's task files or any folder, and which other file belongs to each."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Generic, TypeVar

from ctfexp.datasets.transcripts import TRANSCRIPT_FILES
from ctfexp.errors import InputError, warn
from ctfexp.files.paths import (
    MEDIA_SUFFIXES,
    audio_files_in,
    by_recording,
    find_files,
    without_microphone,
)
from ctfexp.files.reader import open_audio
from ctfexp.files.text import read_text

_Partner = TypeVar("_Partner")
_Words = tuple[str, ...]

_ROLES = {"clean", "ref", "reference", "target", "direct", "dry", "anechoic"}
_ROLES |= {"noisy", "mix", "mixture", "reverb", "enh", "enhanced", "est", "out", "output"}


@dataclass(frozen=True)
class Recording:
    id: str
    paths: tuple[Path, ...]
    """One file, or one per microphone with the reference first."""
    distance: str = ""


def list_recordings(
    root: Path, layout: str, channels: int, is_array: Callable[[list[Path]], bool]
) -> list[Recording]:
    """The recordings that have at least `channels` microphones. See `by_recording`."""
    if layout == "reverb":
        return _list_reverb(root, channels)
    found = []
    for name, paths in by_recording(find_files(root, MEDIA_SUFFIXES), is_array).items():
        relative = (name.with_suffix("") if paths[1:] else name).relative_to(root)  # It is no file.
        distances = {part.lower() for part in relative.parent.parts} & {"near", "far"}
        try:
            if open_audio(paths).channels >= channels:
                found.append(Recording(relative.as_posix(), paths, min(distances, default="")))
        except InputError as error:
            warn(f"skipped: {error}")
    return found


def _list_reverb(root: Path, channels: int) -> list[Recording]:
    """Line k of the task files _A, _B, ... names the microphones of utterance k."""
    files = find_files(root, None)
    audio = defaultdict(list)
    for path in find_files(root):
        audio[path.stem.lower()].append(path)
    by_name = {path.name.lower(): path for path in files}
    if not any(name.startswith("realdata_dt_for_") for name in by_name):
        raise InputError(
            f"REVERB's lists of files, in taskFiles, are missing under {root}. They come in "
            "REVERB_TOOLS_FOR_ASR_ver2.0.tgz from the challenge's site, not from the LDC; copy "
            "them there, or use recordings=folder"
        )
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
            if (count := len(columns[-1])) != len(columns[0]):
                raise InputError(f"{task} lists {count} files, but {names[0]} {len(columns[0])}")
        for paths in zip(*columns, strict=True):
            found.append(Recording(without_microphone(paths[0].stem), paths, distance))
    return found


def _parts(path: str) -> list[str]:
    """Task files spell paths in any case, from any depth, and as .wav even for a FLAC copy."""
    *folders, name = path.replace("\\", "/").lower().split("/")
    return [*(folder for folder in folders if folder not in ("", ".")), Path(name).stem]


def _look_up(line: str, audio: dict[str, list[Path]], task: Path) -> Path:
    """The file whose folders agree furthest with the line's. Enhanced copies share its name."""
    wanted = _parts(line)

    def agreement(path: Path) -> int:
        pairs = zip(reversed(wanted), reversed(_parts(path.as_posix())), strict=False)
        return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))

    candidates = audio.get(wanted[-1], [])
    if not candidates:
        raise InputError(f"{task} lists {line!r}, which is not under recordings.root")
    best, *others = sorted(candidates, key=agreement, reverse=True)
    if others and agreement(others[0]) == agreement(best):
        raise InputError(
            f"{task} lists {line!r}, which can be {best} or {others[0]}. Move one away"
        )
    return best


def _lines(path: Path) -> list[str]:
    lines = [line.strip() for line in read_text(path).splitlines() if line.strip()]
    if not lines:
        raise InputError(f"the task file {path} is empty. Copy it again")
    return lines


class Partners(Generic[_Partner]):
    """Files are paired by the first of these that any has in common with the name:

    the path within the folder, that without its suffix, the name alone, and both without a
    microphone's number. Failing those, one name must hold all words of the other, in a row, but
    for such as `clean`. Several partners are refused.
    """

    def __init__(self, folder: Path, named: Iterable[tuple[Path, _Partner]]) -> None:
        self._folder = folder
        self._index: dict[Hashable, list[tuple[Path, _Partner]]] = defaultdict(list)
        for name, partner in named:
            words = _words(name)
            keys = [*_exact_keys(name), ("whole", words), *(("part", run) for run in _runs(words))]
            for key in dict.fromkeys(keys):
                self._index[key].append((name, partner))

    def of(self, name: Path, remedy: str = "") -> _Partner:
        exact = (self._index[key] for key in _exact_keys(name) if key in self._index)
        matches = next(exact, None) or self._by_words(name)
        if len(matches) != 1:
            examples = " and ".join(other.as_posix() for other, _ in matches[:2])
            raise InputError(
                f"{self._folder} has {len(matches) or 'no'} files named like {name}"
                + (f", such as {examples}" if matches else "")
                + (f". {remedy}" if remedy else "")
            )
        return matches[0][1]

    def _by_words(self, name: Path) -> list[tuple[Path, _Partner]]:
        words = _words(name)
        held = [run for run in _runs(words) if ("whole", run) in self._index]
        longest = [run for run in held if not any(run in _runs(o) for o in held if o != run)]
        matches = [match for run in dict.fromkeys(longest) for match in self._index["whole", run]]
        matches = matches or self._index.get(("part", words), [])
        return [match for match in matches if match[0].parent == name.parent] or matches


def partners_in(folder: Path) -> Partners[Path]:
    files = audio_files_in(folder, beside=TRANSCRIPT_FILES)
    return Partners(folder, ((path.relative_to(folder), path) for path in files))


def _exact_keys(name: Path) -> list[tuple[int, str]]:
    array, within = without_microphone(name.stem, bare_numbers=False), name.parent.as_posix()
    keys = [name.as_posix(), f"{within}/{name.stem}", name.stem, f"{within}/{array}", array]
    return list(enumerate(keys))


def _words(name: Path) -> _Words:
    stem = without_microphone(name.stem, bare_numbers=False).lower()
    return tuple(word for word in re.split(r"[\W_]+", stem) if word and word not in _ROLES)


def _runs(words: _Words) -> list[_Words]:
    """Consecutive words. None stops before a number, as `take_1_2` is not a version of `take_1`."""
    spans = itertools.combinations(range(len(words) + 1), 2)
    return [words[a:b] for a, b in spans if b == len(words) or not words[b].isdecimal()]
