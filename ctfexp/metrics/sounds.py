"""Signals of any length, and the aligned segments in which they are scored."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import BinaryIO, Protocol

import numpy as np

from ctfexp.dsp.alignment import delay
from ctfexp.dsp.arrays import Real, fit_length
from ctfexp.dsp.resampling import resample
from ctfexp.errors import warn
from ctfexp.metrics._coverage import FRAME_S, covering, is_loss, levels
from ctfexp.metrics._levels import centred
from ctfexp.metrics.signals import FS

WHOLE_S, SEGMENT_S = 600, 30
"""A signal that is longer than the first is scored in equal segments of about the second."""
_ENOUGH_OVERLAP = 0.9


class Samples(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, part: slice, /) -> Real: ...


@dataclass(frozen=True)
class Sound:
    """One channel, in memory or on disk."""

    samples: Samples
    fs: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.fs

    @cached_property
    def levels(self) -> Real:
        """The power of each frame. They are taken at 16 kHz, where a frame is whole samples."""
        starts = np.arange(0, self.seconds - FRAME_S, SEGMENT_S)
        parts = [levels(self.part(start, start + SEGMENT_S, FS), FS) for start in starts]
        return np.concatenate([[], *parts])

    def part(self, start_s: float, stop_s: float, rate: int) -> Real:
        first, last = (max(0, round(s * self.fs)) for s in (start_s, stop_s))
        return resample(centred(self.samples[first:last]), self.fs, rate)


class StoredSignal:
    """The first channel of consecutive `(channels, samples)`, kept in `file` and read by slices."""

    def __init__(self, chunks: Iterable[Real], file: BinaryIO) -> None:
        self._file = file
        self._samples = sum(file.write(np.asarray(c[0], float).tobytes()) for c in chunks) // 8

    def __len__(self) -> int:
        return self._samples

    def __getitem__(self, part: slice) -> Real:
        start, stop, _ = part.indices(self._samples)
        self._file.seek(8 * start)
        return np.frombuffer(self._file.read(8 * max(0, stop - start))).copy()


def segments(start_s: float, stop_s: float) -> Iterator[tuple[float, float]]:
    count = 1 if stop_s - start_s <= WHOLE_S else round((stop_s - start_s) / SEGMENT_S)
    return itertools.pairwise(np.linspace(start_s, stop_s, count + 1).tolist())


def shared_span(signal: Sound, reference: Sound) -> tuple[float, float, float]:
    """The signal's lag, and the stretch of the reference that is scored, in seconds.

    That is where both overlap, or all of the reference if the signal lacks some of its speech.
    """
    start, stop = 0.0, max(signal.seconds, reference.seconds)
    if stop > WHOLE_S:  # The lag is taken around the reference's loudest segment.
        starts = np.arange(0, min(signal.seconds, reference.seconds), SEGMENT_S)
        loudest = max(starts, key=lambda s: _energy(reference, s, s + SEGMENT_S))
        start, stop = max(0, loudest - SEGMENT_S), loudest + 2 * SEGMENT_S
    lag = delay(signal.part(start, stop, FS), reference.part(start, stop, FS)) / FS
    first, last = max(0, -lag), min(reference.seconds, signal.seconds - lag)
    if (share := (last - first) / signal.seconds) < _ENOUGH_OVERLAP:
        inside = _energy(signal, first + lag, last + lag)
        if inside < 0.99 * _energy(signal, 0, signal.seconds):  # Padding is no loss.
            warn(f"the two overlap in only {share:.0%} of the signal; the rest is not compared")
    if not is_loss(reference.levels, first, last):
        return lag, first, last
    warn(f"the two overlap in only {(last - first) / reference.seconds:.0%} of the reference")
    return lag, 0.0, reference.seconds


def _energy(sound: Sound, start_s: float, stop_s: float) -> float:
    parts = (sound.part(*segment, sound.fs) for segment in segments(start_s, stop_s))
    return sum(float(np.var(part)) * len(part) for part in parts if len(part))


def pairs(
    signal: Sound,
    reference: Sound,
    span: tuple[float, float, float],
    rate: int,
    *,
    exact: bool = False,
) -> Iterator[tuple[Real, Real]]:
    """Aligned segments. For `exact`, see `delay`."""
    lag, first, last = span
    if max(signal.seconds, reference.seconds) <= WHOLE_S:
        estimate, clean = (sound.part(0, sound.seconds, rate) for sound in (signal, reference))
        yield covering(estimate, clean, delay(estimate, clean, exact=exact), rate)
        return
    for start, stop in segments(first, last):  # Each is aligned again, in case a clock drifts.
        clean = reference.part(start, stop, rate)
        early = min(len(clean), max(0, round(-(start + lag) * rate)))
        estimate = np.pad(signal.part(start + lag, stop + lag, rate), (early, 0))
        estimate = fit_length(estimate, len(clean))
        yield covering(estimate, clean, delay(estimate, clean, exact=exact), rate)
