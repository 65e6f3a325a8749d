import itertools
import runpy

import numpy as np
import pytest
from helpers import CLIPS, ROOT, random_complex

from ctfexp.errors import InputError
from ctfexp.methods.ctf import identify
from ctfexp.methods.ctf.identification import cross_relation_matrices


def literal_z(x, taps, stride):
    """A block of rows for every pair of channels, as in the paper."""
    rows = np.arange(stride * (taps - 1), x.shape[1])[:, None] - stride * np.arange(taps)
    blocks = []
    for m, n in itertools.combinations(range(len(x)), 2):
        block = np.zeros((len(rows), len(x), taps), complex)
        block[:, m], block[:, n] = x[n][rows], -x[m][rows]
        blocks.append(block.reshape(len(rows), -1))
    return np.vstack(blocks)


@pytest.mark.parametrize("clip", CLIPS)
def test_matches_the_authors_program(shared, clip):
    reference = np.load(shared / "reference" / f"{clip}.npz")
    filters = identify(reference["stft"], taps=reference["ctf"].shape[-1])
    np.testing.assert_allclose(filters, reference["ctf"], rtol=1e-6)


@pytest.mark.parametrize(
    ("channels", "taps", "stride"), [(2, 1, 4), (2, 6, 4), (5, 3, 4), (3, 7, 1)]
)
def test_matches_the_literal_least_squares(channels, taps, stride):
    spectra = random_complex(np.random.default_rng(taps), channels, 2, 83)
    z = literal_z(spectra[:, 1], taps, stride)
    matrix = cross_relation_matrices(spectra, taps=taps, stride=stride)[1]
    np.testing.assert_allclose(matrix, z.conj().T @ z, atol=1e-10)
    solution = np.linalg.solve(z.conj().T @ z, np.arange(channels * taps) % taps == 0)
    filters = identify(spectra, taps=taps, stride=stride)
    np.testing.assert_allclose(filters[:, 1].ravel(), solution / solution[0], atol=1e-9)


@pytest.mark.parametrize("estimator", ["least_squares", "eigenvector"])
def test_recovers_filters_that_obey_the_model(estimator):
    rng = np.random.default_rng(1)
    source, filters = random_complex(rng, 200), random_complex(rng, 3, 4)
    spread = np.kron(filters, [1, 0, 0, 0])
    spectra = np.array([np.convolve(source, taps)[:200] for taps in spread])[:, None]
    found = identify(spectra, taps=4, estimator=estimator)[:, 0]
    np.testing.assert_allclose(found, filters / filters[0, 0], atol=1e-6)


def test_a_silent_bin_gets_the_filter_that_changes_nothing():
    filters = identify(np.zeros((2, 1, 50), complex), taps=3)[:, 0]
    np.testing.assert_array_equal(filters, [[1, 0, 0], [1, 0, 0]])


def test_too_few_frames_are_refused():
    with pytest.raises(InputError, match="10 frames cannot identify 4 taps"):
        identify(np.ones((2, 1, 10), complex), taps=4)


def test_the_example_identifies_the_true_decay(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["example", str(tmp_path / "ctf.png")])
    levels = runpy.run_path(str(ROOT / "examples" / "identified_ctf.py"))["levels"]
    true, identified = (np.median(levels[name], axis=0) for name in ("True", "Identified"))
    assert true[-1] < -15
    np.testing.assert_allclose(identified, true, atol=3)
    assert (tmp_path / "ctf.png").stat().st_size > 10_000
