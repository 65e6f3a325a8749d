"""Scenes with a noise from one place, a talker who walks, and microphones that differ."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import FS, SMALL, error_db, level_db, quick_first, read, response, scores_of, write
from scipy import signal

import ctfexp
from ctfexp.dsp.alignment import delay
from ctfexp.dsp.arrays import SPEED_OF_SOUND
from ctfexp.experiments.scenes.render import render_scene
from ctfexp.methods.auxiva import auxiva

BASE = [*SMALL, "utterances=1", "t60=[0.15]", "snr_db=[5]", "methods=[]", "channels=[4]"]
CORRIDOR = "room.size=[5,1,3] room.listener=[1,0.5,1] room.azimuths_deg=[0]"
ERRORS = ["mismatch.gain_db=6", "mismatch.position_mm=10", "mismatch.clock_ppm=500"]


@pytest.fixture
def rendered(plan):
    def render(*words):
        (task,) = plan(*BASE, *words).tasks
        return task.scene, render_scene(task.scene, task.cache, task.version)

    return render


def test_keys_at_rest_change_no_scene(plan):
    idle = ["noise.point=false", "motion.speed_m_s=0", *(e.split("=")[0] + "=0" for e in ERRORS)]
    assert plan(*BASE, *idle).tasks[0].scene == plan(*BASE).tasks[0].scene


@pytest.mark.parametrize(
    "noise", quick_first(2, ["white", "fan", "clatter", "music", "diffuse", "folder"])
)
def test_a_point_noise_is_one_sound_through_its_response_over_a_weak_floor(
    rendered, tmp_path, noise
):
    write(tmp_path / "noise/a.wav", 0.1 * np.random.default_rng(0).standard_normal((3, 4 * FS)))
    root = [f"noise.root={tmp_path}/noise"] if noise == "folder" else []
    words = [
        f"noise={noise}",
        *root,
        "noise.point=true",
        "noise.distance=0.8",
        "noise.angle_deg=70",
    ]
    scene, audio = rendered(*words, "room.azimuths_deg=[-10]")
    room, heard = scene.noise_field.point.origin, audio.facts["noise"]
    assert (room.distance, room.azimuth_deg) == (0.8, 60)
    assert level_db(audio.microphones - heard, heard) == pytest.approx(5)
    spectra = signal.stft(heard, nperseg=4096)[2]
    powers = np.linalg.eigvalsh(np.einsum("mkt,nkt->kmn", spectra, spectra.conj())).sum(axis=0)
    assert -40 < 10 * np.log10(powers[:-1].sum() / powers[-1]) < -17
    if noise == "white":
        metres = np.linalg.norm(room.receivers - room.source, axis=1)
        assert delay(heard[3], heard[2]) == round((metres[3] - metres[2]) * FS / SPEED_OF_SOUND)


@pytest.mark.parametrize("noise", ["fan", "clatter", "music"])
def test_a_synthetic_noise_is_otherwise_diffuse(rendered, noise):
    spectra = signal.stft(rendered(f"noise={noise}")[1].facts["noise"], nperseg=4096)[2]
    powers = np.linalg.eigvalsh(np.einsum("mkt,nkt->kmn", spectra, spectra.conj()))[256:].sum(
        axis=0
    )
    assert powers[:-1].sum() > 0.03 * powers[-1]


def test_a_noise_takes_the_side_with_space_and_a_measured_room_a_free_position(plan, tmp_path):
    (task,) = plan(*BASE, "noise.point=true", "room.azimuths_deg=[90]").tasks
    assert task.scene.noise_field.point.origin.azimuth_deg == 30
    for azimuth in (40, -20):
        write(tmp_path / f"rooms/at{azimuth}.wav", response(0.3, azimuth).taps)
    measured = ["source=measured", "rir=folder", f"rir.root={tmp_path}/rooms", "snr_db=[0]"]
    for task in plan(*measured, "noise.point=true").tasks:
        assert task.scene.noise_field.point != task.scene.acoustics


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("noise=babble noise.point=true", "many places"),
        ("noise.point=true noise.distance=9", "behind a wall"),
        ("motion.speed_m_s=3.1", "motion.speed_m_s must be less than or equal to 3"),
        ("motion.speed_m_s=1 source=measured", "a measured room has responses only"),
        (f"motion.speed_m_s=1 {CORRIDOR}", "leaves the room"),
        ("mismatch.position_mm=1 room=paper", "needs free microphones"),
        ("mismatch.gain_db=-1", "mismatch.gain_db"),
    ],
)
def test_what_cannot_be_is_refused_before_any_work(refused, words, cause):
    assert cause in refused("run", *BASE, "channels=[2]", *words.split())


def test_each_microphone_but_the_first_has_its_own_errors(rendered):
    plain, before = rendered("snr_db=[inf]")
    scene, after = rendered("snr_db=[inf]", "mismatch.gain_db=6")
    gains = [level_db(*pair) for pair in zip(after.microphones, before.microphones, strict=True)]
    assert np.subtract(gains, gains[0]) == pytest.approx(scene.mismatch.gains_db)
    assert len(set(scene.mismatch.gains_db)) == 4
    assert np.abs(scene.mismatch.gains_db).max() <= 6
    two = rendered("mismatch.gain_db=3", "channels=[2]")[0]
    assert 2 * two.mismatch.gains_db[1] == scene.mismatch.gains_db[1]

    scene, after = rendered("snr_db=[inf]", "mismatch.clock_ppm=2000")
    for x, was, ppm in zip(
        after.microphones, before.microphones, scene.mismatch.clocks_ppm, strict=True
    ):
        assert delay(x[28000:30000], was[28000:30000]) == pytest.approx(29000e-6 * ppm, abs=2.5)

    scene, after = rendered("snr_db=[inf]", "mismatch.position_mm=10")
    moved = scene.acoustics.origin.receivers - plain.acoustics.origin.receivers
    first, *others = np.linalg.norm(moved, axis=1)
    assert first == 0 < min(others) <= max(others) <= 0.01
    assert scene.spacing_m == plain.spacing_m
    np.testing.assert_array_equal(after.facts["direct_path"], before.facts["direct_path"])
    assert not np.array_equal(after.facts["response"], before.facts["response"])


@pytest.mark.parametrize("more", quick_first(1, ["seed=1", "conversation.talkers=2"]))
def test_all_combine_in_an_export_whose_parts_add_up(cli, more):
    words = [*BASE, *ERRORS, more, "conversation.seconds=3", "noise=fan", "noise.point=true"]
    words += ["draw.noise_angle_deg=[40,90]", "draw.distance=[1,2]", "motion.speed_m_s=0.2"]
    cli("export", *words, "output=out")
    folder = Path("out/noise_free/audio")
    row = pd.read_csv(folder / "manifest.csv").iloc[0]
    mixture, speech, noise = (read(folder / row[k]) for k in ("mixture", "reverberant", "noise"))
    assert error_db(speech + noise, mixture) < -120
    assert level_db(speech, noise) == pytest.approx(5, abs=1e-4)
    assert error_db(read(folder / row["early64"])[0], speech[0]) < -15
    drawn = {key: json.loads(row[key]) for key in ("walks", "gains_db", "clocks_ppm")}
    assert (drawn["walks"][0]["speed_m_s"], drawn["gains_db"][0]) == (0.2, 0)
    places = np.array([json.loads(row["noise_source"]), json.loads(row["sources"])[0]]) - [
        1,
        4,
        1.5,
    ]
    cosine = np.dot(*places) / np.prod(np.linalg.norm(places, axis=1))
    assert 40 <= np.degrees(np.arccos(cosine)) <= 90


@pytest.mark.slow
def test_a_method_is_told_the_wrong_t60_and_the_row_keeps_the_true_one(cli):
    def told(x, fs, *, t60):
        return x[0] * t60 / x[0].std()

    keys = {"methods": [told, "ctf"], "metrics": {"level": lambda y, fs: y.std()}}
    scores = ctfexp.run("noise_free", *SMALL, "mismatch.t60_factor=2", **keys).groupby("method")
    assert scores["value"].mean()["told"] == pytest.approx(0.6)
    assert (scores["t60"].mean()["ctf"], scores["filter_ms"].mean()["ctf"]) == (0.3, 320)
    assert "told 2 times the T60" in next(Path("outputs").glob("*/index.html")).read_text()


def test_auxiva_gives_the_talker_and_not_the_louder_noise(rendered):
    audio = rendered(
        "noise=fan", "noise.point=true", "snr_db=[-10]", "speech.max_s=4", "channels=[2]"
    )[1]
    x, noise = audio.microphones, audio.facts["noise"]
    y = auxiva(x, FS, noise=noise, frame_ms=128, laplace=10, gauss=20)
    assert error_db(y, x[0] - noise[0]) < error_db(x[0], x[0] - noise[0]) - 10


@pytest.mark.slow
@pytest.mark.parametrize(("name", "figures"), [("point_noise", 1), ("motion", 1), ("mismatch", 4)])
def test_the_experiments_run(cli, name, figures):
    cli("run", f"experiment={name}", "utterances=1", "speech.max_s=1.5", "t60=[0.2]", "output=out")
    scores = scores_of(f"out/{name}")
    assert set(scores["status"]) == {"ok"}
    assert set(scores["reference"]) == {"direct"}
    assert len(list(Path(f"out/{name}/figures").glob("*.pdf"))) == figures
