"""Step 4 with a guide: a denoiser says where the speech is, and our gain does the cleaning.

A guide may be wrong. So its `mask_weight` is only as large as it has earned, and it can never
take much of a sound that stands out. Unless stated, arrays are `(bins, frames)`.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ctfexp.dsp.alignment import cross_correlation, peak_lag
from ctfexp.dsp.arrays import Complex, Real, as_numbers, fit_length, ratio
from ctfexp.errors import InputError
from ctfexp.methods.chain.averages import decibels, held, local_mean, moving_mean, ramp
from ctfexp.methods.chain.noise import quietest, sounding_frames
from ctfexp.methods.chain.settings import ChainSettings, Frames

Guide = Callable[[Real, int], Real]
"""From a signal `(samples,)` and its rate to a cleaner one."""

_RMS = 0.05  # Networks are trained near this level, and remove speech that is far from it.
_MOST_DELAY_S = 0.5  # Of a guide's result: more than any live denoiser has.
_SURE_SNR = 10.0  # In power: from here on, a point is speech whatever the guide says.
_SHARED_HZ = 700  # The band over which a guide's colouring of sure speech is measured.
_LEAST_AGREEMENT = 0.3  # In amplitude: a colouring is undone by 10 dB at most.
_CONTRAST = 0.9, 0.7  # What it keeps of pauses over what it keeps of speech: it tells them apart.
_HEARD = 0.01, 0.05  # What it keeps of a band over what it keeps of the whole: it hears that band.
_REMOVED_S = 0.27  # Over which the removed sound is measured: a short word.
_MOSTLY = 0.3  # The quantile of that which shows what is removed most of the time.
_FAINT_DB = -36.0, -29.0  # That, over the whole sound. Less than a faint noise is its own error.
_LOUD_DB = -25.0, -18.0  # The same: in so much noise, all that it removes counts as noise.
_UNUSUAL_DB = 10.0, 5.0  # A frame's over the usual. Beside a faint noise, more is a second voice.
_NOISE_S = 0.09  # Over which the mask's noise is smoothed, as the postfilter wants its mean.
_NOISE_WEIGHT = 0.8  # The factor on its power, as the mask takes some speech too.
_OWN_EXPONENT = 0.6  # Of our gain, in the product with the mask.
_MASK_EXPONENT = 0.7  # Of the mask. The sum is over one, as noise is sure where both agree.
_LEAST_MASK = 0.05  # In amplitude: a floor keeps what is left of the noise even.
_SYLLABLE_S = 0.125
_WORD_S = 0.2
_PHRASE_S = 0.49
_USUALLY = 0.15  # The quantile of the syllables that shows the output's pauses.
_STANDS_OUT = 4.0  # In power over those, from which a syllable is protected.
_LEAST_KEPT = 0.7  # Of its amplitude: a guide takes 3 dB at most.
_PAUSES = 0.05  # The quantile of the words that shows the noise, even if someone talks on.
_OVER_PAUSES_DB = 3.0, 5.0  # How far a weak talker rises over it.


class GuideInput(NamedTuple):
    """What a guide is given."""

    spectra: Complex
    samples: int
    fs: int
    settings: ChainSettings
    threads: int


def guided(
    guide: Guide,
    heard: GuideInput,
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
    frames, power = heard.settings.frames, np.abs(heard.spectra) ** 2
    before, after = _around(guide, heard)
    # Where nothing is sure to be speech, the likeliest points still count.
    sure = power * plain**2 * np.where(observed / interference > _SURE_SNR, 1, 1e-3)
    kept = mask(before, after, sure, frames)
    weight = mask_weight(kept, plain, power, sure, frames)
    del before, after, sure
    removed = local_mean((1 - kept) ** 2 * power, 1, frames.odd_count(_NOISE_S))
    np.maximum(interference, _NOISE_WEIGHT * removed, out=interference)
    own = gain_for(np.divide(observed, interference, out=observed), interference)
    agreed = own**_OWN_EXPONENT * np.maximum(kept, _LEAST_MASK) ** _MASK_EXPONENT
    change = weight * (agreed - plain)
    return np.asarray(plain + change * weight_limit(plain + change, plain, power, heard.settings))


def speech_mask(guide: Guide, heard: GuideInput) -> Real:
    """The share of each point's amplitude that the guide keeps, before anything is known of it."""
    if not heard.spectra.any():
        return np.ones(heard.spectra.shape)
    before, after = _around(guide, heard)
    return mask(before, after, after**2, heard.settings.frames)


def _around(guide: Guide, heard: GuideInput) -> Iterator[Real]:
    """The magnitudes before the guide, and after it."""
    given = heard.settings.frames.synthesise(heard.spectra, heard.samples)
    for each in (given, ask(guide, given, heard.fs)):
        yield np.abs(heard.settings.frames.analyse(each, heard.fs, heard.threads))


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
    strength = np.abs(cross_correlation(y, x, length, floor=0, exponent=0.5))
    delay = int(peak_lag(strength, np.r_[0 : most_delay + 1, -most_delay:0]))
    return np.asarray(scale * fit_length(np.pad(y, (max(0, -delay), 0))[max(0, delay) :], len(x)))


def mask(given: Real, returned: Real, sure: Real, frames: Frames) -> Real:
    """From the magnitudes around the guide. What it keeps of `sure` speech counts as all."""
    overall = _mean(ratio(returned, given), sure)
    kept = np.minimum(ratio(returned, overall * given), 1)
    agreement = np.maximum(_mean_by_band(kept, sure, frames), _LEAST_AGREEMENT)
    return np.asarray(np.minimum(kept / agreement, 1))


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


def weight_limit(guided: Real, plain: Real, power: Real, settings: ChainSettings) -> Real:
    """`(frames,)`: the most weight with which a sound that stands out keeps most of its level.

    A syllable must stand far out of the plain output. A phrase need only be over the noise.
    """
    syllable, phrase = settings.frames.odd_count(_SYLLABLE_S), settings.frames.odd_count(_PHRASE_S)
    syllables, phrases = (_amplitude(plain, power, length) for length in (syllable, phrase))
    usual = np.quantile(syllables, _USUALLY, keepdims=True)
    loud = np.maximum(0, 1 - _STANDS_OUT * ratio(usual, syllables) ** 2)
    of_syllables = ratio(_amplitude(guided, power, syllable), syllables)
    of_phrases = ratio(_amplitude(guided, power, phrase), phrases)
    weak = _over_noise(power, settings)
    return np.minimum(_most_weight(of_syllables, loud), _most_weight(of_phrases, weak))


def _most_weight(kept: Real, stands_out: Real) -> Real:
    """`kept` is the share of the amplitude that the guide leaves at its full weight."""
    least = _LEAST_KEPT * stands_out
    return np.where(kept < least, ratio(1 - least, 1 - kept), 1)


def _over_noise(power: Real, settings: ChainSettings) -> Real:
    """`(frames,)`: one where the sound may be a talker's, if only a weak one's."""
    word = settings.frames.odd_count(_WORD_S)
    level = moving_mean(power.sum(axis=0), word)
    pauses = quietest(level[None], sounding_frames(np.sqrt(power)[None]), _PAUSES, settings)[0]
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
