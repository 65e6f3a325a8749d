import functools
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SMALL, scores_of

import ctfexp
from ctfexp.errors import InputError, InputWarning
from ctfexp.metrics.pooled import Pooled

KEYS = {"utterances": 2, "speech": {"max_s": 2}, "t60": [0.3], "room": "array", "channels": (2,)}


@pytest.mark.slow
def test_a_call_is_the_command(cli, probes):
    cli(
        "run",
        "--config-dir",
        "own",
        "experiment=snr_sweep",
        *SMALL,
        "snr_db=[0,inf]",
        "methods=[probe]",
        "metrics=[level]",
        "output=a",
    )
    probes()
    folder = Path("b, [1] ${x}")
    scores = ctfexp.run(
        "snr_sweep",
        config_dir="own",
        snr_db=np.array([0, np.inf]),
        methods=["probe"],
        metrics="level",
        output=folder,
        **KEYS,
    )
    assert probes() == (4, 8)
    pd.testing.assert_frame_equal(scores.drop(columns="experiment"), scores_of("a/snr_sweep"))
    pd.testing.assert_frame_equal(ctfexp.load(scores.attrs["folder"]), scores)

    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    figure = ctfexp.figures(folder)["snr_sweep/snr_sweep"]
    means = scores.query("method == 'probe'").groupby("snr_db")["value"].mean()
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), means)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


def test_functions_are_methods_and_metrics(cli):
    def scale(x, fs, *, t60, factor=1):
        return gain * factor * t60 * x[0]

    def level(estimate, fs):
        return estimate.std()

    def ratios(methods, **keys):
        scores = ctfexp.run(methods=methods, metrics=[level], workers=1, **KEYS, **keys)
        means = scores.groupby("method")["value"].mean()
        return (means / means["unprocessed"]).drop("unprocessed").to_dict()

    gain = 10
    assert ratios([scale, {"more": functools.partial(scale, factor=2)}]) == pytest.approx(
        {"scale": 3, "more": 6}
    )
    gain = 20
    assert ratios(scale, method={"scale": {"factor": 3}}) == pytest.approx({"scale": 18})


@pytest.mark.slow
def test_a_metric_may_ask_for_the_transcript_and_be_pooled(cli):
    def words(estimate, fs, *, transcript):
        return Pooled(len(transcript.split()), len(transcript.split()))

    keys = KEYS | {
        "speech": {"max_s": 8},
        "utterances": 3,
        "methods": ["cdr"],
        "metrics": [words],
        "workers": 1,
    }
    for output in ("fresh", "cached"):
        counts = ctfexp.run(output=output, **keys).query("method == 'cdr'")["weight"]
        assert sorted(counts) == [8, 9, 11]
    table = pd.read_csv("cached/noise_free/tables/noise_free.csv")
    assert table["CDR out"][0] == pytest.approx((64 + 81 + 121) / 28, abs=1e-4)
    with pytest.warns(InputWarning, match="NoneType"):  # Speech that is cut has none.
        ctfexp.run(**keys | {"speech": {"max_s": 2}})


def test_mistakes_are_named(cli):
    lock = threading.Lock()

    def locked(x, fs):
        return lock

    for keys, message in [
        ({"snr": [0]}, "Did you mean 'snr_db'"),
        ({"methods": [lambda x, fs: x[0]]}, "needs a name"),
        ({"methods": [locked]}, "cannot be sent to a worker"),
        ({"seed": object()}, "seed cannot be"),
        ({"method": {"wpe_mfw": {"without": "prior"}}}, "Did you mean 'wpe_mwf'"),
        ({"experiment": "robustness", "snr_db": [20]}, "cases={}"),
    ]:
        with pytest.raises(InputError, match=message):
            ctfexp.run(**keys)


@pytest.mark.slow
def test_a_function_with_a_built_in_name_takes_its_place(cli):
    def wpe_swept(x, fs):
        return 0.5 * x[0]

    def lsd(estimate, fs):
        return float(estimate.std())

    with pytest.warns(InputWarning, match="takes the place"):
        scores = ctfexp.run(**KEYS | {"methods": [wpe_swept], "metrics": [lsd]})
    means = scores.groupby("method")["value"].mean()
    assert means["wpe_swept"] == pytest.approx(means["unprocessed"] / 2)


PROGRAM = """
import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig

import ctfexp

print("started")
ConfigStore.instance().store("config", {"gain": 2, "seed": "theirs"})


@hydra.main(config_name="config", version_base="1.2")
def main(theirs):
    def louder(x, fs):
        return theirs.gain * x[0]

    for snr in (0, 10):
        keys = {"snr_db": [snr], "methods": [louder], "metrics": ["lsd"], "workers": 1}
        scores = ctfexp.run("snr_sweep", *%r, engine="dask" if snr else "joblib", **keys)
        print(len(scores), set(scores["status"]))
    print(hydra.compose("config", ["gain=3"]).gain, HydraConfig.get().job.name)


main()
"""


@pytest.mark.slow
def test_twice_in_a_hydra_program_without_a_main_guard(tmp_path):
    (tmp_path / "mine.py").write_text(PROGRAM % SMALL)
    out = subprocess.check_output([sys.executable, "mine.py"], cwd=tmp_path, text=True)
    assert out.splitlines() == ["started", "4 {'ok'}", "4 {'ok'}", "3 mine"]


@pytest.mark.slow
def test_the_examples_run(cli):
    words = [sys.executable, ROOT / "examples" / "sweep_and_plot.py", *SMALL]
    subprocess.run(words, check=True, env=os.environ | {"MPLBACKEND": "agg"})
    assert Path("outputs/sweep/pesq_gain.pdf").exists()

    folder = ROOT / "examples" / "microphones"
    ctfexp.run(
        "microphones",
        config_dir=folder,
        output="a",
        utterances=1,
        t60=[0.3],
        channels=[1, 2, 4],
        speech={"max_s": 2},
        methods=["ctf", "wpe_mwf"],
    )
    lines = ctfexp.figures("a")["microphones/channels"].axes[0].lines
    assert [list(line.get_xdata()) for line in lines[:2]] == [[2, 4], [1, 2, 4]]
