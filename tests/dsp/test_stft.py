import numpy as np
import pytest

from ctfexp.dsp.compiled import for_each_slice, thread_count
from ctfexp.dsp.stft import frame_length, istft, stft, unpadded, whole_frames


@pytest.mark.parametrize("samples", [1, 255, 256, 1024, 40001])
@pytest.mark.parametrize("frame", [16, 1024, 2880])
def test_inverse_restores_the_signal(samples, frame):
    x = np.random.default_rng(samples).standard_normal(samples)
    np.testing.assert_allclose(istft(stft(x, frame), samples), x, atol=1e-12)


def test_matches_the_defining_sum():
    x = np.random.default_rng(0).standard_normal((2, 100))
    padded, n = np.pad(x, [(0, 0), (12, 16)]), np.arange(16)
    spectra = stft(x, 16)
    for k, p in np.ndindex(spectra.shape[1:]):
        literal = padded[:, 4 * p + n] @ (np.hamming(16) * np.exp(-2j * np.pi * k * n / 16))
        np.testing.assert_allclose(spectra[:, k, p], literal, atol=1e-12)


def test_unpadded_frames_hold_signal_only():
    x = np.random.default_rng(0).standard_normal(1001)
    spectrum = stft(x, 64)
    literal = np.fft.rfft(whole_frames(x, 64, 16) * np.hamming(64)).T
    np.testing.assert_allclose(spectrum[:, unpadded(spectrum.shape[1])], literal, atol=1e-12)


@pytest.mark.parametrize("fs", [8000, 11025, 16000, 22050, 44100, 48000, 96000, 192000])
def test_frames_last_64_ms_at_any_rate(fs):
    assert frame_length(fs, 64) / fs == pytest.approx(0.064, rel=0.025)


def test_threads_cover_every_index_once_and_pass_errors_on():
    visits = np.zeros(1000)

    def visit(part):
        visits[part] += 1

    for_each_slice(visit, 1000, 7, threads=3)
    assert (visits == 1).all()
    with pytest.raises(ZeroDivisionError):
        for_each_slice(lambda part: 1 / (part.start - 50), 100, 10, threads=3)


def test_a_parallel_parent_limits_the_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (thread_count(None), thread_count(3)) == (1, 3)
