"""Means over neighbouring bins and frames, and soft decisions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.jit import kernel


@kernel
def local_mean(values: Real, bins: int, frames: int) -> Real:
    """Of `(bins, frames)`, over that odd number of each. The edges are repeated.

    Running sums would be quicker for wide regions, but leave a loud point's rounding in quiet ones.
    """
    rows, columns = values.shape
    out, half = np.zeros(values.shape), frames // 2
    padded = np.empty(columns + 2 * half)
    for k in range(rows):
        padded[:] = 0
        middle, row = padded[half : half + columns], out[k]
        for near in range(k - bins // 2, k + bins // 2 + 1):
            source = values[min(max(near, 0), rows - 1)]
            for t in range(columns):
                middle[t] += source[t]
        for t in range(half):
            padded[t], padded[half + columns + t] = middle[0], middle[-1]
        for shift in range(frames):
            source = padded[shift:]
            for t in range(columns):
                row[t] += source[t] * (1 / (bins * frames))
    return out


def moving_mean(values: Real, frames: int) -> Real:
    """Of `(frames,)`. The edges are mirrored."""
    return np.asarray(ndimage.convolve1d(values, np.ones(frames) / frames))


def held(values: Real, frames: int, fade: int) -> Real:
    """Each peak lasts for so many `frames`, and comes and goes smoothly."""
    return moving_mean(ndimage.maximum_filter1d(values, frames), fade)


def ramp(values: ArrayLike, span: tuple[float, float]) -> Real:
    """Zero up to the first of `span`, and one from the second on. It may fall."""
    return np.asarray(np.clip((np.asarray(values) - span[0]) / (span[1] - span[0]), 0, 1))


def decibels(power: ArrayLike) -> Real:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-300)))
