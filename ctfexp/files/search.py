"""Finding files in folders that hold other things too."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from ctfexp._wording import counted
from ctfexp.errors import InputError, warn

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
    patterns = [r"(?<=array\d)-\d+(?=_)", r"[._ -]?(?<![a-z])(?:ch|channel|mic)[_ -]?\d+"]
    for pattern in patterns + [r"(?:ch|channel|mic)[_ -]?\d+", r"[._ -]\d+$"] * bare_numbers:
        shorter, count = re.subn(pattern, "", stem, count=1, flags=re.IGNORECASE)
        if count:
            return shorter
    return stem


def native_name(path: Path) -> str | bytes:
    """A name for soundfile, which cannot encode those that are not valid UTF-8."""
    return str(path) if os.name == "nt" else os.fsencode(path)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
