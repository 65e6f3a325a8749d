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
    real, imaginary = np.empty((channels, frames)), np.empty((channels, frames))
    for k in range(bins):
        for m in range(channels):  # Parts that are stored apart are summed in vectors.
            row, ar, ai, w = spectra[m, k], real[m], imaginary[m], weights[k]
            for t in range(frames):
                ar[t], ai[t] = row[t].real, row[t].imag
            for n in range(m + 1):
                br, bi = real[n], imaginary[n]
                re = im = 0.0
                for t in range(frames):
                    re += w[t] * (ar[t] * br[t] + ai[t] * bi[t])
                    im += w[t] * (ai[t] * br[t] - ar[t] * bi[t])
                out[k, m, n], out[k, n, m] = complex(re, im) / frames, complex(re, -im) / frames
    return out
