"""Step 4 with a guide: a denoiser says where the speech is, and our gain does the cleaning.

A guide may be wrong. So its `mask_weight` is only as large as it has earned, and it can never
take much of a sound that stands out. Unless stated, arrays are `(bins, frames)`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from ctfexp.dsp._arrays import as_numbers
from ctfexp.dsp.arrays import Complex, Real, fit_length, ratio
from ctfexp.errors import InputError
from ctfexp.methods._chain.frames import Frames
from ctfexp.methods._chain.noise import quietest, sounding_frames
from ctfexp.methods._chain.smoothing import decibels, held, local_mean, moving_mean, ramp

Guide = Callable[[Real, int], Real]
"""From a signal `(samples,)` and its rate to a cleaner one."""

_RMS = 0.05
"""Networks are trained near this level, and remove speech that is far from it."""
_MOST_DELAY_S = 0.5
_SURE_SNR, _SHARED_HZ, _LEAST_AGREEMENT = 10.0, 700, 0.3
_CONTRAST = (0.9, 0.7)
"""What a guide keeps where the gain is low, over what it keeps of sure speech."""
_HEARD = (0.01, 0.05)
"""What it keeps of a band, over what it keeps of the whole."""
_REMOVED_S, _MOSTLY = 0.27, 0.3
_FAINT_DB, _LOUD_DB = (-36.0, -29.0), (-25.0, -18.0)
"""What it removes most of the time, over the whole. Less than a faint noise is its own error."""
_UNUSUAL_DB = (10.0, 5.0)
"""What it removes of a frame, over that. Beside a faint noise, so much is a second voice."""
_NOISE_S, _NOISE_WEIGHT = 0.09, 0.8
_OWN_EXPONENT, _MASK_EXPONENT, _LEAST_MASK = 0.6, 0.7, 0.05
_SYLLABLE_S, _PHRASE_S = 0.125, 0.49
_USUALLY, _STANDS_OUT, _LEAST_KEPT = 0.15, 4.0, 0.7
_WORD_S, _PAUSES, _OVER_PAUSES_DB = 0.2, 0.05, (3.0, 5.0)
"""The quantile of the words that shows the noise, and how far a weak talker rises over it."""


class Heard(NamedTuple):
    """What a guide is given."""

    spectra: Complex
    samples: int
    fs: int
    frames: Frames
    threads: int


def guided(
    guide: Guide,
    heard: Heard,
    observed: Real,
    interference: Real,
    plain: Real,
    gain_for: Callable[[Real, Real], Real],
) -> Real:
    """The gain that replaces the `plain` one. `observed` and `interference` are used up.

    `gain_for` is the postfilter, from an SNR and the interference's power.
    """
    if not heard.spectra.any():
        return plain
    frames, power = heard.frames, np.abs(heard.spectra) ** 2
    given = frames.synthesise(heard.spectra, heard.samples)
    around = (given, ask(guide, given, heard.fs))
    before, after = (np.abs(frames.analyse(each, heard.fs, heard.threads)) for each in around)
    sure = sure_speech(power, observed / interference, plain)
    kept = mask(before, after, sure, frames)
    weight = mask_weight(kept, plain, power, sure, frames)
    del before, after, sure
    np.maximum(interference, noise(kept, power, frames), out=interference)
    own = gain_for(np.divide(observed, interference, out=observed), interference)
    change = weight * (guided_gain(own, kept) - plain)
    return plain + change * sparing(plain + change, plain, power, frames)


def ask(guide: Guide, x: Real, fs: int) -> Real:
    """The guide's answer to `(samples,)`, on the same time axis."""
    scale = np.sqrt(np.mean(x**2)) / _RMS
    y = np.atleast_1d(as_numbers(guide(x / scale, fs), "the guide's result").squeeze())
    most_delay = round(_MOST_DELAY_S * fs)
    if y.ndim != 1 or abs(len(y) - len(x)) > most_delay:
        raise InputError(f"the guide must return the shape it is given, {x.shape}, not {y.shape}")
    if not np.isfinite(y).all():
        raise InputError("the guide returned NaN or infinite samples")
    length = fft.next_fast_len(len(x) + 2 * most_delay, real=True)
    cross = fft.rfft(y, length) * fft.rfft(x, length).conj()
    likeness = np.abs(fft.irfft(ratio(cross, np.sqrt(np.abs(cross))), length))
    lags = np.r_[0 : most_delay + 1, -most_delay:0]
    delay = lags[np.argmax(likeness[lags])]
    return np.asarray(scale * fit_length(np.pad(y, (max(0, -delay), 0))[max(0, delay) :], len(x)))


def mask(given: Real, returned: Real, sure: Real, frames: Frames) -> Real:
    """From the magnitudes around the guide. What it keeps of `sure` speech counts as all."""
    overall = _mean(ratio(returned, given), sure)
    kept = np.minimum(ratio(returned, overall * given), 1)
    agreement = np.maximum(_mean_by_band(kept, sure, frames), _LEAST_AGREEMENT)
    return np.asarray(np.minimum(kept / agreement, 1))


def sure_speech(power: Real, snr: Real, gain: Real) -> Real:
    """A weight for each point. Where nothing is sure, the likeliest points still count."""
    return np.asarray(power * gain**2 * np.where(snr > _SURE_SNR, 1, 1e-3))


def noise(kept: Real, power: Real, frames: Frames) -> Real:
    """The power that the guide takes for noise."""
    return _NOISE_WEIGHT * local_mean((1 - kept) ** 2 * power, 1, frames.odd_count(_NOISE_S))


def guided_gain(own: Real, kept: Real) -> Real:
    """`own` is the postfilter's gain for that `noise`."""
    return np.asarray(own**_OWN_EXPONENT * np.maximum(kept, _LEAST_MASK) ** _MASK_EXPONENT)


def mask_weight(kept: Real, plain: Real, power: Real, sure: Real, frames: Frames) -> Real:
    """How far the guide is followed. `plain` is the gain without it."""
    whitened = ratio(power, power.mean(axis=1, keepdims=True))
    pauses = whitened * (1 - plain) ** 4 * ratio(sure.sum(axis=1, keepdims=True), sure.sum())
    of_speech = _mean(kept, sure)
    if not of_speech:
        return np.zeros((len(kept), 1))
    tells_apart = ramp(_mean(kept, pauses) / of_speech, _CONTRAST)
    heard = ramp(_mean_by_band(kept, sure, frames), _HEARD)
    return np.asarray(tells_apart * heard * _is_noise(kept, power, frames))


def _is_noise(kept: Real, power: Real, frames: Frames) -> Real:
    """`(frames,)`: how likely what the guide removes is noise."""
    removed = _amplitude(1 - kept, power, frames.odd_count(_REMOVED_S)) ** 2
    removed_db = decibels(removed / power.sum(axis=0).mean())
    usual_db = np.quantile(removed_db, _MOSTLY)
    is_faint_noise = ramp(usual_db, _FAINT_DB) * ramp(removed_db - usual_db, _UNUSUAL_DB)
    return np.asarray(np.maximum(ramp(usual_db, _LOUD_DB), is_faint_noise))


def sparing(guided: Real, plain: Real, power: Real, frames: Frames) -> Real:
    """`(frames,)`: the most weight with which a sound that stands out keeps most of its level.

    A syllable must stand far out of the plain output. A phrase need only be over the noise.
    """
    syllable, phrase = frames.odd_count(_SYLLABLE_S), frames.odd_count(_PHRASE_S)
    syllables, phrases = (_amplitude(plain, power, length) for length in (syllable, phrase))
    usual = np.quantile(syllables, _USUALLY, keepdims=True)
    loud = np.maximum(0, 1 - _STANDS_OUT * ratio(usual, syllables) ** 2)
    of_syllables = ratio(_amplitude(guided, power, syllable), syllables)
    of_phrases = ratio(_amplitude(guided, power, phrase), phrases)
    weak = _over_noise(power, frames)
    return np.minimum(_most_weight(of_syllables, loud), _most_weight(of_phrases, weak))


def _most_weight(kept: Real, stands_out: Real) -> Real:
    """`kept` is the share of the amplitude that the guide leaves at its full weight."""
    least = _LEAST_KEPT * stands_out
    return np.where(kept < least, ratio(1 - least, 1 - kept), 1)


def _over_noise(power: Real, frames: Frames) -> Real:
    """`(frames,)`: one where the sound may be a talker's, if only a weak one's."""
    word = frames.odd_count(_WORD_S)
    level = moving_mean(power.sum(axis=0), word)
    pauses = quietest(level[None], sounding_frames(np.sqrt(power)[None]), _PAUSES, frames)[0]
    return held(ramp(decibels(level) - decibels(pauses), _OVER_PAUSES_DB), word, word)


def _amplitude(gain: Real, power: Real, frames: int) -> Real:
    """`(frames,)`: of the sound with that gain, over so many frames."""
    energy = np.sum(gain**2 * power, axis=0, keepdims=True)
    return np.asarray(np.sqrt(local_mean(energy, 1, frames)[0]))


def _mean(values: Real, weights: Real) -> float:
    return float(np.vdot(values, weights) / (weights.sum() or 1))


def _mean_by_band(values: Real, weights: Real, frames: Frames) -> Real:
    """`(bins, 1)`."""
    sums = (each.sum(axis=1, keepdims=True) for each in (values * weights, weights))
    return ratio(*(local_mean(each, frames.bins_up_to(_SHARED_HZ) | 1, 1) for each in sums))
