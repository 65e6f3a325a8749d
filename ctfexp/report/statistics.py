"""Means with 95 % bootstrap intervals, and paired tests. The unit of both is the utterance."""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ctfexp.dsp.arrays import Real

RESAMPLES = 2000
FEWEST_UTTERANCES = 5
LEVEL = 0.05


@dataclass(frozen=True)
class Estimate:
    mean: float
    low: float
    high: float
    utterances: int
    scenes: int

    def text(self, digits: int = 2) -> str:
        # A third decimal shows on which side of zero a close call lies.
        digits = 3 if min(abs(self.low), abs(self.high)) < 0.005 else digits
        centre, low, high = (f"{v:+z.{digits}f}" for v in (self.mean, self.low, self.high))
        if not self.scenes:
            return "no value"
        return centre if math.isnan(self.low) else f"{centre} [{low}, {high}]"


def estimate(values: pd.Series, weights: pd.Series | None = None) -> Estimate:
    """The mean and its percentile interval, resampling the index's first level, the utterance.

    Pass a difference of two series to pair them. Under five utterances give no interval.
    """
    sums, totals = _by_utterance(values, weights)
    if not len(sums):
        return Estimate(math.nan, math.nan, math.nan, 0, 0)
    low = high = math.nan
    if len(sums) >= FEWEST_UTTERANCES:
        draws = _draws(len(sums))
        low, high = np.quantile(draws @ sums / (draws @ totals), [0.025, 0.975]).tolist()
    return Estimate(float(sums.sum() / totals.sum()), low, high, len(sums), int(values.count()))


def pairwise_tests(values: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """Two-sided t-tests of every pair of columns, as the best is known only after the fact.

    An utterance's repeats are summed, with their weights, so that the test is of the very mean that
    a table shows. With too few utterances, `p` is NaN.
    """
    rows = []
    for first, second in itertools.combinations(values.dropna(axis=1, how="all"), 2):
        sums, totals = _by_utterance(values[first] - values[second], weights[first])
        p = math.nan
        if len(sums) >= FEWEST_UTTERANCES:
            error = sums.std(ddof=1) / math.sqrt(len(sums))
            t = abs(sums.mean()) / error if error else math.inf if sums.any() else 0
            p = 2 * stdtr(len(sums) - 1, -t)
        difference = sums.sum() / totals.sum() if len(sums) else math.nan
        rows.append((first, second, difference, len(sums), p))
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


@lru_cache(maxsize=8)
def _draws(count: int) -> Real:
    """How often each resample takes each utterance: the same for all methods."""
    rng = np.random.default_rng(0)
    return rng.multinomial(count, np.full(count, 1 / count), RESAMPLES).astype(float)
