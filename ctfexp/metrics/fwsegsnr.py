"""Frequency-weighted segmental signal-to-noise ratio."""

import numpy as np

from ctfexp.dsp.arrays import Real, ratio
from ctfexp.metrics.signals import FS, by_frame

_FFT = 1024
_BANDWIDTHS_HZ = np.array([
    *[70] * 7, 77.3724, 86.0056, 95.3398, 105.411, 116.256, 127.914, 140.423, 153.823, 168.154,
    183.457, 199.776, 217.153, 235.631, 255.255, 276.072, 298.126, 321.465, 346.136,
])  # fmt: skip


def fwsegsnr(estimate: Real, reference: Real, fs: int) -> float:
    """Critical-band SNRs weighted by the reference's level, -10 to 35 dB. Higher is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(fwsegsnr(x[0], x[0], fs), 1)
    35.0
    """
    return float(np.mean(by_frame(_weighted_snrs, estimate, reference, fs)))


def _weighted_snrs(estimate: Real, reference: Real) -> Real:
    degraded, clean = _band_levels(estimate), _band_levels(reference)
    tiny = np.finfo(float).eps
    snr = 20 * np.log10((clean + tiny) / (np.abs(clean - degraded) + tiny))
    return np.asarray(np.clip(np.average(snr, axis=1, weights=clean**0.2), -10, 35))


def _band_levels(frames: Real) -> Real:
    widths = _BANDWIDTHS_HZ[:, None]
    centres = 50 + np.cumsum(widths, axis=0) - widths
    offsets = np.arange(_FFT // 2) - np.floor(centres * _FFT / FS)
    bank = 70 / widths * np.exp(-11 * (offsets / (widths * _FFT / FS)) ** 2)
    bank[bank <= np.exp(-30 / 4.606)] = 0
    spectra = np.abs(np.fft.rfft(frames, _FFT))[:, :-1]
    return np.asarray(ratio(spectra, spectra.sum(axis=1, keepdims=True)) @ bank.T)
