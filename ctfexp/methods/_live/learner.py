"""What a stream learns from its recent past: the noise, and each place's filters.

Frames are learnt from in batches. The work on one batch is spread over the frames of the next, a
band at a time, so that no single call takes long.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Mask, Real
from ctfexp.dsp.jit import kernel
from ctfexp.dsp.lanes import LANES
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.methods._chain import noise, nonstationary, prediction, spatial
from ctfexp.methods._chain.covariance import covariance
from ctfexp.methods._chain.fingerprints import CELL, fingerprints
from ctfexp.methods._chain.frames import DELAY, FRAME_S, HOP_S, kept_after
from ctfexp.methods._chain.noise import Noise
from ctfexp.methods._chain.places import Place
from ctfexp.methods._chain.settings import LIVE
from ctfexp.methods._live.babble import BabbleFilter
from ctfexp.methods._live.places import KnownPlaces
from ctfexp.methods._live.room import Room
from ctfexp.methods.wpe.variance import mean_power

_BATCH = 24
_BAND, _WIDE_BANDS = 96, 24
"""Bins for one step. The noise's work is lighter, and grows with the square of the channels."""
_YOUNG_S, _FLOOR_EVERY = 3.0, 2
_LEARNT_S, _HIGH_LEARNT_S = 10.0, 3.0
"""A place with so much speech learns from every second batch only. High bands gain less."""
_T60S = ((3900, 0.8), (7900, 0.5), (np.inf, 0.3))
"""Up to each frequency, the room that the taps are made for. Air shortens the high bands' decay."""
_LOUD = 100
"""Frames further over the noise count alike for a place's direction, so no bang can set it."""
_SPEECH, _SPEECH_SHARE = 6.0, 0.01
"""A batch teaches nothing unless this share of it is so many times the noise's power."""
_MOVING = 2.0
_BANG, _FADING = 100, 0.98


@dataclass
class _Batch:
    spectra: Complex
    """`(channels, bins, frames)`: the frames that ring into the batch, and then its own."""
    residuals: Complex
    """What the filters of the time left of its own."""
    power: Real
    """Of `spectra`, `(bins,)`."""
    sounding: Mask
    """Which of its own frames are no mute."""
    place: int | None = None
    """Its row among the known places, if it has speech."""
    shows_the_noise: bool = False
    """Whether several microphones hear it, with no mute and no bang."""
    renews_the_floor: bool = False
    renews_the_filters: bool = False


class Learner:
    def __init__(self, fs: int, channels: int, bins: int) -> None:
        self.room = Room(fs)
        self._bands = _bands(bins, _BAND)
        taps = [_tap_count(band, channels) for band in self._bands]
        self.known = KnownPlaces(channels, self._bands, taps)
        self.noise, self.mean_noise = np.zeros((channels, bins)), np.zeros(bins)
        self.power = np.zeros(bins)
        """The mean over the last seconds."""
        self.heard_s = 0.0
        self.components = spatial.passing_all(channels, bins)
        """Of the latest place. Those of an older one would fit an older noise."""
        self.babble = BabbleFilter(channels, bins, _BATCH)

        self._history = CELL * -(-(DELAY + taps[0]) // CELL)
        self._frames, self._residuals = np.zeros((2, _BATCH, channels, bins), complex)
        self._spectra = np.zeros((channels, bins, self._history + _BATCH), complex)
        self._left = np.zeros((channels, bins, _BATCH), complex)
        """Those two by bin, of the last batch. No work on it is left when the next one comes."""
        remembered = _BATCH * round(LIVE.noise_s / HOP_S / _BATCH)
        self._magnitudes = np.zeros((channels, bins, remembered))
        self._quiet = np.zeros((bins, channels, channels), complex)
        self._wide_bands = _bands(bins, _BAND * max(1, _WIDE_BANDS // channels**2))
        self._count = self._stored = self._batches = 0
        self._loudest = 0.0
        self._steps: deque[Callable[[], None]] = deque()
        """What is left to do on the last batch. Each frame takes one."""

    def add(self, spectrum: Complex, residual: Complex) -> None:
        """A frame `(channels, bins)`, and what prediction left of it."""
        self._frames[self._count] = spectrum
        self._residuals[self._count] = residual
        self._count += 1
        if self._count == _BATCH:
            while self._steps:
                self._steps.popleft()()
            self._steps.append(partial(self._begin, *self._take_the_batch()))
        elif self._steps:
            self._steps.popleft()()

    def _take_the_batch(self) -> tuple[Complex, Complex]:
        _append_by_bin(self._frames, self._spectra)
        _append_by_bin(self._residuals, self._left)
        self._count = 0
        return self._spectra, self._left

    def _begin(self, spectra: Complex, residuals: Complex) -> None:
        """Look at a batch, and list the steps that it calls for."""
        power = mean_power(spectra, 0)
        energy = power[LANES:].sum(axis=0)  # Without the bins of an offset.
        # Next to a mute or the stream's start, frames are partly empty and belie the room.
        sounding = ~noise.widened(energy <= 1e-10 * energy.max())[self._history :]
        if not sounding.any():
            return
        self._remember(residuals, sounding)
        batch = _Batch(spectra, residuals, power.mean(axis=1), sounding)
        is_bang = self._is_bang(energy.max())
        own = slice(self._history, None)
        if not is_bang and self._has_speech(power[:, own], energy[own][sounding]):
            self._steps += [partial(self._find_the_place, batch), self.room.estimate]
        else:
            self._steps.append(_rest)
        if len(spectra) > 1 and sounding.all() and not is_bang and self.mean_noise[-1]:
            batch.shows_the_noise = True
            self._steps.append(partial(self._judge_the_noise, batch))
        self._batches += 1
        batch.renews_the_floor = self.heard_s < _YOUNG_S or self._batches % _FLOOR_EVERY == 0
        self._steps += [partial(self._follow_the_noise, batch, band) for band in self._wide_bands]
        self._steps += [partial(self._fit, batch, band) for band in self._bands]

    def _remember(self, residuals: Complex, sounding: Mask) -> None:
        """The noise's floor is sought in the latest frames, which take the oldest ones' slots."""
        slots = (self._stored + np.arange(sounding.sum())) % self._magnitudes.shape[2]
        self._stored += len(slots)
        self.heard_s += len(slots) * HOP_S
        _store(residuals, np.flatnonzero(sounding), slots, self._magnitudes)

    def _is_bang(self, energy: float) -> bool:
        """Whether this is far above all before. If it lasts, it is soon the usual level."""
        is_bang = energy > _BANG * self._loudest > 0
        self._loudest = _BANG * self._loudest if is_bang else max(energy, _FADING * self._loudest)
        return bool(is_bang)

    def _has_speech(self, power: Real, energy: Real) -> bool:
        """A noise that has just risen is over the old floor too, but it is steady."""
        over_the_noise = np.mean(power > _SPEECH * self.mean_noise[:, None])
        return bool(over_the_noise > _SPEECH_SHARE and energy.max() > _MOVING * energy.min())

    def _find_the_place(self, batch: _Batch) -> None:
        # The first cell is there only as the past of the next.
        cells = fingerprints(batch.spectra[..., self._history - CELL :], self.mean_noise)
        prints, weights = (each[1:].sum(axis=0) for each in cells)
        batch.place = self.known.assign(Place(prints, weights), _BATCH * HOP_S)
        batch.renews_the_filters = self.known.is_due(batch.place)

    def _judge_the_noise(self, batch: _Batch) -> None:
        if not self.babble.may_be_used(batch.place):
            return
        low = slice(nonstationary.DECIDING_BINS)
        spectra, z = (np.ascontiguousarray(x[:, low]) for x in (batch.spectra, batch.residuals))
        residual = prediction.residual(spectra, self.room.t60, LIVE)[:, self._history :]
        floor = np.ascontiguousarray(self.noise[:, low])
        self.babble.judge(z, residual, floor, self.components.of(low))

    def _follow_the_noise(self, batch: _Batch, band: slice) -> None:
        """Step 2. Once it is known, the floor of 6 s hardly changes with one batch."""
        self._quiet[band] *= kept_after(_BATCH, LIVE.noise_s)
        z = np.ascontiguousarray(batch.residuals[:, band])
        if batch.renews_the_floor:
            magnitudes = np.ascontiguousarray(self._magnitudes[:, band, : self._stored])
            power = np.einsum("mkt,mkt->k", magnitudes, magnitudes) / magnitudes[:, 0].size
            self.power[band] = power
            self.noise[:, band] = noise_floor(magnitudes) + 1e-12 * power.mean() + 1e-200
        found = noise.at_floor(np.ascontiguousarray(self.noise[:, band]), z, self._quiet[band])
        self.mean_noise[band] = found.mean_power
        if batch.place is not None and len(z) > 1:
            self._steer(batch.place, band, z, found)
        if batch.shows_the_noise and self.babble.trust:
            self.babble.learn(band, z, found, self.components.of(band))

    def _fit(self, batch: _Batch, band: slice) -> None:
        """The filters of step 1, in one iteration."""
        if batch.place is None:
            return
        sums, seconds = self.known.sums[band.start][batch.place], self.known.seconds[batch.place]
        enough_s = _LEARNT_S if band.start / FRAME_S < _T60S[0][0] else _HIGH_LEARNT_S
        if seconds < enough_s or round(seconds / (_BATCH * HOP_S)) % 2:
            self._add_to(sums, batch, band, _BATCH * (1 + (seconds >= enough_s)))
        if batch.renews_the_filters:
            cautions = prediction.caution(self.power[band], self.mean_noise[band], LIVE)
            taps = _tap_count(band, len(batch.spectra))
            ridges = np.outer(cautions, prediction.tap_ridge(self.room.t60, taps, LIVE))
            self.known.put_filters(batch.place, band, prediction.filters_of(sums, ridges))

    def _add_to(self, sums: Real, batch: _Batch, band: slice, frames: int) -> None:
        """They fade by `frames`. The weights follow from what the filters of the time left."""
        z, level = np.ascontiguousarray(batch.residuals[:, band]), batch.power[band]
        variances = np.zeros(batch.spectra[0, band].shape)
        variances[:, self._history :] = prediction.variance(
            z, np.maximum(level, self.power[band]), batch.sounding, LIVE
        )
        # The frames before the batch were counted with the last one.
        counted = np.concatenate([np.zeros(self._history, bool), batch.sounding])
        spectra = np.ascontiguousarray(batch.spectra[:, band])
        prediction.learn(
            spectra, variances, counted, sums, kept_after(frames, LIVE.filter_memory_s)
        )

    def _steer(self, place: int, band: slice, z: Complex, found: Noise) -> None:
        """The filter of step 3. The place gives its direction, and the last seconds its level."""
        shape = self.known.speech[place, band]
        weights = 1 / (noise.whitened_power(z, found.power) + _LOUD)
        shape *= kept_after(_BATCH, LIVE.direction_memory_s)
        shape += covariance(z, weights) / found.scale
        shape -= weights.mean(axis=1)[:, None, None] * found.coherence
        level = np.maximum(np.einsum("kmm->k", shape).real / len(z), 0.01)
        snr = np.maximum(self.power[band] / found.mean_power - 1, 0.01)
        signal = found.coherence + shape * (snr / level)[:, None, None]
        self.components.put(band, spatial.components(found.coherence, signal))


def _tap_count(band: slice, channels: int) -> int:
    t60 = next(t60 for hertz, t60 in _T60S if band.start / FRAME_S < hertz)
    return prediction.tap_count(t60, channels, LIVE.filter_memory_s)


def _bands(bins: int, width: int) -> list[slice]:
    starts = range(0, max(1, bins - width // 2), width)
    return list(map(slice, starts, [*starts[1:], bins]))


def _rest() -> None:
    """A frame without work."""


@kernel
def _append_by_bin(frames: Complex, out: Complex) -> None:
    """Move `(frames, channels, bins)` into the end of `(channels, bins, frames)`."""
    count, kept = len(frames), out.shape[2] - len(frames)
    for m in range(len(out)):
        for k in range(out.shape[1]):
            row = out[m, k]
            for t in range(kept):
                row[t] = row[t + count]
            for t in range(count):
                row[kept + t] = frames[t, m, k]


@kernel
def _store(spectra: Complex, frames: Indices, slots: Indices, magnitudes: Real) -> None:
    for m in range(len(spectra)):
        for k in range(spectra.shape[1]):
            for i in range(len(frames)):
                value = spectra[m, k, frames[i]]
                magnitudes[m, k, slots[i]] = np.sqrt(value.real**2 + value.imag**2)
