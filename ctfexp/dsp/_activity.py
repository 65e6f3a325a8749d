"""Where a signal has sound, in time and in frequency."""

import numpy as np
from scipy import ndimage, signal

from ctfexp.dsp.arrays import Mask, Real

LOWEST_HZ = 50
"""No measure hears what lies below."""


def frame_powers(x: Real, hop: int) -> Real:
    """The variance of each whole frame of `(..., samples)`, so that an offset is no sound."""
    count = x.shape[-1] // hop
    return np.asarray(x[..., : count * hop].reshape(*x.shape[:-1], count, hop).var(axis=-1))


def long_runs(flags: Mask, least: int) -> Mask:
    """Those that are part of at least so many in a row."""
    return np.asarray(ndimage.binary_opening(flags, np.ones(least, bool)))


def without_frames(x: Real, dropped: Mask, hop: int) -> Real:
    """`(..., samples)` without those frames. Samples after the last frame go with it."""
    if not dropped.any():
        return x
    frames = np.minimum(np.arange(x.shape[-1]) // hop, len(dropped) - 1)
    return x.compress(~dropped[frames], axis=-1)


def without_rumble(x: Real, fs: int, most_share: float) -> Real:
    """High-passed, if more than that share of its power lies below the band that is scored.

    Such power would count in an SNR, though nobody hears it.
    """
    power = np.abs(np.fft.rfft(x)) ** 2
    is_low = np.fft.rfftfreq(x.shape[-1], 1 / fs) < LOWEST_HZ
    if np.all(power[..., is_low].sum(axis=-1) <= most_share * power.sum(axis=-1)):
        return x
    sections = signal.butter(4, LOWEST_HZ, "highpass", fs=fs, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, x, padlen=min(x.shape[-1] - 1, fs // 4)))
