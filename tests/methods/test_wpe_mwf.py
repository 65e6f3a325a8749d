"""Each stage against a definition or a model with a known answer, then the whole chain."""

import numpy as np
import pytest
from helpers import FS, error_db, level_db, random_complex, scene, speech
from scipy import linalg, signal, special

from ctfexp.methods.ctf import ctf
from ctfexp.methods.wpe import wpe
from ctfexp.methods.wpe_mwf import postfilter, reverberation, spatial, wpe_mwf
from ctfexp.methods.wpe_mwf.pipeline import PARTS
from ctfexp.metrics.pesq import pesq
from ctfexp.metrics.stoi import stoi


def test_prediction_undoes_an_echo_and_the_prior_spares_a_dry_room():
    rng = np.random.default_rng(0)
    source = random_complex(rng, 1, 8, 2000) * np.exp(rng.standard_normal(2000))
    echoed = signal.lfilter([1], [1, 0, 0, 0, -0.6j, 0, 0.3], source)
    assert level_db(np.abs(reverberation.remove_late(echoed, 0.5) - source), np.abs(source)) < -22
    changes = [
        np.abs(reverberation.remove_late(source[..., :200], 0.1, prior=on) - source[..., :200])
        for on in (True, False)
    ]
    assert level_db(*changes) < -6


def test_caution_follows_each_bins_snr():
    rng = np.random.default_rng(0)
    spectra = random_complex(rng, 2, 128, 2000)
    snr = np.repeat([0, 1, 30, 3000], 32)
    spectra[..., :1000] *= np.sqrt(1 + 2 * snr)[:, None]
    drowned, *heard = reverberation.noise_caution(spectra)[16::32]
    assert drowned > 3000
    np.testing.assert_allclose(heard, [301, 11, 1.1], rtol=0.15)
    assert np.isfinite(reverberation.noise_caution(0 * spectra)).all()


@pytest.mark.parametrize(("channels", "leak"), [(1, 0.2), (2, 0.03)])
def test_the_residual_is_its_formula(channels, leak):
    spectra = np.zeros((channels, 5, 20), complex)
    spectra[..., 2] = 10
    late = 100 / 5 * 10 ** (-6 * 0.072 / 0.5) * (np.abs(np.arange(20) - 7) <= 2)
    np.testing.assert_allclose(reverberation.residual_power(spectra, 0.5)[2], leak * late)
    assert not reverberation.residual_power(spectra[..., :4], 0.5).any()


@pytest.mark.parametrize("channels", [2, 5])
def test_the_spatial_filter_is_the_generalised_eigenvalue_one(channels):
    rng = np.random.default_rng(channels)
    z = np.einsum(
        "kmn,nkt->mkt",
        random_complex(rng, 3, channels, channels),
        random_complex(rng, channels, 3, 90),
    )
    root = random_complex(rng, 3, channels, 4 * channels)
    coherence = root @ root.conj().swapaxes(1, 2) / 20
    filtered, evidence = spatial.wiener_filter(z.copy(), coherence, rows=channels)
    for k in range(3):
        values, vectors = linalg.eigh(z[:, k] @ z[:, k].conj().T / 90, coherence[k])
        power = np.maximum(values - 1, 1e-3)
        gains = np.append((power / (power + spatial.TRADE_OFF))[:-1], 1)
        parts = vectors.conj().T @ z[:, k]
        np.testing.assert_allclose(
            filtered[:, k], np.linalg.solve(vectors.conj().T, gains[:, None] * parts), atol=1e-9
        )
        np.testing.assert_allclose(evidence[k], power @ np.abs(parts) ** 2 / power.sum())


def test_a_point_source_passes_and_its_noise_falls_by_the_array_gain():
    rng = np.random.default_rng(0)
    source = 3 * random_complex(rng, 20, 3000) * (np.arange(3000) < 1500)
    image = np.exp(2j * np.pi * rng.random((4, 20, 1))) * source
    noisy = image + random_complex(rng, 4, 20, 3000) / np.sqrt(2)
    filtered, evidence = spatial.wiener_filter(noisy, spatial.noise_coherence(noisy), rows=1)
    assert np.mean(np.abs(filtered[0] - image[0]) ** 2) == pytest.approx(1 / 4, rel=0.1)
    assert evidence[:, 1500:].mean() == pytest.approx(1, rel=0.05)


def test_the_noise_coherence_is_found_between_words():
    rng = np.random.default_rng(0)
    a, b = random_complex(rng, 2, 30, 2000) / np.sqrt(2)
    noise = np.stack([a, 0.6j * a + 0.8 * b])
    talk = 5 * random_complex(rng, 30, 2000) * (np.arange(2000) % 100 < 50)
    assert spatial.noise_coherence(noise + talk)[:, 1, 0] == pytest.approx(0.6j, abs=0.05)


def test_gain_and_prior_are_those_of_ephraim_and_malah():
    snr = 10 ** np.random.default_rng(0).uniform(-3, 3, (11, 40))

    def literal(prior, snr):
        wiener = prior / (1 + prior)
        return wiener * np.exp(special.exp1(wiener * snr) / 2)

    prior, last = np.empty_like(snr), 0
    for t, now in enumerate(snr.T):
        prior[:, t] = np.maximum(0.9 * last + 0.1 * np.maximum(now - 1, 0), 1e-3)
        last = literal(prior[:, t], now) ** 2 * now
    np.testing.assert_allclose(postfilter.decision_directed(snr), prior, rtol=1e-4)
    np.testing.assert_allclose(
        postfilter.log_spectral_gain(prior, snr), np.minimum(literal(prior, snr), 1), rtol=1e-4
    )


def test_cepstral_smoothing_keeps_harmonics_and_onsets_and_drops_a_lone_peak():
    snr = np.ones((577, 100))
    snr[:, 40:] += 1000 * (1.01 + np.cos(np.arange(577) * np.pi / 4))[:, None]
    snr[200, 15] = 30
    prior = postfilter.cepstral_prior(snr, np.ones_like(snr))
    assert prior[200, 15] < 0.05
    assert prior[:, 36].mean() < 0.02 < 100 < prior[:, 43].mean()
    np.testing.assert_allclose(prior[:, -1], 0.8 * (snr[:, -1] - 1), rtol=0.02)


@pytest.mark.parametrize("snr_db", [np.inf, 20, 0])
def test_it_is_about_as_good_as_the_better_of_ctf_and_wpe(snr_db):
    scores = []
    for index in range(3):
        mixture = scene(snr_db=snr_db, source=speech(index))
        x, early = mixture.microphones, mixture.references["early64"]
        rivals = ctf(x, FS, t60=0.6, noise=mixture.noise), wpe(x, FS, t60=0.6, span=0.5, delay=8)
        scores.append(
            [[metric(y, early, FS) for y in (wpe_mwf(x, FS), *rivals)] for metric in (pesq, stoi)]
        )
    means = np.mean(scores, axis=0)
    assert (means[:, 0] > means[:, 1:].max(axis=1) - [0.05, 0.01]).all()


def test_one_channel_beats_wpe_and_dry_speech_is_left_alone():
    mixture = scene(snr_db=20)
    x, early = mixture.microphones[:1], mixture.references["early64"]
    assert (
        pesq(wpe_mwf(x, FS), early, FS)
        > pesq(wpe(x, FS, t60=0.6, span=0.5, delay=8), early, FS) + 0.2
    )
    dry = scene(0.14, source=speech(1)).microphones
    assert error_db(wpe_mwf(dry, FS), dry[0]) < -25


@pytest.mark.parametrize("part", [part for part in PARTS if part != "places"])
def test_each_part_can_be_left_out(part):
    x = scene(*((0.14, 35) if part == "restraint" else (0.6, 10))).microphones[:, : 2 * FS]
    assert -70 < error_db(wpe_mwf(x, FS, without=part), wpe_mwf(x, FS)) < 3


def test_32_channels_dead_channels_and_threads():
    rng = np.random.default_rng(0)
    mixture = scene(0.3)
    x = np.tile(mixture.microphones, (16, 1))
    x += x.std() * rng.standard_normal(x.shape)
    x[5] = 0
    y, early = wpe_mwf(x, FS, threads=1), mixture.references["early64"]
    np.testing.assert_array_equal(wpe_mwf(x, FS, threads=3), y)
    assert error_db(y, early) < error_db(wpe_mwf(x[:2], FS), early) - 1
