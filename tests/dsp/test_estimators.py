import numpy as np
import pytest
from helpers import CLIPS, FS, align, read, response, scene, speech

from ctfexp.acoustics.response import measure_t60
from ctfexp.dsp.alignment import delay
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.noise_floor import noise_floor, track_noise
from ctfexp.dsp.stft import stft, whole_frames


@pytest.mark.parametrize("clip", CLIPS)
def test_tracker_matches_the_authors(shared, clip):
    reference = np.load(shared / "reference" / f"{clip}.npz")
    frames = whole_frames(read(shared / "reference" / f"{clip}.input.wav")[0], 1024, 256)
    tracked = track_noise(np.abs(np.fft.rfft(frames * np.hamming(1024)).T) ** 2, frame_rate=62.5)
    expected = reference["tracked_noise_psd"]
    np.testing.assert_allclose(tracked[reference["bins"], : expected.shape[1]], expected, rtol=1e-5)


def test_tracker_follows_a_step_in_the_noise():
    noise = np.random.default_rng(0).standard_normal(12 * FS) * np.repeat([1, 3], 6 * FS)
    power = np.abs(stft(noise, 1024)[:, 3:-4]) ** 2
    tracked = track_noise(power, frame_rate=62.5)
    for part in (slice(200, 350), slice(600, 740)):
        assert tracked[:, part].mean() / power[:, part].mean() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("snr_db", [0, 10])
def test_floor_finds_the_noise_under_speech(snr_db):
    mixture = scene(snr_db=snr_db)
    true = np.mean(np.abs(stft(mixture.noise, 1024)) ** 2, axis=-1)
    errors = 10 * np.log10(noise_floor(np.abs(stft(mixture.microphones, 1024))) / true)
    assert abs(np.median(errors)) < 0.5


def test_floor_does_not_take_reverberation_for_noise():
    magnitudes = np.abs(stft(scene(0.8).microphones, 1024))
    assert noise_floor(magnitudes).sum() < 0.01 * np.mean(magnitudes**2, axis=-1).sum()


def test_floor_matches_its_literal_twin():
    def smooth(values):
        edged = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(1, 1)], mode="edge")
        return (edged[..., :-2] + edged[..., 1:-1] + edged[..., 2:]) / 3

    magnitudes = np.abs(stft(scene(snr_db=10).microphones, 1024))[:, 100:132]
    power = magnitudes[..., 3:-4] ** 2
    noise = smooth(power.mean(axis=-1))
    for _ in range(2):
        level = smooth(np.sum(power / noise[..., None], axis=(0, 1)))
        floor = np.sort(level)[int(0.03 * len(level))]
        for _ in range(4):
            quiet = level <= 1.25 * floor
            floor = level[quiet].mean()
        noise = smooth(power[..., quiet].mean(axis=-1))
    np.testing.assert_allclose(noise_floor(magnitudes), noise, rtol=1e-10)


@pytest.mark.parametrize("t60", [0.3, 0.6, 0.8])
@pytest.mark.parametrize("snr_db", [np.inf, 10])
def test_blind_t60_follows_the_room(t60, snr_db):
    true = measure_t60(response(t60).taps, FS)
    assert estimate_t60(scene(t60, snr_db).microphones, FS) == pytest.approx(true, rel=0.3)


@pytest.mark.parametrize("lag", [-5000, -1, 0, 7, 20000])
def test_delay_is_found_through_reverberation_and_inversion(lag):
    mixture = scene(snr_db=10)
    late = np.pad(mixture.microphones[0], (max(lag, 0), 0))[max(-lag, 0) :]
    assert delay(-3 * late, mixture.references["early64"]) == lag


def test_a_stronger_reflection_does_not_capture_the_alignment():
    x = speech()
    echoed = np.pad(x, (0, 500)) + 1.5 * np.pad(x, (500, 0))
    assert delay(echoed, x) == 0
    np.testing.assert_array_equal(*align(np.pad(x, (99, 30)), x))
