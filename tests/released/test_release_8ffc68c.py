"""Programs of the fourth release, whose report looked scores up by the paper's rows and columns."""

import shutil

import pandas as pd
import pytest
from ctfexp.experiments.config.layout import Item
from ctfexp.report.results import Condition, Results, System, shared_scenes
from helpers import ROOT

from ctfexp.experiments.storage.store import load_run
from ctfexp.report import comparison_tables, curves, gain_tables, published


@pytest.fixture
def results(tmp_path):
    stored = ROOT / "tests" / "stored_runs" / "format_2" / "noise_free"
    return Results(load_run(shutil.copytree(stored, tmp_path / "run")))


def test_scores_are_looked_up_by_condition_and_system(results):
    (condition,) = results.conditions
    assert condition == Condition(0.5, float("inf"), "")
    (system,) = results.systems(condition, "ctf")
    assert system == System("ctf", 2, 256)
    raw = pd.read_csv(results.run.folder / "scores.csv")
    pesq = (
        raw.query("metric == 'pesq' and reference == 'early64'").groupby("method")["value"].mean()
    )
    gains = results.gains(condition, system, "pesq")
    assert gains.mean() == pytest.approx(pesq["ctf"] - pesq["unprocessed"])
    assert published.beside(results, condition, system, "pesq")["paper"] == (2.44, 2.71)
    assert (results.reference("wpe", "pesq"), results.layout.mirrors) == ("dry", "III")
    assert len(shared_scenes(results.run.scores)) == len(raw)


def test_tables_and_figures_are_made_one_by_one(results):
    first, *others = comparison_tables.comparison_tables(results, "Mine")
    assert [first.title, *(table.name for table in others)] == [
        "Mine", "common_reference", "further_measures",
    ]  # fmt: skip
    assert "Minus CTF" in gain_tables.interval_table(results).headings
    picture = curves.curve_figure(results, Item(kind="curve", x="t60", y="gain"))
    assert picture.stem.with_suffix(".pdf").exists()
