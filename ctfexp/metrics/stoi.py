"""Short-time objective intelligibility, with pystoi's values."""

import numpy as np

from ctfexp.dsp.arrays import Real, ratio
from ctfexp.metrics._intelligibility import mean_over_segments, standardised

_CLIPPING_DB = 15


def stoi(estimate: Real, reference: Real, fs: int) -> float:
    """STOI (Taal et al., 2011), 0 to 1. Higher is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(stoi(x[0], x[0], fs), 1)
    1.0
    """
    return mean_over_segments(_correlations, estimate, reference, fs)


def _correlations(degraded: Real, clean: Real) -> Real:
    norms = [np.linalg.norm(each, axis=2, keepdims=True) for each in (clean, degraded)]
    clipped = np.minimum(degraded * ratio(*norms), (1 + 10 ** (_CLIPPING_DB / 20)) * clean)
    return np.asarray(np.sum(standardised(clipped, 2) * standardised(clean, 2), axis=2).mean(1))
