"""Broadcast WAV's `bext` chunk, by which editors place a recording on their time line."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ctfexp.files.atomic import replacing

_NAME = b"bext"
_TIME, _VERSION, _LOUDNESS = slice(338, 346), slice(346, 348), slice(412, 422)
_LEAST, _MOST = 602, 1 << 20


def read_bext(path: Path, *, later_by: int = 0) -> bytes | None:
    """The chunk's content, for a cleaned copy that starts so many samples later."""
    with path.open("rb") as file:
        for name, size in _chunks(file):
            if name == _NAME and _TIME.stop <= size <= _MOST:
                content = bytearray(file.read(size).ljust(_LEAST, b"\0"))
                start = int.from_bytes(content[_TIME], "little") + later_by
                content[_TIME] = (start % 2**64).to_bytes(8, "little")
                # The loudness that version 2 states is that of the original.
                content[_VERSION], content[_LOUDNESS] = b"\1\0", bytes(10)
                return bytes(content)
    return None


def add_bext(path: Path, content: bytes) -> None:
    """Put the chunk before the samples, where every reader looks."""
    chunk = _NAME + len(content).to_bytes(4, "little") + content + bytes(len(content) % 2)
    with path.open("rb") as file, replacing(path) as scratch, scratch.open("wb") as copy:
        start = next(file.tell() - 8 for name, _ in _chunks(file) if name == b"fmt ")
        file.seek(0)
        head = bytearray(file.read(start))
        size = slice(4, 8) if head.startswith(b"RIFF") else slice(20, 28)
        total = int.from_bytes(head[size], "little") + len(chunk)
        head[size] = total.to_bytes(size.stop - size.start, "little")
        copy.write(head + chunk)
        shutil.copyfileobj(file, copy)


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """Each chunk's name and size, with the file at its content. Nothing if it is no WAV."""
    head, position = file.read(12), 12
    while head[:4] in (b"RIFF", b"RF64", b"BW64") and len(header := file.read(8)) == 8:
        size = int.from_bytes(header[4:], "little")
        yield header[:4], size
        position += 8 + size + size % 2
        if not header.strip(b"\0"):
            return
        file.seek(position)
