"""What a stream learns from its recent past: the noise, and each place's filters.

Frames are learnt from in batches, by the kernels of the batch chain. The work on one batch is
spread over the frames of the next, a band at a time, so that no single call takes long.
"""

from collections.abc import Iterator

import numpy as np

from ctfexp.dsp.arrays import Complex, Mask, Real, _Indices
from ctfexp.dsp.jit import kernel
from ctfexp.dsp.lanes import LANES
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import OVERLAP
from ctfexp.methods._live.places import KnownPlaces
from ctfexp.methods._live.room import Room
from ctfexp.methods.wpe.prediction import _learn
from ctfexp.methods.wpe.variance import mean_power
from ctfexp.methods.wpe_mwf import _places, reverberation, spatial
from ctfexp.methods.wpe_mwf._frames import HOP_S
from ctfexp.methods.wpe_mwf.reverberation import DELAY

_BATCH = 24
_BAND = 96
_T60 = 0.8
"""The room that the taps are made for. A drier one only needs fewer."""
# Firmer than the batch chain's ridge on the first taps, as these filters meet only unseen frames.
_RIDGE, _DECADES = 0.3, 7
_T60_MARGIN = 1.25
_LOUD = 100
"""Frames further over the noise count alike for a place's direction, so no bang can set it."""
_NOISE_S = 6
_MEMORY_S, _SPATIAL_MEMORY_S = 60, 10
_VARIANCE_FLOOR = 3e-3
_SPEECH, _SPEECH_SHARE = 6.0, 0.01
"""A batch teaches nothing unless this share of it is so many times the noise's power."""
_MOVING = 2.0
_BANG, _FADING = 100, 0.98


class Learner:
    def __init__(self, fs: int, channels: int, bins: int) -> None:
        self.room = Room(fs)
        self.taps = reverberation.tap_count(_T60, channels, _MEMORY_S)
        self.known = KnownPlaces(channels, bins, self.taps)
        self.noise, self.mean_noise = np.zeros((channels, bins)), np.zeros(bins)
        self.power = np.zeros(bins)
        """The mean over the last seconds."""
        self.heard_s = 0.0
        identity = np.tile(np.eye(channels, dtype=complex), (bins, 1, 1))
        self.analysis, self.synthesis = identity, identity.copy()
        self.speech = np.full((bins, channels), 1e3)
        """As `spatial._components` gives them, for the latest place. Older ones fit older noise."""

        cells = -(-(DELAY + self.taps) // _places._CELL)
        self._history = cells * _places._CELL
        self._frames = np.zeros((self._history + _BATCH, channels, bins), complex)
        self._residuals = np.zeros((_BATCH, channels, bins), complex)
        self._magnitudes = np.zeros((channels, bins, _BATCH * round(_NOISE_S / HOP_S / _BATCH)))
        self._quiet = np.zeros((bins, channels, channels), complex)
        lags_s = (DELAY + np.arange(self.taps)) * HOP_S
        self._ridge = _RIDGE * 10 ** (_DECADES * lags_s)
        self._count = self._stored = 0
        self._loudest = 0.0
        self._work: Iterator[None] = iter(())

    def add(self, spectrum: Complex, residual: Complex) -> None:
        """A frame `(channels, bins)`, and what prediction left of it."""
        self._frames[self._history + self._count] = spectrum
        self._residuals[self._count] = residual
        self._count += 1
        if self._count == _BATCH:
            for _ in self._work:
                pass
            self._work = self._study(_by_bin(self._frames), _by_bin(self._residuals))
            self._frames[: self._history], self._count = self._frames[_BATCH:], 0
        else:
            next(self._work, None)

    def _study(self, spectra: Complex, residuals: Complex) -> Iterator[None]:
        power = mean_power(spectra, 0)
        energy = power[LANES:].sum(axis=0)  # Without the bins of an offset.
        # Next to a mute or the stream's start, frames are partly empty and belie the room.
        is_void = np.convolve(energy <= 1e-10 * energy.max(), np.ones(2 * OVERLAP - 1), "same") > 0
        sounding = ~is_void[self._history :]
        if not sounding.any():
            return
        is_bang = energy.max() > _BANG * self._loudest > 0
        self._loudest = (
            _BANG * self._loudest if is_bang else max(energy.max(), _FADING * self._loudest)
        )

        slots = (self._stored + np.arange(sounding.sum())) % self._magnitudes.shape[2]
        self._stored += len(slots)
        self.heard_s += len(slots) * HOP_S
        _store(residuals, np.flatnonzero(sounding), slots, self._magnitudes)
        over_the_noise = power[:, self._history :] > _SPEECH * self.mean_noise[:, None]
        # A noise that has just risen is over the old floor too, but it is steady.
        heard = energy[self._history :][sounding]
        has_speech = over_the_noise.mean() > _SPEECH_SHARE and heard.max() > _MOVING * heard.min()
        place, is_new = None, False
        yield
        if has_speech and not is_bang:
            skipped = self._history // _places._CELL - 1
            recent = np.ascontiguousarray(
                spectra[: _places.MICROPHONES, :, skipped * _places._CELL :]
            )
            place, is_new = self.known.assign(*self.known.fingerprint(recent, self.mean_noise, 1))
            self.known.places[place].seconds += _BATCH * HOP_S
            yield
            self.room.estimate()
        yield
        bins = spectra.shape[1]
        starts = range(0, bins - _BAND // 2, _BAND)
        for low, high in zip(starts, [*starts[1:], bins], strict=True):
            band = slice(low, high)
            z = np.ascontiguousarray(residuals[:, band])
            self._follow_the_noise(band, z)
            if place is not None:
                self._fit(place, is_new, band, spectra, power, z, sounding)
                self._steer(place, band, z)
            yield

    def _follow_the_noise(self, band: slice, z: Complex) -> None:
        magnitudes = np.ascontiguousarray(self._magnitudes[:, band, : self._stored])
        power = np.einsum("mkt,mkt->k", magnitudes, magnitudes) / magnitudes[:, 0].size
        self.power[band] = power
        self.noise[:, band] = noise_floor(magnitudes) + 1e-12 * power.mean() + 1e-200
        self.mean_noise[band] = self.noise[:, band].mean(axis=0)
        quiet = spatial._quiet_covariance(z / np.sqrt(self.noise[:, band, None]))
        self._quiet[band] = _kept(_NOISE_S) * self._quiet[band] + quiet

    def _fit(
        self,
        place: int,
        is_new: bool,
        band: slice,
        spectra: Complex,
        power: Real,
        z: Complex,
        sounding: Mask,
    ) -> None:
        """One step of WPE, weighted by what the filters of the time left."""
        variance = np.repeat(power[band].mean(axis=1, keepdims=True), spectra.shape[2], axis=1)
        variance = _VARIANCE_FLOOR * np.maximum(variance, self.power[band, None])
        variance[:, self._history :] += mean_power(z, 1)
        groups = slice(band.start // LANES, -(-band.stop // LANES))
        _learn(
            np.ascontiguousarray(spectra[:, band]),
            variance,
            np.r_[np.zeros(self._history), sounding],
            DELAY,
            self._loading(len(z)),
            np.sqrt(reverberation._caution(self.power[band], self.mean_noise[band])),
            0.0 if is_new else _kept(_MEMORY_S),
            self.known.places[place].sums[groups],
            self.known.filters[place, groups],
        )

    def _loading(self, channels: int) -> Real:
        """In a dry room, the batch chain's ridge is the firmer one."""
        by_the_room = reverberation.tap_ridge(_T60_MARGIN * self.room.t60, self.taps)
        return np.repeat(np.maximum(self._ridge, by_the_room), channels)

    def _steer(self, place: int, band: slice, z: Complex) -> None:
        """The place gives the speech's direction, and the last seconds its level."""
        if len(z) == 1:
            return
        whitened, shape = z / np.sqrt(self.noise[:, band, None]), self.known.places[place].speech
        weights = 1 / (mean_power(whitened, 0) + _LOUD)
        coherence = spatial._normalised(self._quiet[band])
        shape[band] *= _kept(_SPATIAL_MEMORY_S)
        shape[band] += spatial.covariance(whitened, weights)
        shape[band] -= weights.mean(axis=1)[:, None, None] * coherence
        level = np.maximum(np.einsum("kmm->k", shape[band]).real / len(z), 0.01)
        snr = np.maximum(self.power[band] / self.mean_noise[band] - 1, 0.01)
        signal = coherence + shape[band] * (snr / level)[:, None, None]
        found = spatial._components(coherence, signal)
        self.analysis[band], self.synthesis[band], self.speech[band] = found


def _kept(seconds: float) -> float:
    return float(np.exp(-_BATCH * HOP_S / seconds))


def _by_bin(frames: Complex) -> Complex:
    return np.ascontiguousarray(frames.transpose(1, 2, 0))


@kernel
def _store(spectra: Complex, frames: _Indices, slots: _Indices, magnitudes: Real) -> None:
    for m in range(len(spectra)):
        for k in range(spectra.shape[1]):
            for i in range(len(frames)):
                value = spectra[m, k, frames[i]]
                magnitudes[m, k, slots[i]] = np.sqrt(value.real**2 + value.imag**2)
