"""What is put back where a talker may have been removed, so that a wrong guess costs little.

To WPE-MWF, a talker whose place was not found looks like babble. To WPD, so does one at whom the
beam does not point. Each function gives a share of what was taken: of `before` less `after`, both
`(bins, frames)`.
"""

from collections import deque

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.dsp.filters import ring_on
from ctfexp.dsp.stft import mean_power
from ctfexp.methods.chain.averages import decibels, held, local_mean, moving_mean, ramp
from ctfexp.methods.chain.noise import frame_energy, quietest
from ctfexp.methods.chain.settings import ChainSettings, Frames
from ctfexp.methods.chain.talker import gliding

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
_HARMONIC = 1, 5  # Bins and short frames: so narrow, that one voice shows between another's peaks.
_REGION = 3, 11  # The same, 100 Hz and 90 ms, over which what is put back is even.
_VOICE_BINS = slice(3, 128)  # From 100 Hz to 4 kHz.
_NOISE_MARGIN = 3.0  # In power: how far noise rises over its median.
_REVERBERATION = 2.0  # The most that the prediction leaves, in units of the direct sound's power.
_OVERLAP = 0.05, 0.13  # The mean logarithm of the removed power over those two: a second talker.
_FEWEST_POINTS = 3  # In a frame, over the noise. With fewer, that mean is mostly chance.
_CHANCE = 0.2  # The quantile of the phrases that shows what the noise alone adds to it.
_OVERLAP_S = 0.5  # A phrase.
# Factors on those two, without and with a second talker, most of whose speech is no louder.
_FACTORS = (1.0, 0.04), (1.5, 0.35)
_UNEXPLAINED = 1.0, 2.2  # The removed power over them: it is put back.
_REFLECTED = 0.3  # The share of its own talker's power that a beam may block,
_LEAKING = 0.15  # and of their `gliding`.
_REFLECTED_T60 = 0.65  # In seconds. The estimate is of no use, as music passes for a long decay.
_GLIDES = 0.4, 1.0  # In the rest of it: more than a noise has.
_GLIDING_S, _AROUND_GLIDING_S = 0.8, 2.0  # Not every word of a turn glides.
_SPEAKING = 0.9  # The quantile of the phrases that shows the level of the beam's own talker.
_PAUSING_DB = -11.0, -15.0  # Under that: they are silent, and a level voice may have the turn.
_PAUSE_S = 1.1  # Longer than those within a sentence.
_SOUND = 3, 7  # Bins and short frames of one sound of speech.
_USUALLY_BLOCKED = 0.3  # The quantile of the frames that shows the noise,
_OVER_BLOCKED = 1.7, 2.8  # and the power over it that is put back.
_SYLLABLE_S = 0.12
_TURN_S = 0.3  # The shortest turn: a word.
_PAUSES = 0.03  # The quantile of the syllables that shows the noise, even if someone talks on.
_OVER_FLOOR = 1.8  # In power: babble's pauses. In steady noise, weaker speech is rightly lowered.
_OVER_PAUSES_DB = 1.5, 3.5  # A turn over the pauses: it is a talker's.
_LEFT_DB = -3.0, -7.0  # What is left of it: it is lost.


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

    Reverberation follows the harmonics that are in the output, and noise is there most of the time.
    What is removed beyond those two is somebody at whom the beam does not point. A phrase that has
    much of it has a second talker, and there less is put down to those two.
    """
    frames = settings.frames
    removed = local_mean(mean_power((before - after)[None], 0), *_HARMONIC)
    ringing = local_mean(mean_power(after[None], 0), *_HARMONIC)
    ring_on(ringing, _decay(t60, frames))
    ringing *= _REVERBERATION
    noise = _NOISE_MARGIN * quietest(removed, sounding, 0.5, settings, _HARMONIC[1])

    taken, late, steady = (each[_VOICE_BINS] for each in (removed, ringing, noise))
    excess = np.log(np.maximum(ratio(taken, late + steady), 1), dtype=np.float32).sum(axis=0)
    points = np.sum(taken + late / _REVERBERATION > steady, axis=0) + float(_FEWEST_POINTS)
    turn, phrase = frames.odd_count(_TURN_S), frames.odd_count(_OVERLAP_S)
    excess = moving_mean(excess, turn)
    by_chance = quietest(excess[None], sounding, _CHANCE, settings)[0]
    evidence = (excess - by_chance) / moving_mean(points, turn)
    overlap = 1 - (1 - ramp(held(evidence, phrase, phrase // 2), _OVERLAP)) ** 2
    of_late, of_noise = (
        np.interp(overlap, (0, 1), each).astype(removed.dtype) for each in _FACTORS
    )
    explained = of_late * local_mean(ringing, *_REGION) + of_noise * noise
    return ramp(ratio(local_mean(removed, *_REGION), explained), _UNEXPLAINED)


def stands_out(blocked: Real, sounding: Mask, settings: ChainSettings) -> Real:
    """`(bins, frames)`: how surely the power that a beam has `blocked` is more than the noise's.

    That power is whitened, so a noise from one place hides less there than at a microphone.
    """
    blocked = local_mean(blocked, *_SOUND)
    usual = quietest(blocked, sounding, _USUALLY_BLOCKED, settings, _SOUND[1])
    return ramp(ratio(blocked, usual), _OVER_BLOCKED)


def voice_beside(blocked: Real, after: Complex, settings: ChainSettings) -> Real:
    """`(frames,)`: how surely somebody else has the turn, from the power that is `blocked`.

    Under a louder noise, all turns pass for one place's, and its beam knows one talker only.
    Another glides in what it blocks. A level voice does not, so every long pause counts too.
    """
    said, frames = mean_power(after[None], 0), settings.frames
    reflected = _REFLECTED * said
    ring_on(reflected, _decay(_REFLECTED_T60, frames))
    glides = gliding(blocked, reflected) - _LEAKING * gliding(said, blocked)
    phrase, sentence, pause = map(frames.odd_count, (_GLIDING_S, _AROUND_GLIDING_S, _PAUSE_S))
    speaks = held(ramp(moving_mean(glides, phrase), _GLIDES), sentence, phrase // 2)

    level = decibels(moving_mean(said.sum(axis=0), frames.odd_count(_TURN_S)))
    is_silent = ramp(level - np.quantile(level, _SPEAKING), _PAUSING_DB)
    lasts = ndimage.minimum_filter1d(is_silent, pause, mode="constant")
    return np.maximum(speaks, held(lasts, pause + phrase + 1, phrase // 2))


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
    return held(is_lost, turn, turn // 2)


def _decay(t60: float, frames: Frames) -> float:
    """Of a room's power, in one hop."""
    return float(10 ** (-6 * frames.hop_s / t60))
