import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, quick_first, scores_of
from scipy import stats

import ctfexp
from ctfexp.experiments import store
from ctfexp.report.results import tidy
from ctfexp.report.statistics import estimate

STORED = ROOT / "tests" / "stored_runs"
AWKWARD = "=<b>a_b & 5% $x$ é|"


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(STORED / "format_1", tmp_path / "run")


@pytest.mark.parametrize("version", quick_first(1, range(1, store.FORMAT_VERSION + 1)))
def test_stored_runs_of_every_format_open_whole(cli, tmp_path, version):
    folder = shutil.copytree(STORED / f"format_{version}", tmp_path / "run") / "noise_free"
    raw = pd.read_csv(folder / "scores.csv")
    np.testing.assert_allclose(scores_of(folder)["value"], raw["value"], rtol=1e-14)
    cli("report", "run")
    table = pd.read_csv(folder / "tables" / "noise_free.csv").set_index(["Measure", "Row"])
    means = raw.groupby(["metric", "method", "reference"])["value"].mean()
    for method, reference in (("wpe", "dry"), ("cdr", "early50"), ("ctf", "early64")):
        before, after = (means["pesq", name, reference] for name in ("unprocessed", method))
        mic, out = f"{method.upper()} mic", f"{method.upper()} out"
        assert table.loc["PESQ", "ours"][[mic, out]].tolist() == pytest.approx(
            [before, after], abs=1e-4
        )
        assert table.loc["PESQ", "gain, ours"][out] == pytest.approx(after - before, abs=1e-4)
    assert table.loc["PESQ", "paper"][["WPE mic", "WPE out", "CTF out"]].tolist() == [
        1.9,
        3.18,
        2.71,
    ]
    common = pd.read_csv(folder / "tables" / "common_reference.csv").set_index("Measure")
    assert common["WPE-early out"]["PESQ"] == pytest.approx(
        means["pesq", "wpe_early", "early64"], abs=1e-4
    )


def test_the_best_value_is_bold_in_the_right_direction(cli, run):
    cli("report", "run")
    markdown = (run / "noise_free" / "tables" / "noise_free.md").read_text()
    assert "| 1.90 | **3.18** | 2.31 | 2.52 | 2.44 | 2.71 |" in markdown
    assert "| 8.28 | 3.37 | 4.49 | 4.00 | 3.95 | **2.99** |" in markdown


@pytest.fixture
def awkward(cli, run):
    path = run / "noise_free" / "run.json"
    record = json.loads(path.read_text())
    record["methods"]["ctf"]["label"] = record["data"][1]["name"] = AWKWARD
    record["metrics"]["lsd"]["label"] = "[x] \\def ~^{ 日本"
    path.write_text(json.dumps(record))
    assert AWKWARD in cli("report", "run").out
    return run / "noise_free" / "tables"


def test_users_text_stays_text(awkward):
    page = Path("run/index.html").read_text()
    assert "<b>a_b" not in page
    assert "=&lt;b&gt;a_b &amp; 5% $x$" in page
    assert (
        r"=\textless{}b\textgreater{}a\_b \& 5\% \$x\$" in (awkward / "noise_free.tex").read_text()
    )
    assert r"=\<b\>a\_b \& 5% \$x\$ é\|" in (awkward / "noise_free.md").read_text()
    assert f",'{AWKWARD} mic," in (awkward / "noise_free.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("status", ["ok.", "okay", "good"])
def test_a_row_that_an_edited_status_takes_out_is_named(cli, run, status):
    path = run / "noise_free" / "scores.csv"
    path.write_text(path.read_text().replace(",ok,", f",{status},", 1))
    assert f"the status '{status}'" in cli("report", "run").err


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (
            "run.json",
            lambda text: text.replace('"format_version": 1', '"format_version": 99'),
            "Upgrade",
        ),
        ("run.json", lambda text: text[:50], "run.json is damaged"),
        ("scores.csv", lambda text: text[:-30], "unequal length"),
        ("scores.csv", lambda text: text.replace("metric", "measure", 1), "the column 'metric'"),
        ("scores.csv", lambda text: text.replace(",wpe,", ",wep,", 1), "Did you mean 'wpe'"),
        ("scores.csv", lambda text: text + text.splitlines()[1], "twice"),
        ("scores.csv", lambda text: text.replace(",0.5,inf,", ",,inf,", 1), "two conditions"),
        ("scores.csv", lambda text: text.splitlines()[0], "no rows"),
        ("scores.csv", lambda text: text + "Total" + "," * 14 + "\n", "without a method"),
    ],
)
def test_damaged_or_newer_runs_are_refused(refused, run, name, change, message):
    path = run / "noise_free" / name
    path.write_text(change(path.read_text()))
    assert message in refused("report", "run")


def series(utterances, values):
    return pd.Series(values, pd.MultiIndex.from_arrays([utterances, range(len(values))]))


def test_intervals_match_scipy_and_ignore_repeats_of_an_utterance():
    values = np.random.default_rng(0).standard_normal(50)
    found = estimate(series(range(50), values))
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected)
    repeated = estimate(series(np.repeat(range(50), 9), np.repeat(values, 9)))
    assert (repeated.low, repeated.utterances, repeated.scenes) == (
        pytest.approx(found.low),
        50,
        450,
    )


def test_only_a_gap_of_the_microphone_takes_a_scene_from_all(run):
    scores = scores_of(run / "noise_free")
    first = scores["scene"] == scores["scene"][0]
    scores.loc[first & (scores["method"] == "wpe") & (scores["metric"] == "pesq"), "status"] = (
        "failed: x"
    )
    scores.loc[scores["method"] == "cdr", "status"] = "failed: always"
    of_microphone = first & (scores["method"] == "unprocessed") & (scores["metric"] == "lsd")
    scores.loc[of_microphone, "status"] = "no value: x"
    compared = tidy([replace(store.load_run(run / "noise_free"), scores=scores)], [])
    counts = compared.query("method == 'ctf'").groupby("metric")["value"].count()
    assert counts.to_dict() == {"srmr": 5, "pesq": 5, "lsd": 4}


def test_windows_have_their_textbook_lobes(cli):
    values = ctfexp.run("windows").set_index(["metric", "method"])["value"]
    assert values["first_zero_bins"].tolist() == pytest.approx([1, 2, 5], abs=0.1)
    assert values["side_lobe_db"][["boxcar", "hamming"]].tolist() == pytest.approx(
        [-13.3, -42.7], abs=0.1
    )
