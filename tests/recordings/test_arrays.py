"""Arrays as they come: a microphone is inverted, broken or disturbed, or a chip adds a channel."""

import warnings

import numpy as np
import pytest
from conversations import bundled_voices, heard, meeting
from helpers import FS, error_db, quick_first, read, response, scene, write
from scipy import signal

import ctfexp
from ctfexp.errors import InputError, InputWarning
from ctfexp.recordings.listen import listen


@pytest.fixture(scope="module")
def x():
    return scene(0.4, 25, channels=4, source=bundled_voices()[2][: 7 * FS]).microphones


def rumble(hertz, samples, seed=0):
    white = np.random.default_rng(seed).standard_normal(samples)
    noise = signal.sosfilt(signal.butter(2, hertz, fs=FS, output="sos"), white)
    return noise / noise.std()


def fault(kind, samples):
    rng, seconds = np.random.default_rng(1), np.arange(samples) / FS
    white, sparks = rng.standard_normal(samples), rng.random(samples) < 3 / FS
    return {
        "corrupt frames": 5 * white * np.convolve(sparks, np.ones(256), "same"),
        "turns to noise": 3 * white * (seconds > 3.5),
        "hiss": white,
        "wind": 4 * rumble(200, samples) * np.maximum(rumble(1, samples, 2), 0) ** 2,
        "gale": 8 * rumble(300, samples) * rumble(1, samples, 2) ** 2,
        "handling": 8 * rumble(600, samples) * signal.lfilter([1], [1, -0.999], sparks),
        "buzz": 2 * signal.sawtooth(2 * np.pi * 100 * seconds) * (seconds > 3),
    }[kind]


def with_a_chip(x):
    spectra = signal.stft(x.mean(axis=0), nperseg=512)[2]
    floor = 6 * np.quantile(abs(spectra) ** 2, 0.2, axis=1, keepdims=True)
    chip = signal.istft(spectra * np.clip(1 - floor / abs(spectra) ** 2, 0.1, 1))[1][: x.shape[1]]
    chip *= 0.1 / np.sqrt(
        signal.lfilter([1 / 8000], [1, 1 / 8000 - 1], chip**2) + 0.05 * chip.var()
    )
    return np.vstack([np.roll(chip, 80), x, 0 * chip])


@pytest.mark.parametrize("channel", [0, 1])
@pytest.mark.parametrize("channels", [2, 3, 4])
@pytest.mark.parametrize(
    "kind", ["corrupt frames", "turns to noise", "hiss", "wind", "gale", "handling", "buzz"]
)
def test_a_faulty_microphone_is_no_talker_and_is_left_out(x, kind, channels, channel):
    broken = x[:channels].copy()
    broken[channel] += x.std() * fault(kind, x.shape[1])
    found = listen([broken], x.shape[1], FS, list(range(channels)))
    still_helps = (kind, channels) == ("hiss", 2)
    assert (list(found.idle), len(found.teams)) == ([] if still_helps else [channel], 1)


@pytest.mark.parametrize("method", quick_first(1, ["wpe_mwf", "wpd"]))
def test_the_output_is_that_of_the_sound_microphones(x, method):
    with pytest.warns(InputWarning) as said:
        y = ctfexp.dereverberate(with_a_chip(x), FS, method=method)
    assert "channel 1 seems to be a processed output" in str(said[1].message)
    assert "channel 2 of the signal has the speech, and is the reference" in str(said[0].message)
    assert error_db(y, ctfexp.dereverberate(x, FS, method=method)) < -100


@pytest.mark.parametrize("seed", quick_first(2, range(8)))
def test_sound_microphones_all_stay(seed):
    x = meeting(seed, channels=2 + seed % 3, seconds=8, snr_db=5 * seed)[0]
    assert not listen([x], x.shape[1], FS, list(range(len(x)))).idle


@pytest.mark.parametrize("channel", quick_first(1, [1, 0]))
def test_an_inverted_microphone_changes_nothing_but_its_own_sign(x, channel):
    signs = np.where(np.arange(4) == channel, -1, 1)[:, None]
    y = ctfexp.dereverberate(signs * x, FS, method="wpd", all_channels=True)
    assert error_db(signs * y, ctfexp.dereverberate(x, FS, method="wpd", all_channels=True)) < -30


def test_a_loud_noise_beside_the_first_microphone_leaves_it_the_reference(x):
    noise = heard(rumble(800, x.shape[1]), response(0.4, -60, 4).taps)
    noisy = x + x.std() / noise.std() * np.c_[[3, 0.3, 0.3, 0.3]] * noise
    assert listen([noisy], x.shape[1], FS, [0, 1, 2, 3]).teams == [[0, 1, 2, 3]]


def test_channels_can_be_chosen_by_hand(cli, refused, x, tmp_path):
    x = read(write(tmp_path / "usb.wav", with_a_chip(x[:, : 3 * FS])))
    assert not cli("enhance", "usb.wav", "-o", "a.wav", "--use-channels", "4,2").err
    assert error_db(read("a.wav")[0], ctfexp.dereverberate(x[[3, 1]], FS)) < -100
    with warnings.catch_warnings(action="error"):
        y = ctfexp.dereverberate(x, FS, use_channels=[0, 1, 2], all_channels=True)
    np.testing.assert_array_equal(y[3:], x[3:])
    assert "--use-channels" in refused("enhance", "usb.wav", "-o", "b.wav", "--use-channels=2,7")
    with pytest.raises(InputError, match="each of them once"):
        ctfexp.dereverberate(x, FS, use_channels=[1, 1])
    with pytest.raises(InputError, match="one of the channels to use"):
        ctfexp.dereverberate(x, FS, use_channels=[1, 2], reference_channel=0)


@pytest.mark.slow
def test_an_experiment_leaves_a_faulty_microphone_out_and_says_so(cli, x, tmp_path):
    write(tmp_path / "mix/a.wav", x + x.std() * np.c_[[0, 0, 1, 0]] * fault("wind", x.shape[1]))
    words = ["experiment=test_set", "recordings.root=mix", "workers=1", "metrics=[srmr]"]
    said = cli("run", *words, "methods=[wpe_published]", "save_audio=true", "output=out")
    assert "channel 3 has noise of its own" in said.err
    assert "channel 3 has noise of its own" in (tmp_path / "out/index.html").read_text()
    assert len(read(next(tmp_path.glob("out/*/audio/mixture/*.wav")))) == 3
