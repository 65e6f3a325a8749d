"""The distance between two log spectrograms, at the levels that they are given."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.stft import stft

_FRAME = 512
_RANGE_DB = 50


def spectral_distance(estimate: Real, reference: Real, floor: str) -> float:
    first, second = (np.abs(stft(x, _FRAME)) for x in (estimate, reference))
    depth = 10 ** (-_RANGE_DB / 20)
    first = np.maximum(first, depth * (first if floor == "own" else second).max())
    difference = 20 * np.log10(first / np.maximum(second, depth * second.max()))
    return float(np.mean(np.sqrt(np.mean(difference**2, axis=0))))
