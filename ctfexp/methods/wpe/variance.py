"""Models of the desired signal's power, by which WPE weights its frames."""

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.jit import kernel
from ctfexp.dsp.lpc import levinson

VARIANCES = ("power", "smooth", "lpc")
LPC_ORDER = 20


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
