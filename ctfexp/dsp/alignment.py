"""The delay between two signals."""

import numpy as np
from scipy import fft

from ctfexp.dsp.arrays import Real, ratio

_STRONG = 0.4
_PEAK_WIDTH = 32


def delay(estimate: Real, reference: Real) -> int:
    """Samples by which the estimate lags, by cross-correlation with the phase transform.

    Whitening removes the peaks of pitch periods. It stops at a floor, so that bands which one
    signal lacks do not vote. A reflection can be stronger than the direct path, so of several
    strong peaks the one nearest to no delay is taken.
    """
    length = fft.next_fast_len(len(estimate) + len(reference), real=True)
    cross = fft.rfft(estimate, length) * fft.rfft(reference, length).conj()
    magnitude = np.abs(cross)
    correlation = fft.irfft(ratio(cross, magnitude + 1e-3 * magnitude.mean()), length)
    lags = np.arange(1 - len(reference), len(estimate))
    strength = np.abs(correlation[lags])
    strong = np.flatnonzero(strength >= _STRONG * strength.max())
    start = max(0, strong[np.argmin(np.abs(lags[strong]))] - _PEAK_WIDTH)
    return int(lags[start + np.argmax(strength[start : start + 2 * _PEAK_WIDTH + 1])])


def align(estimate: Real, reference: Real) -> tuple[Real, Real]:
    """The parts of both signals that overlap once the delay is removed."""
    lag = delay(estimate, reference)
    estimate, reference = estimate[max(lag, 0) :], reference[max(-lag, 0) :]
    length = min(len(estimate), len(reference))
    return estimate[:length], reference[:length]
