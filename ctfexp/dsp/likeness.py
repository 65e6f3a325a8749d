"""Whether two channels hear the same talker, and how far apart in time they are.

Levels rise and fall together wherever one talker is heard, however far apart the microphones
are, so envelopes tell who is heard. Only the waveforms can show a lag: turns that follow each
other look like an offset in the envelopes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ctfexp.dsp.alignment import whitened
from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.filters import decimate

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
        return _envelopes(fft.rfft(frames))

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
        spectra: Complex = fft.rfft(self.envelopes, 2 * fft.next_fast_len(self.envelopes.shape[1]))
        return spectra

    @cached_property
    def spectrum(self) -> Complex:
        centred = self.samples - self.samples.mean()
        scaled = ratio(centred, np.abs(centred).max()).astype(np.float32)
        spectrum: Complex = fft.rfft(scaled, 2 * fft.next_fast_len(len(scaled), real=True))
        return spectrum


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


@kernel
def _envelopes(spectra: Complex) -> Real:
    hops = len(spectra)
    out = np.zeros((len(_BAND_EDGES) - 1, hops))
    power, sums = np.zeros(hops + 2), np.zeros(hops + 1)
    for band in range(len(out)):
        for p in range(hops):
            power[p + 1] = 0
            for k in range(_BAND_EDGES[band], _BAND_EDGES[band + 1]):
                power[p + 1] += np.float64(spectra[p, k].real) ** 2
                power[p + 1] += np.float64(spectra[p, k].imag) ** 2
        power[0], power[-1] = power[1], power[-2]
        level = np.sqrt(power[:-2] + power[1:-1] + power[2:])
        ceiling = np.sort(level)[max(0, hops - 20)]  # A click or a bang must not set the scale.
        for p in range(hops):
            level[p] = min(level[p], ceiling)
            sums[p + 1] = sums[p] + level[p]
        if sums[-1] > 0:
            for p in range(hops):
                low, high = max(0, p - _TREND_HOPS // 2), min(hops, p + _TREND_HOPS // 2 + 1)
                trend = (sums[high] - sums[low]) / (high - low)
                out[band, p] = (level[p] - trend) * hops / sums[-1]
    return out
