"""Means with 95 % intervals, and paired tests. The unit of both is the utterance."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from ctfexp.dsp.arrays import Real

FEWEST_UTTERANCES = 5
LEVEL = 0.05


@dataclass(frozen=True)
class Estimate:
    mean: float
    low: float
    high: float
    utterances: int
    scenes: int
    p: float = math.nan
    """Two-sided, against a mean of zero."""

    def text(self, digits: int = 2) -> str:
        # A third decimal shows on which side of zero a close call lies.
        digits = 3 if min(abs(self.low), abs(self.high)) < 0.005 else digits
        centre, low, high = (f"{v:+z.{digits}f}" for v in (self.mean, self.low, self.high))
        if not self.scenes:
            return "no value"
        return centre if math.isnan(self.low) else f"{centre} [{low}, {high}]"


def estimate(values: pd.Series, weights: pd.Series | None = None) -> Estimate:
    """The mean, with Student's interval and test over the index's first level, the utterance.

    Pass a difference of two series to pair them. The standard error is the jackknife's, which also
    suits a weighted mean, and is the usual one if all weigh the same.
    """
    sums, totals = _by_utterance(values, weights)
    count, scenes = len(sums), int(values.count())
    mean = float(sums.sum() / totals.sum()) if count else math.nan
    if count < FEWEST_UTTERANCES:
        return Estimate(mean, math.nan, math.nan, count, scenes)
    without_each = (sums.sum() - sums) / (totals.sum() - totals)
    error = float(without_each.std()) * math.sqrt(count - 1)
    reach = error * float(stdtrit(count - 1, 1 - LEVEL / 2))
    p = 2 * float(stdtr(count - 1, -abs(mean) / error)) if error else float(mean == 0)
    return Estimate(mean, mean - reach, mean + reach, count, scenes, p)


def pairwise_tests(values: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """Of every pair of columns, as the best is known only after the fact."""
    rows = []
    for first, second in itertools.combinations(values.dropna(axis=1, how="all"), 2):
        lead = estimate(values[first] - values[second], weights[first])
        rows.append((first, second, lead.mean, lead.utterances, lead.p))
    tests = pd.DataFrame(rows, columns=["first", "second", "difference", "utterances", "p"])
    return tests.assign(p_holm=holm(tests["p"].to_numpy(float)))


def holm(p: Real) -> Real:
    """Holm's step-down adjustment (1979). NaNs are no tests."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)))
    return adjusted


def _by_utterance(values: pd.Series, weights: pd.Series | None) -> tuple[Real, Real]:
    """The weighted sums of the values that are known, and the sums of their weights."""
    numbers = values.to_numpy(float)
    known = ~np.isnan(numbers)
    shares = np.ones(known.sum()) if weights is None else weights.to_numpy(float)[known]
    index = values.index
    names = index.codes[0] if isinstance(index, pd.MultiIndex) else index.to_numpy()
    utterances = np.unique(names[known], return_inverse=True)[1]
    sums, totals = (np.bincount(utterances, each) for each in (shares * numbers[known], shares))
    return sums.astype(float), totals.astype(float)
