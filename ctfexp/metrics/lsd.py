"""Log-spectral distance."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.stft import stft
from ctfexp.metrics.signals import prepare_pair

_FRAME = 512
_RANGE_DB = 50


def lsd(estimate: Real, reference: Real, fs: int) -> float:
    """The mean over frames of the RMS difference of two log spectrograms, in dB. Lower is better.

    Both signals are scaled to one energy, and each spectrogram is floored 50 dB below its peak.
    """
    first, second = (_log_spectrogram(x) for x in prepare_pair(estimate, reference, fs))
    return float(np.mean(np.sqrt(np.mean((first - second) ** 2, axis=0))))


def _log_spectrogram(x: Real) -> Real:
    magnitude = np.abs(stft(x / np.linalg.norm(x), _FRAME))
    level: Real = 20 * np.log10(np.maximum(magnitude, magnitude.max() / 10 ** (_RANGE_DB / 20)))
    return level
