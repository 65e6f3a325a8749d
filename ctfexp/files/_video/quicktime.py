"""What FFmpeg does not carry over from an MP4 or MOV file by itself.

It writes the boxes of Dolby Vision, 3D and 360 degrees to MP4 only. For MOV, the track's name is
padded, and in the finished file that room is given to them. Nothing else in the file moves.
"""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

_KEPT = (b"dvcC", b"dvvC", b"dvwC", b"st3d", b"sv3d")
_DOWN_TO_THE_CODEC = (b"mdia", b"minf", b"stbl", b"stsd")
_LIST_HEADER, _PICTURE_HEADER = 8, 78
_PADDING = "<room>"

Boxes = list[tuple[bytes, bytes]]
"""Each one's name and content."""


def has_its_index_first(path: Path) -> bool:
    """Then a video plays while it downloads."""
    with path.open("rb") as file:
        names = (name for name, _, _ in _top_level(file) if name in (b"moov", b"mdat"))
        return next(names, None) == b"moov"


def picture_boxes(path: Path) -> bytes:
    """Those of the first picture that has any."""
    with path.open("rb") as file:
        tracks = [content for name, content in _children(_index(file)[1]) if name == b"trak"]
    for track in tracks:
        for name in _DOWN_TO_THE_CODEC:
            track = dict(_children(track)).get(name, b"")
        for _, codec in _children(track[_LIST_HEADER:]):
            if kept := [box for box in _children(codec[_PICTURE_HEADER:]) if box[0] in _KEPT]:
                return _joined(kept)
    return b""


def make_room(copy: Any, boxes: bytes) -> None:
    copy.metadata["title"] = copy.metadata.get("title", "") + _padding(boxes)


def write_boxes(path: Path, boxes: bytes) -> None:
    padding = _padding(boxes).encode()
    with path.open("r+b") as file:
        start, old = _index(file)
        new = _joined(
            [(n, _with_boxes(c, boxes) if padding in c else c) for n, c in _children(old)]
        )
        file.seek(start)
        file.write(new + _joined([(b"free", bytes(len(old) - len(new) - 8))]))


def _padding(boxes: bytes) -> str:
    return _PADDING * (len(boxes) // len(_PADDING) + 3)


def _with_boxes(track: bytes, boxes: bytes) -> bytes:
    def descend(content: bytes, path: tuple[bytes, ...]) -> bytes:
        if not path:
            ((name, codec),) = _children(content[_LIST_HEADER:])
            # FFmpeg turns `st3d` into Apple's `vexu`, and reads no file that has both.
            twin = b"vexu" if b"st3d" in dict(_children(boxes)) else None
            others = [box for box in _children(codec[_PICTURE_HEADER:]) if box[0] != twin]
            codec = codec[:_PICTURE_HEADER] + _joined(others) + boxes
            return content[:_LIST_HEADER] + _joined([(name, codec)])
        children = _children(content)
        return _joined([(n, descend(c, path[1:]) if n == path[0] else c) for n, c in children])

    def unpadded(content: bytes) -> bytes:
        found = [(n, c.replace(_padding(boxes).encode(), b"")) for n, c in _children(content)]
        return _joined([box for box in found if box[1]])

    children = _children(descend(track, _DOWN_TO_THE_CODEC))
    return _joined([(n, unpadded(c) if n == b"udta" else c) for n, c in children])


def _index(file: BinaryIO) -> tuple[int, bytes]:
    """Where the content of `moov` starts, and that content."""
    start, stop = next(((a, b) for name, a, b in _top_level(file) if name == b"moov"), (0, 0))
    file.seek(start)
    return start, file.read(stop - start)


def _top_level(file: BinaryIO) -> Iterator[tuple[bytes, int, int]]:
    """Each box's name and the bounds of its content."""
    start, end = 0, file.seek(0, io.SEEK_END)
    while end - start >= 8:
        file.seek(start)
        head = file.read(16)
        size, header = int.from_bytes(head[:4]) or end - start, 8
        if size == 1:
            size, header = int.from_bytes(head[8:]), 16
        if not header <= size <= end - start:
            return
        yield head[4:8], start + header, start + size
        start += size


def _children(content: bytes) -> Boxes:
    return [(name, content[start:stop]) for name, start, stop in _top_level(io.BytesIO(content))]


def _joined(boxes: Boxes) -> bytes:
    return b"".join((8 + len(content)).to_bytes(4) + name + content for name, content in boxes)
