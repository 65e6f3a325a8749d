"""Paths as users give them, finding files in folders, and files that appear whole or not at all."""

import hashlib
import io
import os
import re
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ctfexp.errors import InputError, counted, warn

PathLike = str | bytes | os.PathLike[str] | os.PathLike[bytes]

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".w64", ".rf64", ".bwf", ".flac", ".ogg", ".oga", ".opus", ".mp3"}
    | {".aif", ".aiff", ".aifc", ".au", ".caf", ".sph", ".nist"}
)
MEDIA_SUFFIXES = (
    AUDIO_SUFFIXES
    | {".m4a", ".m4b", ".aac", ".ac3", ".wma", ".amr", ".wv", ".ape", ".mka", ".weba", ".3gp"}
    | {".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".flv", ".mts", ".mpg", ".ogv"}
)
"""All that the reader takes."""
_MICROPHONE_NUMBERS = (r"(?<=array\d)-\d+(?=_)", r"[._ -]?(?<![a-z])(?:ch|channel|mic)[_ -]?\d+")
_BARE_NUMBERS = (r"(?:ch|channel|mic)[_ -]?\d+", r"[._ -]\d+$")
"""These may as well number takes, or a source's positions."""


def as_path(path: Any, name: str = "the path") -> Path:
    try:
        return Path(os.fsdecode(path))
    except TypeError:
        raise InputError(f"{name} must be a string or a path, not {type(path).__name__}") from None


def as_paths(paths: object) -> list[Path]:
    """One path, or lists of them."""
    if isinstance(paths, str | bytes | io.IOBase) or not isinstance(paths, Iterable):
        return [as_path(paths)]
    if not (found := [path for each in paths for path in as_paths(each)]):
        raise InputError("no file is named; give the path of one")
    return found


def find_files(root: Path, suffixes: Collection[str] | None = AUDIO_SUFFIXES) -> list[Path]:
    """Files at any depth, sorted, whatever the case of their suffix; no hidden ones."""
    found, visited = [], set()
    for folder, folders, names in os.walk(root, followlinks=True):
        real = Path(folder).resolve()
        if real in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(n for n in folders if not n.startswith(".") and n != "__MACOSX")
        found += [Path(folder, name) for name in names if not name.startswith(".")]
    wanted = (path for path in found if suffixes is None or path.suffix.lower() in suffixes)
    return sorted(wanted, key=lambda path: path.parts)  # The same order, and far quicker.


def audio_files_in(
    folder: Path, *, without: Path | None = None, beside: Collection[str] = ()
) -> list[Path]:
    """The audio and video files below a folder, outside `without`.

    Others are counted in a warning, unless their suffix or name is one that belongs `beside` audio.
    """
    everything = find_files(folder, None)
    if without is not None and without.resolve().is_relative_to(folder.resolve()):
        everything = [p for p in everything if not p.resolve().is_relative_to(without.resolve())]
    found = [path for path in everything if path.suffix.lower() in MEDIA_SUFFIXES]
    if not found:
        raise InputError(f"{folder} holds no audio files. Check the path")
    known = {*MEDIA_SUFFIXES, *beside}
    others = Counter(p.suffix.lower() for p in everything if not {p.suffix.lower(), p.name} & known)
    if others:
        kinds = ", ".join(f"{n} {suffix or 'without a suffix'}" for suffix, n in others.items())
        warn(f"skipped {counted(others.total(), 'file')} in {folder}, not named as audio: {kinds}")
    return found


def without_microphone(stem: str, *, bare_numbers: bool = True) -> str:
    """Drop the microphone's number from `...Array1-3_...`, `...CH3`, `..._mic3` or `..._3`."""
    for pattern in (*_MICROPHONE_NUMBERS, *_BARE_NUMBERS) if bare_numbers else _MICROPHONE_NUMBERS:
        shorter, count = re.subn(pattern, "", stem, count=1, flags=re.IGNORECASE)
        if count:
            return shorter
    return stem


def names_a_microphone(path: Path) -> bool:
    return without_microphone(path.stem, bare_numbers=False) != path.stem


def by_recording(
    paths: Iterable[Path], is_array: Callable[[list[Path]], bool]
) -> dict[Path, tuple[Path, ...]]:
    """The files of each recording, by its name. This is the one rule for mono files.

    Files that differ only in a number are the microphones of one recording, if `is_array` says so.
    Any other file is a recording of its own.
    """
    candidates = defaultdict(list)
    for path in paths:
        candidates[path.with_stem(without_microphone(path.stem) or "recording")].append(path)
    found: dict[Path, tuple[Path, ...]] = {}
    for name, alike in candidates.items():
        alike.sort(key=lambda path: (len(path.name), path.name))
        numbered = [path for path in alike if path != name]
        if len(numbered) > 1 and is_array(numbered):
            found[numbered[0] if name in alike else name] = tuple(numbered)
            alike = [path for path in alike if path == name]
        found |= {path: (path,) for path in alike}
    return found


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """A hidden, unused name in the same folder; whatever is left under it is removed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Write to the name that this yields; it becomes `path` if the block succeeds."""
    with scratch_beside(path) as scratch:
        try:
            yield scratch
        except OSError as error:
            error.filename = str(path) if error.filename in (None, str(scratch)) else error.filename
            raise
        scratch.replace(path)


def write_file(path: Path, content: bytes | str) -> None:
    content = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written or made, without making it."""
    existing = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    try:
        with scratch_beside(existing / "probe") as probe:
            probe.touch()
    except OSError as error:
        cause = error.strerror if existing.is_dir() else f"{existing} is not a folder"
        raise InputError(f"cannot write in {folder}: {cause}. Choose another place") from None


def require_file_place(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder. Choose another name")
    require_writable(path.parent)
