"""The delay between two signals."""

import numpy as np
from scipy import fft

from ctfexp.dsp.arrays import Real, ratio


def delay(estimate: Real, reference: Real) -> int:
    """Samples by which the estimate lags, by cross-correlation with the phase transform.

    Whitening keeps pitch periods and reflections from winning over the direct path. It stops
    at a floor, so that bands which one signal lacks do not vote.
    """
    length = fft.next_fast_len(len(estimate) + len(reference), real=True)
    cross = fft.rfft(estimate, length) * fft.rfft(reference, length).conj()
    magnitude = np.abs(cross)
    correlation = fft.irfft(ratio(cross, magnitude + 1e-3 * magnitude.mean()), length)
    lag = int(np.argmax(np.abs(correlation)))
    return lag if lag < len(estimate) else lag - length


def align(estimate: Real, reference: Real) -> tuple[Real, Real]:
    """The parts of both signals that overlap once the delay is removed."""
    lag = delay(estimate, reference)
    estimate, reference = estimate[max(lag, 0) :], reference[max(-lag, 0) :]
    length = min(len(estimate), len(reference))
    return estimate[:length], reference[:length]
