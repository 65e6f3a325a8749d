"""One WPE iteration."""

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.methods.wpe import _least_squares as least_squares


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
