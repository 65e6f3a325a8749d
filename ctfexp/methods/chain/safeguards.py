"""What is put back where a talker may have been removed, so that a wrong guess costs little.

To WPE-MWF, a talker whose place was not found looks like babble. To WPD, so does one at whom the
beam does not point. Each function gives a share of what was taken: of `before` less `after`, both
`(bins, frames)`.
"""

from collections import deque

import numpy as np

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.dsp.filters import ring_on
from ctfexp.dsp.stft import mean_power
from ctfexp.methods.chain.averages import decibels, held, local_mean, moving_mean, ramp
from ctfexp.methods.chain.noise import frame_energy, quietest
from ctfexp.methods.chain.settings import ChainSettings, Frames

_Around = tuple[Complex, Complex]
"""Before and after."""

# Against babble. The times are in long frames.
_PEAK = 5  # 90 ms: a vowel.
_SYLLABLE = 7
_HOLD = 11  # Over which the share comes and goes, so that it is not heard to switch.
_WORD = 15
_PHRASE = 27
_SENTENCE = 41
_USUALLY = 0.35  # The quantile of what is removed that shows the babble.
_TAKEN_OF_SPEECH = 0.12  # Of the energy that is left: the speech that goes with the babble.
_OVER_BABBLE_DB = 4.0, 5.0  # A talker's peaks over the babble, whose own seldom reach that.
_OVER_USUAL_DB = 0.5, 2.5  # In the stream, a syllable over what is usually removed.
_FULL_TRUST = 0.15  # With less trust in the noise's estimate, the steady filter keeps the talker.

# Against a beam that misses.
_REGION = 3, 15  # Bins and short frames, 100 Hz and 120 ms, in which one talker mostly prevails.
_QUIETEST = 0.05  # The quantile of the frames that shows the noise.
_NOISE_MARGIN = 9.0  # In power: how far babble rises over it.
_REVERBERATION = 1.7  # The most that the prediction leaves, in units of the direct sound's power.
_UNEXPLAINED = 1.0, 2.2  # The removed power over those two: it is somebody's speech.
_OVERLAP_S = 0.5  # A phrase.
_OVERLAP = 0.03, 0.12  # The share of its sound that shows a second talker, if it is unexplained.
_IN_OVERLAP = 0.1  # The factor on the reverberation then, as most of their speech is no louder.
_SYLLABLE_S = 0.12
_TURN_S = 0.3  # The shortest turn: a word.
_PAUSES = 0.03  # The quantile of the syllables that shows the noise, even if someone talks on.
_OVER_FLOOR = 1.8  # In power: babble's pauses. In steady noise, weaker speech is rightly lowered.
_OVER_PAUSES_DB = 1.5, 3.5  # A turn over the pauses: it is a talker's.
_LEFT_DB = -3.0, -7.0  # What is left of it: it is lost.
_MOST_PUT_BACK = 0.85  # Of the amplitude, so that some cleaning stays.


def babble_energy(before: Complex, after: Complex, sounding: Mask) -> float:
    """In a frame, from what was removed of `(bins, frames)`. A loud talker would add to that."""
    left, taken = (moving_mean(frame_energy(each), _SENTENCE) for each in (after, before - after))
    of_babble = ratio(taken, taken + _TAKEN_OF_SPEECH * left)
    return float(np.quantile((of_babble * taken)[sounding], _USUALLY))


def share_of(
    before: Complex, after: Complex, babble: float, trust: float, settings: ChainSettings
) -> Real:
    """`(frames,)`: how much of what was removed to put back. `babble` is its energy in a frame."""
    heard, left = frame_energy(before), frame_energy(after)
    stands_out = ramp(decibels(moving_mean(heard, _PEAK)) - decibels(babble), _OVER_BABBLE_DB)
    least = _least(held(stands_out, _WORD, _HOLD), trust, settings)
    speech = np.maximum(moving_mean(heard, _PHRASE) - babble, babble)
    return _share(least, moving_mean(left, _PHRASE), speech)


class NextShare:
    """The same from the past alone, with `steps` calls for each frame of the chain."""

    def __init__(self, steps: int, settings: ChainSettings) -> None:
        self._settings, memory = settings, round(settings.noise_s / settings.frames.hop_s)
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
        self._least.append(float(_least(stands_out, trust, self._settings)))
        in_phrase, left, _ = self._recent.sum(axis=1)
        return float(_share(np.asarray(max(self._least)), left, in_phrase))


def _least(stands_out: Real, trust: float, settings: ChainSettings) -> Real:
    return settings.least_kept * min(1, trust / _FULL_TRUST) * stands_out


def _share(least: Real, left: Real, heard: Real) -> Real:
    kept = np.minimum(np.sqrt(ratio(left, heard)), least)
    return np.asarray((least - kept) / (1 - kept))


def unexplained(
    before: Complex, after: Complex, sounding: Mask, t60: float, settings: ChainSettings
) -> Real:
    """`(bins, frames)`: the share for what is neither reverberation nor noise.

    Reverberation follows speech that is in the output, and noise is there most of the time. What
    is removed beyond those two is somebody at whom the beam does not point. Where a phrase shows
    such a person, less is put down to reverberation.
    """
    frames = settings.frames
    removed = local_mean(mean_power((before - after)[None], 0), *_REGION)
    said = local_mean(mean_power(after[None], 0), *_REGION)
    ring_on(said, _decay(t60, frames))
    noise = _NOISE_MARGIN * quietest(removed, sounding, _QUIETEST, settings, _REGION[1])

    def beyond(reverberation: Real | float) -> Real:
        return ramp(ratio(removed, reverberation * said + noise), _UNEXPLAINED)

    phrase = frames.odd_count(_OVERLAP_S)
    sure = moving_mean(np.einsum("kt,kt->t", beyond(_REVERBERATION), removed), phrase)
    evidence = ratio(sure, moving_mean(removed.sum(axis=0) + said.sum(axis=0), phrase))
    overlap = ramp(held(evidence, phrase, phrase // 2), _OVERLAP)
    return beyond(_REVERBERATION * _IN_OVERLAP**overlap)


def lost_turns(
    heard: Real, around: _Around, sounding: Mask, floor: float, t60: float, settings: ChainSettings
) -> Real:
    """`(frames,)`: the share for a turn so near the noise that no single point shows it.

    Such a turn stands out of the pauses at the microphone, and yet little of what stands out is
    left. `heard` is each frame's energy there, and `floor` that of the steady noise.
    """
    frames = settings.frames
    predicted, said = map(frame_energy, around)
    turn, syllables = frames.odd_count(_TURN_S), moving_mean(heard, frames.odd_count(_SYLLABLE_S))
    lowest = quietest(syllables[None], sounding, _PAUSES, settings)[0]
    pauses = np.maximum(lowest, _OVER_FLOOR * floor)
    level = moving_mean(heard, turn)
    ring_on(said[None], _decay(t60, frames))
    speech = moving_mean(predicted, turn) * np.maximum(1 - ratio(pauses, level), 0)
    stands_out = ramp(decibels(level) - decibels(pauses), _OVER_PAUSES_DB)
    is_lost = stands_out * ramp(decibels(moving_mean(said, turn)) - decibels(speech), _LEFT_DB)
    return _MOST_PUT_BACK * held(is_lost, turn, turn // 2)


def _decay(t60: float, frames: Frames) -> float:
    """Of a room's power, in one hop."""
    return float(10 ** (-6 * frames.hop_s / t60))
