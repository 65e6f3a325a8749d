import numpy as np
import pytest
from helpers import FS, error_db, random_complex, read, response, scene, speech
from scipy import signal

from ctfexp.dsp.stft import istft, stft
from ctfexp.methods.ctf import ctf
from ctfexp.methods.ctf.identification import interpolate_linearly
from ctfexp.methods.ctf.oracle import (
    LEAD,
    complex_lasso,
    true_ctf,
    true_ctf_lasso,
    true_ctf_magnitude,
)
from ctfexp.methods.ctf.pipeline import filter_length_ms
from ctfexp.metrics.lsd import lsd
from ctfexp.metrics.pesq import pesq
from ctfexp.metrics.srmr import srmr


def test_filter_lengths_are_the_papers():
    assert [filter_length_ms(t60) for t60 in (0.5, 0.79, 0.61, 0.7)] == [256, 384, 320, 320]


@pytest.mark.parametrize("snr_db", [np.inf, 5])
def test_improves_all_three_measures(snr_db):
    mixture = scene(0.8, snr_db)
    x, early = mixture.microphones, mixture.references["early64"]
    y = ctf(x, FS, t60=0.8, noise=mixture.noise)
    assert srmr(y, FS) > srmr(x, FS) + 0.6
    assert pesq(y, early, FS) > pesq(x, early, FS) + 0.15
    assert lsd(y, early, FS) < lsd(x, early, FS) - 0.3


def test_solvers_and_thread_counts_give_one_signal():
    x = scene(snr_db=20).microphones[:, 8000:24000:8]
    exact = ctf(x, 2000, t60=0.4, threads=1)
    np.testing.assert_array_equal(ctf(x, 2000, t60=0.4, threads=3), exact)
    assert error_db(ctf(x, 2000, t60=0.4, solver="interior_point"), exact) < -60


def test_resembles_the_authors_output(shared):
    x, authors = (read(shared / "reference" / f"array4_20db.{n}.wav") for n in ("input", "authors"))
    ours = ctf(x, FS, filter_ms=320)[: authors.shape[1]]
    assert np.corrcoef(ours, authors[0])[0, 1] > 0.95


def test_linear_interpolation():
    np.testing.assert_allclose(
        interpolate_linearly(np.array([4, 0, 8j])), [4, 3, 2, 1, 0, 2j, 4j, 6j, 8j]
    )


def test_true_ctf_turns_the_source_into_the_microphone():
    taps, source = response().taps, stft(speech(), 1024)
    microphones = stft(signal.fftconvolve(speech()[None], taps, axes=1), 1024)
    frames = source.shape[1]
    modelled = signal.fftconvolve(source[None], true_ctf(taps, 1024), axes=2)[..., LEAD:]
    modelled, actual = modelled[..., :frames].ravel(), microphones[..., :frames].ravel()
    # The cross-band filters that the model leaves out carry the rest.
    norms = np.linalg.norm(modelled) * np.linalg.norm(actual)
    assert np.vdot(modelled, actual).real / norms > 0.9


def test_true_ctf_is_the_response_to_one_coefficient():
    taps, atom = response().taps[:1, :4000], np.zeros((513, 43), complex)
    atom[101, 10] = 1
    heard = stft(np.convolve(istft(atom, 10240), taps[0]), 1024)[101, 10 - LEAD :]
    expected = true_ctf(taps, 1024)[0, 101]
    np.testing.assert_allclose(heard[: len(expected)], expected, atol=1e-3 * np.abs(expected).max())


def test_lasso_meets_its_optimality_conditions():
    rng = np.random.default_rng(0)
    filters, z = random_complex(rng, 2, 1, 4), random_complex(rng, 2, 1, 30)
    c = np.vstack([sum(h * np.eye(30, k=-q) for q, h in enumerate(taps)) for taps in filters[:, 0]])
    s = complex_lasso(filters, z, weight=0.3, iterations=2000)[0]
    pull = c.conj().T @ (z.ravel() - c @ s) / (0.3 * np.abs(c.conj().T @ z.ravel()).max())
    assert 0 < np.count_nonzero(s) < 30
    np.testing.assert_allclose(pull[s != 0], np.exp(1j * np.angle(s[s != 0])), atol=1e-6)
    assert np.abs(pull).max() <= 1 + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("method", [true_ctf_lasso, true_ctf_magnitude])
def test_true_ctfs_move_toward_the_dry_source(method):
    mixture = scene(0.4, source=speech()[: 2 * FS])
    x, dry = mixture.microphones, mixture.references["dry"]
    assert lsd(method(x, FS, response=response(0.4).taps), dry, FS) < lsd(x, dry, FS) - 0.5
