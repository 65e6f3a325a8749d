"""The shape of a picture, whose pixels need not be square.

FFmpeg takes Matroska's from a field that PyAV cannot set. So the track's name is padded, and in the
finished file that room is given to the display's size. Nothing else in the file moves.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ctfexp.files._ffmpeg import pictures

KINDS = ("matroska", "webm")
_PADDING = "<room for the size of the display>"
_SEGMENT, _TRACKS, _TRACK = b"\x18\x53\x80\x67", b"\x16\x54\xae\x6b", b"\xae"
_NAME, _VIDEO, _VOID = b"\x53\x6e", b"\xe0", b"\xec"
_WIDTH, _HEIGHT, _UNIT = b"\x54\xb0", b"\x54\xba", b"\x54\xb2"
_STEREO_MODE, _SIDE_BY_SIDE, _STACKED = b"\x53\xb8", (1, 8, 9, 11), (2, 3, 6, 7)
"""In 3D, the display's size is that of one eye."""
_LONGEST_HEADER = 1 << 22


def shapes(source: Any) -> list[tuple[int, int]]:
    """The display's width and height, for each picture that needs them."""
    stated = filter(_needs_a_shape, pictures(source))
    return [
        (s.width * s.sample_aspect_ratio.numerator, s.height * s.sample_aspect_ratio.denominator)
        for s in stated
    ]


def make_room(stream: Any, copy: Any) -> None:
    if _needs_a_shape(stream):
        copy.metadata["title"] = copy.metadata.get("title", "") + _PADDING


def write_shapes(path: Path, sizes: list[tuple[int, int]]) -> None:
    with path.open("r+b") as file:
        head, waiting = file.read(_LONGEST_HEADER), iter(sizes)
        start, stop = 0, len(head)
        for wanted in (_SEGMENT, _TRACKS):
            start, stop = next((a, b) for n, a, b in _elements(head, start, stop) if n == wanted)
        for name, first, last in _elements(head, start, stop):
            if name == _TRACK and _PADDING.encode() in head[first:last]:
                file.seek(first)
                file.write(_with_size(head[first:last], *next(waiting)))


def _needs_a_shape(stream: Any) -> bool:
    return bool(stream.codec_context and stream.sample_aspect_ratio)


def _with_size(track: bytes, width: int, height: int) -> bytes:
    """The elements of a track, in as many bytes as before."""
    parts = []
    for name, content in _children(track):
        if name == _VIDEO:
            kept = [(n, c) for n, c in _children(content) if n not in (_WIDTH, _HEIGHT, _UNIT)]
            mode = int.from_bytes(dict(kept).get(_STEREO_MODE, b""))
            width, height = width << (mode in _STACKED), height << (mode in _SIDE_BY_SIDE)
            kept += [(_WIDTH, width.to_bytes(4)), (_HEIGHT, height.to_bytes(4))]
            parts.append(_element(name, b"".join(_element(*each) for each in kept)))
        elif name != _NAME:
            parts.append(_element(name, content))
        elif title := content.replace(_PADDING.encode(), b""):
            parts.append(_element(name, title))
    room = len(track) - sum(map(len, parts)) - len(_VOID) - 2
    return b"".join([*parts, _VOID, (1 << 14 | room).to_bytes(2), bytes(room)])


def _element(name: bytes, content: bytes) -> bytes:
    width = (len(content) + 1).bit_length() // 7 + 1 if len(content) > 126 else 1
    return name + (1 << 7 * width | len(content)).to_bytes(width) + content


def _children(content: bytes) -> list[tuple[bytes, bytes]]:
    found = _elements(content, 0, len(content))
    return [(name, content[start:stop]) for name, start, stop in found if name != _VOID]


def _elements(content: bytes, start: int, stop: int) -> Iterator[tuple[bytes, int, int]]:
    """Each one's id and the bounds of its content. Leading zeros give a number's width."""
    while start < min(stop, len(content)):
        size_at = start + 9 - content[start].bit_length()
        width = 9 - content[size_at].bit_length()
        first = size_at + width
        size = int.from_bytes(content[size_at:first]) ^ 1 << 7 * width
        yield content[start:size_at], first, first + size
        start = first + size
