"""Whether measured taps are what they are taken for."""

import numpy as np
from scipy import fft, signal

from ctfexp.dsp._activity import frame_powers
from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Mask, Real, ratio

_ONSET = 0.2
_FRAME_S, _EARLY_S = 0.01, 0.25
_BANDS_HZ = ((100, 500), (500, 2000), (2000, 8000))
_LEAST_BAND = 1e-3
_MOST_RISE, _LEAST_FALL = 2.0, 4.0
_LEAD_S, _ACROSS_S, _DIRECT_S, _AFTER_S = 0.001, 0.005, 0.0025, 0.02
_FAINT, _PROMINENT = 0.01, 4.0
"""A head's shadow takes less of the direct sound than the first."""
_ABOVE_BASS_HZ = 250
_HEAD_S, _MOST_LATE = 0.015, 0.01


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
    return None


def _band_powers(taps: Real, fs: int, hop: int) -> Real:
    """`(bands, frames)`. The padding keeps what rings before the direct sound off the end."""
    length = fft.next_fast_len(taps.shape[1] + fs, real=True)
    spectra, hertz = fft.rfft(taps, length), fft.rfftfreq(length, 1 / fs)
    bands = (fft.irfft(spectra * ((a <= hertz) & (hertz < b)), length) for a, b in _BANDS_HZ)
    return np.array([frame_powers(band[:, : taps.shape[1]], hop).sum(axis=0) for band in bands])


def hear_direct_sound(taps: Real, fs: int) -> Mask:
    """For each channel. A figure of eight across the source does not, nor does a subwoofer's."""
    lead, across, direct, after = (round(s * fs) for s in (_LEAD_S, _ACROSS_S, _DIRECT_S, _AFTER_S))
    taps = signal.sosfilt(signal.butter(2, _ABOVE_BASS_HZ, "highpass", fs=fs, output="sos"), taps)
    energy = np.pad(taps**2, [(0, 0), (lead, across + direct + after)])
    onsets = _onsets(taps) + lead
    first = onsets[np.argmax(np.abs(taps).max(axis=1))]
    at_once = energy[:, max(0, first - across) : first + across].sum(axis=1)
    # A distant microphone hears the direct sound later, but as a peak of its own.
    own = np.array(
        [row[n - lead : n + direct].sum() for row, n in zip(energy, onsets, strict=True)]
    )
    then = [
        row[n + direct : n + direct + after].mean() for row, n in zip(energy, onsets, strict=True)
    ]
    is_peak = own > _PROMINENT * direct * np.array(then)
    return np.asarray(np.maximum(at_once, own * is_peak) > _FAINT * at_once.max())


def is_reverberant(responses: Real, fs: float) -> bool:
    """Of `(directions, ears, samples)`. A head alone stops ringing within milliseconds."""
    rows = responses.reshape(-1, responses.shape[-1])
    is_late = np.arange(rows.shape[1]) > _onsets(rows)[:, None] + _HEAD_S * fs
    late_shares = ratio(np.sum(rows**2 * is_late, axis=1), np.sum(rows**2, axis=1))
    return bool(np.median(late_shares) > _MOST_LATE)


def _onsets(taps: Real) -> Indices:
    level = np.abs(taps)
    return np.asarray(np.argmax(level >= _ONSET * level.max(axis=1, keepdims=True), axis=1))
