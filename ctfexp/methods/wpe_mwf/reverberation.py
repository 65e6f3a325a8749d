"""Steps 1 and 2: predict late reverberation away, and model what is left of it."""

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.jit import kernel
from ctfexp.methods.wpe.prediction import prediction_error
from ctfexp.methods.wpe.variance import mean_power

HOP_S = 0.016
DELAY, STRIDE = 4, 2
"""In hops: the first 64 ms are kept, and taps that overlap by half lose nothing."""
_ITERATIONS = 2
_SPAN, _SHARING = 0.7, 0.85
_FRAMES_PER_UNKNOWN = 6
_VARIANCE_FLOOR = 1e-4
_RIDGE, _RIDGE_DECADES = 0.04, 8.0
_LEAK, _MONO_LEAK, _MASKING = 0.05, 0.2, 3.0
_LATE_HOPS = (3, 4, 5, 6, 7)


def tap_count(t60: float, channels: int, seconds: float) -> int:
    """Taps over 0.7 T60, fewer for more channels, and at most one unknown for six frames."""
    wanted = round(_SPAN * t60 / (STRIDE * HOP_S) / max(1, channels - 1) ** _SHARING)
    return min(max(1, wanted), int(seconds / HOP_S / _FRAMES_PER_UNKNOWN / channels))


def tap_ridge(t60: float, taps: int) -> Real:
    """A room's response decays, so late taps, and all taps of a dry room, are held near zero."""
    lags_s = (DELAY + STRIDE * np.arange(taps)) * HOP_S
    return np.asarray(_RIDGE * 10 ** np.minimum(_RIDGE_DECADES * lags_s / t60, 12))


def remove_late(spectra: Complex, t60: float, *, prior: bool = True, threads: int = 1) -> Complex:
    """Strided WPE on `(channels, bins, frames)`, for all channels.

    The variance is the mean power over channels and three bins, plus a floor 40 dB below the
    bin's mean, without which a few quiet frames would decide the filter.
    """
    channels, _, frames = spectra.shape
    taps = tap_count(t60, channels, frames * HOP_S)
    if not taps:
        return spectra.copy()
    ridge = tap_ridge(t60, taps) if prior else None
    enhanced, out = spectra, np.empty_like(spectra)
    for _ in range(_ITERATIONS):
        variance = mean_power(enhanced, 1)
        variance += _VARIANCE_FLOOR * variance.mean(axis=1, keepdims=True)
        enhanced = prediction_error(
            spectra,
            variance,
            taps=taps,
            delay=DELAY,
            stride=STRIDE,
            ridge=ridge,
            threads=threads,
            out=out,
        )
    return enhanced


def residual_power(spectra: Complex, noise: Real, t60: float) -> Real:
    """The reverberation `(bins, frames)` that prediction leaves, given the noise power `(bins,)`.

    With L the microphones' mean power 48 to 112 ms ago, decayed over 64 ms, it is

        leak L + 1 / (1 / L + 1 / (3 noise)).

    The second term is what the noise hid from the predictor, and vanishes with the noise.
    """
    decay = 10 ** (-6 * DELAY * HOP_S / t60)
    leak = _LEAK if len(spectra) > 1 else _MONO_LEAK
    return _residual(mean_power(spectra, 1), _MASKING * noise, decay, leak)


@kernel
def _residual(power: Real, hidden: Real, decay: float, leak: float) -> Real:
    out = np.zeros_like(power)
    for k in range(len(power)):
        late, past = out[k], power[k]
        for hop in _LATE_HOPS:
            for t in range(len(late) - hop):
                late[t + hop] += decay / len(_LATE_HOPS) * past[t]
        for t in range(len(late)):
            late[t] *= leak + hidden[k] / (late[t] + hidden[k])
    return out
