"""Log-likelihood ratio."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.metrics.signals import (
    ORDER,
    autocorrelation,
    by_frame,
    mean_of_best,
    prediction_filters,
)


def llr(estimate: Real, reference: Real, fs: int) -> float:
    """How much worse the estimate's LPC filter predicts the reference, 0 to 2. Lower is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(llr(x[0], x[0], fs), 1)
    0.0
    """
    return mean_of_best(by_frame(_ratios, estimate, reference, fs))


def _ratios(estimate: Real, reference: Real) -> Real:
    estimate_lags, lags = autocorrelation(estimate), autocorrelation(reference)
    index = np.arange(ORDER + 1)
    toeplitz = lags[:, np.abs(index - index[:, None])]
    worse, best = (
        np.einsum("fi,fij,fj->f", a, toeplitz, a)
        for a in (prediction_filters(estimate_lags), prediction_filters(lags))
    )
    return np.asarray(np.minimum(np.log(worse / best), 2))
