"""Each step of WPE-MWF against a definition, or a model with a known answer."""

import numpy as np
import pytest
from helpers import level_db, random_complex
from scipy import fft, linalg, signal, special

from ctfexp.methods.chain import noise, postfilter, prediction, spatial
from ctfexp.methods.chain.averages import covariance
from ctfexp.methods.chain.settings import BATCH, LIVE
from ctfexp.methods.least_squares import empty_sums, solve


def without_late(spectra, ridge):
    _, bins, frames = spectra.shape
    counted, ridge_factors = np.ones(frames, bool), np.full(bins, 300.0)
    return prediction.remove_late(spectra, counted, ridge, ridge_factors, None, BATCH)[0]


def past_of(y, lags):
    return np.vstack([np.pad(y, [(0, 0), (lag, 0)])[:, : y.shape[1]] for lag in lags])


def fitted(y, variance, ridge):
    """One bin's filters, by the normal equations."""
    past = past_of(y, 4 + np.arange(len(ridge)))
    weighted = past.conj() / variance
    return np.linalg.solve(weighted @ past.T + np.diag(np.repeat(ridge, len(y))), weighted @ y.T)


def noise_in(z):
    return noise.steady(z, np.abs(z), 0.0)


def components_of(z, power, coherence):
    whitened = z / np.sqrt(power)[..., None]
    return spatial.components(coherence, covariance(whitened, np.ones(z.shape[1:])))


def test_prediction_undoes_an_echo_and_the_prior_spares_a_dry_room():
    rng = np.random.default_rng(0)
    source = random_complex(rng, 1, 8, 2000) * np.exp(rng.standard_normal(2000))
    echoed = signal.lfilter([1], [1, 0, 0, 0, -0.6j, 0, 0.3], source)
    left = without_late(echoed, prediction.tap_ridge(0.5, 11, BATCH) / 300)
    assert level_db(np.abs(left - source), np.abs(source)) < -22
    dry, ridge = source[..., :200].copy(), prediction.tap_ridge(0.1, 2, BATCH)
    assert level_db(*(np.abs(without_late(dry, on * ridge) - dry) for on in (1, 0))) < -6


def test_a_later_block_is_fitted_to_the_earlier_ones_too():
    """The lowest four bins are remembered, and ten frames are in both blocks."""
    rng = np.random.default_rng(0)
    y, ridge, ridge_factors = (
        random_complex(rng, 2, 6, 90),
        np.array([1.0, 2, 3]),
        np.arange(1.0, 7),
    )

    def literal(start, stop, earlier):
        z = y[..., start:stop]
        for _ in range(2):
            power = np.pad(np.mean(np.abs(z) ** 2, axis=0), [(1, 1), (0, 0)], "edge")
            power = ((power[:-2] + power[1:-1] + power[2:]) / 3)[:, earlier.shape[1] - start :]
            variances = ridge_factors[:, None] * (power + 1e-3 * power.mean(axis=1, keepdims=True))
            variances, z = np.hstack([earlier, variances]), np.empty_like(z)
            for k in range(6):
                filters = fitted(y[:, k, :stop], variances[k], ridge)
                z[:, k] = (y[:, k] - filters.T @ past_of(y[:, k], (4, 5, 6)))[:, start:stop]
        return z, variances

    sums, variances = empty_sums(2, 4, 3), np.empty((6, 0))
    for start, stop in ((0, 50), (40, 90)):
        block, counted = y[..., start:stop].copy(), np.arange(start, stop) >= variances.shape[1]
        found, sums = prediction.remove_late(block, counted, ridge, ridge_factors, sums, BATCH)
        expected, variances = literal(start, stop, variances)
        np.testing.assert_allclose(found[..., counted], expected[..., counted], atol=1e-10)
        variances[4:] = np.inf


def test_learning_in_batches_is_one_weighted_least_squares_fit():
    rng = np.random.default_rng(0)
    y, variances = random_complex(rng, 2, 4, 80), rng.uniform(1, 2, (4, 80))
    sums, ridges = empty_sums(2, 4, 3), rng.uniform(1, 9, (4, 3))
    for start, first, stop in ((0, 0, 40), (30, 40, 80)):
        batch = y[..., start:stop].copy(), variances[:, start:stop].copy()
        prediction.learn(*batch, np.arange(start, stop) >= first, sums, 0.5, 4)
    (filters,) = solve(sums, ridges)
    variances[:, :40] *= 2
    for k in range(4):
        found = filters[:, 0::2, k] + 1j * filters[:, 1::2, k]
        np.testing.assert_allclose(found, fitted(y[:, k], variances[k], ridges[k]).T)


def test_the_ridge_follows_each_bins_snr():
    power, floor = 1 + np.repeat([0.0, 1, 30, 3000], 32), np.ones(128)
    for settings, exponent in ((BATCH, 1), (LIVE, 0.5)):
        ridge_factors = prediction.ridge_factor(power, floor, settings)[16::32]
        np.testing.assert_allclose(ridge_factors, np.array([30001, 301, 11, 1.1]) ** exponent, 1e-5)
    assert np.isfinite(prediction.ridge_factor(0 * power, 0 * floor, BATCH)).all()


@pytest.mark.parametrize(("channels", "leak"), [(1, 0.2), (2, 0.03)])
def test_the_residual_is_its_formula(channels, leak):
    spectra = np.zeros((channels, 5, 20), complex)
    spectra[..., 2] = 10
    late = 100 / 5 * 10 ** (-6 * 0.072 / 0.5) * (np.abs(np.arange(20) - 7) <= 2)
    np.testing.assert_allclose(prediction.residual(spectra, 0.5, BATCH)[2], leak * late)
    assert not prediction.residual(spectra[..., :4].copy(), 0.5, BATCH).any()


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
    floor = rng.uniform(0.1, 3, (channels, 3))
    found = components_of(z, floor, coherence)
    filtered, evidence, background, _ = spatial.filter_frames(z, floor, found, channels)
    for k in range(3):
        of_noise = coherence[k] * np.sqrt(np.outer(floor[:, k], floor[:, k]))
        values, vectors = linalg.eigh(z[:, k] @ z[:, k].conj().T / 90, of_noise)
        power = np.maximum(values - 1, 1e-3)
        gains = np.append((power / (power + spatial.TRADE_OFF))[:-1], 1)
        parts = vectors.conj().T @ z[:, k]
        np.testing.assert_allclose(
            filtered[:, k], np.linalg.solve(vectors.conj().T, gains[:, None] * parts), atol=1e-9
        )
        np.testing.assert_allclose(evidence[k], power @ np.abs(parts) ** 2 / power.sum())
        weak = np.average(np.abs(parts[:-1]) ** 2, axis=0, weights=1 / (1 + power[:-1]))
        np.testing.assert_allclose(background[k], weak)


def test_frame_by_frame_it_is_the_same_filter_until_a_component_gets_loud():
    rng = np.random.default_rng(0)
    z, floor = random_complex(rng, 3, 5, 9) / 3, rng.uniform(0.5, 2, (3, 5))
    found = components_of(random_complex(rng, 3, 5, 20), floor, np.tile(np.eye(3), (5, 1, 1)) + 0j)
    (filtered, evidence, *_), recent = spatial.filter_frames(z, floor, found, 3), np.zeros((3, 5))
    for t in range(9):
        frame = z[..., t].copy()
        np.testing.assert_allclose(
            spatial.filter_next_frame(frame, floor, found, recent), evidence[:, t]
        )
        np.testing.assert_allclose(frame, filtered[..., t])
    loud = 1e4 * z[..., 0]
    spatial.filter_next_frame(loud, floor, found, recent)
    np.testing.assert_allclose(loud, 1e4 * z[..., 0], rtol=0.01)


def test_a_point_source_passes_and_its_noise_falls_by_the_array_gain():
    rng = np.random.default_rng(0)
    source = 3 * random_complex(rng, 20, 3000) * (np.arange(3000) < 1500)
    image = np.exp(2j * np.pi * rng.random((4, 20, 1))) * source
    noisy = image + random_complex(rng, 4, 20, 3000) / np.sqrt(2)
    found = noise_in(noisy)
    parts = components_of(noisy, found.power, found.coherence)
    filtered, evidence, *_ = spatial.filter_frames(noisy, found.power, parts, 1)
    assert np.mean(np.abs(filtered[0] - image[0]) ** 2) == pytest.approx(1 / 4, rel=0.1)
    assert evidence[:, 1500:].mean() == pytest.approx(1, rel=0.05)


def test_the_noise_is_found_between_words():
    rng = np.random.default_rng(0)
    a, b = random_complex(rng, 2, 30, 2000) / np.sqrt(2)
    hiss = np.stack([2 * a, 0.6j * a + 0.8 * b])
    talk = 5 * random_complex(rng, 30, 2000) * (np.arange(2000) % 100 < 50)
    found = noise_in(hiss + talk)
    assert found.power.mean(axis=1) == pytest.approx([4, 1], rel=0.1)
    assert found.coherence[:, 1, 0] == pytest.approx(0.6j, abs=0.05)


def test_gain_and_prior_are_those_of_ephraim_and_malah():
    snr = 10 ** np.random.default_rng(0).uniform(-3, 3, (11, 40))

    def literal(prior, snr):
        wiener = prior / (1 + prior)
        return wiener * np.exp(special.exp1(wiener * snr) / 2)

    prior, last = np.empty_like(snr), 0
    for t, now in enumerate(snr.T):
        prior[:, t] = np.maximum(0.9 * last + 0.1 * np.maximum(now - 1, 0), 1e-3)
        last = literal(prior[:, t], now) ** 2 * now
    cepstral = postfilter.cepstral_prior(snr, np.ones_like(snr), BATCH)
    prior = prior**0.65 * cepstral**0.35
    np.testing.assert_allclose(
        postfilter.smoothed_gain(snr, np.ones_like(snr), BATCH),
        np.minimum(literal(prior, snr), 1),
        rtol=1e-4,
    )


def test_cepstral_smoothing_keeps_harmonics_and_onsets_and_drops_a_lone_peak():
    snr = np.ones((577, 100))
    snr[:, 40:] += 1000 * (1.01 + np.cos(np.arange(577) * np.pi / 4))[:, None]
    snr[200, 15] = 30
    prior = postfilter.cepstral_prior(snr, np.ones_like(snr), BATCH)
    assert prior[200, 15] < 0.05
    assert prior[:, 36].mean() < 0.02 < 100 < prior[:, 43].mean()
    np.testing.assert_allclose(prior[:, -1], 0.8 * (snr[:, -1] - 1), rtol=0.02)


@pytest.mark.parametrize("level", [1e-80, 1, 1e50])
def test_the_next_gain_is_that_of_the_whole_cosine_transform(level):
    rng = np.random.default_rng(0)
    snr, interference = 10 ** rng.uniform(-2, 3, (200, 9)), level * rng.uniform(0.1, 9, (200, 9))
    logs = np.log(np.maximum(snr - 1, 0.005) * interference)
    memory = np.where(np.arange(200) < 5, 0.1, 0.9)
    for t in range(1, 9):
        logs[:, t] = fft.idct(memory * fft.dct(logs[:, t - 1]) + (1 - memory) * fft.dct(logs[:, t]))
    directed = postfilter.decision_directed(
        snr, LIVE.prior_memory, table := postfilter.integral_table()
    )
    prior = directed**0.25 * (0.8 * np.exp(logs) / interference) ** 0.75
    expected = np.maximum(postfilter.log_spectral_gain(prior, snr, table), 0.1)
    next_gain = postfilter.NextGain(200, LIVE)
    for t in range(9):
        found = next_gain(snr[:, t] * interference[:, t], interference[:, t].copy(), 0.1)
        np.testing.assert_allclose(found, expected[:, t], rtol=1e-4)
