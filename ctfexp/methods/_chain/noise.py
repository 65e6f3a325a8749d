"""Step 2: the noise's power in each channel, and its covariance between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import OVERLAP
from ctfexp.methods._chain.covariance import covariance
from ctfexp.methods.wpe.variance import mean_power

_VOID, _ABOVE_OFFSET = 1e-7, 8
_QUIET, _QUIET_BINS, _QUIET_FRAMES = 1.8, 3, 3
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
        roots = np.sqrt(self.power.T)
        return np.asarray(roots[:, :, None] * roots[:, None, :])


def estimate(z: Complex, magnitudes: Real, least: float, earlier: Complex | float = 0.0) -> Noise:
    """The noise in the frames `(channels, bins, frames)`.

    Its power is the floor of `magnitudes`, which may reach further back, and `least` above that,
    as an empty band must have some. Its covariance is that of the points near the floor, added to
    the `quiet` sums of `earlier` frames.
    """
    power = noise_floor(magnitudes) + least
    return Noise(power, earlier + quiet_covariance(whiten(z, power)))


def quiet_covariance(whitened: Complex) -> Complex:
    """`(bins, channels, channels)`, of the points whose neighbourhood is near the floor."""
    level = mean_power(whitened, _QUIET_BINS)
    level = ndimage.uniform_filter1d(level, _QUIET_FRAMES, mode="nearest")
    return covariance(whitened, np.where(level < _QUIET, 1.0, 1e-6))


def whiten(z: Complex, power: Real) -> Complex:
    """`(channels, bins, frames)` in units of the noise's `power` `(channels, bins)`."""
    return np.asarray(z * power[..., None] ** -0.5)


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
