"""Tables and figures by kind, on made-up scores whose right answer is known."""

import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, quick_first, scores_of
from made_up_runs import stored

import ctfexp
from ctfexp.report.build import build_report
from ctfexp.report.paper import published_cells

STORED = ROOT / "tests" / "stored_runs"


def like_the_paper(table, *, shift=0.0, case=""):
    """The CTF method's cells, with the microphone 0.1 higher and the output `shift` higher."""
    cells = published_cells().rename(columns=lambda name: name.removeprefix("paper_"))
    for cell in cells.query("table == @table and method == 'ctf'").itertuples():
        place = {key: getattr(cell, key) for key in ("t60", "snr_db", "distance", "channels")}
        place |= {"scene": str(place), "utterance": "u", "metric": cell.metric, "case": case}
        yield place | {"method": "unprocessed", "value": cell.microphone + 0.1}
        yield place | {"method": "ctf", "filter_ms": cell.filter_ms, "value": cell.score + shift}


@pytest.mark.parametrize(
    ("first", "second", "size"),
    quick_first(
        1,
        [
            ("abc", "abc", "3 distinct utterances"),
            ("a", "abc", "3 distinct utterances in all, and 1 to 3 in each case"),
            ("ab", "cd", "4 distinct utterances in all, and 2 in each case"),
        ],
    ),
)
def test_a_caption_does_not_lend_one_case_the_utterances_of_another(tmp_path, first, second, size):
    rows = [
        {"case": case, "utterance": name, "scene": case + name, "method": method, "metric": "srmr"}
        | {"snr_db": 5, "channels": 2, "value": 1.0}
        for case, names in {"first": first, "second": second}.items()
        for name in names
        for method in ("unprocessed", "ctf")
    ]
    cases = {name: {"label": name, "mirrors": None} for name in ("first", "second")}
    stored(tmp_path, "mine", rows, {"figures": []}, cases=cases)
    assert f"Data: ours; {size}." in build_report(tmp_path).page.read_text()


def test_agreement_covers_every_published_cell(tmp_path, capsys):
    stored(tmp_path, "mine", like_the_paper("III", shift=-0.2), {"mirrors": "III", "figures": []})
    stored(
        tmp_path, "other", like_the_paper("IV"), {"mirrors": "IV", "figures": []}, stand_in="MIRD"
    )
    report = build_report(tmp_path)
    cells = pd.read_csv(tmp_path / "tables" / "agreement.csv")
    assert len(cells) == len(published_cells()) == 110
    assert cells["Data"].fillna("").value_counts().to_dict() == {
        "not run": 92,
        "stand-in": 12,
        "": 6,
    }
    third = cells[cells["Table"] == "III"].dropna(subset="Gain ours")
    np.testing.assert_allclose(third["Gain ours"] - third["Gain paper"], -0.3, atol=1e-9)
    summary = pd.read_csv(tmp_path / "tables" / "agreement_summary.csv").groupby("Table").first()
    assert summary.iloc[:, 2:5].values.tolist() == [[0.1, 0.2, 0.3], [0.1, 0, 0.1]]
    assert list(summary.index) == ["III", "IV (stand-in)"]

    points = ctfexp.figures(tmp_path)["agreement"].axes[3].lines[:-1]
    offsets = {
        line.get_markerfacecolor() == "none": (line.get_ydata() - line.get_xdata()).item()
        for line in points
    }
    assert offsets == pytest.approx({True: -0.1, False: -0.3})
    page = report.page.read_text()
    assert page.index("figures/agreement.png") < page.index("<table")

    assert report.closing_table.rows[0][-1].text == "+0.84 (+1.14)"


def test_readings_are_set_against_each_table(tmp_path):
    shifts = {"a": ("III", 0.5), "b": ("III", 0.15), "c": ("IV", -1)}
    rows = [
        row
        for case, (t, shift) in shifts.items()
        for row in like_the_paper(t, shift=shift, case=case)
    ]
    questions = {
        "Room": {"all": {"metrics": "pesq"}, "A": {"cases": ["a", "c"]}, "B": {"cases": "b"}}
    }
    report = {"tables": [{"kind": "readings", "questions": questions}], "figures": []}
    cases = {case: {"label": case, "mirrors": table} for case, (table, _) in shifts.items()}
    stored(tmp_path, "mine", rows, report, cases=cases)
    build_report(tmp_path)
    lines = (tmp_path / "mine/tables/mine.md").read_text().splitlines()
    assert lines[4:6] == [
        "| Room | PESQ | A | 0.10 | 0.50 | 0.40 | 0.10 | 1.00 | 1.10 |",
        "|  |  | B | 0.10 | **0.15** | **0.05** |  |  |  |",
    ]


@pytest.mark.parametrize("axis", ["t60", "snr_db", "channels", "filter_ms", "case"])
def test_a_curve_over_any_axis(tmp_path, axis):
    rows = []
    for value in (8, 2, 4):
        place = {"t60": 0.5, "snr_db": math.inf, "channels": 2, "utterance": "u", "metric": "pesq"}
        own = {axis: f"c{value}" if axis == "case" else value}
        shared = {} if axis == "filter_ms" else own
        place |= shared | {"scene": str(shared)}
        rows += [
            place | {"method": "unprocessed", "value": 1},
            place | own | {"method": "mine", "value": value**2},
        ]
    cases = {
        f"c{value}": {"label": value, "mirrors": None} for value in (2, 4, 8) if axis == "case"
    }
    stored(
        tmp_path,
        "mine",
        rows,
        {"figures": [{"kind": "curve", "x": axis, "y": "gain"}]},
        cases=cases,
    )
    (panel,) = ctfexp.figures(tmp_path)[f"mine/{axis}"].axes
    assert panel.lines[0].get_xydata().tolist() == [[2, 3], [4, 15], [8, 63]]


@pytest.mark.slow
def test_the_papers_tables_name_the_fast_srmr_and_leave_out_wpe_mwf(tmp_path):
    build_report(shutil.copytree(STORED / "format_2", tmp_path / "run"))
    own, common, further = (
        pd.read_csv(tmp_path / "run/noise_free/tables" / f"{name}.csv")
        for name in ("noise_free", "common_reference", "further_measures")
    )
    paper = own[own["Row"] == "paper"].set_index("Measure")
    assert list(paper.index) == ["SRMR (fast)", "PESQ", "LSD (dB)"]
    assert paper.loc["SRMR (fast)", ["CDR out", "CDR-robust out"]].tolist() == [2.61, 2.61]
    assert ("WPE-MWF out" in own, "WPE-MWF out" in common, "Row" in further) == (False, True, False)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(",ok,", ",OK ,").replace(",ctf,", ",CTF,"),
        lambda text: text.replace(",", "\t"),
        lambda text: "sep=;\r\n" + text.replace(",", ";").replace("0.", "0,"),
    ],
    ids=["capitals", "tabs", "semicolons"],
)
def test_scores_as_a_spreadsheet_saves_them(tmp_path, change):
    folder = shutil.copytree(STORED / "format_1" / "noise_free", tmp_path / "run")
    expected, path = scores_of(folder), Path(folder, "scores.csv")
    path.write_text(change(path.read_text().replace(".wav", "")), "utf-16")
    pd.testing.assert_frame_equal(
        scores_of(folder).drop(columns="utterance"), expected.drop(columns="utterance")
    )
