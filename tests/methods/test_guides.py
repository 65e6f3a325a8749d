"""A good guide removes more, and a wrong one costs no talker."""

import functools
import sys
from pathlib import Path

import numpy as np
import pytest
from conversations import call_or_podcast, in_babble, losses_db, meeting
from helpers import FS, ROOT, SMALL, error_db, level_db, quick_first, read, scene, speech, write
from scipy import signal

import ctfexp
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, InputWarning
from ctfexp.methods import guides
from ctfexp.methods.guides import gtcrn
from ctfexp.methods.wpe_mwf import wpe_mwf
from ctfexp.metrics.pesq import pesq


def late(x, samples):
    return np.pad(x, (samples, 0))[: len(x)]


WRONG = {
    "silence": lambda x, fs: 0 * x,
    "its input": lambda x, fs: x,
    "noise": lambda x, fs: np.random.default_rng(0).standard_normal(len(x)),
    "a late copy": lambda x, fs: late(x, fs // 5),
    "a very late copy": lambda x, fs: late(x, fs),
    "one that changes its input": lambda x, fs: np.multiply(x, 0, out=x),
}


@functools.cache
def noisy_meeting():
    x, early, turns = meeting(0, seconds=8, snr_db=10, turn_s=(1, 2))
    return x, early, turns, wpe_mwf(x, FS)


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_guide_is_not_followed(name):
    x, *_, plain = noisy_meeting()
    assert error_db(wpe_mwf(x, FS, guide=WRONG[name]), plain) < -30


def test_a_guide_that_drops_one_talker_does_not(weights):
    x, _, turns, plain = noisy_meeting()

    def deaf(x, fs):
        y = guides.Gtcrn(weights)(x, fs)
        for start, stop, talker in turns:
            y[start:stop] *= talker != turns[0][2]
        return y

    y = wpe_mwf(x, FS, guide=deaf)
    assert min(level_db(y[a:b], plain[a:b]) for a, b, _ in turns) > -4


def test_any_function_guides_at_any_gain_and_delay():
    x, early = in_babble(1)
    y = wpe_mwf(x, FS, guide=lambda *_: early)
    assert pesq(y, early, FS) > pesq(wpe_mwf(x, FS), early, FS) + 0.4
    other = wpe_mwf(x, FS, guide=lambda *_: list(-9 * np.pad(early, (400, 0))))
    assert error_db(other, y) < -100


@pytest.mark.parametrize(
    ("guide", "cause"),
    [
        (lambda x, fs: x[::2], "must return the shape"),
        (lambda x, fs: np.array([x, x]), "must return the shape"),
        (lambda x, fs: x * np.nan, "NaN"),
        (lambda x, fs: None, "guide"),
        (3, "or a function"),
        ("absent.onnx", "there is no file absent.onnx"),
        ("gtcrn", "ctfexp fetch gtcrn"),
        (ROOT / "README.md", "not a whole ONNX file"),
    ],
)
def test_what_is_no_guide_is_refused(guide, cause):
    with pytest.raises(InputError, match=cause):
        ctfexp.dereverberate(in_babble(1)[0], FS, guide=guide)


def test_all_that_is_missing_is_named_at_once(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(InputError, match=r"pip install '\.\[guide\]'.*ctfexp fetch gtcrn"):
        wpe_mwf(speech(), FS, guide="gtcrn")


@pytest.mark.slow
def test_the_network_runs_as_in_the_literal_example(weights, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples" / "neural")
    from wpe_gtcrn import gtcrn as literal

    (x,), early = in_babble(1)
    x = 0.5 * x / np.abs(x).max()
    expected = literal(x, FS, str(weights))
    monkeypatch.setattr(guides, "_PIECE", 150)
    in_pieces = guides.Gtcrn(weights, 1)(x, FS)
    np.testing.assert_array_equal(guides.Gtcrn(weights, 3)(x, FS), in_pieces)
    assert pesq(in_pieces, early, FS) > pesq(expected, early, FS) - 0.05
    monkeypatch.setattr(guides, "_PIECE", 1000)
    monkeypatch.setattr(guides, "_RUN_UP", 0)
    assert error_db(guides.Gtcrn(weights)(x, FS), expected) < -100


@pytest.mark.parametrize(
    ("fs", "level"), quick_first(1, [(8000, 1e-5), (16000, 1), (44100, 3e4), (48000, 1)])
)
def test_gtcrn_helps_at_any_rate_and_level(weights, fs, level):
    mixture = scene(0.5, 5, channels=2)
    x, early = resample(level * mixture.microphones, FS, fs), mixture.references["early64"]
    plain, guided = (resample(wpe_mwf(x, fs, guide=guide), fs, FS) for guide in (None, weights))
    assert pesq(guided / level, early, FS) > pesq(plain / level, early, FS) + 0.05


def test_the_band_above_the_networks_is_kept_in_speech_and_lowered_in_pauses(weights):
    x = resample(np.r_[speech() / speech().std(), np.zeros(FS)], FS, 48000)
    above = signal.sosfilt(signal.butter(8, 10000, "high", fs=48000, output="sos"), np.abs(x))
    hiss = 0.03 * np.random.default_rng(0).standard_normal(len(x))
    y = gtcrn(x + above + hiss, 48000, weights=str(weights))
    assert level_db(y[-24000:], hiss) < -15
    assert np.vdot(y, above) / np.vdot(above, above) > 0.6


@pytest.mark.parametrize("kind", quick_first(1, ["clean", "quiet", "narrow-band"]))
def test_speech_that_networks_remove_is_kept(weights, kind):
    x = np.r_[speech(0) / speech(0).std(), speech(1) / speech(1).std()]
    second = slice(len(speech(0)), None)
    if kind == "quiet":
        x[second] *= 10 ** (-30 / 20)
    if kind == "narrow-band":
        x = signal.sosfilt(signal.butter(8, (400, 2000), "band", fs=FS, output="sos"), x)
    x += (kind != "clean") * 0.003 * np.random.default_rng(0).standard_normal(len(x))
    assert error_db(wpe_mwf(x, FS, guide=weights)[second], wpe_mwf(x, FS)[second]) < -15


@pytest.mark.filterwarnings("ignore::ctfexp.errors.InputWarning")
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_each_talkers_microphone_is_kept(weights, seed):
    x, spans = call_or_podcast(seed, longest_s=9, own_noise=True)
    assert max(losses_db(ctfexp.dereverberate(x, FS, guide=weights), x, spans)) < 6


def test_a_guide_alone_implies_the_chain(weights, cli, tmp_path):
    x = in_babble(2, seconds=3)[0].astype(np.float32)
    y = ctfexp.dereverberate(x, FS, guide=weights)
    assert error_db(y, ctfexp.dereverberate(x, FS, method="wpe_mwf")) > -30
    out = cli("enhance", write(tmp_path / "x.wav", x), "-o", "y.wav", "--guide", weights).out
    assert "and a guide" in out
    assert error_db(read("y.wav")[0], y) < -100
    every = ctfexp.dereverberate(x, FS, guide=str(weights), all_channels=True)
    assert error_db(every[0], y) < -60
    with pytest.warns(InputWarning, match="ctf makes no use of guide"):
        ctfexp.dereverberate(x, FS, method="ctf", guide=weights)


def test_experiments_leave_it_out_only_where_it_is_optional(weights, plan, refused):
    words = ["experiment=robustness", "utterances=1", "optional_metrics=[]"]
    without = plan(*words)
    assert any("left out wpe_mwf_guided" in n and "fetch gtcrn" in n for n in without.notices)
    assert any("noise.root=DIR" in notice for notice in without.notices)
    guided = plan(*words, f"method.wpe_mwf_guided.guide={weights}").methods
    assert guided[:-1] == without.methods
    assert guided[-1].function.model["sha256"].startswith("b4718df6")
    assert "ctfexp fetch gtcrn" in refused("run", "methods=[wpe_mwf_guided]")


@pytest.mark.slow
def test_an_experiment_tells_the_guided_chain_no_more_than_the_plain_one(weights, cli):
    words = ["methods=[wpe_mwf_guided]", f"method.wpe_mwf_guided.guide={weights}", "metrics=[lsd]"]
    cli("run", *SMALL, *words, "utterances=1", "save_audio=true", "output=out")
    (given,), (returned,) = (Path("out").glob(f"*/audio/{n}/*") for n in ("mixture", "wpe_mwf_g*"))
    assert error_db(read(returned), wpe_mwf(read(given), FS, guide=weights)) < -60
