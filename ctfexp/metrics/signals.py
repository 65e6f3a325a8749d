"""What every measure does to its signals first."""

import numpy as np
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import PAPER_FS, Real, as_channels, as_rate
from ctfexp.dsp.resampling import resample
from ctfexp.errors import NoScoreError
from ctfexp.metrics._levels import centred

FS = PAPER_FS
SHORTEST_S = 0.25


def prepare(x: ArrayLike, fs: int, *, name: str = "signal", rate: int = FS) -> Real:
    """The first channel at `rate` and unit peak. No measure here depends on the level."""
    first = as_channels(x, name=f"the {name}")[0]
    if np.ptp(first) == 0:
        raise NoScoreError(f"the {name} is silent")
    if len(first) < SHORTEST_S * as_rate(fs):
        raise NoScoreError(f"the {name} is shorter than {SHORTEST_S} s")
    first = centred(first)
    return resample(first / np.abs(first).max(), fs, rate)


def prepare_pair(
    estimate: ArrayLike, reference: ArrayLike, fs: int, *, rate: int = FS
) -> tuple[Real, Real]:
    """Prepare both, cut to the shorter."""
    first, second = as_channels(estimate)[0], as_channels(reference, name="the reference")[0]
    length = min(len(first), len(second))
    return prepare(first[:length], fs, rate=rate), prepare(
        second[:length], fs, name="reference", rate=rate
    )
