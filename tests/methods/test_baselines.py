from typing import get_args

import numpy as np
import pandas as pd
import pytest
from helpers import FS, align, error_db, level_db, read, scene

from ctfexp.acoustics.noise import free_field_coherence, impose_coherence
from ctfexp.methods.cdr import Estimator, cdr, estimate_cdr, estimate_tdoa
from ctfexp.methods.wpe import taps_for, wpe
from ctfexp.metrics.lsd import lsd
from ctfexp.metrics.pesq import pesq


def test_wpe_tap_counts_are_the_papers():
    conditions = [(0.5, 2), (0.79, 2), (0.61, 2), (0.61, 4), (0.7, 2), (0.7, 8)]
    assert [taps_for(*condition) for condition in conditions] == [50, 80, 60, 20, 70, 10]


def test_wpe_moves_toward_the_dry_source():
    mixture = scene(0.4)
    x, dry = mixture.microphones, mixture.references["dry"]
    assert pesq(wpe(x, FS, t60=0.4), dry, FS) > pesq(x, dry, FS) + 0.4


@pytest.mark.parametrize("estimator", get_args(Estimator))
def test_cdr_estimators_match_schwarz(shared, estimator):
    table = pd.read_csv(shared / "reference" / "cdr_estimators.csv")
    mixture, direct = (
        table[f"{n}_re"].values + 1j * table[f"{n}_im"].values for n in ("mixture", "signal")
    )
    estimate = estimate_cdr(mixture, direct, table["noise"].values, estimator=estimator)
    np.testing.assert_allclose(estimate, table[estimator], rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("estimator", get_args(Estimator))
def test_cdr_estimators_invert_the_mixing_model(estimator):
    rng = np.random.default_rng(0)
    true, diffuse = 10 ** rng.uniform(-2, 2, 200), rng.uniform(-0.2, 0.95, 200)
    direct = np.exp(1j * rng.uniform(0.1, 3, 200) * rng.choice([-1, 1], 200))
    mixture = (true * direct + diffuse) / (true + 1)
    np.testing.assert_allclose(
        estimate_cdr(mixture, direct, diffuse, estimator=estimator), true, 1e-6
    )


@pytest.mark.parametrize("estimator", get_args(Estimator))
@pytest.mark.parametrize("lag", [-3, 2])
def test_cdr_finds_and_keeps_a_plane_wave_and_damps_incoherent_sound(estimator, lag):
    noise = np.random.default_rng(0).standard_normal((2, FS))
    wave = np.stack([noise[0], np.roll(noise[0], lag)])
    assert estimate_tdoa(wave, FS) * FS == pytest.approx(lag, abs=0.1)
    options = {"spacing_m": 0.08, "estimator": estimator}
    assert level_db(cdr(wave, FS, **options), wave[0]) > -1.5
    assert level_db(cdr(noise, FS, tdoa_s=lag / FS, **options), noise[0]) < -4


def test_cdr_resembles_schwarzs_published_output(shared):
    x = read(shared / "data" / "recordings" / "fau" / "roomC-2m-75deg.wav")
    his = read(shared / "reference" / "cdr_roomC.authors.wav")[0]
    # The second channel leads, which is a negative lag here.
    assert estimate_tdoa(x, FS) == pytest.approx(-0.215e-3, abs=0.01e-3)
    ours = cdr(x, FS, tdoa_s=-0.215e-3, spacing_m=0.08, estimator="robust")
    assert np.corrcoef(*align(ours, his))[0, 1] > 0.999
    assert lsd(*align(ours, his), FS) < 0.3


def test_cdr_can_be_told_the_noise_coherence():
    mixture = scene(snr_db=5)
    x, noise = mixture.microphones, mixture.noise
    diffuse = impose_coherence(
        np.random.default_rng(0).standard_normal((2, 30 * FS)),
        free_field_coherence(np.array([[0, 0, 0], [0, 0.08, 0]]), FS),
    )

    def run(**settings):
        return cdr(x, FS, estimator="robust", spacing_m=0.08, **settings)

    zero = run(noise_coherence="zero")
    assert error_db(run(noise_coherence="known", noise=noise), zero) < -20
    assert error_db(run(noise_coherence="known", noise=diffuse), run()) < -25
    assert error_db(zero, run()) > -15
    np.testing.assert_array_equal(run(noise_coherence="known", noise=0 * noise), zero)
