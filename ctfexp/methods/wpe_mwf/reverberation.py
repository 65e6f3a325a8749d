"""Steps 1 and 2: predict late reverberation away, and model what is left of it."""

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import OVERLAP
from ctfexp.methods.wpe.prediction import _prediction_error
from ctfexp.methods.wpe.variance import mean_power
from ctfexp.methods.wpe_mwf._frames import HOP_S

DELAY = OVERLAP
"""In hops, and so one frame. Frames blur the delay, and 72 ms of it keep about the first 64."""
_ITERATIONS = 2
_SPAN, _SHARING = 0.4, 0.85
_FRAMES_PER_UNKNOWN = 4
_VARIANCE_FLOOR = 1e-3
_RIDGE, _RIDGE_DECADES = 0.002, 11.0
_DOUBLING_SNR, _LEAST_SNR, _SNR_BINS = 300.0, 0.01, 9
_LEAK, _MONO_LEAK = 0.03, 0.2
_LATE_HOPS = (3, 4, 5, 6, 7)


def tap_count(t60: float, channels: int, seconds: float) -> int:
    """Taps over 0.4 T60, fewer for more channels, and at most one unknown for four frames."""
    wanted = round(_SPAN * t60 / HOP_S / max(1, channels - 1) ** _SHARING)
    return min(max(1, wanted), int(seconds / HOP_S / _FRAMES_PER_UNKNOWN / channels))


def tap_ridge(t60: float, taps: int) -> Real:
    """A room's response decays, so late taps, and all taps of a dry room, are held near zero."""
    lags_s = (DELAY + np.arange(taps)) * HOP_S
    return np.asarray(_RIDGE * 10 ** np.minimum(_RIDGE_DECADES * lags_s / t60, 12))


def noise_caution(spectra: Complex) -> Real:
    """The factor `(bins,)` on the ridge: 1 + 300 / SNR. A filter fitted to noise adds to it."""
    magnitudes = np.abs(spectra)
    power = np.einsum("mkt,mkt->k", magnitudes, magnitudes) / spectra.shape[-1]
    return _caution(power, noise_floor(magnitudes).sum(axis=0))


def _caution(power: Real, noise: Real) -> Real:
    excess = ratio(power, noise + 1e-9 * power)
    snr = ndimage.uniform_filter1d(excess, _SNR_BINS) - 1
    return np.asarray(1 + _DOUBLING_SNR / np.maximum(snr, _LEAST_SNR))


def remove_late(spectra: Complex, t60: float, *, prior: bool = True, threads: int = 1) -> Complex:
    """WPE on `(channels, bins, frames)`, for all channels.

    The variance is the mean power over channels and three bins, plus a floor 30 dB below the
    bin's mean, without which a few quiet frames would decide the filter.
    """
    channels, _, frames = spectra.shape
    taps = tap_count(t60, channels, frames * HOP_S)
    caution = noise_caution(spectra) if prior else np.ones(spectra.shape[1])
    return _predicted_away(spectra, tap_ridge(t60, taps) * prior, caution, threads)


def _predicted_away(
    spectra: Complex,
    ridge: Real,
    caution: Real,
    threads: int,
    *,
    counted: Mask | None = None,
    sums: Real | None = None,
    keep: float = -1.0,
) -> Complex:
    """`remove_late` with a tap for each of `ridge`. The options are `_prediction_error`'s."""
    if not len(ridge):
        return spectra.copy()
    enhanced, out = spectra, np.empty_like(spectra)
    shares = np.ones(spectra.shape[2]) if counted is None else counted.astype(float)
    for left in reversed(range(_ITERATIONS)):
        variance = mean_power(enhanced, 1)
        variance += _VARIANCE_FLOOR * (variance @ shares)[:, None] / shares.sum()
        variance *= caution[:, None]  # The same as that factor on the bin's ridge.
        enhanced = _prediction_error(
            spectra, variance, len(ridge), DELAY, 1, ridge, threads, out,
            counted=counted, sums=sums, keep=-1.0 if left else keep,
        )  # fmt: skip
    return enhanced


def residual_power(spectra: Complex, t60: float) -> Real:
    """The reverberation `(bins, frames)` that prediction leaves.

    It is a share of the microphones' mean power 54 to 126 ms ago, decayed over 72 ms. One channel
    predicts less, and so leaves more.
    """
    share = (_LEAK if len(spectra) > 1 else _MONO_LEAK) * 10 ** (-6 * DELAY * HOP_S / t60)
    power = mean_power(spectra, 1)
    late = np.zeros_like(power)
    for hops in _LATE_HOPS:
        late[:, hops:] += power[:, :-hops]
    return late * (share / len(_LATE_HOPS))
