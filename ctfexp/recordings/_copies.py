"""Mono that was panned to stereo and then coded, so that its channels differ by coding noise."""

import itertools

import numpy as np

from ctfexp.dsp.arrays import Real, ratio
from ctfexp.dsp.stft import frame_length, stft

_FRAME_MS, _EXCERPT_S = 32, 4
_BAND_EDGES_HZ = (250, 500, 1000, 2000, 3000, 4000)
_RESIDUAL = 10**-1.2


def coded_copies(x: Real, fs: int, channels: list[int]) -> set[tuple[int, int]]:
    """Pairs of a channel and the earlier one that it copies.

    A copy is the other channel times one gain in every band and at most times. Two microphones a
    centimetre apart already differ by more than that at 3 kHz.
    """
    found = set()
    middle, reach = x.shape[1] // 2, _EXCERPT_S * fs // 2
    excerpt = x[:, max(0, middle - reach) : middle + reach]
    slopes = np.diff(excerpt[:, :: max(1, fs // 8000)])
    products = slopes @ slopes.T
    for n, m in itertools.combinations(channels, 2):
        if products[m, n] ** 2 > 0.6 * products[m, m] * products[n, n]:
            gain = excerpt[m] @ excerpt[n] / (excerpt[n] @ excerpt[n])
            pair = np.array([excerpt[m] - gain * excerpt[n], excerpt[m]])
            power = np.abs(stft(pair, frame_length(fs, _FRAME_MS))) ** 2
            edges = [f * _FRAME_MS // 1000 for f in _BAND_EDGES_HZ if f <= fs / 2]
            residual, whole = np.add.reduceat(power, edges, axis=1)[:, :-1]
            if np.median(ratio(residual, whole), axis=1).max() < _RESIDUAL:
                found.add((m, n))
    return found
