"""Programs and run folders of the second release, used as its manual showed them."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from ctfexp.recordings.channels import arrange
from ctfexp.recordings.enhance import Source, survey
from ctfexp.recordings.recipes import Options
from helpers import FS, ROOT, error_db, read, scene, write

import ctfexp
from ctfexp.experiments.config.schema import read_settings
from ctfexp.experiments.running.plan import make_plan
from ctfexp.experiments.scenes.scene import render
from ctfexp.recordings import jobs
from ctfexp.workflows.experiments import carry_out


@pytest.mark.parametrize(
    ("words", "last_id", "samples"),
    [
        (
            "experiment=robustness optional_metrics=[]",
            "2ad4cbec9803e120",
            [-0.037281568774452524, -0.10447714695522924],
        ),
        ("room=roomsim", "a9b16a42d5b7e78b", [0.01928045380417889, -0.10089671358744934]),
        (
            "experiment=measured_rir source=simulated room=mird_twin t60=[0.61]",
            "3bd035c101451397",
            [-0.06611144874350762, -0.11580700613136066],
        ),
    ],
)
def test_scenes_keep_their_ids_and_audio(plan, words, last_id, samples):
    planned = plan(*words.split(), "utterances=1")
    task = planned.by_case.get("hall_babble", planned.tasks)[-1]
    assert task.scene.id == f"arctic_a0007-{last_id}"
    audio = render(task.scene, task.cache, task.version)
    assert audio.microphones[:2, 20000] == pytest.approx(samples, rel=1e-5)


def test_a_stored_config_gives_the_stored_scores(cli):
    stored = ROOT / "tests" / "stored_runs" / "format_2" / "noise_free"
    config = yaml.safe_load((stored / "config.yaml").read_text()) | {"utterances": 1, "workers": 1}
    (run,), _ = carry_out([make_plan(read_settings(config), Path("again"))], Path("again"))
    keys = ["scene", "method", "reference", "metric", "case"]
    both = run.scores.merge(ctfexp.load(stored), on=keys).query("method != 'wpe_mwf'")
    assert len(both) == (run.scores["method"] != "wpe_mwf").sum() > 20
    np.testing.assert_allclose(both["value_x"], both["value_y"], atol=2e-3)


def test_the_steps_of_enhance_one_by_one(tmp_path):
    x = scene(snr_db=20).microphones
    options = Options("wpe_mwf", all_channels=True)
    expected = ctfexp.dereverberate(x, FS, method="wpe_mwf", all_channels=True)
    assert arrange([x], x.shape[1], FS, [0, 1]).talkers == [[0, 1]]

    treatment = survey(Source("x", FS, 2, x.shape[1], lambda: [x]), options)
    assert (treatment.channels, treatment.others) == ([0, 1], ())
    np.testing.assert_array_equal(np.hstack(list(treatment.pieces())), expected)
    assert treatment.recipe.apply(x, FS, None).shape == x.shape

    inputs = [write(tmp_path / "in.wav", x)]
    (job,) = jobs.plan_jobs(inputs, tmp_path / "out.wav", to_folder=False, noise=None)
    for prepared in (jobs.prepare(job, options, None), treatment):
        jobs.run(job, prepared, lambda samples: None)
        assert error_db(read(job.output), expected) < -60


def test_a_list_is_scored_under_its_files_names(cli, tmp_path):
    write(tmp_path / "a.wav", scene().microphones)
    (tmp_path / "wav.scp").write_text("one a.wav\n")
    assert json.loads(cli("score", "wav.scp", "--json").out)[0]["file"] == "a.wav"
    assert cli("score", "wav.scp", "--csv").out.startswith("file,srmr,srmr_original")
