"""Files that appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ctfexp.errors import InputError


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


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written or made, without making it."""
    existing = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    try:
        with scratch_beside(existing / "probe") as probe:
            probe.touch()
    except OSError as error:
        cause = error.strerror if existing.is_dir() else f"{existing} is not a folder"
        raise InputError(f"cannot write in {folder}: {cause}. Choose another place") from None
