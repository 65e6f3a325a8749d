"""Tuning, seeds, names, and repeating a run from its folder."""

import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, SMALL, read
from scipy import stats

import ctfexp
from ctfexp.experiments.cases import Experiment
from ctfexp.experiments.compose import Composer
from ctfexp.workflows.repeating import requests_from

MINE = """
def mine(x, fs, *, alpha=1.0, beta=0.0, fails=None):
    from helper import level
    if alpha == fails:
        raise ValueError("no")
    return level(alpha, beta) * x[0] / x[0].std()

def level(estimate, fs):
    return float(estimate.std())
"""
OWN = [*SMALL, "--config-dir=own", "methods=[mine]", "metrics=[high,low]"]


@pytest.fixture
def own(cli, tmp_path):
    """A method whose level is highest at alpha 2 and beta 1, and two measures of that level."""
    files = {
        "study.py": MINE,
        "helper.py": "def level(alpha, beta):\n    return 9 - (alpha - 2) ** 2 - (beta - 1) ** 2\n",
        "unused.py": "",
        "method/mine.yaml": "_target_: study.mine\nlabel: Mine\n",
        "metric/high.yaml": "_target_: study.level\n",
        "metric/low.yaml": "_target_: study.level\nhigher_is_better: false\n",
    }
    for name, text in files.items():
        (tmp_path / "own" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "own" / name).write_text(text)
    sys.modules.pop("study", None)


def labels_in(folder):
    texts = (path.read_text() for path in Path(folder).rglob("*.tex"))
    return [label for text in texts for label in re.findall(r"\\label\{(.*?)\}", text)]


@pytest.mark.slow
def test_the_best_values_on_dev_run_on_test_and_the_folder_repeats(cli, refused, own):
    sweep = ["method.mine.alpha=1,2,4", "method.mine.beta=0,1", "report.labels.beta=Strength"]
    shown = cli("run", "-m", *OWN, *sweep, "tune=high", "name=study", "output=out").out
    assert "alpha = 2 and Strength = 1 for Mine" in " ".join(shown.split())
    scores = ctfexp.load("out").query("method == 'mine' and metric == 'high'")
    dev, test = (scores[scores["split"] == split] for split in ("dev", "test"))
    assert not set(dev["utterance"]) & set(test["utterance"])
    assert (len(dev), list(test["value"])) == (12, pytest.approx([9, 9]))
    page = Path("out/index.html").read_text()
    assert "method.mine.alpha" not in page
    for link in re.findall(r'(?:href|src)="([^#:"]+)"', page):
        assert Path("out", link).exists()
    assert sorted(path.name for path in Path("out").rglob("*.pdf")) == [
        "summary.pdf",
        "tuning_1.pdf",
        "tuning_2.pdf",
    ]
    assert len(set(labels_in("out"))) == len(labels_in("out"))
    assert "tab:study:summary" in labels_in("out")
    assert set(ctfexp.figures("out")) >= {"dev/tuning_1", "test/study/summary"}
    assert "holds a tuning" in refused("run", *OWN, "output=out")

    record = json.loads(Path("out/test/study/run.json").read_text())
    assert record["command"].startswith("ctfexp run -m workers=1")
    assert set(record["own_files"]) == {"study.py", "helper.py", "method/mine.yaml"} | {
        f"metric/{name}.yaml" for name in ("high", "low")
    }
    shutil.rmtree("own")
    sys.modules.pop("study")
    assert "--config-dir out/dev/0/study/own if you trust it" in refused("run", "--from", "out")
    words = ["run", "--from", "out", "--config-dir", "out/test/study/own", "workers=1"]
    shown = cli(*words, "output=again").out
    assert "the code are the same" in shown
    assert "The scores agree: all 56, exactly." in shown
    assert labels_in("again/test") == labels_in("out/test")


@pytest.mark.slow
def test_lower_is_better_and_a_value_that_fails_cannot_win(cli, own):
    words = ["run", "-m", *OWN, "method.mine.alpha=1,2,3.5,4", "method.mine.fails=4", "tune=low"]
    cli(*words, "seed=0,1", "output=out", status=1)
    table = pd.read_csv("out/dev/tables/chosen.csv")
    assert table[["Key", "Chosen"]].to_numpy().tolist() == [["alpha", 3.5]]
    assert "2 seeds" in Path("out/test/tables/noise_free_summary.md").read_text()


@pytest.mark.slow
def test_each_method_gets_its_own_filter_length_from_python(cli):
    keys = {"methods": ["ctf", "wpe_swept"], "metrics": ["lsd"], "filter_ms": [128, 192, 256]}
    scores = ctfexp.run("noise_free", *SMALL, **keys, tune="lsd", output="out")
    dev = ctfexp.load("out/dev").pivot_table("value", "filter_ms", "method")
    assert scores.attrs["chosen"] == {name: {"filter_ms": dev[name].idxmin()} for name in dev}
    assert scores.groupby("method")["filter_ms"].max().dropna().to_dict() == dev.idxmin().to_dict()
    assert set(scores["split"]) == {"test"}


@pytest.mark.slow
def test_a_function_and_its_variant_are_tuned_apart_from_python(cli):
    def mine(x, fs, *, alpha=0, best=1):
        return (9 - (alpha - best) ** 2) * x[0] / x[0].std()

    keys = {"methods": [mine], "metrics": {"level": lambda y, fs: y.std()}}
    keys |= {"variants": {"other": {"of": "mine", "best": 2}}, "tune": "level"}
    scores = ctfexp.run("noise_free", *SMALL, **keys, sweep={"method.mine.alpha": np.arange(3)})
    assert list(scores.query("method != 'unprocessed'")["value"]) == pytest.approx([9] * 4)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-m method.cdr.smoothing=0.5,0.6 tune=estoi", "metric to tune by"),
        ("-m seed=0,1 tune=stoi", "nothing to choose"),
        ("-m method.cdr.smoothing=0.5,0.6 tune=stoi split=test", "leave split out"),
        ("--from nowhere", "holds no results"),
        ("-cd . -cd .", "given twice"),
    ],
)
def test_a_study_that_cannot_be_is_refused_before_any_work(refused, words, cause):
    assert cause in refused("run", *SMALL, "methods=[cdr]", "metrics=[stoi]", *words.split())


@pytest.mark.slow
def test_seeds_are_repeats(cli):
    words = [*SMALL, "utterances=5", "snr_db=[5]", "methods=[cdr_early]", "metrics=[si_sdr]"]
    cli("run", "-m", *words, "seed=0,1,2", "output=out")
    scores = ctfexp.load("out")
    seeds = scores.query("method == 'cdr_early'").groupby("seed")["value"].mean()
    table = Path("out/tables/noise_free_summary.md").read_text()
    assert f"{seeds.mean():.2f} ± {seeds.std():.2f}" in table
    by_utterance = scores.pivot_table("value", "utterance", "method")
    test = pd.read_csv("out/tables/noise_free_significance.csv").iloc[0]
    expected = stats.ttest_rel(*by_utterance.to_numpy().T).pvalue
    assert (test["Utterances"], test["p"]) == pytest.approx((5, expected))
    assert [path.name for path in Path("out").rglob("*.pdf")] == ["noise_free.pdf"]
    assert len(set(labels_in("out"))) == len(labels_in("out"))


@pytest.mark.slow
def test_runs_that_differ_have_labels_that_differ(cli):
    words = ["run", *SMALL, "methods=[cdr]", "metrics=[stoi]"]
    for snr_db in (5, 10):
        cli(*words, f"snr_db=[{snr_db}]", f"output=at{snr_db}")
    cli(*words, "snr_db=[10]", "name=mine", "output=at10")
    labels = labels_in(".")
    assert len(set(labels)) == len(labels)
    assert not any("noise_free" in label for label in labels)
    assert "tab:mine:summary" in labels_in("at10/mine")
    assert set(ctfexp.load("at10")["name"]) == {"mine", "noise_free"}


@pytest.mark.slow
@pytest.mark.parametrize("version", [3, 1, 2])
def test_a_run_of_any_release_can_be_repeated(cli, version):
    folder = ROOT / f"tests/stored_runs/format_{version}"
    words = ["utterances=1", "methods=[ctf]", "workers=1", "output=out"]
    shown = " ".join(cli("run", "--from", folder, *words).out.split())
    assert "The code differs: ctfexp was at commit" in shown
    assert re.search(r"The scores agree: all \d+", shown)


@pytest.mark.slow
def test_a_repeat_says_what_differs(cli, refused):
    shutil.copytree(ROOT / "data/speech", "said")
    words = [*SMALL, "speech=folder", "speech.root=said", "methods=[cdr]", "metrics=[stoi]"]
    cli("run", "-m", *words, "room.distance=1,2", "output=out")
    for path in Path("said").glob("arctic*/*.wav"):
        ctfexp.files.writer.write_audio(path, read(path)[:, ::-1], 16000)
    shown = " ".join(cli("run", "--from", "out", "workers=1", "output=new").out.split())
    assert "The data differ in 2 files" in shown
    assert "The scores differ" in shown
    assert "cannot be overridden" in refused("run", "--from", "out", "room.distance=3")


@pytest.mark.parametrize("target", ["os.system", "ctfexp.methods.wpe.stft", "planted.run"])
def test_a_folder_is_only_data(refused, target):
    shutil.copytree(ROOT / "tests/stored_runs/format_3", "stored")
    Path("planted.py").write_text("open('ran', 'w')")
    path = Path("stored/noise_free/config.yaml")
    config = yaml.safe_load(path.read_text())
    config["variants"] = {"x": {"of": "ctf", "_target_": target}}
    path.write_text(yaml.safe_dump(config))
    assert f"calls {target}" in refused("run", "--from", "stored")
    if target != "os.system":  # Another folder's name gives no permission for this one's code.
        assert f"calls {target}" in refused(
            "run", "--from", "stored", "-cd", ROOT / "examples/neural"
        )


@pytest.mark.slow
def test_every_published_run_has_a_config_that_serves_today(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # Where no corpus lies, as in a fresh clone.
    monkeypatch.syspath_prepend(ROOT / "examples/neural")
    requests = requests_from(Composer(ROOT / "examples/neural"), ROOT / "results", {})
    assert len(requests) == len(list(ROOT.glob("results/*/run.json")))
    for config in (request.config for request in requests):
        for system in config.systems.values():
            Path(system.folder).mkdir(parents=True)
        if not any(name.startswith("wer") for name in config.metrics):
            assert Experiment(config).cases


def test_scenes_are_those_of_an_export_and_write_nothing(cli):
    words = [*SMALL, "snr_db=[5,inf]", "speech.max_s=8", "noise=diffuse"]
    scenes = ctfexp.scenes("noise_free", *words)
    last, rendered = scenes[-1], list(scenes)
    assert not list(Path().iterdir())
    cli("export", *words, "output=out")
    manifest = pd.read_csv("out/noise_free/audio/manifest.csv")
    assert [scene["scene"] for scene in rendered] == list(manifest["scene"])
    assert (len(scenes[1:]), last["scene"]) == (3, rendered[3]["scene"])
    for kind in ("mixture", "direct", "dry", "noise", "reverberant", "response"):
        written = read(Path("out/noise_free/audio", manifest[kind][0]))
        np.testing.assert_array_equal(np.atleast_2d(rendered[0][kind]), written)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_scenes_in_a_data_loader_with_workers(start):
    data = pytest.importorskip("torch.utils.data")
    scenes = ctfexp.scenes("noise_free", *SMALL, "utterances=4")
    first = scenes[0]["mixture"]
    loader = data.DataLoader(scenes, num_workers=2, multiprocessing_context=start)
    batches = list(loader)
    assert len(batches) == 4
    np.testing.assert_array_equal(batches[0]["mixture"][0], first)
