"""What is put back where a talker may have been taken for noise or reverberation.

A talker whose place was not found looks like non-stationary noise. But in their turn more is
removed than usual, and little is left. Some of the input is then put back, so that a wrong guess
costs a little noise and not the talker.
"""

from collections import deque

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.dsp.jit import kernel
from ctfexp.methods._chain.frames import Frames
from ctfexp.methods._chain.settings import BATCH, LIVE, WPD, Settings
from ctfexp.methods._chain.smoothing import decibels, local_mean, ramp
from ctfexp.methods.wpe.variance import mean_power

_PEAK, _SYLLABLE, _HOLD, _WORD, _PHRASE, _SENTENCE = 5, 7, 11, 15, 27, 41
"""In frames of the chain."""
_USUALLY, _TAKEN_OF_SPEECH = 0.35, 0.12
"""The quantile of what is removed that shows the babble, and the speech that goes with it."""
_OVER_BABBLE_DB, _OVER_USUAL_DB = (4.0, 5.0), (0.5, 2.5)
"""A talker's peaks over that, and in the stream a syllable over what is usually removed."""
_OVER_QUIETEST_DB, _WEAK_S = (3.0, 5.0), 0.2
"""The same for a guide, of which only the sound that it is given is known."""
_FULL_TRUST = 0.15
"""With less trust in the noise's estimate, the steady filter keeps the talker."""
_REGION = 3, 15
"""In short frames: 100 Hz and 120 ms, in which one talker mostly prevails."""
_QUIETEST, _NOISE_MARGIN = 0.05, 9.0
"""The quantile of the frames that shows the noise, and how far babble rises over it."""
_REVERBERATION = 1.7
"""The most that the prediction is taken to leave, in units of the direct sound."""
_UNEXPLAINED = (1.0, 2.2)
_OVERLAP_S, _OVERLAP = 0.5, (0.03, 0.12)
"""The share of the sound in that time that shows a second talker, if it is unexplained."""
_IN_OVERLAP = 0.1
"""Then reverberation is taken to be this much weaker, as most of their speech is no louder."""
_SYLLABLE_S, _TURN_S, _PAUSES = 0.12, 0.3, 0.03
"""The last is the quantile of the syllables that shows the noise, even if someone talks on."""
_OVER_FLOOR = 1.8
"""Babble's pauses lie about this far over its floor. In steady noise, such weak speech is rightly
attenuated, and would pass for a lost turn."""
_OVER_PAUSES_DB, _LEFT_DB, _MOST_PUT_BACK = (1.5, 3.5), (-3.0, -7.0), 0.85


def babble_energy(before: Complex, after: Complex, sounding: Mask) -> float:
    """In a frame, from what was removed of `(bins, frames)`. A loud talker would add to that."""
    left, taken = (_mean(energy(each), _SENTENCE) for each in (after, before - after))
    of_babble = ratio(taken, taken + _TAKEN_OF_SPEECH * left)
    return float(np.quantile((of_babble * taken)[sounding], _USUALLY))


def share_of(before: Complex, after: Complex, babble: float, trust: float) -> Real:
    """`(frames,)`: how much of what was removed to put back. `babble` is its energy in a frame."""
    heard, left = energy(before), energy(after)
    stands_out = ramp(decibels(_mean(heard, _PEAK)) - decibels(babble), _OVER_BABBLE_DB)
    least = _least(_held(stands_out, _WORD, _HOLD), trust, BATCH)
    speech = np.maximum(_mean(heard, _PHRASE) - babble, babble)
    return _share(least, _mean(left, _PHRASE), speech)


def standing_out(heard: Real, sounding: Mask, frames: Frames) -> Real:
    """`(frames,)`: one where the energy that is `heard` may be a talker's, if only a weak one's."""
    length = frames.odd_count(_WEAK_S)
    level = _mean(heard, length)
    noise = _quietest(level[None], sounding, _QUIETEST, frames)[0]
    return _held(ramp(decibels(level) - decibels(noise), _OVER_QUIETEST_DB), length, length)


def unexplained(before: Complex, after: Complex, sounding: Mask, t60: float) -> Real:
    """The same for each point of `(bins, frames)`, after a beam at the direct sound.

    Reverberation follows speech that is in the output, and noise is there most of the time. What
    is removed beyond those two is somebody at whom the beam does not point. Where a phrase shows
    such a person, less is put down to reverberation.
    """
    frames = WPD.frames
    removed = local_mean(mean_power((before - after)[None], 0), *_REGION)
    said = local_mean(mean_power(after[None], 0), *_REGION)
    _ring_on(said, _decay(t60))
    noise = _NOISE_MARGIN * _quietest(removed, sounding, _QUIETEST, frames, _REGION[1])

    def beyond(reverberation: Real | float) -> Real:
        return ramp(ratio(removed, reverberation * said + noise), _UNEXPLAINED)

    phrase = frames.odd_count(_OVERLAP_S)
    sure = _mean(np.einsum("kt,kt->t", beyond(_REVERBERATION), removed), phrase)
    evidence = ratio(sure, _mean(removed.sum(axis=0) + said.sum(axis=0), phrase))
    overlap = ramp(_held(evidence, phrase, phrase // 2), _OVERLAP)
    return beyond(_REVERBERATION * _IN_OVERLAP**overlap)


def lost_turns(
    heard: Real, before: Complex, after: Complex, sounding: Mask, floor: float, t60: float
) -> Real:
    """`(frames,)`: the share for a turn so near the noise that no single point shows it.

    Such a turn stands out of the pauses at the microphone, and yet little of what stands out is
    left. `heard` is each frame's energy there, and `floor` that of the steady noise.
    """
    frames = WPD.frames
    predicted, said = energy(before), energy(after)
    turn, syllables = frames.odd_count(_TURN_S), _mean(heard, frames.odd_count(_SYLLABLE_S))
    quietest = _quietest(syllables[None], sounding, _PAUSES, frames)[0]
    pauses = np.maximum(quietest, _OVER_FLOOR * floor)
    level = _mean(heard, turn)
    _ring_on(said[None], _decay(t60))
    speech = _mean(predicted, turn) * np.maximum(1 - ratio(pauses, level), 0)
    stands_out = ramp(decibels(level) - decibels(pauses), _OVER_PAUSES_DB)
    is_lost = stands_out * ramp(decibels(_mean(said, turn)) - decibels(speech), _LEFT_DB)
    return _MOST_PUT_BACK * _held(is_lost, turn, turn // 2)


def _quietest(power: Real, sounding: Mask, quantile: float, frames: Frames, step: int = 1) -> Real:
    """Each row's low quantile, in each stretch of steady noise. Digital silence has none."""
    quietest = np.zeros_like(power)
    for part in frames.stretches(len(sounding), BATCH.noise_s):
        if len(heard := np.flatnonzero(sounding[part])[::step]):
            quietest[:, part] = np.quantile(power[:, part][:, heard], quantile, 1, keepdims=True)
    return quietest


def _decay(t60: float) -> float:
    """Of a room's power, in one of WPD's hops."""
    return float(10 ** (-6 * WPD.frames.hop_s / t60))


@kernel
def _ring_on(power: Real, decay: float) -> None:
    for row in power:
        for t in range(1, len(row)):
            row[t] = max(row[t], decay * row[t - 1])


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


def energy(z: Complex) -> Real:
    """Of each frame of `(bins, frames)`."""
    return np.asarray(sum(np.einsum("kt,kt->t", part, part) for part in (z.real, z.imag)), float)


def _held(values: Real, frames: int, fade: int) -> Real:
    """Each peak lasts for so many `frames`, and comes and goes smoothly."""
    return _mean(ndimage.maximum_filter1d(values, frames), fade)


def _mean(values: Real, frames: int) -> Real:
    return np.asarray(ndimage.convolve1d(values, np.ones(frames) / frames))
