"""One WPE iteration: a model of the speech's variance, and the prediction that it weights."""

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.filters import levinson
from ctfexp.methods.wpe import least_squares

VARIANCES = ("power", "smooth", "lpc")
LPC_ORDER = 20  # As in NTT's program.


def prediction_error(
    spectra: Complex,
    variance: Real,
    *,
    taps: int,
    delay: int,
    stride: int = 1,
    ridge: Real | None = None,
    threads: int = 1,
    out: Complex | None = None,
) -> Complex:
    """What is left of `(channels, bins, frames)` once its past has predicted what it can.

    In each bin, with y~[t] the frames t - delay - k stride of all channels for k < taps,

        z[t] = y[t] - G' y~[t],   G = argmin sum_t |z[t]|^2 / variance[t] + sum_k ridge[k] |G_k|^2.

    `variance` is `(bins, frames)`, and is floored 100 dB below each bin's peak. `ridge` is
    `(taps,)`, and zero by default. Silent regressors get no weight; dependent ones share it.
    """
    spectra = np.ascontiguousarray(spectra, np.complex128)
    variance = np.ascontiguousarray(variance, np.float64)
    _, bins, frames = spectra.shape
    ridges = np.tile(np.zeros(taps) if ridge is None else np.asarray(ridge, float), (bins, 1))
    result = np.empty_like(spectra) if out is None else out
    lags, counted = (taps, delay, stride), np.ones(frames, bool)

    def predict(band: slice) -> None:
        y = least_squares.in_lanes(spectra, band)
        sums = least_squares.normal_equations(y, variance[band], counted, lags)
        least_squares.subtract(y, least_squares.solve(sums, ridges[band]), lags, result, band)

    least_squares.for_each_band(predict, spectra, taps, threads)
    return result


def estimate_variance(spectra: Complex, model: str, *, reach: int = 2) -> Real:
    """`(bins, frames)` from `(channels, bins, frames)`.

    `power` is the mean over channels, as in nara-wpe. `smooth` also averages `reach` bins to each
    side. `lpc` is each frame's all-pole envelope of order 20, as in NTT's program.
    """
    power = mean_power(spectra, reach if model == "smooth" else 0)
    return _all_pole(power) if model == "lpc" else power


@kernel
def mean_power(spectra: Complex, reach: int) -> Real:
    """The mean of |z|^2 over channels and `reach` bins to each side, the edge bins repeated."""
    channels, bins, frames = spectra.shape
    power, own = np.zeros((bins, frames)), np.empty(frames)
    for k in range(bins):
        own[:] = 0
        for m in range(channels):
            row = spectra[m, k]
            for t in range(frames):
                own[t] += row[t].real ** 2 + row[t].imag ** 2
        for target in range(max(0, k - reach), min(bins, k + reach + 1)):
            repeats = 1 + (k == 0) * (reach - target) + (k == bins - 1) * (reach - k + target)
            share, out = repeats / (channels * (2 * reach + 1)), power[target]
            for t in range(frames):
                out[t] += share * own[t]
    return power


def _all_pole(power: Real) -> Real:
    lags = np.ascontiguousarray(np.fft.irfft(power.T)[:, : LPC_ORDER + 1])
    lags[:, 0] *= 1 + 1e-10  # Keeps the recursion stable where a band is empty.
    filters, errors = levinson(lags)
    envelope: Real = errors / np.abs(np.fft.rfft(filters, 2 * (len(power) - 1)).T) ** 2
    return envelope
