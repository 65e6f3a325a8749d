"""Both solvers against cvxpy and SciPy, on dense matrices written out as in the paper."""

from functools import partial

import cvxpy
import numpy as np
import pytest
from helpers import CLIPS, FS, quick_first, scene
from scipy import linalg, optimize

from ctfexp.dsp.stft import stft
from ctfexp.errors import InputError
from ctfexp.methods.ctf import equalise, fit_tolerance, identify
from ctfexp.methods.ctf.active_set import solve_exact
from ctfexp.methods.ctf.interior_point import solve_interior_point

SOLVERS = {
    "exact": solve_exact,
    "safeguard alone": partial(solve_exact, swaps=0),
    "interior point": solve_interior_point,
}


def dense(filters, frames, stride):
    columns = np.kron(filters, np.eye(stride)[0])
    columns = np.pad(columns, [(0, 0), (0, frames)])[:, :frames]
    return np.vstack([np.tril(linalg.toeplitz(column)) for column in columns])


def assert_optimal(filters, magnitudes, tolerance, stride=4):
    """One bin: filters (channels, taps) and magnitudes (channels, frames)."""
    level, gain = np.linalg.norm(magnitudes), np.linalg.norm(filters)
    c, z = dense(filters / gain, magnitudes.shape[1], stride), magnitudes.ravel() / level
    least = optimize.nnls(c, z, maxiter=100 * len(z))[1] ** 2
    budget = max(tolerance / level**2, 1.05 * least)
    s = cvxpy.Variable(c.shape[1], nonneg=True)
    problem = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(s)), [cvxpy.norm(c @ s - z) <= budget**0.5])
    optimum = problem.solve(cvxpy.CLARABEL)
    arguments = filters[:, None].copy(), magnitudes[:, None].copy()
    for name, solve in SOLVERS.items():
        fitted, sparse = (
            solve(*arguments, limit, stride=stride, slack=1.05)[0] * gain / level
            for limit in (None, np.array([float(tolerance)]))
        )
        assert min(fitted.min(), sparse.min()) >= 0, name
        assert np.sum((c @ fitted - z) ** 2) == pytest.approx(least, rel=1e-4, abs=1e-10), name
        assert np.sum((c @ sparse - z) ** 2) <= budget * (1 + 1e-4) + 1e-10, name
        assert sparse.sum() == pytest.approx(optimum, rel=1e-4, abs=1e-7), name


@pytest.mark.parametrize("clip", quick_first(1, CLIPS))
def test_reference_bins(shared, clip):
    reference = np.load(shared / "reference" / f"{clip}.npz")
    filters, magnitudes = np.abs(reference["ctf"]), np.abs(reference["stft"])
    noise = np.tile(reference["noise_psd"], (len(filters), 1))
    np.testing.assert_allclose(fit_tolerance(magnitudes, noise), reference["tolerance"])
    for k, tolerance in enumerate(reference["tolerance"]):
        assert_optimal(filters[:, k], magnitudes[:, k], tolerance)


@pytest.mark.parametrize(("taps", "stride"), [(6, 4), (12, 1)])
def test_bins_of_bundled_speech(taps, stride):
    spectra = stft(scene(snr_db=20).microphones[:, : 2 * FS], 1024)[:, 3::100]
    filters = np.abs(identify(spectra, taps=taps, stride=stride))
    for k in range(spectra.shape[1]):
        magnitudes = np.abs(spectra[:, k])
        assert_optimal(filters[:, k], magnitudes, 0.05 * np.sum(magnitudes**2), stride)


@pytest.mark.parametrize("seed", range(40))
def test_random_problems(seed):
    rng = np.random.default_rng(seed)
    channels, taps, frames = rng.integers(2, 5), rng.integers(1, 9), rng.integers(1, 70)
    filters = rng.random((channels, taps)) ** 2 * 10 ** rng.uniform(-1, 1)
    filters[0, 0] = 1
    magnitudes = rng.random((channels, frames)) ** 4 * 10 ** rng.uniform(-8, 8)
    assert_optimal(filters, magnitudes, rng.random() * np.sum(magnitudes**2), 4 - seed % 4)


RANDOM = np.random.default_rng(0).random((2, 41))
SPIKES = np.where(RANDOM[0] > 0.8, RANDOM[1], 0)
DECAY = np.array([[1, 0.5, 0.25], [0.7, 0.6, 0.1]])
DEGENERATE = {
    "exact fit": (DECAY, (dense(DECAY, 41, 4) @ SPIKES).reshape(2, -1), 0.01),
    "exact fit without budget": (DECAY, (dense(DECAY, 41, 4) @ SPIKES).reshape(2, -1), 0),
    "ties everywhere": (np.ones((2, 4)), np.ones((2, 40)), 0.1),
    "common zeros": (np.array([[1.0, 4, 6, 4, 1]] * 2), RANDOM, 0.1),
    "rising filter": (np.array([[1.0, 30, 1000], [1, 20, 900]]), RANDOM, 0.1),
    "dead second filter": (DECAY * [[1], [0]], RANDOM, 0.1),
    "one sounding frame": (DECAY, np.eye(41)[[7, 7]], 0.3),
    "last frame only": (DECAY, np.eye(41)[[40, 40]], 0.05),
    "budget of nearly everything": (DECAY, RANDOM, 0.9999),
    "budget of more than everything": (DECAY, RANDOM, 1.5),
    "negative tolerance": (DECAY, RANDOM, -1),
    "120 dB of range": (DECAY, RANDOM * np.logspace(0, -6, 41), 0.05),
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_problems(name):
    filters, magnitudes, share = DEGENERATE[name]
    assert_optimal(filters, magnitudes, share * np.sum(magnitudes**2))


@pytest.mark.parametrize("solver", ["exact", "interior_point"])
def test_silence_and_neighbouring_bins_do_not_mix(solver):
    filters = np.repeat(DECAY[:, None], 3, axis=1)
    magnitudes = np.stack([RANDOM, 0 * RANDOM, RANDOM], axis=1)
    source = equalise(filters, magnitudes, np.full(3, 5.0), solver=solver)
    assert source[0].any()
    assert not source[1].any()
    np.testing.assert_array_equal(source[0], source[2])


def test_mismatched_shapes_are_refused():
    with pytest.raises(InputError, match=r"\(2, 3, 4\)"):
        equalise(np.ones((2, 3, 4)), np.ones((2, 5, 40)), None)
