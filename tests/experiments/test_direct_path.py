"""The direct path as a reference, drawn rooms, exports, test sets, and a method's time."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import (
    FS,
    SMALL,
    error_db,
    level_db,
    plan_one,
    read,
    scores_of,
    speech,
    write,
)
from scipy import signal, stats

import ctfexp
from ctfexp.acoustics.mixing import mix
from ctfexp.acoustics.room import Room, simulate
from ctfexp.errors import InputError
from ctfexp.experiments.compose import Composer
from ctfexp.experiments.scenes.render import render_scene

pytestmark = pytest.mark.filterwarnings("ignore::ctfexp.errors.InputWarning")
BRIEF = ["experiment=direct_path", "workers=1", "utterances=2", "speech.joined_s=null"]
BRIEF += ["speech.max_s=4.5", "draw.t60=[0.2,0.3]", "channels=[2]"]


@pytest.mark.parametrize("air_absorption", [False, True])
def test_the_direct_sound_is_exact_in_a_simulated_room(air_absorption):
    far_from_walls = {"size": (20, 20, 20), "listener": (10, 10, 10), "t60": 0.6, "azimuth_deg": 0}
    room = Room(
        **far_from_walls, distance=2, microphones=[(0, 0, 0)], air_absorption=air_absorption
    )
    response, before_the_walls = simulate(room, FS), 600
    direct = response.direct_taps(FS)
    assert error_db(direct[:before_the_walls], response.taps[0, :before_the_walls]) < -90
    assert np.sum(direct**2) == pytest.approx(1 / 2**2, rel=0.1)
    assert level_db(direct[before_the_walls:], direct) < -70


def test_in_a_measured_room_it_ends_2_5_ms_after_the_onset():
    taps = np.zeros((1, 999))
    taps[0, [100, 139, 140, 500]] = 0.5, 0.3, 1, 0.4
    mixture = mix(speech(), taps, np.ones(len(speech())), np.inf, FS)
    heard, direct = (
        np.convolve(speech(), h)[: len(speech())] for h in (taps[0, 84:], taps[0, 84:140])
    )
    gain = mixture.microphones[0].std() / heard.std()
    assert error_db(mixture.references["direct"], gain * direct) < -100


@pytest.mark.slow
def test_one_reference_for_all_and_without_the_key_the_rows_of_before(cli):
    words = [*SMALL, "utterances=1", "methods=[ctf,wpe]", "metrics=[si_sdr]"]
    cli("run", *words, "output=own")
    assert set(scores_of("own/noise_free")["reference"]) == {"dry", "early64"}
    assert "reference: " not in Path("own/noise_free/config.yaml").read_text().split("method:")[0]
    out = cli("run", *words, "reference=direct", "output=one").out
    assert "against the direct path" in " ".join(out.split())
    assert scores_of("one/noise_free")["reference"].tolist() == ["direct"] * 3
    out = cli("run", "-m", "reference=direct,early64", *words, "output=both").out
    assert out.splitlines()[2].split() == ["Method", "direct", "early64"]


def test_the_benchmark_draws_by_its_recipe(plan):
    scenes = [task.scene for task in plan("experiment=direct_path", "utterances=60").tasks]
    by_count = {n: [scene for scene in scenes if scene.channels == n] for n in (2, 4, 8)}
    rooms = [scene.acoustics.origin for scene in by_count[8]]
    assert [scene.acoustics for scene in by_count[2]] == [scene.acoustics for scene in by_count[8]]
    drawn = {
        (0.2, 1.3): [room.t60 for room in rooms],
        (5, 25): [scene.snr_db for scene in by_count[8]],
        (0.75, 2.5): [room.distance for room in rooms],
        (5, 10): [room.size[0] for room in rooms],
    }
    for (low, high), values in drawn.items():
        assert low <= min(values) < max(values) <= high
        assert stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 0.001
    assert all(np.all((room.source > 0.29) & (room.size - room.source > 0.29)) for room in rooms)
    assert np.linalg.norm(rooms[0].microphones, axis=1) == pytest.approx(0.1, abs=1e-4)
    assert max(len(scene.files) for scene in scenes) > 1
    fewer = plan("experiment=direct_path", "utterances=3", "channels=[8]").tasks
    assert [task.scene.id for task in fewer] == [scene.id for scene in by_count[8][:3]]


def test_a_key_that_is_given_is_not_drawn(plan):
    drawn, fixed = (plan(*BRIEF[:5], *words).tasks for words in ([], ["t60=[0.4,0.5]"]))
    assert {task.scene.t60 for task in fixed} == {0.4, 0.5}
    assert {task.scene.snr_db for task in fixed} == {task.scene.snr_db for task in drawn}


@pytest.mark.parametrize(
    ("line", "distances"),
    [("", None), ("cases: {a: {room: {distance: 1}}, b: {room: {distance: 2}}}", {1, 2})],
)
def test_a_key_in_a_file_replaces_the_range_that_it_inherits(tmp_path, line, distances):
    (tmp_path / "experiment").mkdir()
    text = f"defaults: [direct_path, _self_]\nt60: [0.4]\nsnr_db: [7]\nutterances: 2\n{line}"
    (tmp_path / "experiment/mine.yaml").write_text(text)
    overrides = {"experiment": "mine", "cache": str(tmp_path)}
    scenes = [task.scene for task in plan_one(Composer(tmp_path), overrides).tasks]
    assert {(scene.t60, scene.snr_db) for scene in scenes} == {(0.4, 7)}
    assert distances in (None, {scene.acoustics.origin.distance for scene in scenes})


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("+draw.t6=[1,2]", "Did you mean 't60'"),
        ("draw.snr_db=[9,3]", "the lowest value and then the highest"),
        ("draw.size=[5,9]", "too few values"),
        pytest.param("draw.distance=[30,40]", "no room that can be built", marks=pytest.mark.slow),
        ("reference=drect", "Did you mean 'direct'"),
    ],
)
def test_a_wrong_range_is_refused(plan, word, message):
    with pytest.raises(InputError, match=message):
        plan("experiment=direct_path", word)


def test_the_snr_is_of_the_direct_path(plan):
    for task in plan(*BRIEF).tasks:
        audio = render_scene(task.scene, task.cache, task.version)
        found = level_db(audio.references["direct"], audio.facts["noise"][0])
        assert found == pytest.approx(task.scene.snr_db)


@pytest.mark.slow
def test_the_table_has_ours_and_beneath_them_the_published_systems(cli):
    words = ["run", *BRIEF[:5], "channels=[2]", "methods=[wpe_published]", "metrics=[si_sdr]"]
    out = " ".join(cli(*words, "output=out").out.split())
    table = pd.read_csv("out/direct_path/tables/summary.csv").set_index("Method")["SI-SDR (dB)"]
    means = scores_of("out/direct_path").groupby("method")["value"].mean()
    assert table.iloc[:2].tolist() == pytest.approx(
        means[["unprocessed", "wpe_published"]], abs=1e-3
    )
    assert (table.index[2], table["Published: USD-DPS"]) == ("Published: Microphone", 3.6)
    assert all(text in out for text in ("a stand-in for WSJ0CAM", "not ours", "other speech"))
    assert "ublished" not in cli(*words, "reference=dry", "output=dry").out


@pytest.mark.slow
def test_a_filter_length_that_follows_a_drawn_t60_is_one_row(cli):
    words = [*BRIEF, "draw.t60=[0.2,0.7]", "utterances=3", "methods=[ctf]", "metrics=[si_sdr]"]
    cli("run", *words, "output=out")
    scores = scores_of("out/direct_path").query("method == 'ctf'")
    table = pd.read_csv("out/direct_path/tables/summary.csv").set_index("Method")
    assert scores["filter_ms"].nunique() > 1
    assert table["SI-SDR (dB)"]["CTF"] == pytest.approx(scores["value"].mean(), abs=1e-3)


def test_an_export_adds_up_and_is_a_test_set(cli):
    cli("export", *BRIEF, "output=set")
    folder = Path("set/direct_path/audio")
    for row in pd.read_csv(folder / "manifest.csv").itertuples():
        names = row.mixture, row.reverberant, row.noise, row.dry, row.response
        mixture, reverberant, noise, dry, response = (read(folder / name) for name in names)
        assert error_db(reverberant + noise, mixture) < -120
        arrival = np.abs(response[0, :60]).argmax()
        again = signal.fftconvolve(dry[:, arrival:], response, axes=1)
        assert error_db(again[:, :FS], reverberant[:, :FS]) < -90
        distances = np.linalg.norm(
            np.subtract(*map(json.loads, (row.microphones, row.sources))), axis=1
        )
        later = np.diff(np.abs(response[:, :60]).argmax(axis=1))
        assert later == pytest.approx(np.diff(distances) * FS / 343, abs=1)
        assert (folder / row.transcript).read_text().split()
        write(Path("halved", f"{row.scene}_enhanced.flac"), mixture[0] / 2, subtype="PCM_24")
    chosen = ["methods=[wpe_published]", "metrics=[si_sdr]", "workers=1"]
    cli("run", *BRIEF, *chosen, "output=direct")
    words = [
        "run",
        "experiment=test_set",
        *chosen,
        "output=out",
        f"recordings.root={folder}/mixture",
    ]
    words += [f"recordings.references={folder}/direct", "+systems.halved=halved"]
    out = cli(*words, f"+systems.oracle={{folder:{folder}/direct,label:Oracle}}").out
    assert not any(text in out for text in ("Table V", "T60", "stand-in", "REVERB"))
    first, second = (
        scores_of(name).groupby("method")["value"].mean()
        for name in ("direct/direct_path", "out/test_set")
    )
    assert second[first.index].tolist() == pytest.approx(first.tolist(), abs=1e-3)
    assert second[["halved", "oracle"]].tolist() == pytest.approx(
        [first["unprocessed"], 100], abs=1e-3
    )

    shutil.copytree(folder / "direct", "halved", dirs_exist_ok=True)
    cli(*words, "overwrite=true")
    assert scores_of("out/test_set").query("method == 'halved'")["value"].tolist() == [100, 100]
    shutil.rmtree("halved")
    write(Path("halved/other.wav"), speech())
    assert "systems.halved" in cli(*words, "overwrite=true", status=2).err


@pytest.mark.slow
def test_a_time_is_neither_the_caches_nor_that_of_a_first_call(cli, tmp_path):
    def slow_at_first(x, fs):
        if not (marker := tmp_path / "compiled").exists():
            marker.touch()
            time.sleep(1)
        return x[0]

    keys = {"metrics": ["rtf"], "methods": ["cdr_early", slow_at_first]}
    first, second = (
        ctfexp.run("noise_free", *SMALL, **keys, output=name).groupby("method")["value"].max()
        for name in ("a", "b")
    )
    assert first["slow_at_first"] < 0.2
    assert 0 < first["cdr_early"] != second["cdr_early"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("where", ["override", "experiment", "file"])
def test_a_users_function_keeps_a_name_that_became_built_in(cli, where):
    Path("names_of_mine.py").write_text("def seven(estimate, fs):\n    return 7.0\n")
    text = {
        "override": "seed: 0",
        "experiment": "metric: {si_sdr: {_target_: names_of_mine.seven}}",
        "file": "_target_: names_of_mine.seven",
    }[where]
    path = Path("mine", "metric/si_sdr.yaml" if where == "file" else "experiment/noise_free.yaml")
    path.parent.mkdir(parents=True)
    path.write_text(text)
    words = ["+metric.si_sdr._target_=names_of_mine.seven"] if where == "override" else []
    words += ["methods=[cdr_early]", "metrics=[si_sdr]", "output=out"]
    assert "SI-SDR" not in cli("run", "--config-dir=mine", *SMALL, *words).out
    assert set(scores_of("out/noise_free")["value"]) == {7}
