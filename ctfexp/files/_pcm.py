"""WAV and raw samples on a pipe, which cannot be read twice and whose length is not known."""

import struct
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError
from ctfexp.files._lengths import UNKNOWN_SIZE

CODINGS = {"u8": 1, "s16le": 2, "s24le": 3, "s32le": 4, "f32le": 4, "f64le": 8}
"""By FFmpeg's names, each with its bytes."""
_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_OPEN_ENDED = 0xFFFFFFFF
_LONGEST_HEADER = 1 << 24


@dataclass(frozen=True)
class Pcm:
    fs: int
    channels: int
    coding: str

    @property
    def frame_bytes(self) -> int:
        return self.channels * CODINGS[self.coding]

    def decode(self, content: bytes) -> Real:
        """Whole frames as `(channels, samples)`, with full scale at one."""
        width = CODINGS[self.coding]
        if self.coding[0] == "f":
            samples = np.frombuffer(content, f"<f{width}").astype(float)
        else:
            wide = np.zeros((len(content) // width, 4), np.uint8)
            wide[:, 4 - width :] = np.frombuffer(content, np.uint8).reshape(-1, width)
            wide[:, 3] ^= 0x80 * (width == 1)
            samples = wide.view("<i4")[:, 0] / 2**31
        return samples.reshape(-1, self.channels).T

    def encode(self, x: Real) -> tuple[bytes, int]:
        """The bytes of `(channels, samples)`, and how many samples were clipped."""
        width, samples = CODINGS[self.coding], x.T.ravel()
        if self.coding[0] == "f":
            return samples.astype(f"<f{width}").tobytes(), 0
        full = 2 ** (8 * width - 1)
        rounded = np.rint(samples * full)
        integers = np.clip(rounded, -full, full - 1)
        wide = (integers + full * (width == 1)).astype("<i4").view(np.uint8).reshape(-1, 4)
        return wide[:, :width].tobytes(), int(np.count_nonzero(integers != rounded))

    def header(self, size: int | None = None) -> bytes:
        """Of a WAV file with `size` bytes of samples, or with as many as follow."""
        size = _OPEN_ENDED if size is None else min(size, _OPEN_ENDED)
        return struct.pack(
            "<4sI4s4sIHHIIHH4sI", b"RIFF", min(size + 36, _OPEN_ENDED), b"WAVE", b"fmt ", 16,
            _FLOAT if self.coding[0] == "f" else _INTEGER, self.channels, self.fs,
            self.fs * self.frame_bytes, self.frame_bytes, 8 * CODINGS[self.coding], b"data", size,
        )  # fmt: skip


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64") and start[8:12] == b"WAVE"


def read_header(read: Callable[[int], bytes]) -> tuple[Pcm, int | None]:
    """Go from a WAV file's byte 12 to its samples. Returns their kind, and size if it is stated."""
    pcm = None
    while len(head := read(8)) == 8:
        size = int.from_bytes(head[4:], "little")
        if head[:4] == b"data" and pcm:
            return pcm, size if 0 < size < UNKNOWN_SIZE else None
        content = read(min(size + size % 2, _LONGEST_HEADER))
        if head[:4] == b"fmt " and len(content) >= 16:
            tag, channels, fs, _, _, bits = struct.unpack("<HHIIHH", content[:16])
            tag = int.from_bytes(content[24:26], "little") if tag == _EXTENSIBLE else tag
            coding = "u8" if bits == 8 else f"{'f' if tag == _FLOAT else 's'}{bits}le"
            if tag not in (_INTEGER, _FLOAT) or coding not in CODINGS:
                raise InputError(
                    "the WAV on standard input is compressed. Decode it first, as with "
                    "`ffmpeg -i FILE -f wav -`"
                )
            pcm = Pcm(fs, channels, coding)
    raise InputError("standard input ended within its WAV header")
