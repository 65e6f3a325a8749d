"""Scenes in which talkers take turns."""

import numpy as np
import pytest
from helpers import FS, error_db, level_db, response, write

import ctfexp
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.experiments.scenes.render import render_scene

TALK = ["room=array", "channels=[2]", "t60=[0.2]", "utterances=1", "conversation.seconds=10"]


def scene_of(plan, *words):
    (task,) = plan(*TALK, "methods=[]", *words).tasks
    return task.scene, render_scene(task.scene, task.cache, task.version)


def test_the_keys_shape_the_scene(plan):
    words = ["conversation.talkers=3", "conversation.turn_s=[1,2]", "conversation.seats=[-40,50]"]
    scene, audio = scene_of(plan, *words, "snr_db=[10]")
    assert [talker.seat.origin.azimuth_deg for talker in scene.talkers] == [-40, 50, -40]
    assert len({talker.files[0][0].parent for talker in scene.talkers}) == 3
    assert all(1 <= turn.seconds <= 2 for turn in scene.turns)
    assert [place for _, place in audio.facts["true_turns"][:3]] == [0, 1, 0]
    noise = audio.facts["noise"]
    assert level_db(audio.microphones - noise, noise) == pytest.approx(10)
    assert error_db(audio.references["early64"], (audio.microphones - noise)[0]) < -12
    first, second = scene.turns[:2]
    pause = slice(round((first.start_s + first.seconds) * FS) + 99, round(second.start_s * FS))
    assert not audio.references["dry"][pause].any()

    overlapping, _ = scene_of(plan, *words, "snr_db=[10]", "conversation.overlap=0.25")
    first, second = overlapping.turns[:2]
    assert second.start_s == pytest.approx(first.start_s + 0.75 * first.seconds)
    assert overlapping.id != scene.id


def test_whole_sentences_have_a_transcript_in_a_measured_room(plan, tmp_path, tiny):
    for n, azimuth in enumerate((-60, 40)):
        write(tmp_path / "rooms" / f"{n}.wav", response(0.3, azimuth).taps)
    words = [
        "source=measured",
        "rir=folder",
        f"rir.root={tmp_path}/rooms",
        "conversation.talkers=2",
    ]
    words += ["metrics=[wer,lsd]", f"metric.wer.model={tiny}", "conversation.seats=[2,1]"]
    (task,) = plan(*TALK, *words, "conversation.turn_s=null").tasks
    said = [find_transcript(talker.files[0][0]) for talker in task.scene.talkers]
    assert task.jobs[0].measurements[0].transcript.startswith(" ".join([*said, said[0]]))
    assert [talker.seat.origin.id for talker in task.scene.talkers] == ["1.wav", "0.wav"]
    (cut,) = plan(*TALK, *words).tasks
    assert {measurement.metric.name for measurement in cut.jobs[0].measurements} == {"lsd"}


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("conversation.seats=[7]", "among room.azimuths_deg"),
        ("room.azimuths_deg=[0,30]", "needs 3 seats"),
        ("conversation.turn_s=[1,2,3]", "at most 2 items"),
        ("conversation.overlap=2", "overlap must be"),
    ],
)
def test_mistakes_are_refused(refused, word, message):
    assert message in refused("run", "conversation.talkers=3", word)


@pytest.mark.slow
def test_the_experiments_draw_their_curves(cli):
    small = {"utterances": 1, "t60": [0.3], "output": "a"}
    methods = ["wpe_mwf", "wpe_mwf_told"]
    ctfexp.run("conversation", "conversation.seconds=5", methods=methods, metrics=["pesq"], **small)
    scores = ctfexp.run("live", methods=["stream"], **small)
    figures = ctfexp.figures("a")
    for name, ticks in {
        "conversation/turn_length": [0.75, 1.5, 3],
        "conversation/talkers": [1, 2, 3, 4],
        "live/since_a_change": [1, 3, 5],
    }.items():
        assert list(figures[name].axes[0].lines[0].get_xdata()) == ticks
    by_method = scores.pivot_table("value", "metric", "method")
    gains = (by_method["stream"] - by_method["unprocessed"])[
        [f"start_{s}" for s in (0, 3, 6, 12, 18)]
    ]
    np.testing.assert_allclose(figures["live/since_the_start"].axes[0].lines[0].get_ydata(), gains)
