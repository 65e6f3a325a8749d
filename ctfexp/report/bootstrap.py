"""Means with 95 % bootstrap intervals."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ctfexp.dsp.arrays import Mask, Real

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
        return self.text()

    def text(self, digits: int = 2) -> str:
        # A third decimal shows on which side of zero a close call lies.
        digits = 3 if min(abs(self.low), abs(self.high)) < 0.005 else digits
        centre, low, high = (f"{v:+z.{digits}f}" for v in (self.mean, self.low, self.high))
        if not self.scenes:
            return "no value"
        return centre if math.isnan(self.low) else f"{centre} [{low}, {high}]"


def mean(values: pd.Series) -> float:
    """Weighted by the index's level `weight`, if it has one, as word errors are by their words."""
    known, numbers, weights = _known(values)
    return float(np.sum(weights * numbers) / weights.sum()) if known.any() else math.nan


def estimate(values: pd.Series) -> Estimate:
    """The mean and its percentile interval, resampling the index's first level, the utterance.

    Pass a difference of two series to pair them. Under five utterances give no interval.
    """
    known, numbers, weights = _known(values)
    if not known.any():
        return Estimate(math.nan, math.nan, math.nan, 0, 0)
    names, codes = np.unique(_utterances(values.index)[known], return_inverse=True)
    low = high = math.nan
    if len(names) >= FEWEST_UTTERANCES:
        draws = _draws(len(names))
        means = (
            draws @ np.bincount(codes, weights * numbers) / (draws @ np.bincount(codes, weights))
        )
        low, high = np.quantile(means, [0.025, 0.975])
    return Estimate(mean(values), float(low), float(high), len(names), len(numbers))


def _known(values: pd.Series) -> tuple[Mask, Real, Real]:
    """Which values there are, those, and their weights."""
    numbers = values.to_numpy(float)
    known, weights = ~np.isnan(numbers), np.ones(len(numbers))
    if "weight" in values.index.names:
        weights = values.index.get_level_values("weight").to_numpy(float)
    return known, numbers[known], weights[known]


def _utterances(index: pd.Index) -> NDArray[Any]:
    """Anything that sorts as their names do. Codes are far quicker than the names."""
    if isinstance(index, pd.MultiIndex) and index.levels[0].is_monotonic_increasing:
        return np.asarray(index.codes[0])
    return np.asarray(index.get_level_values(0))


@lru_cache(maxsize=8)
def _draws(count: int) -> Real:
    """How often each resample takes each utterance: the same for all methods."""
    rng = np.random.default_rng(0)
    return rng.multinomial(count, np.full(count, 1 / count), RESAMPLES).astype(float)
