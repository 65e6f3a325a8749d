"""Where one stream of a joined file ends and the next begins.

Decoded in one go, each joint would get the codec's delay and padding, which shifts all after it.
"""

import re
import zlib
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ctfexp.files.containers import damaged, id3_size

MPEG_AUDIO = rb"ID3|\xff[\xe0-\xff]"
_FIRST, _LAST = 2, 4
# Ogg's checksum is zlib's, with every byte mirrored and without its inversions.
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_ONES = 0xFFFFFFFF


@dataclass(frozen=True)
class Span:
    """The bytes of one stream."""

    start: int
    stop: int
    packets: int = 0
    """The least that it holds, if its header says."""
    is_closed: bool = True
    """Whether an Ogg stream has its end mark."""


def ogg_spans(path: Path) -> list[Span]:
    """Both decoders take a file with a cut or bad page for a shorter one, so that is refused."""
    starts, last_flags, flags, end = [], [], 0, 0
    with path.open("rb") as file:
        while len(header := file.read(27)) == 27 and header.startswith(b"OggS"):
            sizes = file.read(header[26])
            page = header[:22] + bytes(4) + header[26:] + sizes + file.read(sum(sizes))
            checksum = zlib.crc32(page.translate(_MIRRORED), _ONES) ^ _ONES
            if checksum.to_bytes(4).translate(_MIRRORED) != header[22:26]:
                raise damaged(path)
            # A video's streams begin one straight after the other, and are no chain.
            if not end or header[5] & _FIRST > flags & _FIRST:
                starts.append(end)
                last_flags.append(flags)
            flags, end = header[5], file.tell()
        rest = header + file.read(1 << 20)
        if not starts or b"OggS" in rest or (rest and not flags & _LAST):
            raise damaged(path)
    bounds = zip(pairwise([*starts, end]), [*last_flags[1:], flags], strict=True)
    return [Span(*each, is_closed=bool(last & _LAST)) for each, last in bounds]


def mp3_spans(path: Path) -> list[Span]:
    """Each Xing frame states its stream's size. What follows one without is one stream."""
    spans, start, size = [], 0, path.stat().st_size
    with path.open("rb") as file:

        def read(position: int, count: int) -> bytes:
            file.seek(position)
            return file.read(count)

        while start < size:
            audio, stop, packets = start + id3_size(read(start, 10)), size, 0
            if xing := re.search(
                rb"(?:Xing|Info)\0\0\0(.)(.{4})(.{4})", read(audio, 64), re.DOTALL
            ):
                # Some encoders count the Xing frame itself.
                packets = (int.from_bytes(xing[2]) - 1) * (xing[1][0] & 1)
                end = audio + int.from_bytes(xing[3])
                end += 128 * (read(end, 3) == b"TAG")
                is_followed = (
                    re.match(MPEG_AUDIO, read(end, 3)) and size - end > id3_size(read(end, 10)) + 4
                )
                stop = end if xing[1][0] & 3 == 3 and end > audio and is_followed else size
            spans.append(Span(start, stop, packets))
            start = stop
    return spans
