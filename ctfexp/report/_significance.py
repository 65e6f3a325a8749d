"""Paired tests between systems, corrected for their number."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ctfexp.dsp.arrays import Real
from ctfexp.report.bootstrap import FEWEST_UTTERANCES

LEVEL = 0.05


class Test(NamedTuple):
    first: str
    second: str
    difference: float
    utterances: int
    p: float
    """NaN with too few utterances."""
    p_holm: float = math.nan


def pairwise_tests(scores: Mapping[str, pd.Series]) -> list[Test]:
    """Two-sided t-tests of every pair, as the best system is known only after the fact.

    The unit is the utterance. Its repeats are summed, with their weights if they have any, so that
    the test is of the very mean that a table shows.
    """
    scored = {name: series for name, series in scores.items() if len(series)}
    if len(scored) < 2:
        return []
    values = pd.concat({name: _unweighted(series) for name, series in scored.items()}, axis=1)
    weights = pd.concat({name: _weights(series) for name, series in scored.items()}, axis=1)
    utterances = pd.factorize(values.index.get_level_values(0))[0]
    columns = zip(scored, values.to_numpy().T, weights.to_numpy().T, strict=True)
    tests = [
        Test(first, second, *_paired(a - b, weight, utterances))
        for (first, a, weight), (second, b, _) in itertools.combinations(columns, 2)
    ]
    adjusted = holm(np.array([test.p for test in tests]))
    return [test._replace(p_holm=float(p)) for test, p in zip(tests, adjusted, strict=True)]


def holm(p: Real) -> Real:
    """Holm's step-down adjustment (1979). NaNs are no tests."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)))
    return adjusted


def _unweighted(series: pd.Series) -> pd.Series:
    return series.droplevel("weight") if "weight" in series.index.names else series


def _weights(series: pd.Series) -> pd.Series:
    is_pooled = "weight" in series.index.names
    weights = series.index.get_level_values("weight") if is_pooled else np.ones(len(series))
    return pd.Series(np.asarray(weights, float), _unweighted(series).index)


def _paired(differences: Real, weights: Real, utterances: Real) -> tuple[float, int, float]:
    known = ~np.isnan(differences)
    codes = np.unique(utterances[known], return_inverse=True)[1]
    sums = np.bincount(codes, weights[known] * differences[known])
    mean = float(sums.sum() / weights[known].sum()) if known.any() else math.nan
    if len(sums) < FEWEST_UTTERANCES:
        return mean, len(sums), math.nan
    error = sums.std(ddof=1) / math.sqrt(len(sums))
    if not error:
        return mean, len(sums), float(not sums.any())
    return mean, len(sums), float(2 * stdtr(len(sums) - 1, -abs(sums.mean()) / error))
