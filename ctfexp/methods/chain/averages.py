"""Means over neighbouring bins and frames, spatial covariances, and soft decisions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.compiled import kernel


@kernel
def local_mean(values: Real, bins: int, frames: int) -> Real:
    """Of `(bins, frames)`, over that odd number of each. The edges are repeated.

    Running sums would be quicker for wide regions, but leave a loud point's rounding in quiet ones.
    """
    rows, columns = values.shape
    out, half = np.zeros_like(values), frames // 2
    padded = np.empty(columns + 2 * half, values.dtype)
    share = values.dtype.type(1 / (bins * frames))
    for k in range(rows):
        padded[:] = 0
        middle, row = padded[half : half + columns], out[k]
        for near in range(k - bins // 2, k + bins // 2 + 1):
            source = values[min(max(near, 0), rows - 1)]
            for t in range(columns):
                middle[t] += source[t]
        for t in range(half):
            padded[t], padded[half + columns + t] = middle[0], middle[-1]
        for shift in range(frames):
            source = padded[shift:]
            for t in range(columns):
                row[t] += source[t] * share
    return out


def moving_mean(values: Real, frames: int) -> Real:
    """Of `(frames,)`. The edges are mirrored."""
    return np.asarray(ndimage.convolve1d(values, np.ones(frames) / frames))


def held(values: Real, frames: int, fade: int) -> Real:
    """Each peak lasts for so many `frames`, and comes and goes smoothly."""
    return moving_mean(ndimage.maximum_filter1d(values, frames), fade)


def ramp(values: ArrayLike, span: tuple[float, float]) -> Real:
    """Zero up to the first of `span`, and one from the second on. It may fall."""
    return np.asarray(np.clip((np.asarray(values) - span[0]) / (span[1] - span[0]), 0, 1))


def decibels(power: ArrayLike) -> Real:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-300, dtype=float)))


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
