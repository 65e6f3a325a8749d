"""Whole runs: the paper, a user's own method, another system's outputs, and sweeps."""

import json
import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from helpers import FS, ROOT, SMALL, read, response, scene, scores_of, write

from ctfexp.experiments.compose import Composer
from ctfexp.workflows.planning import plan_reproduction


@pytest.mark.slow
def test_reproduce_with_the_worked_example(cli, tmp_path):
    write(tmp_path / "rooms" / "a.wav", np.pad(response(0.3, channels=4).taps, [(0, 0), (300, 0)]))
    write(tmp_path / "rooms" / "b.wav", response(0.3, -30, channels=4).taps)
    out = cli(
        "reproduce", "--config-dir", ROOT / "examples" / "own_method", "output=my run, [1]",
        *SMALL[:-1],
        "room.microphones=[[0,0,0],[0,0.1,0]]", "utterances=1", "speech.max_s=1.5", "snr_db=[5]",
        "method.wpe.taps=4", "method.wpe_early.taps=4", "method.true_ctf_lasso.iterations=5",
        "rir=folder", "rir.root=rooms", "optional_metrics=[]", "room.azimuths_deg=[20,-50,70,0]",
        "conversation.seconds=3", "beyond=true",
    ).out  # fmt: skip
    root = Path("my run, [1]")
    assert "At T60 0.3 s" in out
    assert "Finished noise_free: 1 scene\n" in out
    assert "Table III" not in out  # These are not the paper's conditions.
    closing = out[out.index("Skipped ") :].splitlines()[:-1]
    assert len(closing) <= 3
    assert all(name in " ".join(closing) for name in ("real_recordings", "readings", "robustness"))
    assert out.splitlines()[-1] == f"Report: {root / 'index.html'}"
    assert set(scores_of(root / "noise_free")["snr_db"]) == {np.inf}
    for name in (
        "noise_free",
        "filter_length",
        "snr_sweep",
        "measured_rir",
        "ablation",
        "robustness",
    ):
        assert (scores_of(root / name)["status"] == "ok").all()
        table = (root / name / "tables" / f"{name}.md").read_text()
        assert all(text in table for text in ("Late subtraction", "SI-SDR", "a stand-in for TIMIT"))

    page = (root / "index.html").read_text()
    assert "Late subtraction<audio" in page
    assert all(remedy in page for remedy in ("ctfexp fetch timit", "recordings.root", "noise.root"))
    links = [unquote(link) for link in re.findall(r'(?:src|href)="(?!#|data:)([^"]+)', page)]
    assert len(links) > 50
    assert all((root / link).is_file() for link in links)

    record = json.loads((root / "noise_free" / "run.json").read_text())
    assert record.pop("command").startswith("ctfexp reproduce --config-dir")
    assert str(ROOT) not in str(record) + (root / "noise_free" / "config.yaml").read_text()
    assert (record["format_version"], record["seed"], record["packages"]["numpy"]) == (
        4,
        0,
        np.__version__,
    )
    assert len(record["data"][0]["sha256"]) == 7


@pytest.mark.slow
def test_real_recordings_from_a_folder(cli, tmp_path):
    for m, channel in enumerate(scene(channels=8, snr_db=20).microphones[:, : 2 * FS], 1):
        write(tmp_path / "takes" / f"talk_ch{m}.wav", channel)
    words = ["experiment=real_recordings", "recordings=folder", "recordings.root=takes", "output=a"]
    assert "takes (a stand-in for REVERB" in " ".join(
        cli("run", *words, "method.wpe.taps=4").out.split()
    )
    srmr = (
        scores_of("a/real_recordings")
        .query("metric == 'srmr'")
        .set_index(["method", "channels"])["value"]
    )
    assert list(srmr["ctf"].index) == [2, 8]
    assert (srmr["ctf"] > srmr["unprocessed"] + 0.3).all()


@pytest.mark.slow
def test_exported_scenes_come_back_as_a_method(cli):
    cli("export", "experiment=noise_free", *SMALL, "output=scenes")
    folder = Path("scenes/noise_free/audio")
    rows = list(pd.read_csv(folder / "manifest.csv").itertuples())
    assert read(folder / rows[0].mixture).shape == (2, 2 * FS)

    def scored(column, output):
        for row in rows:  # With latency, as a real system has.
            write(
                Path("mine", f"{row.scene}.wav"),
                np.pad(read(folder / getattr(row, column))[0], (160, 0)),
            )
        cli(
            "run",
            *SMALL,
            "methods=[]",
            "metrics=[lsd]",
            "+systems.external=mine",
            output,
        )
        return scores_of(f"{output[7:]}/noise_free").groupby("method")["value"].mean()

    assert scored("early64", "output=a")["external"] < 0.01
    unchanged = scored("mixture", "output=b")
    assert abs(unchanged["external"] - unchanged["unprocessed"]) < 0.05


@pytest.mark.slow
def test_a_multirun_is_merged(cli):
    sweep = ["room.distance=1,2", "method.ctf.sparse=true,false"]
    cli("run", "-m", *SMALL, "utterances=1", "methods=[ctf]", "metrics=[srmr]", *sweep, "output=m")
    Path("m/tables/noise_free.csv").unlink()
    cli("report", "m")
    table = pd.read_csv("m/tables/noise_free.csv")
    assert table[["distance", "sparse"]].values.tolist() == [
        [1, True], [1, False], [2, True], [2, False],
    ]  # fmt: skip
    singles = [
        scores_of(f"m/{n}/noise_free").query("method == 'ctf'")["value"].item() for n in range(4)
    ]
    np.testing.assert_allclose(table["CTF"], singles, atol=1e-4)
    assert Path("m/figures/noise_free.pdf").exists()


@pytest.mark.slow
def test_without_mird_table_4_runs_on_a_named_twin(cli, tmp_path):
    batch = plan_reproduction(Composer(), {"optional_metrics": [], "room.distance": 1})
    (twin,) = [plan for plan in batch.plans if plan.config.experiment == "measured_rir"]
    assert set(batch.skipped) == {"real_recordings", "readings"}
    assert {(task.scene.t60, task.scene.channels) for task in twin.tasks} == {(0.61, 2), (0.61, 4)}
    room = twin.tasks[0].scene.acoustics.origin
    assert (room.size, room.distance, room.calibrate) == ((6, 6, 2.4), 2, True)
    assert twin.data[0]["stand_in_for"] == "MIRD"
    assert "ctfexp fetch mird" in twin.notices[0]


@pytest.mark.slow
def test_reproduce_is_the_paper_alone_unless_asked(tmp_path, refused):
    def methods(**keys):
        plans = plan_reproduction(
            Composer(), {"cache": str(tmp_path), "utterances": 1} | keys
        ).plans
        return {plan.config.experiment: plan.config.methods for plan in plans}

    paper, everything = methods(), methods(beyond=True)
    assert everything.keys() - paper.keys() == {"robustness", "conversation"}
    assert everything["noise_free"] == [*paper["noise_free"], "wpe_mwf"]
    assert {"wpe_early", "cdr_early"} < set(paper["noise_free"])  # For the common reference.
    assert methods(methods=["wpe_mwf"])["noise_free"] == ["wpe_mwf"]
    assert "beyond=true" in refused("reproduce", "method.wpe_mwf.t60=0.4")
