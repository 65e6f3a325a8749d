"""What WPD puts back where its beam and its postfilter may have taken a talker.

Each function gives a share of what they took: of `before` less `after`, both `(bins, frames)`.
"""

import numpy as np

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.dsp.jit import kernel
from ctfexp.methods._chain.noise import frame_energy, quietest
from ctfexp.methods._chain.settings import WPD
from ctfexp.methods._chain.smoothing import decibels, held, local_mean, moving_mean, ramp
from ctfexp.methods.wpe.variance import mean_power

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


def unexplained(before: Complex, after: Complex, sounding: Mask, t60: float) -> Real:
    """`(bins, frames)`: the share for what is neither reverberation nor noise.

    Reverberation follows speech that is in the output, and noise is there most of the time. What
    is removed beyond those two is somebody at whom the beam does not point. Where a phrase shows
    such a person, less is put down to reverberation.
    """
    frames = WPD.frames
    removed = local_mean(mean_power((before - after)[None], 0), *_REGION)
    said = local_mean(mean_power(after[None], 0), *_REGION)
    _ring_on(said, _decay(t60))
    noise = _NOISE_MARGIN * quietest(removed, sounding, _QUIETEST, frames, _REGION[1])

    def beyond(reverberation: Real | float) -> Real:
        return ramp(ratio(removed, reverberation * said + noise), _UNEXPLAINED)

    phrase = frames.odd_count(_OVERLAP_S)
    sure = moving_mean(np.einsum("kt,kt->t", beyond(_REVERBERATION), removed), phrase)
    evidence = ratio(sure, moving_mean(removed.sum(axis=0) + said.sum(axis=0), phrase))
    overlap = ramp(held(evidence, phrase, phrase // 2), _OVERLAP)
    return beyond(_REVERBERATION * _IN_OVERLAP**overlap)


def lost_turns(
    heard: Real, before: Complex, after: Complex, sounding: Mask, floor: float, t60: float
) -> Real:
    """`(frames,)`: the share for a turn so near the noise that no single point shows it.

    Such a turn stands out of the pauses at the microphone, and yet little of what stands out is
    left. `heard` is each frame's energy there, and `floor` that of the steady noise.
    """
    frames = WPD.frames
    predicted, said = frame_energy(before), frame_energy(after)
    turn, syllables = frames.odd_count(_TURN_S), moving_mean(heard, frames.odd_count(_SYLLABLE_S))
    lowest = quietest(syllables[None], sounding, _PAUSES, frames)[0]
    pauses = np.maximum(lowest, _OVER_FLOOR * floor)
    level = moving_mean(heard, turn)
    _ring_on(said[None], _decay(t60))
    speech = moving_mean(predicted, turn) * np.maximum(1 - ratio(pauses, level), 0)
    stands_out = ramp(decibels(level) - decibels(pauses), _OVER_PAUSES_DB)
    is_lost = stands_out * ramp(decibels(moving_mean(said, turn)) - decibels(speech), _LEFT_DB)
    return _MOST_PUT_BACK * held(is_lost, turn, turn // 2)


def _decay(t60: float) -> float:
    """Of a room's power, in one of WPD's hops."""
    return float(10 ** (-6 * WPD.frames.hop_s / t60))


@kernel
def _ring_on(power: Real, decay: float) -> None:
    for row in power:
        for t in range(1, len(row)):
            row[t] = max(row[t], decay * row[t - 1])
