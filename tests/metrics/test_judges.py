import json
import socket
from importlib import util

import numpy as np
import pytest
from helpers import FS, SMALL, scene, scores_of, speech, write

import ctfexp
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.errors import InputError
from ctfexp.metrics.dnsmos import dnsmos
from ctfexp.metrics.wer import word_errors

installed = pytest.mark.skipif(
    not util.find_spec("faster_whisper"), reason="needs the extra `judges`"
)
SAID = bundled("speech", "arctic_a0007", "arctic_a0007.wav")


@installed
def test_word_errors_ignore_the_spelling():
    assert word_errors("Mr. Smith's twenty-one colours!", "MISTER SMITH'S 21 COLORS") == 0
    errors = word_errors("the cat sad on mat today", "the cat sat on the mat")
    assert (errors, errors.weight) == (50, 6)
    assert word_errors("I don't", "I don\u2019t") == 0
    assert word_errors("", "all lost") == 100


@installed
def test_the_recogniser_hears_dry_speech_and_not_drowned_speech(cli, tmp_path):
    assert json.loads(cli("score", SAID, "--metrics", "wer", "--json").out)[0]["wer"] == 0
    drowned = scene(0.8, -15).microphones[0]
    assert ctfexp.score(drowned, FS, metrics=["wer"], transcript=find_transcript(SAID))["wer"] > 70


@installed
def test_nothing_is_downloaded_or_guessed(refused, tmp_path, monkeypatch):
    def connect(*_):
        pytest.fail("a connection was tried")

    monkeypatch.setattr(socket.socket, "connect", connect)
    monkeypatch.setattr(socket, "getaddrinfo", connect)
    assert "download_model" in refused(
        "score", SAID, "--metrics", "wer", "--asr-model", "nobody/nothing"
    )
    write(tmp_path / "a.wav", speech())
    assert "a.txt" in refused("score", "a.wav", "--metrics", "wer")


@installed
def test_dnsmos_is_that_of_speechmos():
    from speechmos.dnsmos import run

    x = np.resize(scene(snr_db=10).microphones[0], 10 * FS)
    assert dnsmos(1e-3 * x, FS) == pytest.approx(run(x, FS)["p808_mos"], abs=1e-3)
    assert dnsmos(np.resize(speech(), 10 * FS), FS) > dnsmos(x, FS) + 0.5


def test_without_the_extra_the_command_is_given(cli, refused, monkeypatch):
    find = util.find_spec
    absent = ("faster_whisper", "speechmos")
    monkeypatch.setattr(
        util, "find_spec", lambda name, *more: None if name in absent else find(name, *more)
    )
    for metric in ("wer", "dnsmos"):
        assert "pip install '.[judges]'" in refused("score", SAID, "--metrics", metric)
        assert "pip install '.[judges]'" in refused("run", f"metrics=[{metric}]")
    with pytest.raises(InputError, match="judges"):
        ctfexp.score(speech(), FS, metrics=["dnsmos"])
    out = cli(
        "run", *SMALL, "methods=[cdr]", "metrics=[lsd]", "optional_metrics=[wer]", "output=a"
    ).out
    assert "judges" in out
    assert set(scores_of("a/noise_free")["metric"]) == {"lsd"}


def test_transcripts_of_each_layout(tmp_path):
    files = {
        "SI1.TXT": "0 33076 Two  words.\r\n", "7-8.trans.txt": "7-8-1 ONE\n7-8-10 TEN\n",
        "mine.v2.txt": "\ufeff20 30 or\nmore",
    }  # fmt: skip
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    expected = {
        "SI1.WAV": "Two words.", "SI1.WAV.wav": "Two words.", "7-8-10.flac": "TEN",
        "mine.v2.mp3": "20 30 or more", "mine.wav": None, "7-8-2.flac": None,
    }  # fmt: skip
    assert {name: find_transcript(tmp_path / name) for name in expected} == expected
