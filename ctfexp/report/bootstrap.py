"""Means with 95 % bootstrap intervals."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from ctfexp.dsp.arrays import Real

RESAMPLES = 2000
FEWEST_UTTERANCES = 5


@dataclass(frozen=True)
class Estimate:
    mean: float
    low: float
    high: float
    utterances: int
    scenes: int

    def __str__(self) -> str:
        # A third decimal shows on which side of zero a close call lies.
        digits = 3 if min(abs(self.low), abs(self.high)) < 0.005 else 2
        mean, low, high = (f"{v:+z.{digits}f}" for v in (self.mean, self.low, self.high))
        if not self.scenes:
            return "no value"
        return mean if math.isnan(self.low) else f"{mean} [{low}, {high}]"


def estimate(values: pd.Series) -> Estimate:
    """The mean and its percentile interval, resampling the index's first level, the utterance.

    Pass a difference of two series to pair them. Under five utterances give no interval.
    """
    values = values.dropna()
    if values.empty:
        return Estimate(math.nan, math.nan, math.nan, 0, 0)
    codes, names = pd.factorize(values.index.get_level_values(0), sort=True)
    low = high = math.nan
    if len(names) >= FEWEST_UTTERANCES:
        draws = _draws(len(names))
        means = draws @ np.bincount(codes, values.to_numpy()) / (draws @ np.bincount(codes))
        low, high = np.quantile(means, [0.025, 0.975])
    return Estimate(float(values.mean()), float(low), float(high), len(names), len(values))


@lru_cache(maxsize=8)
def _draws(count: int) -> Real:
    """How often each resample takes each utterance: the same for all methods."""
    rng = np.random.default_rng(0)
    return rng.multinomial(count, np.full(count, 1 / count), RESAMPLES).astype(float)
