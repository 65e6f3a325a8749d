"""The distance between two log spectrograms, at the levels that they are given."""

from collections.abc import Iterator

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.stft import OVERLAP, stft
from ctfexp.metrics._blocks import blocks

_FRAME = 512
_RANGE_DB = 50


def spectral_distance(estimate: Real, reference: Real, floor: str) -> float:
    pair, depth = (estimate, reference), 10 ** (-_RANGE_DB / 20)
    peaks = [max(block.max() for block in _magnitudes(x)) for x in pair]
    floors = depth * peaks[floor != "own"], depth * peaks[1]
    distances = []
    for first, second in zip(*map(_magnitudes, pair), strict=True):
        difference = 20 * np.log10(np.maximum(first, floors[0]) / np.maximum(second, floors[1]))
        distances.append(np.sqrt(np.mean(difference**2, axis=0)))
    return float(np.mean(np.concatenate(distances)))


def _magnitudes(x: Real) -> Iterator[Real]:
    """The columns of `abs(stft(x))`, a block at a time."""
    hop, reach = _FRAME // OVERLAP, OVERLAP - 1
    for block in blocks(-(-len(x) // hop) + reach):
        first = max(0, block.start - reach)
        spectra = stft(x[first * hop : block.stop * hop], _FRAME)
        yield np.abs(spectra[:, block.start - first : block.stop - first])
