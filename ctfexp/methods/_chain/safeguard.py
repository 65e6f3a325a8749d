"""The most that may be taken of a sound that stands out of non-stationary noise.

A talker whose place was not found looks like such noise. But in their turn more is removed than
usual, and little is left. Some of the input is then put back, so that a wrong guess costs a little
noise and not the talker.
"""

from collections import deque

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.methods._chain.settings import BATCH, LIVE, Settings
from ctfexp.methods._chain.smoothing import decibels, ramp

_SYLLABLE, _HOLD, _PHRASE = 7, 11, 27
"""In frames of the chain."""
_STANDS_OUT_DB = (0.5, 2.5)
"""A syllable over what is usually removed."""
_FULL_TRUST = 0.3
"""With less trust in the noise's estimate, the steady filter keeps the talker."""


def restore(before: Complex, after: Complex, sounding: Mask, trust: float) -> None:
    """Change `after` in place. Both are `(rows, bins, frames)`."""
    removed = before - after
    heard, left, taken = (_energy(each) for each in (before, after, removed))
    usual = float(np.median(_mean(taken, _SYLLABLE)[sounding]))
    least = _least(_mean(heard, _SYLLABLE), usual, trust, BATCH)
    least = _mean(ndimage.maximum_filter1d(least, _HOLD), _HOLD)
    removed *= _share(least, _mean(left, _PHRASE), _mean(heard, _PHRASE))
    after += removed


class NextShare:
    """The same from the past alone, with `steps` calls for each frame of the chain."""

    def __init__(self, steps: int, memory: int) -> None:
        """What is usually removed is the median of `memory` frames."""
        self._syllable, self._calls = steps * _SYLLABLE // 2, 0
        self._recent = np.zeros((3, steps * _PHRASE // 2))
        self._least: deque[float] = deque(maxlen=steps * _HOLD)
        self._taken: deque[float] = deque(maxlen=steps * memory // self._syllable)
        self._usual = 0.0

    def __call__(self, before: Complex, after: Complex, trust: float) -> float:
        """The share of what was removed from a frame that is to be put back."""
        self._recent[:, :-1] = self._recent[:, 1:]
        self._recent[:, -1] = [np.vdot(x, x).real for x in (before, after, before - after)]
        heard, _, taken = self._recent[:, -self._syllable :].mean(axis=1)
        self._calls += 1
        if self._calls % self._syllable == 0:
            self._taken.append(taken)
            self._usual = float(np.median(self._taken))
        self._least.append(float(_least(heard, self._usual, trust, LIVE)))
        in_phrase, left, _ = self._recent.sum(axis=1)
        return float(_share(np.asarray(max(self._least)), left, in_phrase))


def _least(heard: Real, usual: float, trust: float, settings: Settings) -> Real:
    stands_out = ramp(decibels(heard) - decibels(usual), _STANDS_OUT_DB)
    return settings.least_kept * min(1, trust / _FULL_TRUST) * stands_out


def _share(least: Real, left: Real, heard: Real) -> Real:
    kept = np.minimum(np.sqrt(ratio(left, heard)), least)
    return np.asarray((least - kept) / (1 - kept))


def _energy(z: Complex) -> Real:
    return np.asarray(sum(np.einsum("mkt,mkt->t", part, part) for part in (z.real, z.imag)))


def _mean(values: Real, frames: int) -> Real:
    return np.asarray(ndimage.convolve1d(values, np.ones(frames) / frames))
