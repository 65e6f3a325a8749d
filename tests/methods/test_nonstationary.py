"""Noise that comes and goes: it is removed, and a second talker is not."""

import numpy as np
import pytest
from conversations import bundled_voices, heard, in_babble, kept_db, meeting, short_turn_in_babble
from helpers import FS, error_db, level_db, quick_first, random_complex, response, scene
from scipy import ndimage

import ctfexp
from ctfexp.methods.chain import noise, nonstationary, safeguards, spatial
from ctfexp.methods.chain.averages import covariance, local_mean, ramp
from ctfexp.methods.chain.settings import BATCH, LIVE
from ctfexp.methods.live import babble
from ctfexp.methods.live.stream import streamed
from ctfexp.methods.wpe_mwf import wpe_mwf
from ctfexp.metrics.pesq import pesq


@pytest.mark.parametrize("region", [(1, 1), (3, 5), (7, 1), (51, 31)])
def test_the_local_mean_is_scipys(region):
    values = np.random.default_rng(0).random((20, 13))
    expected = ndimage.uniform_filter(values, region, mode="nearest")
    np.testing.assert_allclose(local_mean(values, *region), expected)


def test_a_ramp_rises_or_falls():
    assert ramp([0, 1, 2, 3, 4], (1, 3)).tolist() == [0, 0, 0.5, 1, 1]
    assert ramp([0, 1, 2, 3, 4], (3, 1)).tolist() == [1, 1, 0.5, 0, 0]


def test_a_known_noise_is_found_far_above_its_floor_and_under_speech():
    rng = np.random.default_rng(0)
    level = np.repeat(np.exp(rng.standard_normal(100)), 20)
    direction = np.array([1, 1j, -1])[:, None, None]
    crowd = np.sqrt(level / 2) * (
        direction * random_complex(rng, 60, 2000) + random_complex(rng, 3, 60, 2000) / 2
    )
    z = crowd + 3 * random_complex(rng, 60, 2000) * (np.arange(2000) % 130 < 60)
    everything = np.ones(z.shape[1:])

    def filtered_for(found):
        parts = spatial.components(found.coherence, covariance(z, everything) / found.scale)
        return spatial.filter_frames(z, found.power, parts, 1)

    steady = noise.steady(z, np.abs(z), 0.0)
    filtered, power = filtered_for(steady), noise.whitened_power(z, steady.power)
    for _ in range(2):
        snr, activity = nonstationary.activity(filtered)
        weights = nonstationary.silence(snr, activity - activity.mean(axis=1, keepdims=True))
        found = nonstationary.as_noise(
            nonstationary.sums(z, steady, power, weights, filtered), steady
        )
        filtered = filtered_for(found)
    truth = covariance(crowd, everything).mean(axis=0)
    assert steady.power.mean() < 0.3 * truth[0, 0].real
    assert (
        np.abs((found.coherence * found.scale).mean(axis=0) - truth).max() < 0.25 * abs(truth).max()
    )
    followed = nonstationary.level(filtered, np.ones(2000, bool)).mean(axis=0)
    assert np.corrcoef(np.log(followed), np.log(level))[0, 1] > 0.95


@pytest.mark.parametrize(("channels", "least"), [(2, 0.08), (4, 0.25)])
def test_babble_is_removed_beyond_its_floor(channels, least):
    x, early = in_babble(channels)
    gain = pesq(wpe_mwf(x, FS), early, FS) - pesq(wpe_mwf(x, FS, without="restless"), early, FS)
    assert gain > least


@pytest.mark.slow
def test_it_goes_on_across_blocks():
    x, early = in_babble(4, seconds=40)
    y, floor_only = (
        ctfexp.dereverberate(x, FS, method="wpe_mwf"),
        wpe_mwf(x, FS, without="restless"),
    )
    for part in (slice(5 * FS, 15 * FS), slice(30 * FS, None)):
        assert pesq(y[part], early[part], FS) > pesq(floor_only[part], early[part], FS) + 0.25


@pytest.mark.parametrize("snr_db", [np.inf, 5])
def test_steady_noise_and_quiet_keep_the_steady_filter(snr_db):
    x = scene(snr_db=snr_db).microphones
    assert error_db(wpe_mwf(x, FS), wpe_mwf(x, FS, without="restless")) < -35


@pytest.mark.parametrize("channels", [2, 4])
def test_talkers_who_overlap_are_no_noise(channels):
    x, early, _ = meeting(1, 3, channels, 12, 25, turn_s=(1.5, 3), gap_s=(-0.9, -0.6))
    scores = [pesq(wpe_mwf(x, FS, without=part), early, FS) for part in (None, "restless")]
    assert scores[0] > scores[1] - 0.02


@pytest.mark.parametrize("method", [wpe_mwf, streamed])
def test_someone_who_cuts_in_over_the_babble_is_kept(method):
    x, early = in_babble(4, seconds=12)
    cut_in, seat = slice(8 * FS, 10 * FS), response(0.5, -60, 4)
    said = np.zeros(x.shape[1])
    said[cut_in] = bundled_voices()[0][FS // 2 : 5 * FS // 2]
    scale = early.std() / heard(said, seat.taps)[0, cut_in].std()
    theirs = scale * heard(said, seat.taps[:1, : seat.arrival + 1024])[0, cut_in]
    y = method(x + scale * heard(said, seat.taps), FS)[cut_in]
    assert kept_db(y, theirs) > -3.5


def deaf_guide(x, fs):
    """It keeps the loudest third of the time, as a network that knows one talker would."""
    level = ndimage.uniform_filter1d(x**2, fs // 8)
    return x * (level > np.quantile(level, 0.67))


METHODS = {
    "batch": wpe_mwf,
    "guided": lambda x, fs: wpe_mwf(x, fs, guide=deaf_guide),
    "stream": streamed,
}
SEEDS = quick_first(2, [272, 731, *range(24), 100, 212, 435])
"""With the first, the babble passes for steady noise. With the second, the host is very loud."""


@pytest.mark.parametrize("seed", SEEDS)
def test_no_short_turn_that_stands_out_of_the_babble_is_lost(seed):
    x, early, turn = short_turn_in_babble(seed, seconds=9)
    kept = {name: kept_db(method(x, FS)[turn], early[turn]) for name, method in METHODS.items()}
    assert min(kept.values()) > -6, kept


@pytest.mark.parametrize("is_live", [False, True])
def test_a_sound_that_stands_out_is_put_back_and_the_usual_noise_is_not(is_live):
    level = np.where((np.arange(400) > 300) & (np.arange(400) < 340), 2, 1)
    before = level * random_complex(np.random.default_rng(0), 1, 200, 400)
    after = np.zeros_like(before)
    if is_live:
        share = safeguards.NextShare(1, LIVE)
        after = before * [share(before[..., t], after[..., t], 1.0) for t in range(400)]
    else:
        usual = safeguards.babble_energy(before[0], after[0], np.ones(400, bool))
        after = before * safeguards.share_of(before[0], after[0], usual, 1.0, BATCH)
    assert kept_db(after[..., 305:340].real, before[..., 305:340].real) > -4.5
    assert level_db(np.abs(after[..., 20:280]), np.abs(before[..., 20:280])) < -30


@pytest.mark.slow
def test_the_stream_follows_babble_too(monkeypatch):
    x, early = in_babble(4, seconds=12)
    y = streamed(x, FS)
    monkeypatch.setattr(babble.BabbleFilter, "judge", lambda *_: None)
    settled = slice(5 * FS, None)
    scores = [pesq(each[settled], early[settled], FS) for each in (y, streamed(x, FS))]
    assert scores[0] > scores[1] + 0.08
