"""Sample-rate conversion."""

import numpy as np
import soxr

from ctfexp.dsp.arrays import Real


def resample(x: Real, fs: float, new_fs: float) -> Real:
    """Resample `(samples,)` or `(channels, samples)` without delay."""
    if fs == new_fs:
        return x
    return np.ascontiguousarray(soxr.resample(np.ascontiguousarray(x.T), fs, new_fs, "VHQ").T)
