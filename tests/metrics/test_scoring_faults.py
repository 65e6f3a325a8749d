"""Input that would get a score, but not a true one."""

import json
import warnings

import numpy as np
import pytest
from fast_bss_eval.numpy import si_sdr
from helpers import FS, quick_first, response, scene, speech, write
from scipy import signal

import ctfexp
from ctfexp.errors import InputWarning
from ctfexp.metrics.lsd import SceneLevel, unscaled_lsd


@pytest.fixture(scope="module")
def pair():
    mixture = scene(snr_db=20, source=np.concatenate([speech(0), speech(1)]))
    return mixture.microphones[0], mixture.references["early64"]


def test_a_dead_first_channel_is_pointed_out_and_another_can_be_chosen(
    cli, refused, tmp_path, pair
):
    x = np.array([1e-4 * np.random.default_rng(0).standard_normal(len(pair[0])), pair[0]])
    write(tmp_path / "a.wav", x)
    assert "Choose with --channel 2" in cli("score", "a.wav").err
    chosen = cli("score", "a.wav", "--channel", 2, "--json")
    expected = ctfexp.score(x, FS, channel=1)["srmr"]
    assert (json.loads(chosen.out)[0]["srmr"], chosen.err) == (
        pytest.approx(expected, rel=1e-4),
        "",
    )
    assert expected == ctfexp.score(pair[0], FS)["srmr"]
    assert "--reference-channel 2" in cli("score", "a.wav", "--reference=a.wav").err
    assert "must be from 1 to 2" in refused("score", "a.wav", "--channel", 3)


@pytest.mark.parametrize("fault", ["cut", "inserted", "unrelated"])
def test_a_pair_that_does_not_line_up_is_pointed_out(pair, fault):
    x, early = pair
    x = {
        "cut": np.r_[x[:48000], x[50400:]],
        "inserted": np.r_[x[:70000], np.zeros(800), x[70000:]],
        "unrelated": scene(source=np.concatenate([speech(3), speech(4)])).microphones[0],
    }[fault]
    with pytest.warns(InputWarning) as caught:
        ctfexp.score(x, FS, reference=early, metrics=["lsd"])
    assert any("do not line up" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("snr_db", quick_first(2, [np.inf, 5, -5]))
def test_true_pairs_pass_without_a_word(snr_db):
    for index in range(7):
        mixture = scene(0.8, snr_db, source=speech(index))
        for reference in mixture.references.values():
            with warnings.catch_warnings(action="error"):
                ctfexp.score(mixture.microphones[0], FS, reference=reference, metrics=["lsd"])


@pytest.mark.parametrize("rate", [FS, 2 * FS])
def test_unsigned_samples_score_as_signed_ones(pair, rate):
    x, early = (signal.resample_poly(s, rate, FS) for s in pair)
    signed = np.rint(127 * x / np.abs(x).max())
    options = {"reference": early, "metrics": ["lsd", "srmr", "llr", "stoi"]}
    expected = ctfexp.score(signed, rate, **options)
    assert ctfexp.score((signed + 128).astype(np.uint8), rate, **options) == pytest.approx(
        expected, rel=0.01
    )


def test_the_unscaled_reading_is_of_speech_through_a_response_whose_peak_is_one():
    mixture, taps = scene(), response().taps[0]
    dry, microphone = mixture.references["dry"], mixture.microphones[0]
    source = speech() * np.abs(dry).max() / np.abs(speech()).max()
    literal = np.convolve(source, taps / np.abs(taps).max())[: len(dry)]
    over_dry = 1 / mixture.gain_over_dry / np.abs(taps).max()
    np.testing.assert_allclose(over_dry * microphone, literal, atol=1e-9)

    def reading(gain, is_microphone):
        return unscaled_lsd(dry, dry, FS, scene_level=SceneLevel(gain, is_microphone))

    assert (reading(10, True), reading(10, False)) == pytest.approx((20, 0))


def test_an_offset_costs_what_it_does_in_the_usual_tools(pair):
    x, early = pair
    for share in (0.01, 0.09, 0.11, 0.5):
        moved = x + share * x.std()
        ours = ctfexp.score(moved, FS, reference=early, metrics=["si_sdr"])["si_sdr"]
        assert ours == pytest.approx(si_sdr(early[None], moved[None]).item(), abs=1e-6)
    with pytest.warns(InputWarning, match="signal's offset exceeds its sound"):
        ctfexp.score(x + 3 * x.std(), FS, metrics=["srmr"])
