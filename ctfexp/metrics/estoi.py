"""Extended short-time objective intelligibility, with pystoi's values."""

import numpy as np

from ctfexp.dsp.arrays import Real, as_rate
from ctfexp.metrics.stoi import mean_over_segments, standardised
from ctfexp.traits import with_traits


@with_traits(rate=as_rate)
def estoi(estimate: Real, reference: Real, fs: int) -> float:
    """ESTOI (Jensen and Taal, 2016), up to 1. Higher is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(estoi(x[0], x[0], fs), 1)
    1.0
    """
    return mean_over_segments(_spectral_correlations, estimate, reference, fs)


def _spectral_correlations(degraded: Real, clean: Real) -> Real:
    first, second = (standardised(standardised(each, 2), 1) for each in (degraded, clean))
    return np.asarray(np.sum(first * second, axis=1).mean(axis=1))
