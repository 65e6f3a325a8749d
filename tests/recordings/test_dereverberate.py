"""`ctfexp.dereverberate` on what microphones, recorders and editors produce."""

from functools import partial

import numpy as np
import pytest
from helpers import CLIPS, FS, error_db, level_db, quick_first, read, response, scene, speech
from scipy import signal

import ctfexp
from ctfexp.acoustics.response import measure_t60
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, InputWarning
from ctfexp.metrics.lsd import lsd
from ctfexp.metrics.pesq import pesq
from ctfexp.recordings.source import block_bounds, join, screen, split

dereverberate = partial(ctfexp.dereverberate, method="ctf")

# A short T60 keeps WPE quick.
METHODS = [
    {"method": "ctf"},
    {"method": "wpe", "t60": 0.15},
    {"method": "cdr"},
    {"method": "wpe_mwf"},
]
every_method = pytest.mark.parametrize("options", METHODS, ids=lambda options: options["method"])


@pytest.fixture(scope="module")
def mixture():
    return scene(snr_db=20)


@pytest.fixture
def x(mixture):
    return mixture.microphones.copy()


@pytest.fixture
def quality(mixture):
    return lambda y: pesq(y, mixture.references["early64"], FS)


@pytest.mark.parametrize(("clip", "margin"), list(zip(CLIPS, [-0.1, 0.3, 0], strict=True)))
def test_blind_pesq_against_the_authors_output(shared, clip, margin):
    x, early, authors = (
        read(shared / "reference" / f"{clip}.{n}.wav") for n in ("input", "early", "authors")
    )
    assert pesq(dereverberate(x, FS), early, FS) >= pesq(authors, early, FS) + margin


@pytest.mark.parametrize("snr_db", quick_first(1, [0, 15, np.inf]))
def test_blind_is_about_as_good_as_informed(snr_db):
    t60, losses = measure_t60(response().taps, FS), []
    for index in range(4):
        mixture = scene(snr_db=snr_db, source=speech(index))
        x, early = mixture.microphones, mixture.references["early64"]
        informed = dereverberate(x, FS, t60=t60, noise=mixture.noise)
        losses.append(pesq(informed, early, FS) - pesq(dereverberate(x, FS), early, FS))
    assert np.mean(losses) < 0.1


def test_nearly_dry_speech_is_nearly_unharmed():
    x = scene(0.14).microphones
    y = dereverberate(x, FS)
    assert pesq(y, x[0], FS) > 3.8
    assert abs(level_db(y, x[0])) < 1


@every_method
@pytest.mark.parametrize("gain", [1e-3, 1e3])
def test_scaling_the_input_scales_the_output(x, options, gain):
    assert (
        error_db(dereverberate(gain * x, FS, **options), gain * dereverberate(x, FS, **options))
        < -80
    )


def test_integer_arrays_keep_their_scale(x):
    integers = np.round(x * 32767).astype(np.int16)
    assert error_db(dereverberate(integers, FS), 32767 * dereverberate(x, FS)) < -45


@pytest.mark.parametrize("fs", [8000, 22050, 44100, 48000])
def test_other_rates(x, quality, fs):
    other = resample(x, FS, fs)
    y = dereverberate(other, fs)
    assert y.shape == other.shape[1:]
    assert quality(resample(y, fs, FS)) == pytest.approx(quality(dereverberate(x, FS)), abs=0.12)


def test_the_full_bandwidth_is_kept():
    x = scene().microphones[:, : 3 * FS]
    high = np.cos(2 * np.pi * 12000 / 48000 * np.arange(9 * FS))
    wide = resample(x, FS, 48000) * (1 + high)
    above_9_khz = signal.butter(12, 9000, "highpass", fs=48000, output="sos")
    after, before = signal.sosfilt(above_9_khz, [dereverberate(wide, 48000), wide[0]])
    assert -8 < level_db(after, before) < 0


@pytest.mark.parametrize("method", ["ctf", "cdr"])
@pytest.mark.parametrize("gains", [[1], [1, 1], [1, -0.5], [1, 0]])
def test_mono_in_any_disguise_is_sent_to_wpe(x, method, gains):
    dither = 2e-5 * np.random.default_rng(0).standard_normal((len(gains), x.shape[1]))
    with pytest.raises(InputError, match=r"mono.*--method wpe"):
        dereverberate(np.outer(gains, x[0]) + dither, FS, method=method)


def test_wpe_takes_twin_channels_as_mono(x):
    mono = dereverberate(x[0], FS, **METHODS[1])
    assert -3 < level_db(mono, x[0]) < 0
    with pytest.warns(InputWarning, match="channel 2 duplicates channel 1"):
        np.testing.assert_array_equal(dereverberate(x[[0, 0]], FS, **METHODS[1]), mono)


@every_method
@pytest.mark.parametrize("fault", ["dead", "hiss", "offset", "twin"])
def test_a_useless_first_channel_is_dropped(x, options, fault):
    hiss = 1e-5 * np.random.default_rng(0).standard_normal(x.shape[1])
    first = {"dead": 0 * hiss, "hiss": hiss, "offset": hiss + 0.3, "twin": x[0]}[fault]
    with pytest.warns(InputWarning, match="dropped.*channel"):
        y = dereverberate(np.vstack([first, x]), FS, **options)
    assert error_db(y, dereverberate(x, FS, **options)) < -80


@every_method
@pytest.mark.parametrize("dither", [0, 3e-5])
def test_silence_stays_silent_and_harms_nothing(x, options, dither):
    places = np.repeat([0, 30000, x.shape[1]], [FS, 5000, 25 * FS // 10])
    edited = np.insert(x, places, 0, axis=1)
    silent = ~edited.any(axis=0)
    edited[:, silent] = dither * np.random.default_rng(0).integers(-1, 2, (2, silent.sum()))
    y = dereverberate(edited, FS, **options)
    assert not y[silent].any()
    assert error_db(y[~silent], dereverberate(x, FS, **options)) < -60


@every_method
def test_an_offset_is_removed(x, options):
    shifted = x + np.array([[0.3], [-0.1]])
    assert error_db(dereverberate(shifted, FS, **options), dereverberate(x, FS, **options)) < -80


@every_method
@pytest.mark.parametrize("fault", ["low-passed", "clipped"])
def test_empty_bands_and_clipping(x, quality, options, fault):
    if fault == "clipped":
        x = np.clip(x, -0.2, 0.2)
    else:
        x = signal.resample(signal.resample(x, x.shape[1] // 2, axis=1), x.shape[1], axis=1)
    y = dereverberate(x, FS, **options)
    assert -10 < level_db(y, x[0]) < 0
    assert quality(y) > quality(x[0]) + (-0.3 if options["method"] == "cdr" else 0)


@every_method
def test_zeros_give_zeros(options):
    np.testing.assert_array_equal(dereverberate(np.zeros((2, FS)), FS, **options), np.zeros(FS))


@pytest.mark.parametrize("method", ["ctf", "wpe", "wpe_mwf"])
def test_short_recordings_get_a_shorter_filter_or_a_refusal(method):
    x = scene(channels=8).microphones[:, FS : 3 * FS // 2]
    with pytest.warns(InputWarning, match="shortened"):
        assert -7 < level_db(dereverberate(x, FS, method=method, t60=0.8), x[0]) < 0
    with pytest.raises(InputError, match=r"at least 0\.2[56] s"):
        dereverberate(x[:, :1000], FS, method=method)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": np.ones((FS, 2))}, r"shape \(16000, 2\).*transpose"),
        ({"x": np.ones((33, FS))}, "at most 32 channels"),
        ({"x": np.full((2, FS), np.nan)}, "NaN"),
        ({"x": np.ones((2, FS), complex)}, "real numbers"),
        ({"x": []}, r"shape \(0,\)"),
        ({"fs": 384000}, "192000"),
        ({"t60": 600}, "t60, in seconds"),
        ({"method": "cft"}, "cdr, ctf, wpd, wpe"),
        ({"reference_channel": 2}, "from 0 to 1"),
        ({"noise": np.ones((3, FS))}, "3 channels"),
        ({"method": "cdr", "estimator": "robust"}, "--spacing"),
    ],
)
def test_bad_arguments_are_named(x, arguments, message):
    with pytest.raises(InputError, match=message):
        dereverberate(**({"x": x, "fs": FS} | arguments))


def test_the_reference_channel_can_be_chosen(x):
    np.testing.assert_array_equal(
        dereverberate(x, FS, reference_channel=1), dereverberate(x[::-1], FS)
    )


@pytest.mark.parametrize("samples", [5, 100, 1000, 1001, 1900, 7777])
def test_blocks_join_into_the_signal(samples):
    x = np.random.default_rng(0).standard_normal((2, samples))
    bounds = block_bounds(samples, 100)
    assert max(stop - start for start, stop in bounds) <= 1000
    blocks = (block[1].copy() for block in split(np.array_split(x, 5, axis=1), bounds))
    np.testing.assert_allclose(np.concatenate(list(join(blocks, len(bounds), 100))), x[1])


def test_a_flat_run_of_20_ms_is_silence(x):
    x[:, 1000:1319], x[:, 5001:5321] = 0, 0.1
    assert np.flatnonzero(~screen(x, FS).sounding).tolist() == list(range(5001, 5321))


@pytest.mark.slow
def test_seams_do_not_show_and_a_talker_may_move():
    source = np.concatenate([speech(index) for index in range(7)])[: 23 * FS]
    halves = [scene(snr_db=20, azimuth=azimuth, source=source) for azimuth in (-50, 40)]
    x = np.hstack([half.microphones for half in halves])
    early = np.hstack([half.references["early64"] for half in halves])
    y = dereverberate(x, FS)
    for half in (slice(0, len(source)), slice(len(source), None)):
        assert pesq(y[half], early[half], FS) > pesq(x[0, half], early[half], FS) + 0.2

    # The same stretches, once across a seam and once in the middle of a block.
    differences = []
    for start, _ in block_bounds(len(y), FS)[1:]:
        seam = slice(start - FS // 2, start + 3 * FS // 2)
        whole = dereverberate(x[:, seam.start - 4 * FS : seam.stop + 4 * FS], FS)[4 * FS : -4 * FS]
        differences.append(lsd(y[seam], early[seam], FS) - lsd(whole, early[seam], FS))
    assert abs(np.mean(differences)) < 0.3


def test_a_microphone_that_drops_out_leaves_the_other(x):
    long = np.tile(x, 7)
    long[0, 8 * FS :] = 0
    with pytest.warns(InputWarning, match="one usable channel"):
        y = dereverberate(long, FS)
    assert error_db(y[-5 * FS :], long[1, -5 * FS :]) < -40
