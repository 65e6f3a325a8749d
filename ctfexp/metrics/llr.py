"""Log-likelihood ratio."""

import numpy as np

from ctfexp.dsp.arrays import Real, as_rate
from ctfexp.dsp.filters import levinson
from ctfexp.metrics import signals
from ctfexp.traits import with_traits


@with_traits(rate=as_rate)
def llr(estimate: Real, reference: Real, fs: int) -> float:
    """How much worse the estimate's LPC filter predicts the reference, 0 to 2. Lower is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(llr(x[0], x[0], fs), 1)
    0.0
    """
    ratios = signals.by_frame(log_likelihood_ratios, estimate, reference, fs)
    return signals.mean_of_best(np.minimum(ratios, 2))


def log_likelihood_ratios(estimate: Real, reference: Real, fs: int) -> Real:
    estimate_lags, lags = (signals.autocorrelation(each, fs) for each in (estimate, reference))
    index = np.arange(lags.shape[1])
    toeplitz = lags[:, np.abs(index - index[:, None])]
    filters = (levinson(each)[0] for each in (estimate_lags, lags))
    worse, best = (np.einsum("fi,fij,fj->f", a, toeplitz, a) for a in filters)
    return np.asarray(np.log(worse / best))
