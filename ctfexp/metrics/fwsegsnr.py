"""Frequency-weighted segmental signal-to-noise ratio."""

import math

import numpy as np

from ctfexp.dsp.arrays import Real, as_rate, ratio
from ctfexp.metrics.signals import by_frame
from ctfexp.traits import with_traits

_BANDWIDTHS_HZ = np.array([
    *[70] * 7, 77.3724, 86.0056, 95.3398, 105.411, 116.256, 127.914, 140.423, 153.823, 168.154,
    183.457, 199.776, 217.153, 235.631, 255.255, 276.072, 298.126, 321.465, 346.136,
])  # fmt: skip


@with_traits(rate=as_rate)
def fwsegsnr(estimate: Real, reference: Real, fs: int) -> float:
    """Critical-band SNRs weighted by the reference's level, -10 to 35 dB. Higher is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(fwsegsnr(x[0], x[0], fs), 1)
    35.0
    """
    return float(np.mean(by_frame(_weighted_snrs, estimate, reference, fs)))


def _weighted_snrs(estimate: Real, reference: Real, fs: int) -> Real:
    degraded, clean = _band_levels(estimate, fs), _band_levels(reference, fs)
    tiny = np.finfo(float).eps
    snr = 20 * np.log10((clean + tiny) / (np.abs(clean - degraded) + tiny))
    return np.asarray(np.clip(np.average(snr, axis=1, weights=clean**0.2), -10, 35))


def _band_levels(frames: Real, fs: int) -> Real:
    spectra = magnitude_spectra(frames)
    shares = ratio(spectra, spectra.sum(axis=1, keepdims=True))
    return in_critical_bands(shares, fs)


def magnitude_spectra(frames: Real) -> Real:
    """Padded to a power of two that holds two frames, and without the highest bin."""
    return np.abs(np.fft.rfft(frames, 2 ** math.ceil(math.log2(2 * frames.shape[1]))))[:, :-1]


def in_critical_bands(spectra: Real, fs: int) -> Real:
    """`(frames, bins)` to Loizou's `(frames, 25)`."""
    widths, bins_per_hz = _BANDWIDTHS_HZ[:, None], 2 * spectra.shape[1] / fs
    centres = 50 + np.cumsum(widths, axis=0) - widths
    offsets = np.arange(spectra.shape[1]) - np.floor(centres * bins_per_hz)
    bank = 70 / widths * np.exp(-11 * (offsets / (widths * bins_per_hz)) ** 2)
    bank[bank <= np.exp(-30 / 4.606)] = 0
    return np.asarray(spectra @ bank.T)
