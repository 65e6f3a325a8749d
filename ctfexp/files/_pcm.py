"""Uncompressed samples as bytes."""

import struct
from dataclasses import dataclass

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError

CODINGS = {"u8": 1, "s16le": 2, "s24le": 3, "s32le": 4, "f32le": 4, "f64le": 8}
"""By FFmpeg's names, each with its bytes."""
INTEGER, FLOAT = 1, 3
"""WAV's tags."""
_OPEN_ENDED = 0xFFFFFFFF


@dataclass(frozen=True)
class Pcm:
    fs: int
    channels: int
    coding: str
    unused_bits: int = 0
    """At the top of each sample that is read, as `arecord -f S24_LE` leaves eight."""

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
            samples = self._without_unused_bits(wide.view("<i4")[:, 0]) / 2**31
        return samples.reshape(-1, self.channels).T

    def _without_unused_bits(self, integers: Indices) -> Indices:
        if self.unused_bits and not np.isin(integers >> 32 - self.unused_bits, (0, -1)).all():
            raise InputError(
                f"has samples of 32 bits, though its header says {32 - self.unused_bits}. Convert "
                "it with `ffmpeg -c:a pcm_s32le -i FILE out.wav`"
            )
        return integers << self.unused_bits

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
            FLOAT if self.coding[0] == "f" else INTEGER, self.channels, self.fs,
            self.fs * self.frame_bytes, self.frame_bytes, 8 * CODINGS[self.coding], b"data", size,
        )  # fmt: skip
