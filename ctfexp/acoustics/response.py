"""Room impulse responses: their onset, direct path and decay."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError

_ONSET = 0.2
"""Of a channel's peak."""
_LEAD_S = 0.001
_DIRECT_S = 0.0025
_STRETCH_S = 0.02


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
        level = np.abs(self.taps[0])
        onset = np.argmax(level >= _ONSET * level.max())
        return self.taps[0, : onset + round(_DIRECT_S * fs)]


def cut_flight_time(taps: Real, fs: int, *, anechoic: Real | None = None) -> Response:
    """Start all channels 1 ms before the earliest onset.

    The direct path is `anechoic` if that is known, else the first 2.5 ms of each channel.
    """
    level = np.abs(taps if anechoic is None else anechoic)
    if not level.any(axis=1).all():
        raise InputError("an impulse response has a silent channel; leave that channel out")
    onsets = np.argmax(level >= _ONSET * level.max(axis=1, keepdims=True), axis=1)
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
