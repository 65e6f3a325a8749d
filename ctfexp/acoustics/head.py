"""Dummy heads: measured responses by direction."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ctfexp.acoustics._plausible import is_reverberant
from ctfexp.dsp.arrays import Real
from ctfexp.dsp.resampling import resample
from ctfexp.errors import InputError
from ctfexp.files.sofa import Sofa, read_sofa

_STEP = np.radians(0.5)


@dataclass(frozen=True)
class Head:
    responses: Real
    """`(directions, ears, samples)`."""
    lookup: NDArray[np.intp]
    """The nearest measured direction, on a half-degree grid of azimuth and elevation."""

    def nearest(self, vectors: Real) -> NDArray[np.intp]:
        """The measured direction for each of `(3, count)`. A tree is too slow for millions."""
        x, y, z = vectors
        azimuth = np.rint((np.arctan2(y, x) + np.pi) / _STEP).astype(np.intp)
        elevation = np.rint((np.arctan2(z, np.hypot(x, y)) + np.pi / 2) / _STEP).astype(np.intp)
        index: NDArray[np.intp] = self.lookup[azimuth, elevation]
        return index


def require_anechoic(sofa: Sofa, path: Path) -> None:
    if is_reverberant(sofa.responses, sofa.fs):
        raise InputError(
            f"{path} holds a room's responses, and as room.head it would put a room within the "
            "room. Use it with source=measured rir=sofa rir.root=FILE"
        )


@lru_cache(maxsize=2)
def load_head(path: Path, fs: int, checksum: str = "") -> Head:
    """Read a SOFA head. `checksum` keeps a changed file out of the memo."""
    sofa = read_sofa(path)
    require_anechoic(sofa, path)
    count, ears, _ = sofa.responses.shape
    # Room for the resampler's ringing on both sides.
    padded = np.pad(
        sofa.responses.reshape(count * ears, -1), [(0, 0), (round(sofa.fs / 1000),) * 2]
    )
    responses = np.array([resample(row, sofa.fs, fs) for row in padded]) * sofa.fs / fs
    azimuth, elevation = np.meshgrid(
        np.arange(-360, 361) * _STEP, np.arange(-180, 181) * _STEP, indexing="ij"
    )
    across = np.cos(elevation)
    grid = np.stack([across * np.cos(azimuth), across * np.sin(azimuth), np.sin(elevation)], -1)
    directions = sofa.sources / np.linalg.norm(sofa.sources, axis=1, keepdims=True)
    return Head(responses.reshape(count, ears, -1), KDTree(directions).query(grid)[1])
