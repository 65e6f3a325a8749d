"""A run ends with what was asked: the swept axis, every method, and one screen."""

import pytest
from helpers import ROOT, SMALL, scores_of
from made_up_runs import grid, stored

import ctfexp
from ctfexp.report.build import build_report

ONE = [*SMALL, "utterances=1", "metrics=[lsd]", "output=out"]


def numbers(out, method):
    (line,) = [line for line in out.splitlines() if f" {method}  " in f" {line}"]
    return [float(word) for word in line.partition(method)[2].split()]


def means(folder, method, axis, reference="early64"):
    scores = scores_of(folder).query("method == @method and reference == @reference")
    return scores.groupby(axis, dropna=False)["value"].mean().to_numpy()


def test_the_readmes_sweep_shows_both_methods_in_its_table_and_its_figure(cli):
    words = ["run", "experiment=snr_sweep", "snr_db=[10,0]", "methods=[ctf,wpe_mwf]", *ONE]
    out = cli(*words).out
    assert len(out.splitlines()) < 16
    assert "snr_sweep/figures/summary.pdf" in out
    figure = ctfexp.figures("out")["snr_sweep/summary"]
    drawn = [list(line.get_ydata()) for line in figure.axes[0].lines]
    for label, name in (("CTF", "ctf"), ("WPE-MWF", "wpe_mwf"), ("Microphone", "unprocessed")):
        expected = means("out/snr_sweep", name, "snr_db")
        assert numbers(out, label) == pytest.approx(expected, abs=0.0051)
        assert pytest.approx(expected) in drawn
    assert "One common reference" in cli(*words, "--full").out


@pytest.mark.slow
def test_a_method_without_the_swept_filter_is_shown_once(cli):
    words = ["experiment=filter_length", "filter_ms=[128,256]", *ONE]
    own = ["--config-dir", ROOT / "examples" / "own_method", "methods=[ctf,late_subtraction]"]
    out = cli("run", *words, *own).out
    found = numbers(out, "CTF, 128 ms") + numbers(out, "CTF, 256 ms")
    assert found == pytest.approx(means("out/filter_length", "ctf", "filter_ms"), abs=0.0051)
    level = means("out/filter_length", "late_subtraction", "filter_ms")
    assert numbers(out, "Late subtraction") == pytest.approx(level, abs=0.0051)


@pytest.mark.slow
def test_methods_with_different_references_are_compared_against_the_common_one(cli):
    out = cli("run", "experiment=snr_sweep", "snr_db=[0,10]", "methods=[ctf,wpe]", *ONE).out
    expected = means("out/snr_sweep", "wpe", "snr_db", "early64")
    assert numbers(out, "WPE") == pytest.approx(expected, abs=0.0051)


@pytest.mark.slow
def test_a_multirun_has_its_key_across(cli):
    out = cli("run", "-m", "room.distance=2,1", "methods=[ctf,wpe_mwf]", *ONE).out
    assert "Scores by distance" in out
    expected = [means(f"out/{run}/noise_free", "wpe_mwf", "t60")[0] for run in (1, 0)]
    assert numbers(out, "WPE-MWF") == pytest.approx(expected, abs=0.0051)


def test_outside_the_papers_conditions_a_reproduction_ends_with_the_full_table(tmp_path):
    rows = list(grid(lambda at: 2.0, t60=[0.33]))
    stored(tmp_path, "earlier", rows, {"mirrors": "II", "tables": ["comparison"], "figures": []})
    stored(tmp_path, "main", rows, {"mirrors": "III", "tables": ["comparison"], "figures": []})
    report = build_report(tmp_path)
    assert [section.name for section in report.sections] == ["earlier", "main"]
    assert report.closing_table is report.sections[1].tables[0]
