"""Room impulse responses: their onset, direct path and decay, and whether taps are one at all."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from ctfexp.dsp.arrays import Indices, Mask, Real, ratio
from ctfexp.dsp.filters import frame_powers
from ctfexp.errors import InputError

_ONSET = 0.2  # Of a channel's peak.
_SHADED = 0.05  # Of that peak: a weaker sound before it is taken for noise or crosstalk.
_CLEAR = 20.0  # Times the usual level before the onset, by which such a first arrival stands out.
_RINGING = 48  # Samples before an onset that may belong to its own pulse.
_LEAD_S = 0.001  # Kept before the onset, as a band-limited pulse rings before its peak.
_DIRECT_S = 0.0025  # After the onset: the first reflection seldom comes sooner.
_STRETCH_S = 0.02  # Over which a tail's level is steady.
_FRAME_S = 0.01
_EARLY_S = 0.25  # The stretches in which a response must be seen to decay.
_BANDS_HZ = ((100, 500), (500, 2000), (2000, 8000))
_LEAST_BAND = 1e-3  # Of the power: a fainter band may hold only noise.
_MOST_RISE = 2.0  # In power, over the first stretch.
_LEAST_FALL = 4.0  # In power, from the first stretch to the second half.
_SYLLABLE_S = 0.07
_MOST_SWELL = 4.0  # In power, over the lowest level so far.
_AUDIBLE = 1e-2  # Of the highest level: a fainter swell may be the background's.
_ACROSS_S = 0.005  # Sound crosses a compact array in this time.
_FAINT = 0.01  # Of the loudest channel's direct sound: a head's shadow leaves more.
_PROMINENT = 4.0  # In power, of a direct sound over the stretch that follows.
_ABOVE_BASS_HZ = 250  # Below, a room's modes hide the direct sound.
_HEAD_S = 0.015  # A head alone has stopped ringing by then,
_MOST_LATE = 0.01  # but for this share of its energy.


@dataclass(frozen=True)
class Response:
    """A response whose flight time is cut."""

    taps: Real
    """`(channels, samples)`."""
    direct_path: Real
    """The direct sound alone, `(channels, samples)`."""
    arrival: int
    """The sample at which the direct sound peaks in the first channel."""
    exact_direct: Real | None = None
    """`(samples,)`: the direct sound's part in the first channel, where that is known."""

    def direct_taps(self, fs: int) -> Real:
        """That part, or else the first channel up to 2.5 ms after its onset."""
        if self.exact_direct is not None:
            return self.exact_direct
        return self.taps[0, : _onsets(self.taps[:1])[0] + round(_DIRECT_S * fs)]


def cut_flight_time(taps: Real, fs: int, *, anechoic: Real | None = None) -> Response:
    """Start all channels 1 ms before the earliest onset.

    The direct path is `anechoic` if that is known, else the first 2.5 ms of each channel.
    """
    level = np.abs(taps if anechoic is None else anechoic)
    if not level.any(axis=1).all():
        raise InputError("an impulse response has a silent channel; leave that channel out")
    onsets = _onsets(level)
    lead, span = round(_LEAD_S * fs), round(_DIRECT_S * fs)
    start = max(0, onsets.min() - lead)
    peak = onsets[0] + np.argmax(level[0, onsets[0] : onsets[0] + lead])
    if anechoic is None:
        anechoic = np.zeros((len(taps), onsets.max() + span))
        window = signal.windows.tukey(lead + span, 0.4)
        for direct, channel, onset in zip(anechoic, taps, onsets, strict=True):
            index = np.arange(onset - lead, onset + span)
            inside = (index >= 0) & (index < len(channel))
            direct[index[inside]] = channel[index[inside]] * window[inside]
    return Response(taps[:, start:], anechoic[:, start:], int(peak - start))


def measure_t60(taps: Real, fs: int) -> float:
    """T30: the line through Schroeder's curve from -5 to -35 dB, extended to 60 dB."""
    remaining = np.cumsum(_above_the_floor(np.sum(taps**2, axis=0), fs)[::-1])[::-1]
    remaining /= remaining[0]
    fitted = np.flatnonzero((remaining <= 10**-0.5) & (remaining >= 10**-3.5))
    if len(fitted) < 2:
        return 0.0
    return float(-60 / np.polyfit(fitted / fs, 10 * np.log10(remaining[fitted]), 1)[0])


def _above_the_floor(energy: Real, fs: int) -> Real:
    """A measured response ends in steady noise, whose sum over seconds would pass for decay.

    If there is such a floor and it matters, it is subtracted, and the response cut on reaching it.
    """
    length = round(_STRETCH_S * fs)
    levels = energy[: len(energy) // length * length].reshape(-1, length).mean(axis=1)
    tail = np.trim_zeros(levels[np.argmax(levels) :], "b") if len(levels) else levels
    if len(tail) < 10:
        return energy
    earlier, floor = (np.median(part) for part in np.array_split(tail, 5)[3:])
    if earlier > 2 * floor or floor * len(tail) < 1e-4 * tail.sum() or tail[0] < 100 * floor:
        return energy
    end = np.argmax(levels) + np.argmax(tail < 1.5 * floor)
    return np.asarray(energy[: end * length] - floor)


def why_no_response(taps: Real, fs: int) -> str | None:
    """A response is loudest at its start in every band, and then decays. It may end in noise."""
    if not taps.any():
        return "it is silent"
    after = taps[:, _onsets(taps[taps.any(axis=1)]).min() :]
    hop = round(_FRAME_S * fs)
    if after.shape[1] < 8 * hop:  # Too short to tell, as of a room without echo.
        return None
    powers = _band_powers(after, fs, hop)
    count = min(round(_EARLY_S / _FRAME_S), powers.shape[1] // 4)
    stretches = powers[:, : powers.shape[1] // count * count].reshape(len(powers), -1, count)
    levels = stretches.mean(axis=2)
    if levels[:, 0].sum() < _LEAST_FALL * np.median(levels[:, levels.shape[1] // 2 :].sum(axis=0)):
        return "it does not decay, as a recording of the background or of a sweep"
    heard = levels[levels.sum(axis=1) > _LEAST_BAND * levels.sum()]
    if np.any(heard[:, 1:].max(axis=1) > _MOST_RISE * heard[:, 0]):
        return "it grows louder after its start, as a recording of speech or of a sweep"
    # The median passes over single echoes, and keeps syllables.
    level = ndimage.median_filter(powers.sum(axis=0), round(_SYLLABLE_S / _FRAME_S), mode="reflect")
    is_loud = level > _AUDIBLE * level.max()
    if np.any(is_loud & (level > _MOST_SWELL * np.minimum.accumulate(level))):
        return "it swells again as it decays, as a recording of speech"
    return None


def _band_powers(taps: Real, fs: int, hop: int) -> Real:
    """`(bands, frames)`. The padding keeps what rings before the direct sound off the end."""
    length = fft.next_fast_len(taps.shape[1] + fs, real=True)
    spectra, hertz = fft.rfft(taps, length), fft.rfftfreq(length, 1 / fs)
    bands = (fft.irfft(spectra * ((a <= hertz) & (hertz < b)), length) for a, b in _BANDS_HZ)
    return np.array([frame_powers(band[:, : taps.shape[1]], hop).sum(axis=0) for band in bands])


def hear_direct_sound(taps: Real, fs: int) -> Mask:
    """For each channel. A figure of eight across the source does not, nor does a subwoofer's."""
    lead, across = round(_LEAD_S * fs), round(_ACROSS_S * fs)
    direct, after = round(_DIRECT_S * fs), round(_STRETCH_S * fs)
    taps = signal.sosfilt(signal.butter(2, _ABOVE_BASS_HZ, "highpass", fs=fs, output="sos"), taps)
    energy = np.pad(taps**2, [(0, 0), (lead, across + direct + after)])
    onsets = _onsets(taps) + lead
    first = onsets[np.argmax(np.abs(taps).max(axis=1))]
    at_once = energy[:, max(0, first - across) : first + across].sum(axis=1)
    # A distant microphone hears the direct sound later, but as a peak of its own.
    rows = list(zip(energy, onsets, strict=True))
    own = np.array([row[n - lead : n + direct].sum() for row, n in rows])
    then = [row[n + direct : n + direct + after].mean() for row, n in rows]
    is_peak = own > _PROMINENT * direct * np.array(then)
    return np.asarray(np.maximum(at_once, own * is_peak) > _FAINT * at_once.max())


def is_reverberant(responses: Real, fs: float) -> bool:
    """Of `(directions, ears, samples)`. A head alone stops ringing within milliseconds."""
    rows = responses.reshape(-1, responses.shape[-1])
    is_late = np.arange(rows.shape[1]) > _onsets(rows)[:, None] + _HEAD_S * fs
    late_shares = ratio(np.sum(rows**2 * is_late, axis=1), np.sum(rows**2, axis=1))
    return bool(np.median(late_shares) > _MOST_LATE)


def _onsets(taps: Real) -> Indices:
    """Of each channel's first arrival, also where a reflection is far stronger."""
    return np.array([_onset(level) for level in np.abs(taps)])


def _onset(level: Real) -> int:
    onset = int(np.argmax(level >= _ONSET * level.max()))
    earlier = level[: max(0, onset - _RINGING)]
    is_heard = earlier.size and earlier.max() > _SHADED * level.max()
    if is_heard and earlier.max() > _CLEAR * np.median(earlier):
        return int(np.argmax(earlier >= _ONSET * earlier.max()))
    return onset
