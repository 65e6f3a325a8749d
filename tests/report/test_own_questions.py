"""A run that is not the paper's is reported as what it is, and whole."""

import re
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, SMALL, scores_of

import ctfexp
from ctfexp.experiments.compose import Composer

ONE = [*SMALL, "utterances=1", "output=out"]
QUICK = [*ONE, "methods=[cdr_early]", "metrics=[lsd]"]


def table(name, folder="out/noise_free"):
    return pd.read_csv(Path(folder, "tables", f"{name}.csv"))


@pytest.mark.slow
def test_every_named_metric_and_method_is_in_every_table_and_figure(cli):
    kinds = "report.tables=[comparison,intervals,differences]"
    cli("run", *ONE, kinds, "methods=[cdr_early,ctf]", "metrics=[stoi,lsd,llr,fwsegsnr]")
    measures = ["STOI", "LSD", "LLR", "fwSegSNR"]
    texts = [path.read_text() for path in Path("out").glob("*/tables/*.csv")]
    for figure in ctfexp.figures("out").values():
        labels = figure.findobj(lambda artist: hasattr(artist, "get_text"))
        texts.append(" ".join(label.get_text() for label in labels))
    assert len(texts) == 7
    for text in texts:
        assert [word for word in [*measures, "CTF", "CDR-early"] if word not in text] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "is_the_papers"),
    [("seed=1", True), ("snr_db=[10]", False), ("t60=[0.3]", False), ("room.distance=1", False)],
)
def test_the_paper_is_cited_only_in_its_conditions(cli, change, is_the_papers):
    words = ["utterances=1", "speech.max_s=2", "workers=1", "methods=[ctf]", "metrics=[lsd]"]
    cli("run", *words, "output=out", "t60=[0.5]", change)
    page = Path("out/index.html").read_text()
    assert ("Table III" in page) == is_the_papers
    assert ({"paper", "ours"} <= set(table("noise_free")["Row"])) == is_the_papers
    assert Path("out/tables/agreement.csv").exists() == is_the_papers


def test_a_filter_axis_takes_effect_or_is_refused(cli, refused):
    words = ["run", "experiment=filter_length", *ONE, "filter_ms=[128,256]", "metrics=[lsd]"]
    assert "wpe_swept" in refused(*words, "methods=[wpe_early]")
    cli(*words, "methods=[ctf,wpe_swept]")
    scores = scores_of("out/filter_length").query("method == 'wpe_swept'")
    assert scores["filter_ms"].tolist() == [128, 256]
    assert scores["value"].nunique() == 2


@pytest.mark.slow
def test_a_multirun_replaces_another_whole_and_shares_no_folder_with_a_plain_run(cli, refused):
    cli("run", "-m", "snr_db=0,10,20", *QUICK)
    again = ["run", "-m", "snr_db=0,10", "room.distance=1", *QUICK]
    assert "overwrite=true" in refused(*again)
    cli(*again, "overwrite=true")
    assert sorted(set(ctfexp.load("out")["snr_db"])) == [0, 10]
    assert list(table("noise_free_summary", "out"))[1:-1] == ["LSD (dB) 0", "LSD (dB) 10"]
    assert set(table("noise_free_significance", "out")["Rival"]) == {"CDR-early"}
    assert "holds a multirun" in refused("run", *QUICK, "overwrite=true")


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("snr_db=range(0.1,0.35,0.1)", ["0.1", "0.2", "0.3"]),
        ("snr_db=sort(range(0,12,5),reverse=true)", ["10", "5", "0"]),
        (
            "noise=glob(*,exclude=[folder,*_*])",
            ["babble", "clatter", "diffuse", "fan", "music", "white"],
        ),
    ],
)
def test_hydras_sweeps_give_the_values_that_they_name(word, expected):
    runs = Composer().sweep([word])
    assert [re.sub(r"[][]", "", *swept.values()) for _, swept in runs] == expected


def test_a_reversed_range_in_a_plain_run(plan):
    tasks = plan(*SMALL, "snr_db=sort(range(0,12,5),reverse=true)").tasks
    assert {task.scene.snr_db for task in tasks} == {10, 5, 0}


def test_a_method_is_left_out_for_the_true_reason(cli):
    warned = cli("run", *ONE, "channels=[4]", "methods=[wpe_early,cdr]", "metrics=[lsd]").err
    assert "cdr is left out: it takes 2 channels at most" in warned


@pytest.mark.slow
def test_a_table_and_a_figure_of_ones_own(cli):
    folder = ROOT / "examples" / "own_report"
    cli("run", "--config-dir", folder, "experiment=scene_by_scene", *ONE, "methods=[ctf]")
    scores = scores_of("out/scene_by_scene").query("metric == 'pesq' and snr_db == 5")
    before, after = (scores[scores["method"] == m]["value"].item() for m in ("unprocessed", "ctf"))
    assert table("share_improved", "out/scene_by_scene")["PESQ 5"].item() == 100 * (after > before)
    figure = ctfexp.figures("out", config_dir=folder)["scene_by_scene/before_and_after"]
    assert figure.axes[0].lines[0].get_xydata()[0] == pytest.approx([before, after])
    assert "Give its --config-dir" in cli("report", "out").err


def test_a_failing_function_of_ones_own_costs_no_other_table(cli):
    Path("faulty_parts.py").write_text("def broken(scores):\n    return scores['no such']\n")
    parts = "report.tables=[comparison,{_target_:faulty_parts.broken}]"
    assert "broken failed: KeyError" in cli("run", *QUICK, parts, status=1).err
    assert len(table("noise_free")) == 2


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["overview", "gains"])
def test_one_condition_with_a_long_label_leaves_room_for_its_panel(cli, kind):
    label = "metric.srmr.label='Errors of facebook/wav2vec2-base-960h in percent'"
    words = ["methods=[ctf,cdr]", "metrics=[srmr]", "t60=[0.3]", f"report.figures=[{kind}]", label]
    cli("run", *SMALL, *words, "output=out")
    figure = ctfexp.figures("out")[f"noise_free/{kind}"]
    figure.draw_without_rendering()
    (panel,), (legend,) = figure.axes, figure.legends
    assert panel.get_window_extent().height > 0.25 * figure.dpi
    assert 0 < panel.get_tightbbox().y0 < panel.get_tightbbox().y1 < legend.get_window_extent().y0
