"""Real recordings: REVERB's RealData through its task files, or any folder."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from ctfexp.errors import InputError, warn
from ctfexp.files.reader import open_audio
from ctfexp.files.search import MEDIA_SUFFIXES, find_files, without_microphone
from ctfexp.files.text import read_text

LAYOUTS = ("reverb", "folder")


@dataclass(frozen=True)
class Recording:
    id: str
    paths: tuple[Path, ...]
    """One file, or one per microphone with the reference first."""
    distance: str = ""


def list_recordings(
    root: Path, layout: str, channels: int, *, is_array: Callable[[list[Path]], bool] | None = None
) -> list[Recording]:
    """The recordings that have at least `channels` microphones.

    Numbered mono files in a folder are one array, unless `is_array` says otherwise.
    """
    if layout == "reverb":
        return _list_reverb(root, channels)
    return _list_folder(root, channels, is_array)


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
            columns.append([_look_up(line, audio, task, root) for line in _lines(task)])
            if len(columns[-1]) != len(columns[0]):
                raise InputError(
                    f"{task} lists {len(columns[-1])} files, but {names[0]} lists {len(columns[0])}"
                )
        for paths in zip(*columns, strict=True):
            found.append(Recording(without_microphone(paths[0].stem), paths, distance))
    return found


def _parts(path: str) -> list[str]:
    """Task files spell paths in any case, from any depth, and as .wav even for a FLAC copy."""
    *folders, name = path.replace("\\", "/").lower().split("/")
    return [*(folder for folder in folders if folder not in ("", ".")), Path(name).stem]


def _look_up(line: str, audio: dict[str, list[Path]], task: Path, root: Path) -> Path:
    """The file whose folders agree furthest with the line's. Enhanced copies share its name."""
    wanted = _parts(line)

    def agreement(path: Path) -> int:
        pairs = zip(reversed(wanted), reversed(_parts(path.as_posix())), strict=False)
        return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))

    candidates = audio.get(wanted[-1], [])
    if not candidates:
        raise InputError(f"{task} lists {line!r}, which is not under recordings.root")
    furthest = max(map(agreement, candidates))
    best = [path for path in candidates if agreement(path) == furthest]
    exact = [path for path in best if _parts(path.relative_to(root).as_posix()) == wanted]
    if len(exact or best) > 1:
        first, second = (exact or best)[:2]
        raise InputError(
            f"{task} lists {line!r}, which can be {first} or {second}. Move the copy out of "
            "recordings.root"
        )
    return (exact or best)[0]


def _lines(path: Path) -> list[str]:
    lines = [line.strip() for line in read_text(path).splitlines() if line.strip()]
    if not lines:
        raise InputError(f"the task file {path} is empty. Copy it again")
    return lines


def _list_folder(
    root: Path, channels: int, is_array: Callable[[list[Path]], bool] | None
) -> list[Recording]:
    """A multichannel file is a recording; so are mono files that differ in a microphone number."""
    groups = defaultdict(list)
    for path in find_files(root, MEDIA_SUFFIXES):
        try:
            mono = open_audio([path]).channels == 1
        except InputError as error:
            warn(f"skipped: {error}")
            continue
        name = path.with_name(without_microphone(path.stem) or "recording") if mono else path
        groups[name.relative_to(root).as_posix()].append(path)
    recordings: dict[str, list[Path]] = {}
    for key, paths in groups.items():
        paths.sort(key=lambda path: (len(path.name), path.name))
        if len(paths) > 1 and (is_array is None or is_array(paths)):
            recordings[key] = paths
        else:
            recordings |= {path.relative_to(root).as_posix(): [path] for path in paths}
    found = []
    for key, paths in recordings.items():
        folders = {part.lower() for part in Path(key).parent.parts}
        if open_audio(paths).channels >= channels:
            found.append(Recording(key, tuple(paths), min(folders & {"near", "far"}, default="")))
    return found
