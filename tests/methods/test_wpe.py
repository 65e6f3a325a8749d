import numpy as np
import pytest
from helpers import CLIPS, FS, error_db, level_db, random_complex, read, scene
from nara_wpe.wpe import wpe_v8
from scipy import linalg, ndimage

from ctfexp.dsp.stft import stft
from ctfexp.methods.wpe import estimate_variance, prediction_error, wpe, wpe_spectra


def difference_db(ours, theirs):
    return level_db(np.abs(ours - theirs), np.abs(theirs))


def oracle(spectra, **settings):
    return wpe_v8(spectra.transpose(1, 0, 2), **settings).transpose(1, 0, 2)


@pytest.mark.parametrize(("snr_db", "taps"), [(np.inf, 50), (np.inf, 80), (10, 50)])
def test_gives_the_output_of_nara_wpe(snr_db, taps):
    spectra = stft(scene(snr_db=snr_db).microphones, 512)[:, ::12]
    assert difference_db(wpe_spectra(spectra, taps=taps), oracle(spectra, taps=taps)) < -70


@pytest.mark.parametrize("clip", CLIPS)
def test_gives_it_on_the_reference_clips(shared, clip):
    spectra = stft(read(shared / "reference" / f"{clip}.input.wav"), 512)[:, ::12]
    taps = 100 // len(spectra)
    assert difference_db(wpe_spectra(spectra, taps=taps), oracle(spectra, taps=taps)) < -70


@pytest.mark.parametrize("seed", range(12))
def test_prediction_is_weighted_least_squares(seed):
    rng = np.random.default_rng(seed)
    channels, bins, taps, delay, stride = rng.integers(1, [5, 8, 9, 5, 4])
    frames = rng.integers(90, 130)
    y, variance = random_complex(rng, channels, bins, frames), rng.uniform(0.1, 9, (bins, frames))
    prediction_error(y, variance, (taps, delay, stride), found := np.empty_like(y))
    for k in range(bins):
        shifts = [np.eye(frames, k=delay + tap * stride) for tap in range(taps)]
        past = np.vstack([y[:, k] @ shift for shift in shifts])
        covariance = past / variance[k] @ past.conj().T
        filters = np.linalg.solve(covariance, past / variance[k] @ y[:, k].conj().T)
        np.testing.assert_allclose(found[:, k], y[:, k] - filters.conj().T @ past, atol=1e-9)


def test_singular_and_silent_bins():
    spectra = stft(scene().microphones, 512)[:, 40:46]
    spectra[:, 0] = 0
    spectra[1, 1] = 0
    spectra[1, 2] = -0.5j * spectra[0, 2]
    found, alone = wpe_spectra(spectra, taps=9), wpe_spectra(spectra[:1], taps=9)
    assert not found[:, 0].any()
    assert difference_db(found[0, 1:3], alone[0, 1:3]) < -70
    assert difference_db(found[:, 3:], oracle(spectra[:, 3:], taps=9)) < -70


@pytest.mark.parametrize("difference", [1e-3, 1e-5, 1e-6, 1e-7, 1e-9])
def test_nearly_equal_channels_make_no_bin_louder(difference):
    first, second = stft(scene().microphones, 512, window="hann")[:, 2:130:8]
    spectra = np.stack([first, first + difference * second])
    energies = [
        np.sum(np.abs(z) ** 2, axis=(0, 2)) for z in (wpe_spectra(spectra, taps=60), spectra)
    ]
    assert (energies[0] < 1.5 * energies[1]).all()


def test_more_taps_than_frames():
    spectra = random_complex(np.random.default_rng(0), 2, 3, 9)
    found = wpe_spectra(spectra, taps=30, iterations=1)
    np.testing.assert_array_equal(found[..., :3], spectra[..., :3])
    assert np.abs(found[..., 3:]).max() < 1e-6


def test_variance_models_match_their_definitions():
    spectra = stft(scene(snr_db=20).microphones, 512)[..., 100:104]
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    np.testing.assert_allclose(estimate_variance(spectra, "power"), power)
    smooth = ndimage.convolve1d(power, np.ones(5) / 5, axis=0, mode="nearest")
    np.testing.assert_allclose(estimate_variance(spectra, "smooth"), smooth)
    for frame, envelope in zip(power.T, estimate_variance(spectra, "lpc").T, strict=True):
        lags = np.fft.irfft(frame)[:21]
        a = np.append(1, -linalg.solve_toeplitz(lags[:-1], lags[1:]))
        np.testing.assert_allclose(envelope, a @ lags / np.abs(np.fft.rfft(a, 512)) ** 2, rtol=1e-4)


@pytest.mark.parametrize("variance", ["power", "lpc"])
def test_threads_and_channels_agree(variance):
    x = scene(snr_db=30).microphones[:, : 2 * FS]
    settings = {"taps": 4, "window": "hann", "variance": variance}
    every = wpe(x, FS, all_channels=True, threads=1, **settings)
    np.testing.assert_array_equal(wpe(x, FS, threads=3, **settings), every[0])
    assert error_db(every[1], wpe(x[::-1], FS, **settings)) < -70


def test_a_long_room_gets_at_most_one_unknown_for_two_frames():
    x = scene().microphones[:, : 2 * FS]
    np.testing.assert_array_equal(
        wpe(x, FS, t60=5, iterations=1), wpe(x, FS, taps=62, iterations=1)
    )
