"""Step 2: the noise's power in each channel, and its covariance between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.dsp.jit import kernel
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import OVERLAP
from ctfexp.methods._chain.covariance import covariance

_VOID, _ABOVE_OFFSET = 1e-7, 8
_QUIET, _QUIET_REGION = 1.8, (7, 3)
_COHERENCE_BINS = 11
_LOADING = 1e-3


@dataclass(frozen=True)
class Noise:
    power: Real
    """`(channels, bins)`, and never zero."""
    quiet: Complex
    """`(bins, channels, channels)`: sums over the points that hold only noise, whitened."""

    @cached_property
    def mean_power(self) -> Real:
        """`(bins,)`."""
        return np.asarray(self.power.mean(axis=0))

    @cached_property
    def coherence(self) -> Complex:
        """The covariance `(bins, channels, channels)` of the whitened noise."""
        summed = ndimage.uniform_filter1d(self.quiet.view(float), _COHERENCE_BINS, axis=0)
        roots = np.sqrt(np.abs(np.einsum("kmm->km", summed.view(complex))))
        coherence = ratio(summed.view(complex), roots[:, :, None] * roots[:, None, :])
        np.einsum("kmm->km", coherence)[:] = 1 + _LOADING
        return coherence

    @cached_property
    def scale(self) -> Real:
        """`(bins, channels, channels)`: the factor from a whitened covariance to a plain one."""
        return _scale(self.power)


def estimate(z: Complex, magnitudes: Real, least: float, earlier: Complex | float = 0.0) -> Noise:
    """The noise in the frames `(channels, bins, frames)`.

    Its power is the floor of `magnitudes`, which may reach further back, and `least` above that,
    as an empty band must have some. Its covariance is that of the points near the floor, added to
    the `quiet` sums of `earlier` frames.
    """
    power = noise_floor(magnitudes) + least
    return Noise(power, earlier + quiet_covariance(z, power))


def quiet_covariance(z: Complex, power: Real) -> Complex:
    """Whitened `(bins, channels, channels)`, of the points in regions near the floor."""
    z = np.ascontiguousarray(z)
    level = ndimage.uniform_filter(whitened_power(z, power), _QUIET_REGION, mode="nearest")
    return covariance(z, np.where(level < _QUIET, 1.0, 1e-6)) / _scale(power)


@kernel
def whitened_power(z: Complex, power: Real) -> Real:
    """`(bins, frames)`: the mean over channels, in units of the noise's `power`."""
    channels, bins, frames = z.shape
    out = np.zeros((bins, frames))
    for k in range(bins):
        for m in range(channels):
            row, weight = z[m, k], 1 / (channels * power[m, k])
            for t in range(frames):
                out[k, t] += weight * (row[t].real ** 2 + row[t].imag ** 2)
    return out


def _scale(power: Real) -> Real:
    roots = np.sqrt(power.T)
    return np.asarray(roots[:, :, None] * roots[:, None, :])


def sounding_magnitudes(z: Complex) -> Real:
    """Of `(channels, bins, frames)`, without what a codec leaves of digital silence.

    That is no noise floor, nor are the frames beside it.
    """
    magnitudes = np.abs(z)
    energy = np.einsum("mkt,mkt->t", *[magnitudes[:, _ABOVE_OFFSET:]] * 2)
    is_void = widened(energy < _VOID * np.median(energy))
    is_mixed = is_void.any() and not is_void.all()
    return magnitudes.compress(~is_void, axis=2) if is_mixed else magnitudes


def widened(frames: Mask) -> Mask:
    """Those frames, and all that share samples with them."""
    return np.convolve(frames, np.ones(2 * OVERLAP - 1))[OVERLAP - 1 : 1 - OVERLAP] > 0
