"""A talker's microphone without what it hears of the others, so that microphones can be added."""

import numpy as np

from ctfexp.dsp.arrays import Real, ratio
from ctfexp.dsp.stft import frame_length, istft, stft

_HEADROOM = 4.0
_FRAME_MS, _BINS, _FRAMES = 32, 9, 13


def suspicion(heard: float, returned: float) -> float:
    """The share of another microphone's power under which sound is taken for its bleed.

    `heard` is the usual share, and `returned` the other's. The two suspicions multiply to one at
    most, so two microphones' gains add up to one at least: they never both give way.
    """
    return heard * min(_HEADROOM, 1 / np.sqrt(heard * returned)) if heard * returned else heard


def without_bleed(enhanced: Real, own: Real, others: Real, suspicions: Real, fs: int) -> Real:
    """Weight each time and band by 1 / (1 + (suspected bleed / the microphone's power)^2).

    `own` is the microphone that `enhanced` came from, and `others` are in line with it.
    """
    from scipy import ndimage  # Slow to import, and needed for several microphones only.

    frame = frame_length(fs, _FRAME_MS)

    def smoothed(power: Real) -> Real:
        mean: Real = ndimage.uniform_filter(power, (_BINS, _FRAMES), mode="nearest")
        return np.maximum(mean, 0)

    power = smoothed(np.abs(stft(own, frame)) ** 2)
    suspected = np.zeros_like(power)
    for other, share in zip(others, suspicions, strict=True):
        suspected += share * np.abs(stft(other, frame)) ** 2
    suspected = smoothed(suspected)
    gain = 1 - ratio(suspected, np.hypot(power, suspected)) ** 2
    return istft(gain * stft(enhanced, frame), len(enhanced))
