"""Whether two signals share a talker, and their delay, from one whitened cross-correlation.

Levels rise and fall together wherever one talker is heard, however far apart the microphones
are, so envelopes tell who is heard. Only the waveforms can show a lag: turns that follow each
other look like an offset in the envelopes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ctfexp.dsp.arrays import Complex, Indices, Real, ratio
from ctfexp.dsp.filters import decimate

_STRONG = 0.4  # Of the highest peak: a direct path is seldom weaker than this beside a reflection.
_PEAK_WIDTH = 32  # Samples around a peak, in which its top is sought.
_MOST_AT_ONCE, _EXCERPT = 2**20, 2**19
"""In samples. The transform of a longer pair would take hundreds of megabytes."""

_RATE = 4000  # Hz: enough for the band in which speech has its power.
_HOP = 64  # Samples of an envelope's step, and so 16 ms.
_BAND_EDGES = (2, 5, 8, 12, 17, 24, 32)  # Bins of 62.5 Hz.
_TREND_HOPS = 31  # Half a second: slower changes are turns, not syllables.
_NOISE_MODULATION = 0.13  # Of the envelopes' mean: what steady noise has.
_SPEECH_MODULATION = 0.24  # The least that speech has.
_NOISY_MODULATION = 0.5  # The most that speech has in as much noise.
_ACOUSTIC_S = 0.0097  # Sound needs this long to cross an array of 3.3 m.
_ENVELOPE_ERROR_S = 0.064  # How far the envelopes' lag can be from the waveforms'.
_SAME = 0.3  # The envelopes' correlation from which two channels hear one talker.
_SIGNIFICANT_PEAK = 8.0  # Times the correlation's scatter: no chance peak is so high.
_PLAIN_PEAK = 24.0  # The same: such a peak needs little support from the envelopes.
_DOMINANT_PEAK = 2.5  # Times the peak near no lag: a reflection's is not so much higher.
_LONE_PEAK = 1.6  # Times the highest peak elsewhere, for the faint bleed of another talker.
SHORTEST_SKETCH_S = 1.5
"""In less time, unrelated envelopes agree by chance."""


def whitened(cross: Complex, *, floor: float = 1e-3, exponent: float = 1.0) -> Complex:
    """A cross-spectrum under the phase transform, which removes the peaks of pitch periods.

    It stops at a `floor`, as a share of the mean magnitude, so that bands which one signal lacks
    do not vote. With an `exponent` under one, loud bands still count for more.
    """
    magnitude = np.abs(cross)
    return np.asarray(cross * (1 / (magnitude + floor * magnitude.mean() + 1e-30) ** exponent))


def cross_correlation(later: Real, earlier: Real, length: int, **whitening: float) -> Real:
    """GCC-PHAT over a circle of `length` lags. It peaks where `later` lags by so many samples."""
    cross = fft.rfft(later, length) * fft.rfft(earlier, length).conj()
    return np.asarray(fft.irfft(whitened(cross, **whitening), length))


def peak_lag(correlation: Real, lags: Indices) -> Indices:
    """That one of `lags` at which a circular correlation `(lags, ...)` is highest."""
    return np.asarray(lags[correlation[lags].argmax(axis=0)])


def delay(estimate: Real, reference: Real, *, exact: bool = False) -> int:
    """Samples by which the estimate lags.

    A reflection can be stronger than the direct path, so of several strong peaks the one nearest
    to no delay is taken. With `exact`, a strong peak at no delay is not given up for a higher one
    beside it either, which a floor or a ceiling can cause.
    """
    if len(estimate) + len(reference) > _MOST_AT_ONCE:
        return _delay_of_long(estimate, reference, exact)
    length = fft.next_fast_len(len(estimate) + len(reference), real=True)
    correlation = cross_correlation(estimate, reference, length)
    lags = np.arange(1 - len(reference), len(estimate))
    strength = np.abs(correlation[lags])
    strong = np.flatnonzero(strength >= _STRONG * strength.max())
    if exact and 0 in lags[strong] and abs(correlation[0]) == strength[np.abs(lags) <= 1].max():
        return 0
    start = max(0, strong[np.argmin(np.abs(lags[strong]))] - _PEAK_WIDTH)
    return int(lags[start + np.argmax(strength[start : start + 2 * _PEAK_WIDTH + 1])])


def _delay_of_long(estimate: Real, reference: Real, exact: bool) -> int:
    """Roughly from both at a lower rate, and then exactly around the reference's loudest part."""
    factor = -(-(len(estimate) + len(reference)) // _MOST_AT_ONCE)
    coarse = [np.add.reduceat(x, np.arange(0, len(x), factor)) for x in (estimate, reference)]
    rough = factor * delay(coarse[0][:-1], coarse[1][:-1]) if min(map(len, coarse)) > 1 else 0
    rough = rough if abs(rough) > _EXCERPT // 32 else 0  # Then the nearest peak is still taken.
    first, second = align_by(estimate, reference, rough)
    parts = [slice(start, start + _EXCERPT) for start in range(0, len(second), _EXCERPT)]
    loudest = max(parts, key=lambda p: np.std(first[p]) * np.std(second[p]) * len(first[p]))
    return rough + delay(first[loudest], second[loudest], exact=exact)


def align_by(estimate: Real, reference: Real, lag: int) -> tuple[Real, Real]:
    """The parts of both signals that overlap once the estimate's lag is removed."""
    estimate, reference = estimate[max(lag, 0) :], reference[max(-lag, 0) :]
    length = min(len(estimate), len(reference))
    return estimate[:length], reference[:length]


def decimation(fs: int) -> int:
    return max(1, round(fs / _RATE))


@dataclass(frozen=True)
class Sketch:
    """A stretch of one channel, decimated to about 4 kHz."""

    samples: Real
    rate: float

    @classmethod
    def of(cls, x: Real, fs: int) -> "Sketch":
        """From `(samples,)` at any rate."""
        factor = decimation(fs)
        return cls(decimate(np.ascontiguousarray(x[None]), factor)[0], fs / factor)

    @cached_property
    def envelopes(self) -> Real:
        """`(bands, hops)`: each band's level around its trend, as a share of its mean."""
        frames = self.samples[: len(self.samples) // _HOP * _HOP].reshape(-1, _HOP)
        spectra, hops = fft.rfft(frames).astype(complex), np.arange(len(frames))
        power = np.add.reduceat(spectra.real**2 + spectra.imag**2, _BAND_EDGES, axis=1).T[:-1]
        level = np.sqrt(power.take(hops + np.c_[-1:2], axis=1, mode="clip").sum(axis=1))
        ceiling = np.sort(level)[:, max(0, len(hops) - 20), None]  # A bang must not set the scale.
        level = np.minimum(level, ceiling)
        sums = np.cumsum(level, axis=1)
        first, last = np.clip([hops - _TREND_HOPS // 2, hops + _TREND_HOPS // 2], 0, len(hops) - 1)
        trend = (sums[:, last] - sums[:, first] + level[:, first]) / (last - first + 1)
        return ratio(level - trend, sums[:, -1:] / len(hops))

    @cached_property
    def spread(self) -> float:
        return float(np.diff(self.samples).std(dtype=float))

    @cached_property
    def modulation(self) -> float:
        return float(np.sqrt(np.mean(self.envelopes**2)))

    @property
    def is_speech(self) -> bool:
        """Whether the level moves as that of speech does, and that of hiss or a timecode not."""
        return self.modulation > _SPEECH_MODULATION

    @cached_property
    def envelope_spectra(self) -> Complex:
        return np.asarray(fft.rfft(self.envelopes, 2 * fft.next_fast_len(self.envelopes.shape[1])))

    @cached_property
    def spectrum(self) -> Complex:
        centred = self.samples - self.samples.mean()
        scaled = ratio(centred, np.abs(centred).max()).astype(np.float32)
        return np.asarray(fft.rfft(scaled, 2 * fft.next_fast_len(len(scaled), real=True)))


def lag_between(first: Sketch, second: Sketch) -> int | None:
    """Decimated samples by which `second` lags, or None if the two share no talker.

    A lag that the sound's own travel can explain counts as zero.
    """
    agreement = _agreement(first, second)
    strength = _strength(first, second)

    def around(centre: int, reach_s: float) -> Real:
        return _around(strength, centre, reach_s * first.rate)

    def overlap(lag: int) -> float:
        return max(0.3, 1 - abs(lag) / len(first.samples))

    def agrees(lag: int) -> float:
        return float(agreement[round(lag / _HOP)]) / overlap(lag)

    rough = _HOP * _signed_peak(agreement)
    nearby = around(rough, _ENVELOPE_ERROR_S)
    refined = rough + int(np.argmax(nearby)) - len(nearby) // 2
    for lag in (_signed_peak(strength), refined):
        height, scatter = strength[lag], scatter_of(around(lag, 0.25))
        if height > _SIGNIFICANT_PEAK * scatter:
            # Between distant microphones a reflection can give the highest peak, but not by far.
            is_offset = height > _DOMINANT_PEAK * around(0, _ACOUSTIC_S).max()
            # An echo beside the channel's own talker hardly shows in the envelopes.
            is_plain = height > _PLAIN_PEAK * scatter
            if is_offset and agrees(lag) > (_SAME / 4 if is_plain else _SAME):
                return lag
            if not is_offset and agrees(0) > _SAME / 2:
                return 0
    if agrees(0) > _SAME or _is_drowned(first, second):
        return 0
    return _offset_of_bleed(first, second)


def _offset_of_bleed(first: Sketch, second: Sketch) -> int | None:
    """Beside each microphone's own talker, faint bleed shows only once all is equally loud."""
    strength = _strength(_levelled(first), _levelled(second))
    lag = _signed_peak(strength)
    scatter = scatter_of(_around(strength, lag, 0.25 * first.rate))
    reflections = round(0.25 * first.rate)
    elsewhere = np.roll(strength, -lag)[reflections:-reflections].max(initial=0)
    in_line = _around(strength, 0, _ACOUSTIC_S * first.rate).max()
    least = max(_SIGNIFICANT_PEAK * scatter, _LONE_PEAK * elsewhere, _DOMINANT_PEAK * in_line)
    return lag if strength[lag] > least else None


def _levelled(sketch: Sketch) -> Sketch:
    slopes = np.diff(sketch.samples.astype(float), prepend=sketch.samples[0])
    window = np.hanning(4 * _HOP)
    return Sketch(ratio(slopes, np.sqrt(np.convolve(slopes**2, window, "same"))), sketch.rate)


def _strength(first: Sketch, second: Sketch) -> Real:
    """The whitened waveforms' correlation at every lag, without its sign."""
    return np.asarray(np.abs(fft.irfft(whitened(second.spectrum * first.spectrum.conj()))))


def scatter_of(strength: Real) -> float:
    """The standard deviation of a correlation, from its magnitudes and whatever its peaks."""
    return float(np.median(strength) / 0.6745)


def _around(circular: Real, centre: int, reach: float) -> Real:
    places = np.arange(centre - round(reach), centre + round(reach) + 1)
    return np.asarray(circular.take(places, mode="wrap"))


def _is_drowned(first: Sketch, second: Sketch) -> bool:
    """Whether one is noisy speech, and the other may be a further microphone in that noise."""
    steady, moving = sorted((first, second), key=lambda sketch: sketch.modulation)
    comparable = 0.25 * moving.samples.std() < steady.samples.std() < moving.samples.std()
    return bool(not steady.is_speech and moving.modulation < _NOISY_MODULATION and comparable)


def _agreement(first: Sketch, second: Sketch) -> Real:
    """The envelopes' correlation at every lag, as it would be without steady noise."""
    cross = np.sum(second.envelope_spectra * first.envelope_spectra.conj(), axis=0)
    variances = [max(s.modulation**2 - _NOISE_MODULATION**2, 0.01) for s in (first, second)]
    return np.asarray(fft.irfft(cross) / first.envelopes.size / np.sqrt(np.prod(variances)))


def _signed_peak(circular: Real) -> int:
    index = int(np.argmax(circular))
    return index if index < len(circular) / 2 else index - len(circular)
