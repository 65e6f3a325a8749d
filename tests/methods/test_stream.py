"""`ctfexp.Stream`: its contract, its quality, and what live audio throws at it."""

import subprocess
import sys

import numpy as np
import pytest
from conversations import bundled_voices, call_or_podcast, losses_db, meeting
from helpers import FS, error_db, level_db, quick_first
from scipy import signal

from ctfexp import Stream
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError
from ctfexp.methods.live.stream import streamed
from ctfexp.methods.wpe_mwf import wpe_mwf
from ctfexp.metrics.pesq import pesq


@pytest.fixture(scope="module")
def alone():
    return meeting(0, talkers=1, seconds=14, snr_db=25)[:2]


def through(x, fs=FS, **options):
    stream = Stream(fs, len(x), **options)
    return np.concatenate([stream.process(x), stream.flush()], axis=-1)[..., stream.latency :]


@pytest.mark.parametrize(
    ("fs", "channels"), quick_first(2, [(8000, 1), (FS, 8), (22050, 3), (44100, 2), (48000, 2)])
)
def test_the_output_is_the_same_however_it_is_cut_and_looks_no_further_than_it_says(fs, channels):
    rng = np.random.default_rng(fs)
    x = resample(meeting(0, 1, channels, seconds=2, turn_s=(1.5, 2))[0], FS, fs)
    stream = Stream(fs, channels)
    whole = stream.process(x)
    assert stream.latency <= 0.02 * fs
    assert not whole[: stream.latency].any()
    assert error_db(whole[stream.latency :], x[0, : -stream.latency]) < -6

    # As a sample comes out before later ones go in, none of those can have changed it.
    stream.reset()
    cuts = np.sort([*rng.integers(0, x.shape[1], 60), *range(fs, fs + 2 * stream.latency), 5, 5])
    chunks = np.split(x, cuts, axis=1)
    pieces = list(map(stream.process, chunks))
    assert [len(piece) for piece in pieces] == [chunk.shape[1] for chunk in chunks]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)
    assert len(stream.flush()) == stream.latency


def test_before_it_has_learnt_anything_it_is_a_delay():
    x = np.random.default_rng(0).standard_normal((3, 5000))
    mean_so_far = x.cumsum(axis=1) / np.arange(1, 5001)
    np.testing.assert_allclose(through(x, all_channels=True), x - mean_so_far, atol=1e-9)


def test_every_channel_is_as_if_it_were_the_reference(alone):
    x = alone[0][:, : 3 * FS]
    every = through(x, all_channels=True)
    for m in (0, 1):
        np.testing.assert_allclose(through(x, reference_channel=m), every[m], atol=1e-9)
    assert error_db(through(1e-4 * x, reference_channel=0), 1e-4 * every[0]) < -60


@pytest.mark.parametrize(
    "chunk", [np.full((2, 9), np.nan), np.ones((160, 2)), np.ones(9), np.ones((2, 9), complex)]
)
def test_a_bad_chunk_is_refused_and_changes_nothing(alone, chunk):
    x, stream = alone[0][:, :FS], Stream(FS, 2)
    first = stream.process(x[:, :9000])
    with pytest.raises(InputError, match="chunk"):
        stream.process(chunk)
    rest = stream.process(x[:, 9000:])
    np.testing.assert_array_equal(np.r_[first, rest], Stream(FS, 2).process(x))


@pytest.mark.parametrize("arguments", [(96000, 2), (FS, 9), (FS, 0), (FS, 1.5)])
def test_rates_and_counts_out_of_range_are_refused(arguments):
    with pytest.raises(InputError, match="stream's"):
        Stream(*arguments)


@pytest.mark.parametrize(("talkers", "share"), quick_first(1, [(1, 0.75), (3, 0.45)]))
def test_it_gets_most_of_the_batch_chains_gain_and_harms_no_turn(talkers, share):
    x, early, turns = meeting(2, talkers, seconds=24, snr_db=25)
    y = streamed(x, FS)
    before, live, batch = (pesq(each, early, FS) for each in (x[0], y, wpe_mwf(x, FS)))
    assert live - before > share * (batch - before)
    for turn in (slice(start, stop) for start, stop, _ in turns):
        assert pesq(y[turn], early[turn], FS) > pesq(x[0, turn], early[turn], FS) - 0.1


@pytest.mark.parametrize(
    "event",
    quick_first(
        1, ["hiss", "mute", "clipping", "bang", "louder", "quieter", "twin", "dead", "offset"]
    ),
)
def test_nothing_does_lasting_harm(event):
    # No sample comes twice, as a young filter can foresee even the noise of a repeat.
    x, early, _ = meeting(0, talkers=1, seconds=24, snr_db=25)
    (before, during, x), rng = np.split(x, [5 * FS, 10 * FS], axis=1), np.random.default_rng(0)
    part, gain = during[:, : 2 * FS], {"louder": 30, "quieter": 1 / 30}.get(event, 1)
    inserted = {
        "mute": np.zeros((2, 60 * FS)),
        "hiss": 1e-3 * x.std() * rng.standard_normal((2, 10 * FS)),
        "clipping": np.clip(30 * part, -x.max(), x.max()),
        "bang": 300 * x.std() * rng.standard_normal((2, 4000)) * np.logspace(0, -3, 4000),
        "twin": part[[0, 0]],
        "dead": part * [[0], [1]],
        "offset": part + 10 * x.std(),
    }.get(event, gain * during)
    y = through(np.hstack([before, inserted, gain * x]))
    assert np.isfinite(y).all()
    if event == "mute":
        assert not y[6 * FS : 64 * FS].any()
    late = slice(-6 * FS, None)
    assert pesq(y[late], early[late], FS) > pesq(through(x)[late], early[late], FS) - 0.12
    assert abs(level_db(y[late], gain * early[late])) < 1.5


@pytest.mark.parametrize("gains", quick_first(1, [[1, 1], [1, 0], [0, 1]]))
def test_twin_and_dead_channels_are_about_as_good_as_one(alone, gains):
    x, early = (each[..., : 8 * FS] for each in alone)
    one = pesq(through(x[:1]), early, FS)
    assert pesq(through(np.outer(gains, x[0])), early, FS) > one - 0.15


def check_turns(seed, longest_s):
    x, spans = call_or_podcast(seed, longest_s=longest_s, own_noise=seed % 3 > 0)
    assert all(-3 < loss < 6 for loss in losses_db(through(x), x, spans)), seed


@pytest.mark.parametrize("seed", quick_first(4, range(12)))
def test_no_turn_of_a_random_set_up_is_lost(seed):
    check_turns(seed, 10)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(100, 160, 20))
def test_no_turn_of_a_long_set_up_is_lost(first):
    for seed in range(first, first + 20):
        check_turns(seed, 40)


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_fan_beside_the_host_does_not_hide_the_guest(order):
    rng, (host, guest) = np.random.default_rng(0), bundled_voices()[2:]
    x = 1e-3 * rng.standard_normal((2, 10 * FS))
    fan = signal.lfilter([1], [1, -0.95], rng.standard_normal(10 * FS))
    x[0] += 0.5 * fan / fan.std()
    x[0, : 5 * FS] += host[: 5 * FS]
    x[1, 5 * FS :] += 0.1 * guest[: 5 * FS]
    assert error_db(through(x[order])[6 * FS :], x[1, 6 * FS :]) < -10


def test_two_who_talk_at_once_are_both_kept():
    x = np.array([voice[: 8 * FS] for voice in bundled_voices()[2:]]) * [[1], [0.1]]
    y = through(x + 1e-4 * np.random.default_rng(0).standard_normal(x.shape))
    assert np.linalg.lstsq(x[:, 2 * FS :].T, y[2 * FS :])[0].min() > 0.7


@pytest.mark.slow
def test_nothing_is_compiled_after_a_stream_is_made():
    program = """
import numpy as np, ctfexp
from numba.core.dispatcher import Dispatcher
kinds = (48000, 1), (16000, 3), (8000, 8)
streams = [ctfexp.Stream(fs, n, all_channels=n == 3) for fs, n in kinds]
Dispatcher.compile = None
for stream in streams:
    bursts = np.random.randn(stream.channels, 3 * stream.fs) * (np.arange(3 * stream.fs) % 5000)
    stream.process(bursts.astype("f4"))
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_an_offset_is_removed(alone):
    x = 0.05 / alone[0].std() * alone[0][:, : 6 * FS]
    assert error_db(through(x + 0.02), through(x)) < -60
    late = x + 0.02 * (np.arange(x.shape[1]) > FS)
    assert abs(through(late)[-FS:].mean()) < 1e-4
