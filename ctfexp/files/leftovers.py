"""Bytes that follow the samples which an uncompressed file's header states.

A recorder that loses power leaves the header as it last wrote it, and libsndfile stops there.
"""

import io
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from ctfexp.dsp.arrays import Real
from ctfexp.files._lengths import is_plausible, longer_than_stated
from ctfexp.files.containers import read_head

_WIDTHS = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_WIDTHS |= dict.fromkeys(("PCM_U8", "PCM_S8", "ULAW", "ALAW"), 1)
_BYTE_ORDERS = dict.fromkeys(("WAV", "WAVEX", "RF64", "W64", "NIST"), "LITTLE")
_BYTE_ORDERS |= dict.fromkeys(("AIFF", "AU", "CAF"), "BIG")
_FILE_STARTS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b".snd", b"caff", b"NIST")
_PROBED_FRAMES = 4096


@dataclass(frozen=True)
class Samples:
    """Where a file's samples lie, and how they are coded."""

    path: Path
    offset: int
    frames: int
    stated: int
    """The frames that the header gives."""
    fs: int
    channels: int
    coding: str
    byte_order: str

    def chunks(self, size: int, start: int = 0) -> Iterator[Real]:
        width = _WIDTHS[self.coding] * self.channels
        with self.path.open("rb") as file:
            file.seek(self.offset + start * width)
            for done in range(start, self.frames, size):
                raw = io.BytesIO(file.read(min(size, self.frames - done) * width))
                yield soundfile.read(
                    raw, always_2d=True, format="RAW", samplerate=self.fs, channels=self.channels,
                    subtype=self.coding, endian=self.byte_order,
                )[0].T  # fmt: skip


def locate_samples(path: Path, file: soundfile.SoundFile) -> Samples | None:
    """The samples, where libsndfile would miscount them. Unknown leftovers are refused."""
    if file.format not in _BYTE_ORDERS:
        return None
    if file.subtype not in _WIDTHS:
        sizes = re.findall(r"(?:RIFF|FORM|riff) *: (\d+) \(should be (\d+)\)", file.extra_info)
        if any(int(present) > int(stated) + 256 for stated, present in sizes):
            raise longer_than_stated(path)
        return None
    width, size = _WIDTHS[file.subtype] * file.channels, path.stat().st_size
    with path.open("rb") as raw:
        with soundfile.SoundFile(os.dup(raw.fileno())):  # It stops at the first sample.
            offset = os.lseek(raw.fileno(), 0, os.SEEK_CUR)
        stated = _stated_frames(path, file, width)
        end = offset + stated * width
        is_sound = size - end >= max(width, 8) and not _is_metadata(raw, end, size, file.format)
        raw.seek(end)
        if is_sound and raw.read(12).lstrip(b"\0").startswith(_FILE_STARTS):
            raise longer_than_stated(path)
    order = _BYTE_ORDERS[file.format] if file.endian == "FILE" else file.endian
    frames = (size - offset) // width if is_sound else stated
    whole = Samples(
        path, offset, frames, stated, file.samplerate, file.channels, file.subtype, order
    )
    sounding = False
    for chunk in whole.chunks(_PROBED_FRAMES, stated):
        if not is_plausible(chunk):
            raise longer_than_stated(path)
        sounding |= bool(np.ptp(chunk))
    if sounding:
        return whole
    return replace(whole, frames=stated) if 0 < stated < file.frames else None


def _stated_frames(path: Path, file: soundfile.SoundFile, width: int) -> int:
    """In SPHERE and Wave64 libsndfile errs the other way, and takes all that follows for sound."""
    if file.format == "NIST" and (count := re.search(rb"sample_count -i (\d+)", read_head(path))):
        return min(int(file.frames), int(count[1]))
    if file.format == "W64" and (size := re.search(r"data *: (\d+)", file.extra_info)):
        return min(int(file.frames), max(0, int(size[1]) - 24) // width)
    return int(file.frames)


def _is_metadata(raw: BinaryIO, position: int, size: int, kind: str) -> bool:
    """Whether named chunks, or an ID3 tag, fill the rest of the file."""
    name_bytes, size_bytes = {"W64": (16, 8), "CAF": (4, 8)}.get(kind, (4, 4))
    header = name_bytes + size_bytes
    while size - position >= header:
        raw.seek(position)
        ahead = raw.read(header + 8)
        start = ahead.lstrip(b"\0")  # Chunks are padded to an even size, or to eight bytes.
        if not start:
            return raw.tell() == size
        if start.startswith((b"ID3", b"TAG")):
            return True
        if start.startswith(_FILE_STARTS) or not re.match(rb"[\w ]{4}", start):
            return False
        length = int.from_bytes(
            start[name_bytes:header], "little" if _BYTE_ORDERS[kind] == "LITTLE" else "big"
        )
        position += len(ahead) - len(start) + max(header, length + header * (kind != "W64"))
    return position <= size + 1
