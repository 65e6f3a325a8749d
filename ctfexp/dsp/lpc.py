"""Linear prediction."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.jit import kernel


@kernel
def levinson(lags: Real) -> tuple[Real, Real]:
    """Error filters `(frames, order + 1)` and error powers `(frames,)` of autocorrelations."""
    filters, errors = np.zeros(lags.shape), lags[:, 0].copy()
    for frame in range(len(lags)):
        a = filters[frame]
        a[0] = 1
        for n in range(1, len(a)):
            if errors[frame] == 0:
                break
            reflection = 0.0
            for i in range(n):
                reflection -= a[i] * lags[frame, n - i] / errors[frame]
            for i in range(n // 2 + 1):
                a[i], a[n - i] = a[i] + reflection * a[n - i], a[n - i] + reflection * a[i]
            errors[frame] *= 1 - reflection**2
    return filters, errors
