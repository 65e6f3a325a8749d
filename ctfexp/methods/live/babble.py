"""Noise that comes and goes, in a stream: `chain/nonstationary.py`, from the past alone.

A stream knows a new talker's place only after a moment, and until then this filter would take
them for noise. So it is used only while one place speaks, and gives way to any loud newcomer.
"""

from collections import Counter, deque

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.methods.chain import noise, nonstationary, spatial
from ctfexp.methods.chain.averages import covariance, decibels, ramp
from ctfexp.methods.chain.noise import NoiseEstimate
from ctfexp.methods.chain.settings import HOP_S, ChainSettings
from ctfexp.methods.chain.spatial import Components

_LEAST_S = 2.0  # Less does not show what the background usually is.
_PLACES_S = 15  # Of recent speech: longer than most turns.
_ONE_PLACE = 0.7, 0.95  # Its share from the commonest place: one person speaks.
_LEARNT_S = 0.5, 2.0  # Of noise that was learnt: its covariance can be used.
_NEWCOMER_DB = 5.0, 2.0  # The weak components over that noise: nobody has joined.
_NEWCOMER_MEMORY = 0.8  # For each hop, of that level: a newcomer shows within a syllable.
_LEVEL_MEMORY = 0.6  # For each hop, of the noise's level, which the postfilter must follow quickly.
_LEVELS = 0.1, 2.0  # Times its mean, between which it is followed: what is louder may be a talker.
_MARGIN = 0.7  # The factor on its power in the postfilter, which cannot look ahead.


class BabbleFilter:
    """It learns from batches of `frames` residuals, but only while it has `trust`."""

    def __init__(self, channels: int, bins: int, frames: int, settings: ChainSettings) -> None:
        self.trust = 0.0
        batches = round(settings.noise_s / HOP_S / frames)
        self._heard: deque[Real] = deque(maxlen=batches)
        """Of each batch: the background, the residual and all sound, `in_bands`."""
        self._places: deque[int] = deque(maxlen=round(_PLACES_S / HOP_S / frames))
        self._is_one_place = 0.0
        self._batch_s = frames * HOP_S
        self._kept = settings.frames.kept_after(frames, settings.noise_s)
        self._seconds = np.zeros(bins)
        """How much each bin has learnt, and the means over that time."""
        self._noise: Complex = np.zeros((bins, channels, channels), complex)
        self._signal = self._noise.copy()
        self._usual = np.zeros(bins)
        self._power = np.ones((channels, bins))
        self._parts = spatial.passing_all(channels, bins)
        self._level, self._newcomer = np.ones(bins), 1.0
        self._recent = np.zeros((channels, bins))

    def may_be_used(self, place: int | None) -> bool:
        """Note a batch's place. If this is true, `judge` must follow."""
        self._seconds *= self._kept
        if place is not None:
            self._places.append(place)
            commonest = max(Counter(self._places).values()) / len(self._places)
            self._is_one_place = float(ramp(commonest, _ONE_PLACE))
        if not self._is_one_place:
            self.trust = 0.0
            self._heard.clear()
        return bool(self._is_one_place)

    def judge(self, z: Complex, residual: Real, floor: Real, parts: Components) -> None:
        """From a batch's lowest bins, with the steady noise's power and filter."""
        background = nonstationary.in_bands(spatial.filter_frames(z, floor, parts, 0).background)
        residual = nonstationary.in_bands(residual, floor.mean(axis=0))
        sound = nonstationary.in_bands(noise.whitened_power(z, floor))
        self._heard.append(np.array([background, residual, sound]))
        if len(self._heard) * self._batch_s >= _LEAST_S:
            heard = np.concatenate(self._heard, axis=2)
            trust = nonstationary.trust(heard, len(z), may_overlap=True)
            self.trust = trust * self._is_one_place

    def learn(self, band: slice, z: Complex, steady: NoiseEstimate, parts: Components) -> None:
        """From a band of that batch. The steady filter `parts` gives the start."""
        power = steady.power
        if self._seconds[band.start] > self._batch_s / 2:
            power, parts = self._power[:, band], self._parts.of(band)
        filtered = spatial.filter_frames(z, power, parts, 0)
        self._seconds[band] += self._batch_s
        new = self._batch_s / self._seconds[band.start]
        snr, activity = nonstationary.activity(filtered)
        self._usual[band] += new * (activity.mean(axis=1) - self._usual[band])
        weights = nonstationary.silence(snr, activity - self._usual[band, None]) + 1e-6
        sound = noise.whitened_power(z, steady.power)
        silent = nonstationary.sums(z, steady, sound, weights, filtered)
        self._noise[band] += new * (silent - self._noise[band])
        self._signal[band] += new * (covariance(z, np.ones(z.shape[1:])) - self._signal[band])
        found = nonstationary.as_noise(self._noise[band], steady)
        self._power[:, band] = found.power
        self._parts.put(band, spatial.components(found.coherence, self._signal[band] / found.scale))

    def filter(self, z: Complex) -> tuple[float, Complex, Real, Real]:
        """A frame's share of this filter, its output, the power observed, and the noise's."""
        filtered = spatial.filter_frames(z[..., None], self._power, self._parts, 0)
        now = nonstationary.local_level(filtered, (3, 1))[:, 0]
        self._level += (1 - _LEVEL_MEMORY) * (now - self._level)
        amplitude = np.sqrt(nonstationary.in_bands(filtered.background)).mean()
        self._newcomer += (1 - _NEWCOMER_MEMORY) * (amplitude - self._newcomer)
        is_alone = ramp(2 * decibels(self._newcomer), _NEWCOMER_DB)
        share = float(self.trust * is_alone * ramp(self._seconds[-1], _LEARNT_S))
        mean, output = self._power.mean(axis=0), z.copy()
        evidence = spatial.filter_next_frame(output, self._power, self._parts, self._recent)
        return share, output, evidence * mean, _MARGIN * mean * np.clip(self._level, *_LEVELS)
