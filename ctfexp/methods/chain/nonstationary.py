"""Step 2 for noise that comes and goes, such as babble or music. It needs several microphones.

Such noise lies far above its floor. Its covariance is learnt where the talker is silent, and its
level of the moment is read from the spatial components that hardly hear the talker. A second
talker would look the same, so `trust` and `alone` say how far all this may be used. Unless stated,
arrays are `(bins, frames)`, in long frames.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.methods.chain.averages import covariance, decibels, local_mean, ramp
from ctfexp.methods.chain.noise import NoiseEstimate
from ctfexp.methods.chain.settings import LONG
from ctfexp.methods.chain.spatial import Filtered

NOISE_MARGIN = 1.4  # The factor on this noise's power in the postfilter, as its estimate scatters.
_LOW = LONG.bins_up_to(125)  # The first bin of the bands that decide. Below, rumble prevails.
_BAND = 32  # Bins in each, and so 440 Hz.
_BANDS = 9  # Up to 4 kHz, where babble has its power.
DECIDING_BINS = _LOW + _BANDS * _BAND
_RESIDUAL_MARGIN = 3.0  # Times the modelled reverberation, which must not pass for noise.
_USUALLY = 0.3  # The quantile that shows what is always there, and not what a talker adds.
_DEPTH_DB = 36.0, 30.0  # The sound over the floor. In a quiet room, what moves is speech.
_SYLLABLE_FRAMES = 7
_SYLLABLE_DB = 9.0, 5.0  # The background over its usual level in that time: babble varies less.
_PHRASE_FRAMES = 45
_PHRASE_DB = 4.0, 2.0  # The same, in that longer time.
_LEAK_WEIGHT = 0.3  # Per unit of the talker's leak: how soon the weak components are distrusted.
_WIDE_BINS = 51  # 700 Hz: speech starts and ends in many bins at once, and noise does not.
_WIDE_WEIGHT = 6.0  # Log-odds of speech, per unit of the activity over that width.
_EVEN_ODDS = 1.0  # Log-odds in favour of silence, at the usual activity.
_COARSE = 5, 5  # Bins and frames of the level that decides on speech, which must be steady.
_FINE = 3, 3  # Those of the level that the postfilter follows, which must be quick.
_LEAST_COARSE = 0.5  # Of the mean level: a lull must not make noise look like speech.
_LEAST_FINE = 0.1  # The same, for the postfilter.
_SHARED_BINS = 5  # That lend each other their covariance, as few points are silent,
_SHARED = 0.1  # with this weight.
_LOADING = 1e-5  # Of the coherence's diagonal, so that it can be inverted.


class _Signs(NamedTuple):
    """Of non-stationary noise. Each is a span from no trust to all of it."""

    excess_db: tuple[float, float]
    """The background's usual level over the floor."""
    swing_db: tuple[float, float]
    """The spread of its level over time. Talkers who overlap come and go by more than a crowd."""


_ONE_TALKER = _Signs(excess_db=(1.0, 3.0), swing_db=(6.5, 4.5))
_CONVERSATION = _Signs(excess_db=(1.5, 3.5), swing_db=(4.8, 3.8))


def in_bands(values: Real, unit: Real | None = None) -> Real:
    """`(bands, frames)`: the mean in each, in units of a power `(bins,)` if one is given."""
    count = min(_BANDS, (len(values) - _LOW) // _BAND)
    used = slice(_LOW, _LOW + count * _BAND)
    weights = np.ones(count * _BAND) if unit is None else 1 / unit[used]
    bands = weights.reshape(count, 1, _BAND) @ values[used].reshape(count, _BAND, -1)
    return np.asarray(bands[:, 0] / _BAND)


def trust(powers: Iterable[Real], channels: int, may_overlap: bool) -> float:
    """From zero for steady noise or none, to one.

    The `powers` are `in_bands`, in units of the floor: of the background, of the reverberation that
    the prediction leaves, and of all sound. Where talkers `may_overlap`, the signs must be plainer.
    """
    background, residual, power = powers
    # With more weak components, each holds less of the residual, and their mean scatters less.
    weak, signs = np.sqrt(channels - 1), _CONVERSATION if may_overlap else _ONE_TALKER
    unexplained = local_mean(background / (1 + _RESIDUAL_MARGIN / weak * residual), 1, 3)
    excess_db = weak * decibels(np.quantile(unexplained, _USUALLY, axis=1)).mean()
    swing_db = decibels(local_mean(background, 1, 3)).mean(axis=0).std()
    is_noisy = ramp(decibels(power.mean(axis=1)).mean(), _DEPTH_DB)
    return float(ramp(excess_db, signs.excess_db) * ramp(swing_db, signs.swing_db) * is_noisy)


def alone(background: Real, sounding: Mask) -> Real:
    """`(frames,)`: one where the background `in_bands` is as ever, zero where a talker joins it."""
    usual = np.median(background[:, sounding], axis=1, keepdims=True)
    amplitudes = np.sqrt(ratio(background, usual)).mean(axis=0, keepdims=True)

    def over_usual(level_db: Real) -> Real:
        return np.asarray(level_db[0] - np.quantile(level_db[0, sounding], _USUALLY))

    syllables = over_usual(2 * decibels(local_mean(amplitudes, 1, _SYLLABLE_FRAMES)))
    phrases = over_usual(decibels(local_mean(amplitudes**2, 1, _PHRASE_FRAMES)))
    is_usual = np.minimum(ramp(syllables, _SYLLABLE_DB), ramp(phrases, _PHRASE_DB))
    return np.asarray(sounding * is_usual)


def activity(filtered: Filtered) -> tuple[Real, Real]:
    """The talker's SNR at each point, and its mean logarithm in the 700 Hz around it."""
    snr = filtered.evidence / np.maximum(local_level(filtered, _COARSE), _LEAST_COARSE)
    logs = np.log1p(snr, dtype=np.float32)
    return snr, ndimage.uniform_filter1d(logs, _WIDE_BINS, 0, mode="nearest")


def silence(snr: Real, over_usual: Real) -> Real:
    """How likely the talker is silent, from their `activity` less its mean over time."""
    odds = local_mean(snr, *_FINE) * np.exp(np.minimum(_WIDE_WEIGHT * over_usual - _EVEN_ODDS, 50))
    return np.asarray(1 / (1 + odds))


def sums(
    z: Complex, steady: NoiseEstimate, power: Real, weights: Real, filtered: Filtered
) -> Complex:
    """The covariance `(bins, channels, channels)` of the points with those `weights`.

    Loud points count no more for its shape than usual ones, so that a few misjudged ones cannot set
    it. `power` is that of `z`, in units of the `steady` noise.
    """
    loudness = (filtered.evidence + (len(z) - 1) * filtered.background) / len(z)
    shape = covariance(z, weights / (1 + loudness))
    level = np.einsum("kt,kt->k", weights, power) / weights.sum(axis=1)
    return np.asarray(shape * ratio(level, _mean_diagonal(shape / steady.scale))[:, None, None])


def as_noise(summed: Complex, steady: NoiseEstimate) -> NoiseEstimate:
    """From the plain covariance that `sums` gives."""
    whitened = summed / steady.scale
    level = _mean_diagonal(whitened)
    shape = ratio(whitened, level[:, None, None])
    shared = ndimage.uniform_filter1d(shape.view(float), _SHARED_BINS, axis=0).view(complex)
    coherence = (1 - _SHARED) * shape + _SHARED * shared + _LOADING * np.eye(shape.shape[1])
    level = local_mean(level[:, None], _SHARED_BINS, 1)[:, 0]
    return NoiseEstimate(steady.power * np.maximum(level, _LEAST_FINE), coherence)


def level(filtered: Filtered, sounding: Mask) -> Real:
    """The noise's power at each point, in units of its mean.

    The talker's own component may hear more or less of it, which that one's floor shows in part.
    """
    found = np.maximum(local_level(filtered, _FINE), _LEAST_FINE)
    magnitudes = np.sqrt(filtered.evidence / found).compress(sounding, axis=1)
    return np.asarray(found * np.sqrt(noise_floor(magnitudes) + 1e-12)[:, None])


def local_level(filtered: Filtered, region: tuple[int, int]) -> Real:
    """Where the talker leaks into the weak components, the mean level stands in for them."""
    share = 1 / (1 + _LEAK_WEIGHT * local_mean(filtered.leaking * filtered.evidence, *_FINE))
    return local_mean(share * (share * filtered.background - 1) + 1, *region)


def between(steady: Real, other: Real, share: Real | float) -> Real:
    """Two powers' geometric mean, with that `share` of the other. The first is never zero."""
    change = np.log(np.maximum(other / steady, 1e-30).astype(np.float32))
    return np.asarray(steady * np.exp(np.asarray(share, np.float32) * change))


def _mean_diagonal(matrices: Complex) -> Real:
    return np.asarray(np.einsum("kmm->k", matrices).real / matrices.shape[1])
