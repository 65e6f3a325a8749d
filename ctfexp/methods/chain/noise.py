"""Step 2: the steady noise's power in each channel, and its covariance between them.

A noise gate's or a fade's quietest moment would pass for the floor, so its gain is undone first.
`nonstationary.py` goes on from here, where the noise comes and goes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Mask, Real, coherence_of, ratio, row_quantiles
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import OVERLAP, mean_power
from ctfexp.methods.chain.averages import covariance, local_mean
from ctfexp.methods.chain.settings import ChainSettings, Frames

_VOID = 1e-7  # Of the median frame's energy: what a codec leaves of digital silence.
_ABOVE_OFFSET = 8  # The first bin that an offset does not reach.
_QUIET = 1.8  # Times the floor: a region under this holds noise alone.
_QUIET_REGION = 7, 3  # Its bins and frames, enough that noise seldom passes that.
_COHERENCE_BINS = 11  # That share their quiet points, as each has few.
_LOADING = 1e-3  # Of the coherence's diagonal, so that it can be inverted.
_GATE_BAND = 32  # Bins whose mean shows a gate's gain.
_GATE_HZ = 7500  # Above, a resampler or a codec may have left nothing.
_PLATEAU_DB = 2.0  # The width of the level that frames of open noise share.
_BELOW_DB = 3.0  # The range under it in which a gate leaves hardly any frame,
_CLIFF = 4  # that is, so many times fewer than on the plateau.
_LEAST_SHARE = 0.15  # Of the frames, on a plateau: speech alone gives lesser ones by chance.
_LEAST_S = 0.5  # The same, for short signals.
_DEEPEST_DB = 60  # A gate's gain is undone so far, and not down to the rounding.


@dataclass(frozen=True)
class NoiseEstimate:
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


def steady(z: Complex, magnitudes: Real, least: float) -> NoiseEstimate:
    """The steady noise in the frames `(channels, bins, frames)`.

    Its power is the floor of their `magnitudes`, and `least` more, as an empty band must have some.
    """
    return at_floor(noise_floor(magnitudes) + least, z)


def usual_floor(spectra: Complex, settings: ChainSettings) -> Real:
    """The power `(bins,)` of the microphones' noise, in most stretches of their frames."""
    floors = [floor for _, floor in _floors(spectra, settings)]
    return np.asarray(np.median(np.mean(floors, axis=1), axis=0))


def floor_by_frame(z: Complex, settings: ChainSettings) -> Real:
    """The noise's power `(bins, frames)` in one channel. It is steady within each stretch."""
    lengths, floors = zip(*_floors(z[None], settings), strict=True)
    return np.repeat(np.concatenate(floors, dtype=z.real.dtype).T, lengths, axis=1)


def _floors(spectra: Complex, settings: ChainSettings) -> Iterator[tuple[int, Real]]:
    for part in settings.frames.stretches(spectra.shape[2], settings.noise_s):
        magnitudes = np.abs(spectra[..., part])
        yield magnitudes.shape[2], noise_floor(only(sounding_frames(magnitudes), magnitudes))


def at_floor(floor: Real, z: Complex, quiet: Complex | None = None) -> NoiseEstimate:
    """The noise of that power, with the covariance of the points in `z` that lie near it.

    `quiet` holds their sums from earlier frames, and gets the new ones added.
    """
    z = np.ascontiguousarray(z)
    level = local_mean(whitened_power(z, floor), *_QUIET_REGION)
    sums = covariance(z, np.where(level < _QUIET, 1.0, 1e-6)) / _scale(floor)
    if quiet is not None:
        sums = np.add(quiet, sums, out=quiet)
    # Few points lie near the floor, so neighbouring bins share theirs.
    shared = ndimage.uniform_filter1d(sums.view(float), _COHERENCE_BINS, axis=0).view(complex)
    return NoiseEstimate(floor, coherence_of(shared, 1 + _LOADING))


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


def quietest(
    power: Real, sounding: Mask, quantile: float, settings: ChainSettings, step: int = 1
) -> Real:
    """Each row's low quantile, in each stretch of steady noise. Digital silence has none."""
    lowest = np.zeros_like(power)
    for part in settings.frames.stretches(len(sounding), settings.noise_s):
        if len(heard := np.flatnonzero(sounding[part])[::step]):
            lowest[:, part] = row_quantiles(power[:, part].take(heard, axis=1), quantile)[:, None]
    return lowest


def only(frames: Mask, values: Real) -> Real:
    return values if frames.all() else values.compress(frames, axis=-1)


def widened(frames: Mask) -> Mask:
    """Those frames, and all that share samples with them."""
    return np.convolve(frames, np.ones(2 * OVERLAP - 1))[OVERLAP - 1 : 1 - OVERLAP] > 0


def gate_gain(power: Real, floor: Real, frames: Frames) -> Real | None:
    """The amplitude gain `(frames,)` that was applied, or None if there is no sign of one.

    `power` is `(bins, frames)`, and `floor` the noise in its quietest frames. Speech leaves some
    bands free at most times, and there the noise shows: as a level that many frames share and
    hardly any lie just under. Speech and reverberation pass through all levels instead.
    """
    count = min(len(power), frames.bins_up_to(_GATE_HZ)) // _GATE_BAND
    used = slice(count * _GATE_BAND)
    relative = ratio(power[used], ndimage.uniform_filter1d(floor, 9)[used, None])
    in_bands = relative.reshape(count, _GATE_BAND, -1).mean(axis=1)
    bands = ndimage.uniform_filter1d(in_bands, 3, axis=1)
    lowest = np.sort(bands, axis=0)[: max(1, count // 4)]
    level = np.mean(10 * np.log10(np.maximum(lowest, 1e-30)), axis=0)

    ordered = np.sort(level)
    rank = np.arange(len(level))
    within = np.searchsorted(ordered, ordered + _PLATEAU_DB) - rank
    below = rank - np.searchsorted(ordered, ordered - _BELOW_DB)
    is_common = within >= max(_LEAST_SHARE * len(level), _LEAST_S / frames.hop_s)
    is_plateau = is_common & (within > _CLIFF * below) & (ordered > _PLATEAU_DB)
    if not is_plateau.any():
        return None
    edge = ordered[np.argmax(within * is_plateau)]
    drop = np.clip(level - edge - _PLATEAU_DB / 2, -_DEEPEST_DB, 0) * (level < edge - 0.5)
    return np.asarray(10 ** (drop / 20))


def ungate(spectra: Complex, settings: ChainSettings) -> tuple[Real | None, Real, Real]:
    """Undo a gate in long frames, in place. Gives its gain, each bin's floor and mean power."""
    power, floor = mean_power(spectra, 0), usual_floor(spectra, settings)
    if (gate := gate_gain(power, floor, settings.frames)) is not None:
        spectra /= gate
        power, floor = mean_power(spectra, 0), usual_floor(spectra, settings)
    return gate, floor, power.mean(axis=1)
