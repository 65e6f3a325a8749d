"""WPD points at the talker: beside a louder noise from one place, and on a walk."""

import json

import numpy as np
import pytest
from conversations import kept_db
from helpers import FS, quick_first, speech
from scipy import signal

import ctfexp
from ctfexp.acoustics.sounds import SOUNDS
from ctfexp.methods.chain import talker
from ctfexp.methods.chain.settings import SHORT
from ctfexp.methods.wpd import wpd
from ctfexp.metrics.estoi import estoi

KINDS = ["fan", "clatter", "music", "white"]


def gliding_of(x):
    hiss = 0.01 * x.std() * np.random.default_rng(0).standard_normal(len(x))
    power = np.abs(SHORT.analyse(x + hiss, FS)) ** 2
    return talker.gliding(power, 0 * power).mean()


def test_only_a_pitch_that_moves_glides():
    seconds = np.arange(4 * FS) / FS
    syllables = np.sin(2 * np.pi * 2 * seconds) ** 4
    steady, moving = (150 * seconds + depth * np.sin(2 * np.pi * seconds) for depth in (0, 8))
    held = gliding_of(syllables * signal.sawtooth(2 * np.pi * steady))
    assert gliding_of(syllables * signal.sawtooth(2 * np.pi * moving)) > 10 * abs(held)
    noises = (make(4 * FS, FS, np.random.default_rng(0)) for make in SOUNDS.values())
    assert min(gliding_of(speech(n)) for n in range(7)) > 2 * max(map(gliding_of, noises))


def point_scene(kind, seed, **keys):
    keys = {"cases": {}, "channels": [2 + 2 * (seed % 2)], "noise": kind, "seed": seed} | keys
    return ctfexp.scenes("point_noise", **keys)[seed % 7]


@pytest.mark.parametrize(("seed", "kind"), quick_first(1, list(enumerate(KINDS))))
def test_a_louder_noise_from_one_place_is_removed(seed, kind):
    scene = point_scene(kind, seed, t60=[0.2], snr_db=[-5])
    x, direct = scene["mixture"], scene["direct"]
    assert estoi(wpd(x, FS), direct, FS) > estoi(x[0], direct, FS) + 0.1


@pytest.mark.parametrize("seed", quick_first(6, [29, *range(29), *range(30, 40)]))
def test_the_talker_keeps_their_level_in_any_point_noise(seed):
    scene = point_scene(KINDS[seed // 2 % 4], seed, draw={"t60": [0.15, 0.6], "snr_db": [-10, 5]})
    x, direct = scene["mixture"], scene["direct"]
    at_microphone = kept_db(x[0], direct)  # Reflections may cancel some of it, or add to it.
    assert min(0, at_microphone) - 6 < kept_db(wpd(x, FS), direct) < max(0, at_microphone) + 3


@pytest.mark.parametrize("seed", quick_first(2, range(8)))
def test_talkers_in_turn_are_all_kept_under_a_louder_noise(seed):
    talk = {"talkers": 2, "seconds": 8, "turn_s": [2, 3]}
    keys = {"conversation": talk, "t60": [0.3], "snr_db": [-6], "channels": [4]}
    scene = point_scene(("music", "fan")[seed % 2], seed, **keys)
    x, direct = scene["mixture"], scene["direct"]
    y = wpd(x, FS)
    for _, start_s, seconds in json.loads(scene["turns"]):
        turn = slice(round(start_s * FS), round((start_s + seconds) * FS))
        assert kept_db(y[turn], direct[turn]) > min(0, kept_db(x[0, turn], direct[turn])) - 6


def test_a_talker_who_walks_is_followed(monkeypatch):
    keys = {"cases": {}, "channels": [4], "t60": [0.3], "speech": {"max_s": 3}}
    scene = ctfexp.scenes("motion", **keys, motion={"speed_m_s": 0.5})[0]
    x, direct = scene["mixture"], scene["direct"]
    followed = estoi(wpd(x, FS), direct, FS)
    monkeypatch.setattr(talker, "unpredicted", lambda *_: 1.0)
    assert followed > estoi(wpd(x, FS), direct, FS) + 0.015
