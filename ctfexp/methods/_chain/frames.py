"""The frames of the chains, from which their other times follow."""

import math
from dataclasses import dataclass

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.stft import OVERLAP, frame_length, istft, stft

WINDOW = "hann"


@dataclass(frozen=True)
class Frames:
    frame_ms: int
    delay: int
    """Of the prediction, in hops."""

    @property
    def frame_s(self) -> float:
        return self.frame_ms / 1000

    @property
    def hop_s(self) -> float:
        return self.frame_ms / OVERLAP / 1000

    def bins_up_to(self, hertz: float) -> int:
        return round(hertz * self.frame_s) + 1

    def kept_after(self, frames: float, memory_s: float) -> float:
        """The share of a sum that is left when it has faded for so many frames."""
        return math.exp(-frames * self.hop_s / memory_s)

    def odd_count(self, seconds: float) -> int:
        return round(seconds / self.hop_s) | 1

    def stretches(self, count: int, seconds: float) -> list[slice]:
        """Equal parts of so many frames, each of about that length."""
        parts = -(-count // round(1.1 * seconds / self.hop_s))
        return [slice(i * count // parts, (i + 1) * count // parts) for i in range(parts)]

    def exact_hop_s(self, fs: int) -> float:
        """A frame is rounded to a length with a quick FFT."""
        return frame_length(fs, self.frame_ms) / OVERLAP / fs

    def centres_s(self, numbers: Indices, fs: int) -> Real:
        return (numbers + 1 - OVERLAP / 2) * self.exact_hop_s(fs)

    def analyse(self, x: Real, fs: int, threads: int = 1) -> Complex:
        return stft(x, frame_length(fs, self.frame_ms), window=WINDOW, threads=threads)

    def synthesise(self, z: Complex, samples: int, threads: int = 1) -> Real:
        return istft(z, samples, window=WINDOW, threads=threads)


LONG = Frames(72, OVERLAP)
"""Frames blur the delay, and 72 ms of it keep about the first 64. Places are found in these."""
SHORT = Frames(32, 2)
FRAME_MS, FRAME_S, HOP_S, DELAY = LONG.frame_ms, LONG.frame_s, LONG.hop_s, LONG.delay
bins_up_to, kept_after = LONG.bins_up_to, LONG.kept_after
