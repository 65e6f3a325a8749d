"""Delays between signals. Every one is read from the same whitened cross-correlation."""

import numpy as np
from scipy import fft

from ctfexp.dsp.arrays import Complex, Indices, Real, ratio

_STRONG = 0.4  # Of the highest peak: a direct path is seldom weaker than this beside a reflection.
_PEAK_WIDTH = 32  # Samples around a peak, in which its top is sought.
_MOST_AT_ONCE, _EXCERPT = 2**20, 2**19
"""In samples. The transform of a longer pair would take hundreds of megabytes."""


def whitened(cross: Complex, *, floor: float = 1e-3, exponent: float = 1.0) -> Complex:
    """A cross-spectrum under the phase transform, which removes the peaks of pitch periods.

    It stops at a `floor`, as a share of the mean magnitude, so that bands which one signal lacks
    do not vote. With an `exponent` under one, loud bands still count for more.
    """
    magnitude = np.abs(cross)
    return ratio(cross, (magnitude + floor * magnitude.mean()) ** exponent)


def cross_correlation(later: Real, earlier: Real, length: int, **whitening: float) -> Real:
    """GCC-PHAT over a circle of `length` lags. It peaks where `later` lags by so many samples."""
    cross = fft.rfft(later, length) * fft.rfft(earlier, length).conj()
    return np.asarray(fft.irfft(whitened(cross, **whitening), length))


def peak_lag(correlation: Real, lags: Indices) -> Indices:
    """That one of `lags` at which a circular correlation `(lags, ...)` is highest."""
    return np.asarray(lags[correlation[lags].argmax(axis=0)])


def delay(estimate: Real, reference: Real, *, exact: bool = False) -> int:
    """Samples by which the estimate lags.

    A reflection can be stronger than the direct path, so of several strong peaks the one nearest
    to no delay is taken. With `exact`, a strong peak at no delay is not given up for a higher one
    beside it either, which a floor or a ceiling can cause.
    """
    if len(estimate) + len(reference) > _MOST_AT_ONCE:
        return _delay_of_long(estimate, reference, exact)
    length = fft.next_fast_len(len(estimate) + len(reference), real=True)
    correlation = cross_correlation(estimate, reference, length)
    lags = np.arange(1 - len(reference), len(estimate))
    strength = np.abs(correlation[lags])
    strong = np.flatnonzero(strength >= _STRONG * strength.max())
    if exact and 0 in lags[strong] and abs(correlation[0]) == strength[np.abs(lags) <= 1].max():
        return 0
    start = max(0, strong[np.argmin(np.abs(lags[strong]))] - _PEAK_WIDTH)
    return int(lags[start + np.argmax(strength[start : start + 2 * _PEAK_WIDTH + 1])])


def _delay_of_long(estimate: Real, reference: Real, exact: bool) -> int:
    """Roughly from both at a lower rate, and then exactly around the reference's loudest part."""
    factor = -(-(len(estimate) + len(reference)) // _MOST_AT_ONCE)
    coarse = [np.add.reduceat(x, np.arange(0, len(x), factor)) for x in (estimate, reference)]
    rough = factor * delay(coarse[0][:-1], coarse[1][:-1]) if min(map(len, coarse)) > 1 else 0
    rough = rough if abs(rough) > _EXCERPT // 32 else 0  # Then the nearest peak is still taken.
    first, second = align_by(estimate, reference, rough)
    parts = [slice(start, start + _EXCERPT) for start in range(0, len(second), _EXCERPT)]
    loudest = max(
        parts, key=lambda part: np.std(first[part]) * np.std(second[part]) * len(first[part])
    )
    return rough + delay(first[loudest], second[loudest], exact=exact)


def align(estimate: Real, reference: Real) -> tuple[Real, Real]:
    """The parts of both signals that overlap once the delay is removed."""
    return align_by(estimate, reference, delay(estimate, reference))


def align_by(estimate: Real, reference: Real, lag: int) -> tuple[Real, Real]:
    """The same for a delay that is known."""
    estimate, reference = estimate[max(lag, 0) :], reference[max(-lag, 0) :]
    length = min(len(estimate), len(reference))
    return estimate[:length], reference[:length]
