"""The marks of a summary, against SciPy's tests and Holm's definition."""

import numpy as np
import pandas as pd
import pytest
from helpers import quick_first
from made_up_runs import grid, stored
from scipy import stats

from ctfexp.report.build import build_report
from ctfexp.report.statistics import estimate, holm, pairwise_tests


def series(values, repeats=1):
    index = pd.MultiIndex.from_product([range(len(values) // repeats), range(repeats)])
    return pd.Series(values, index)


def compared(by_system):
    values = pd.DataFrame(by_system)
    return list(pairwise_tests(values, values * 0 + 1).itertuples())


def test_p_values_are_scipys_with_the_utterance_as_the_unit():
    a, b = np.random.default_rng(0).standard_normal((2, 36)) + np.array([[0.5], [0]])
    (test,) = compared({"a": series(a, 3), "b": series(b, 3)})
    expected = stats.ttest_rel(a.reshape(12, 3).mean(axis=1), b.reshape(12, 3).mean(axis=1))
    assert (test.p, test.utterances) == (pytest.approx(expected.pvalue), 12)


@pytest.mark.parametrize("count", quick_first(1, [5, 7, 50]))
@pytest.mark.parametrize("pooled", [False, True])
def test_intervals_cover_the_true_mean_as_often_as_they_say(count, pooled):
    rng, truth, covered = np.random.default_rng(count), 0.3, []
    for _ in range(2000):
        words = rng.integers(4, 30, count) if pooled else np.ones(count)
        rates = rng.normal(truth, 0.06, count)
        values = rng.binomial(words, rates.clip(0, 1)) / words if pooled else rates
        found = estimate(pd.Series(values - truth), pd.Series(words))
        assert found.mean == pytest.approx(np.average(values, weights=words) - truth)
        covered.append(found.low <= 0 <= found.high)
        assert covered[-1] == (found.p >= 0.05)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("seed", range(20))
def test_holms_values_reject_what_his_procedure_does(seed):
    rng = np.random.default_rng(seed)
    p, level, rejected = rng.random(7) ** 4, rng.uniform(0.01, 0.3), set()
    for step, index in enumerate(np.argsort(p)):
        if p[index] > level / (len(p) - step):
            break
        rejected.add(index)
    assert set(np.flatnonzero(holm(p) <= level)) == rejected


@pytest.mark.slow
def test_equal_systems_seldom_differ():
    draws = np.random.default_rng(1).standard_normal((200, 4, 8))
    tests = (compared(dict(zip("abcd", map(series, each), strict=True))) for each in draws)
    assert 0 < np.mean([any(test.p_holm < 0.05 for test in each) for each in tests]) < 0.08


def test_the_best_is_bold_and_only_a_clear_lead_is_marked(tmp_path):
    means = {"pesq": {"a": 3, "b": 2}, "lsd": {"a": -2.02, "b": -2}}

    def value(at):
        scatter = 0.1 * (-1) ** int(at["utterance"][1:]) if at["method"] == "a" else 0
        return means[at["metric"]].get(at["method"], 1) + scatter

    rows = grid(value, metrics=means)
    stored(tmp_path, "mine", rows, {"figures": []})
    build_report(tmp_path)
    lines = (tmp_path / "mine/tables/summary.md").read_text().splitlines()
    assert lines[2] == "| Method | pesq | lsd |"
    pesq, lsd = zip(*(line.split("|")[2:4] for line in lines[4:7]), strict=True)
    assert [(cell.count("**"), r"\*" in cell) for cell in pesq] == [(0, 0), (2, 1), (0, 0)]
    assert ("**" in "".join(lsd[1:]), r"\*" in "".join(lsd)) == (True, False)
    tests = pd.read_csv(tmp_path / "mine/tables/significance.csv").set_index(["Measure", "Method"])
    assert tests["p (Holm)"]["pesq", "A"] < 0.001 < 0.05 < tests["p (Holm)"]["lsd", "A"]
