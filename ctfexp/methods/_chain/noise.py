"""Step 2: the noise's power in each channel, and its covariance between them.

This finds the steady noise. `nonstationary.py` goes on from there, where the noise comes and goes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.dsp.jit import kernel
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import OVERLAP
from ctfexp.methods._chain.covariance import covariance
from ctfexp.methods._chain.frames import Frames
from ctfexp.methods._chain.settings import BATCH, Settings
from ctfexp.methods._chain.smoothing import local_mean

_VOID, _ABOVE_OFFSET = 1e-7, 8
_QUIET, _QUIET_REGION = 1.8, (7, 3)
_COHERENCE_BINS = 11
_LOADING = 1e-3


@dataclass(frozen=True)
class Noise:
    power: Real
    """`(channels, bins)`, and never zero."""
    coherence: Complex
    """The covariance `(bins, channels, channels)` of the noise, whitened by that power."""

    @cached_property
    def mean_power(self) -> Real:
        """`(bins,)`."""
        return np.asarray(self.power.mean(axis=0))

    @cached_property
    def scale(self) -> Real:
        """`(bins, channels, channels)`: the factor from a whitened covariance to a plain one."""
        return _scale(self.power)


def steady(z: Complex, magnitudes: Real, least: float) -> Noise:
    """The steady noise in the frames `(channels, bins, frames)`.

    Its power is the floor of their `magnitudes`, and `least` more, as an empty band must have some.
    """
    return at_floor(noise_floor(magnitudes) + least, z)


def usual_floor(spectra: Complex, settings: Settings) -> Real:
    """The power `(bins,)` of the microphones' noise, in most stretches of their frames."""
    floors = [floor for _, floor in _floors(spectra, settings)]
    return np.asarray(np.median(np.mean(floors, axis=1), axis=0))


def floor_by_frame(z: Complex, settings: Settings) -> Real:
    """The noise's power `(bins, frames)` in one channel. It is steady within each stretch."""
    lengths, floors = zip(*_floors(z[None], settings), strict=True)
    return np.repeat(np.concatenate(floors).T, lengths, axis=1)


def _floors(spectra: Complex, settings: Settings) -> Iterator[tuple[int, Real]]:
    for part in settings.frames.stretches(spectra.shape[2], settings.noise_s):
        magnitudes = np.abs(spectra[..., part])
        yield magnitudes.shape[2], noise_floor(only(sounding_frames(magnitudes), magnitudes))


def at_floor(floor: Real, z: Complex, quiet: Complex | None = None) -> Noise:
    """The noise of that power, with the covariance of the points in `z` that lie near it.

    `quiet` holds their sums from earlier frames, and gets the new ones added.
    """
    sums = quiet_covariance(z, floor)
    if quiet is not None:
        quiet += sums
    return Noise(floor, coherence_of(sums if quiet is None else quiet))


def quiet_covariance(z: Complex, power: Real) -> Complex:
    """Whitened `(bins, channels, channels)`, of the points in regions near the floor."""
    z = np.ascontiguousarray(z)
    level = local_mean(whitened_power(z, power), *_QUIET_REGION)
    return covariance(z, np.where(level < _QUIET, 1.0, 1e-6)) / _scale(power)


def coherence_of(quiet: Complex) -> Complex:
    """Few points lie near the floor, so neighbouring bins share theirs."""
    summed = ndimage.uniform_filter1d(quiet.view(float), _COHERENCE_BINS, axis=0).view(complex)
    roots = np.sqrt(np.abs(np.einsum("kmm->km", summed)))
    coherence = ratio(summed, roots[:, :, None] * roots[:, None, :])
    np.einsum("kmm->km", coherence)[:] = 1 + _LOADING
    return coherence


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


def sounding_frames(magnitudes: Real) -> Mask:
    """Of `(channels, bins, frames)`: all but what a codec leaves of digital silence.

    That is no noise floor, nor are the frames beside it.
    """
    energy = np.einsum("mkt,mkt->t", *[magnitudes[:, _ABOVE_OFFSET:]] * 2)
    is_void = widened(energy < _VOID * np.median(energy))
    return is_void if is_void.all() else ~is_void


def frame_energy(z: Complex) -> Real:
    """`(frames,)`, of `(bins, frames)`."""
    return np.asarray(sum(np.einsum("kt,kt->t", part, part) for part in (z.real, z.imag)), float)


def quietest(power: Real, sounding: Mask, quantile: float, frames: Frames, step: int = 1) -> Real:
    """Each row's low quantile, in each stretch of steady noise. Digital silence has none."""
    lowest = np.zeros_like(power)
    for part in frames.stretches(len(sounding), BATCH.noise_s):
        if len(heard := np.flatnonzero(sounding[part])[::step]):
            lowest[:, part] = np.quantile(power[:, part][:, heard], quantile, 1, keepdims=True)
    return lowest


def only(frames: Mask, values: Real) -> Real:
    return values if frames.all() else values.compress(frames, axis=-1)


def widened(frames: Mask) -> Mask:
    """Those frames, and all that share samples with them."""
    return np.convolve(frames, np.ones(2 * OVERLAP - 1))[OVERLAP - 1 : 1 - OVERLAP] > 0
