"""The spatial covariance, of which steps 2 and 3 are made."""

from dataclasses import dataclass

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.jit import kernel


@dataclass(frozen=True)
class CovarianceSum:
    """Of covariances `(bins, channels, channels)`, each weighted by its frames."""

    frames: float = 0.0
    total: Complex | float = 0.0

    def plus(self, frames: float, mean: Complex) -> "CovarianceSum":
        """Of as many bins as `mean` has."""
        earlier = self.total if isinstance(self.total, float) else self.total[: len(mean)]
        return CovarianceSum(self.frames + frames, earlier + frames * mean)

    def faded(self, kept: float) -> "CovarianceSum":
        return CovarianceSum(kept * self.frames, kept * self.total)

    @property
    def mean(self) -> Complex:
        return np.asarray(self.total / self.frames)


@kernel
def covariance(spectra: Complex, weights: Real) -> Complex:
    """The mean over frames of w z z', `(bins, channels, channels)`."""
    channels, bins, frames = spectra.shape
    out = np.empty((bins, channels, channels), np.complex128)
    for k in range(bins):
        for m in range(channels):
            for n in range(m + 1):
                a, b, w = spectra[m, k], spectra[n, k], weights[k]
                real = imaginary = 0.0
                for t in range(frames):
                    real += w[t] * (a[t].real * b[t].real + a[t].imag * b[t].imag)
                    imaginary += w[t] * (a[t].imag * b[t].real - a[t].real * b[t].imag)
                out[k, m, n] = complex(real, imaginary) / frames
                out[k, n, m] = complex(real, -imaginary) / frames
    return out
