"""Finding files in folders that hold other things too."""

import hashlib
import os
from collections.abc import Collection
from pathlib import Path

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".w64", ".rf64", ".bwf", ".flac", ".ogg", ".oga", ".opus", ".mp3"}
    | {".aif", ".aiff", ".aifc", ".au", ".caf", ".sph", ".nist"}
)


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
    return sorted(path for path in found if suffixes is None or path.suffix.lower() in suffixes)


def native_name(path: Path) -> str | bytes:
    """A name for soundfile, which cannot encode those that are not valid UTF-8."""
    return str(path) if os.name == "nt" else os.fsencode(path)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
