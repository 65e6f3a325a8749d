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
    precision = spectra.real.dtype
    real = np.empty((channels, frames), precision)
    imaginary = np.empty_like(real)
    weighted_real, weighted_imaginary = np.empty(frames, precision), np.empty(frames, precision)
    for k in range(bins):
        for m in range(channels):  # Parts that are stored apart are summed in vectors.
            row, w, ar, ai = spectra[m, k], weights[k], real[m], imaginary[m]
            for t in range(frames):
                ar[t], ai[t] = row[t].real, row[t].imag
            for t in range(frames):
                weighted_real[t], weighted_imaginary[t] = w[t] * ar[t], w[t] * ai[t]
            for n in range(m + 1):
                br, bi = real[n], imaginary[n]
                re = im = precision.type(0)
                for t in range(frames):
                    re += weighted_real[t] * br[t] + weighted_imaginary[t] * bi[t]
                    im += weighted_imaginary[t] * br[t] - weighted_real[t] * bi[t]
                out[k, m, n], out[k, n, m] = complex(re, im) / frames, complex(re, -im) / frames
            out[k, m, m] = out[k, m, m].real
    return out
