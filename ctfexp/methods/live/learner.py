"""What a stream learns from its recent past: the room, the noise, and each place's filters.

Frames are learnt from in batches. The work on one batch is spread over the frames of the next, a
band at a time, so that no single call takes long.
"""

import statistics
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ctfexp.dsp.arrays import Complex, Mask, Real
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.filters import decimate
from ctfexp.dsp.lanes import LANES
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import mean_power
from ctfexp.methods.chain import noise, nonstationary, prediction, spatial
from ctfexp.methods.chain.averages import covariance
from ctfexp.methods.chain.noise import NoiseEstimate
from ctfexp.methods.chain.places import CELL, Place, fingerprints, recognise
from ctfexp.methods.chain.settings import DELAY, FRAME_S, HOP_S, ChainSettings
from ctfexp.methods.least_squares import empty_sums, solve
from ctfexp.methods.live.babble import BabbleFilter

_BATCH = 24  # Frames, and so 0.43 s: enough to show a place.
_BAND = 96  # Bins in one step of the filters' work, which then fits between two chunks.
_WIDE_BANDS = 24  # Bands in one step of the noise's lighter work, over the channels' square.
_YOUNG_S = 3.0  # For so long, every batch renews the noise's floor.
_FLOOR_EVERY = 2  # Batches from one floor to the next after that, as it hardly changes.
_LEARNT_S = 10.0  # A place with so much speech learns from every second batch only.
_HIGH_LEARNT_S = 3.0  # The same in the high bands, which gain less.
_T60S = ((3900, 0.8), (7900, 0.5), (np.inf, 0.3))
"""Up to each frequency, the room that the taps are made for. Air shortens the high bands' decay."""
_LOUD = 100  # In power over the noise: louder frames count alike, so no bang can set a direction.
_SPEECH = 6.0  # In power over the noise: a point of speech.
_SPEECH_SHARE = 0.01  # Of a batch's points. With less speech it teaches nothing.
_MOVING = 2.0  # Its loudest frame's energy over its quietest one's: steady noise has less.
_BANG = 100  # In energy over the loudest frame so far: no speech rises so.
_FADING = 0.98  # For each batch, of that loudest frame: it is forgotten in about a minute.
_GROWTH = 0.2  # Of a place's speech: with less that is new, its filters would hardly change.
_MOST_UNSOLVED_S = 4.0  # Of new speech, after which they are renewed anyway.
_T60_WINDOW_S = 3  # Of sound in one estimate of T60, which needs a few decays.
_T60_ESTIMATES = 15  # In its median: those of about a minute of speech.
_FIRST_ESTIMATES = 8  # So many batches each give an estimate,
_ESTIMATE_EVERY = 12  # and later one in so many, as the room stays the same.
_FIRST_GUESS_S = 0.3  # A room that is taken for too dry only waits a little for its filter.


class DecayTracker:
    """The reverberation time, followed over the last minute of speech."""

    def __init__(self, fs: int) -> None:
        self._factor = fs // 8000
        self._rate = round(fs / self._factor)
        self._hops: deque[Real] = deque()
        self._estimates: deque[float] = deque(maxlen=_T60_ESTIMATES)
        self._asked = 0
        self.t60 = _FIRST_GUESS_S

    def add(self, hop: Real) -> None:
        self._hops.append(hop[:2].copy())
        if len(self._hops) * hop.shape[1] > _T60_WINDOW_S * self._rate * self._factor:
            self._hops.popleft()

    def estimate(self) -> None:
        self._asked += 1
        if self._asked <= _FIRST_ESTIMATES or self._asked % _ESTIMATE_EVERY == 0:
            samples = decimate(np.hstack(self._hops), self._factor)
            self._estimates.append(estimate_t60(samples, self._rate))
            self.t60 = statistics.median_low([*self._estimates, _FIRST_GUESS_S])


class KnownPlaces:
    """What is learnt of each place, in rows of arrays that are made once, so memory stays flat."""

    def __init__(
        self, channels: int, bands: list[slice], taps: list[int], settings: ChainSettings
    ) -> None:
        """Each band has its own count of taps, and none has more than the one below."""
        self._settings, most, bins = settings, settings.most_places, bands[-1].stop
        self.places: list[Place] = []
        self.sums = {
            band.start: np.zeros((most, *empty_sums(channels, band.stop - band.start, count).shape))
            for band, count in zip(bands, taps, strict=True)
        }
        """By a band's first bin."""
        stops = np.array([band.stop for band in bands])
        self.reach = np.array([stops[np.greater(taps, tap)].max() for tap in range(taps[0])])
        """How many bins each tap is used in."""
        self.filters = np.zeros((most, channels, 2 * channels * taps[0], bins), np.float32)
        """By channel, with the real and imaginary parts of its taps in alternate rows."""
        self.speech = np.zeros((most, bins, channels, channels), complex)
        """The shape of the speech's whitened covariance."""
        self.seconds = np.zeros(most)
        self._unsolved_s, self._stretches_ago = np.zeros((2, most))

    def assign(self, heard: Place, seconds: float) -> int:
        """The row of a stretch of speech. If it is unlike all places, it founds a new one."""
        row, grown = recognise(heard, self.places)
        row = self._free_row() if row is None else row
        self.places[row : row + 1] = [grown.faded(self._settings)]
        self.seconds[row] += seconds
        self._unsolved_s[row] += seconds
        self._stretches_ago += 1
        self._stretches_ago[row] = 0
        return row

    def is_due(self, row: int) -> bool:
        """Whether a place has said enough to change its filters. If so, it counts anew."""
        if is_due := self._unsolved_s[row] > min(_GROWTH * self.seconds[row], _MOST_UNSOLVED_S):
            self._unsolved_s[row] = 0
        return bool(is_due)

    def put_filters(self, row: int, band: slice, in_groups: Real) -> None:
        """From `(groups, channels, rows, lanes)`."""
        filters = in_groups.transpose(1, 2, 0, 3).reshape(*in_groups.shape[1:3], -1)
        self.filters[row, :, : filters.shape[1], band] = filters[..., : band.stop - band.start]

    def _free_row(self) -> int:
        """An unused one, else that of the place with the least speech for how long ago that was."""
        row = len(self.places)
        if row == self._settings.most_places:
            speech = np.array([place.weights.sum() for place in self.places])
            row = int(np.argmin(speech / (1 + self._stretches_ago)))
            for learnt in (*self.sums.values(), self.filters, self.speech, self.seconds):
                learnt[row] = 0
        return row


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
    def __init__(self, fs: int, channels: int, bins: int, settings: ChainSettings) -> None:
        self.settings, self._kept_after = settings, settings.frames.kept_after
        self.room = DecayTracker(fs)
        self._bands = _bands(bins, _BAND)
        taps = [self._tap_count(band, channels) for band in self._bands]
        self.known = KnownPlaces(channels, self._bands, taps, settings)
        self.noise, self.mean_noise = np.zeros((channels, bins)), np.zeros(bins)
        self.power = np.zeros(bins)
        """The mean over the last seconds."""
        self.heard_s = 0.0
        self.components = spatial.passing_all(channels, bins)
        """Of the latest place. Those of an older one would fit an older noise."""
        self.babble = BabbleFilter(channels, bins, _BATCH, settings)

        self._history = CELL * -(-(DELAY + taps[0]) // CELL)
        self._frames, self._residuals = np.zeros((2, _BATCH, channels, bins), complex)
        self._spectra = np.zeros((channels, bins, self._history + _BATCH), complex)
        self._left = np.zeros((channels, bins, _BATCH), complex)
        """Those two by bin, of the last batch. No work on it is left when the next one comes."""
        remembered = _BATCH * round(self.settings.noise_s / HOP_S / _BATCH)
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
            self._take_the_batch()
        elif self._steps:
            self._steps.popleft()()

    def _take_the_batch(self) -> None:
        in_one_row = self._spectra.reshape(-1)  # NumPy moves that without a copy.
        in_one_row[:-_BATCH] = in_one_row[_BATCH:]
        self._spectra[..., -_BATCH:] = self._frames.transpose(1, 2, 0)
        self._left[:] = self._residuals.transpose(1, 2, 0)
        self._count = 0
        self._steps.append(partial(self._begin, self._spectra, self._left))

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
        self._magnitudes[..., slots] = np.abs(residuals[..., sounding])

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
        residual = prediction.residual(spectra, self.room.t60, self.settings)[:, self._history :]
        floor = np.ascontiguousarray(self.noise[:, low])
        self.babble.judge(z, residual, floor, self.components.of(low))

    def _follow_the_noise(self, batch: _Batch, band: slice) -> None:
        """Step 2. Once it is known, the floor of 6 s hardly changes with one batch."""
        self._quiet[band] *= self._kept_after(_BATCH, self.settings.noise_s)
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
            settings, taps = self.settings, self._tap_count(band, len(batch.spectra))
            factors = prediction.ridge_factor(self.power[band], self.mean_noise[band], settings)
            ridges = np.outer(factors, prediction.tap_ridge(self.room.t60, taps, settings))
            self.known.put_filters(batch.place, band, solve(sums, ridges))

    def _add_to(self, sums: Real, batch: _Batch, band: slice, frames: int) -> None:
        """They fade by `frames`. The weights follow from what the filters of the time left."""
        z, level = np.ascontiguousarray(batch.residuals[:, band]), batch.power[band]
        variances = np.zeros(batch.spectra[0, band].shape)
        variances[:, self._history :] = prediction.variance(
            z, np.maximum(level, self.power[band]), batch.sounding, self.settings
        )
        # The frames before the batch were counted with the last one.
        counted = np.concatenate([np.zeros(self._history, bool), batch.sounding])
        spectra = np.ascontiguousarray(batch.spectra[:, band])
        kept = self._kept_after(frames, self.settings.filter_memory_s)
        prediction.learn(spectra, variances, counted, sums, kept, DELAY)

    def _steer(self, place: int, band: slice, z: Complex, found: NoiseEstimate) -> None:
        """The filter of step 3. The place gives its direction, and the last seconds its level."""
        shape = self.known.speech[place, band]
        weights = 1 / (noise.whitened_power(z, found.power) + _LOUD)
        shape *= self._kept_after(_BATCH, self.settings.direction_memory_s)
        shape += covariance(z, weights) / found.scale
        shape -= weights.mean(axis=1)[:, None, None] * found.coherence
        level = np.maximum(np.einsum("kmm->k", shape).real / len(z), 0.01)
        snr = np.maximum(self.power[band] / found.mean_power - 1, 0.01)
        signal = found.coherence + shape * (snr / level)[:, None, None]
        self.components.put(band, spatial.components(found.coherence, signal))

    def _tap_count(self, band: slice, channels: int) -> int:
        t60 = next(t60 for hertz, t60 in _T60S if band.start / FRAME_S < hertz)
        return prediction.tap_count(t60, channels, self.settings.filter_memory_s, self.settings)


def _bands(bins: int, width: int) -> list[slice]:
    starts = range(0, max(1, bins - width // 2), width)
    return list(map(slice, starts, [*starts[1:], bins]))


def _rest() -> None:
    """A frame without work."""
