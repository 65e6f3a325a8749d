"""What is put back where a talker may have been taken for babble.

A talker whose place was not found looks like non-stationary noise. But in their turn more is
removed than usual, and little is left. Some of the input is then put back, so that a wrong guess
costs a little noise and not the talker.
"""

from collections import deque

import numpy as np

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.methods._chain.noise import frame_energy
from ctfexp.methods._chain.settings import BATCH, LIVE, Settings
from ctfexp.methods._chain.smoothing import decibels, held, moving_mean, ramp

_PEAK, _SYLLABLE, _HOLD, _WORD, _PHRASE, _SENTENCE = 5, 7, 11, 15, 27, 41
"""In frames of the chain."""
_USUALLY, _TAKEN_OF_SPEECH = 0.35, 0.12
"""The quantile of what is removed that shows the babble, and the speech that goes with it."""
_OVER_BABBLE_DB, _OVER_USUAL_DB = (4.0, 5.0), (0.5, 2.5)
"""A talker's peaks over that, and in the stream a syllable over what is usually removed."""
_FULL_TRUST = 0.15
"""With less trust in the noise's estimate, the steady filter keeps the talker."""


def babble_energy(before: Complex, after: Complex, sounding: Mask) -> float:
    """In a frame, from what was removed of `(bins, frames)`. A loud talker would add to that."""
    left, taken = (moving_mean(frame_energy(each), _SENTENCE) for each in (after, before - after))
    of_babble = ratio(taken, taken + _TAKEN_OF_SPEECH * left)
    return float(np.quantile((of_babble * taken)[sounding], _USUALLY))


def share_of(before: Complex, after: Complex, babble: float, trust: float) -> Real:
    """`(frames,)`: how much of what was removed to put back. `babble` is its energy in a frame."""
    heard, left = frame_energy(before), frame_energy(after)
    stands_out = ramp(decibels(moving_mean(heard, _PEAK)) - decibels(babble), _OVER_BABBLE_DB)
    least = _least(held(stands_out, _WORD, _HOLD), trust, BATCH)
    speech = np.maximum(moving_mean(heard, _PHRASE) - babble, babble)
    return _share(least, moving_mean(left, _PHRASE), speech)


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
        stands_out = ramp(decibels(heard) - decibels(self._usual), _OVER_USUAL_DB)
        self._least.append(float(_least(stands_out, trust, LIVE)))
        in_phrase, left, _ = self._recent.sum(axis=1)
        return float(_share(np.asarray(max(self._least)), left, in_phrase))


def _least(stands_out: Real, trust: float, settings: Settings) -> Real:
    return settings.least_kept * min(1, trust / _FULL_TRUST) * stands_out


def _share(least: Real, left: Real, heard: Real) -> Real:
    kept = np.minimum(np.sqrt(ratio(left, heard)), least)
    return np.asarray((least - kept) / (1 - kept))
