"""Channels that start late or hear somebody else, and sounds that dwarf the speech."""

import warnings
from functools import partial

import numpy as np
import pytest
from helpers import FS, error_db, level_db, quick_first, read, scene, speech

import ctfexp
from ctfexp.acoustics.mixing import mix
from ctfexp.acoustics.noise import long_term_spectrum, shaped_noise
from ctfexp.acoustics.response import cut_flight_time
from ctfexp.acoustics.room import Room, simulate
from ctfexp.datasets.responses import list_responses
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, InputWarning
from ctfexp.metrics.stoi import stoi
from ctfexp.recordings.listen import listen
from ctfexp.recordings.source import shifted

dereverberate = partial(ctfexp.dereverberate, method="ctf")

METHODS = [
    {"method": "ctf"},
    {"method": "wpe", "t60": 0.2},
    {"method": "cdr"},
    {"method": "wpe_mwf"},
]
every_method = pytest.mark.parametrize("options", METHODS, ids=lambda options: options["method"])


@pytest.fixture(scope="module")
def mixture():
    return scene(snr_db=30, channels=3, source=np.concatenate([speech(0), speech(1)])[: 7 * FS])


@pytest.fixture
def x(mixture):
    return mixture.microphones[:2].copy()


def heard_in(x, fs=FS):
    return listen([x], x.shape[1], fs, list(range(len(x))))


def is_left_alone(x):
    found = heard_in(np.ascontiguousarray(x))
    teams = list(map(sorted, found.teams))
    return (teams, found.lags, found.drifting) == ([list(range(len(x)))], {}, [])


def timecode(samples):
    hertz = np.repeat(np.random.default_rng(0).choice([1000, 2000], samples // 8 + 1), 8)[:samples]
    return 0.3 * np.sign(np.sin(2 * np.pi * np.cumsum(hertz) / FS))


def noisy(response, index, snr_db):
    source = speech(index % 7)
    noise = shaped_noise(long_term_spectrum([source]), len(response.taps), len(source), index)
    return mix(source, response, noise, snr_db, FS).microphones


@pytest.mark.parametrize("seed", quick_first(2, range(6)))
def test_simulated_arrays_up_to_3_m_are_left_alone(seed):
    rng = np.random.default_rng(seed)
    microphones = ((0, -1.5, 0), (0, 1.5, 0), (0, rng.uniform(-1, 1), 0))
    azimuth, t60 = [0, 80, -35][seed % 3], [0.25, 0.6][seed % 2]
    room = simulate(
        Room((6, 8, 3), (2, 4, 1.5), rng.uniform(1, 2.5), azimuth, t60, microphones=microphones), FS
    )
    for index in range(7):
        assert all(is_left_alone(noisy(room, index, snr_db)) for snr_db in (np.inf, 10, 0))


@pytest.mark.slow
def test_measured_rooms_and_real_recordings_are_left_alone(shared):
    for folder, layout in (("air_stairway", "air"), ("surrey", "sofa"), ("reverb_8ch", "folder")):
        for index, found in enumerate(list_responses(shared / "data" / "rir" / folder, layout)):
            room = cut_flight_time(found.load(FS), FS)
            assert all(is_left_alone(noisy(room, index, snr_db)) for snr_db in (np.inf, 0))
    for folder in (shared / "data" / "recordings" / name for name in ("fau", "mc_wsj_av")):
        assert is_left_alone(np.vstack([read(path) for path in sorted(folder.glob("*.wav"))]))


@pytest.mark.parametrize("fs", [8000, FS, 44100])
@pytest.mark.parametrize("offset_s", [0.012, -0.03, 0.2, -2.5])
def test_offsets_are_found_at_any_rate(mixture, fs, offset_s):
    x, lag = resample(mixture.microphones, FS, fs), round(offset_s * fs)
    starts = np.array([0, lag, 0]) - min(0, lag)
    late = np.stack(
        [row[start:][: len(row) - abs(lag)] for row, start in zip(x, starts, strict=True)]
    )
    assert heard_in(late, fs).lags == {1: pytest.approx(-lag, abs=fs / 2000)}


@every_method
@pytest.mark.parametrize("lag", quick_first(1, [3200, -3200, 2 * FS]))
def test_an_offset_is_removed_on_the_references_time_axis(mixture, x, options, lag):
    early, late = slice(None, -abs(lag)), slice(abs(lag), None)
    first, second = (early, late) if lag > 0 else (late, early)
    with pytest.warns(InputWarning) as caught:
        y = dereverberate(np.stack([x[0, first], x[1, second]]), FS, **options)
    assert any(f"is {abs(lag) // 16} ms" in str(warning.message) for warning in caught)
    reference = mixture.references["early64"][first]
    expected = stoi(dereverberate(x[:, first], FS, **options), reference, FS)
    assert stoi(y, reference, FS) > expected - 0.04
    if lag > FS:  # Speech that the second microphone missed.
        assert level_db(y[:lag], x[0, :lag]) > -4


def test_shifting_a_stream_equals_shifting_an_array():
    x = np.arange(400.0).reshape(4, 100)
    found = np.hstack(list(shifted(np.array_split(x, 9, axis=1), 100, {0: 0, 1: 30, 3: -45})))
    expected = [x[0], np.pad(x[1, 30:], (0, 30)), 0 * x[2], np.pad(x[3, :-45], (45, 0))]
    np.testing.assert_array_equal(found, expected)


def test_drifting_clocks_are_pointed_out(x):
    long = np.tile(x, 18)
    fast = resample(long[1], FS, FS * 1.0005)[: long.shape[1]]
    assert heard_in(np.stack([long[0], fast])).drifting == [1]


@every_method
@pytest.mark.parametrize(("place", "gain"), [(0, 1), (2, 1), (1, 1000)])
def test_a_track_that_shares_no_sound_is_dropped(x, options, place, gain):
    x = x[:, : 3 * FS]
    tracks = np.insert(x, place, gain * timecode(x.shape[1]), axis=0)
    with pytest.warns(InputWarning, match=f"channel {place + 1} shares no sound"):
        y = dereverberate(tracks, FS, **options)
    assert error_db(y, dereverberate(x, FS, **options)) < -80


def call(x, gain=1.0):
    first = np.arange(x.shape[1]) < x.shape[1] // 2
    other = scene(0.3, source=np.resize(speech(2), x.shape[1])).microphones
    hiss = 1e-5 * np.random.default_rng(0).standard_normal((4, x.shape[1]))
    return np.vstack([x * first, gain * other * ~first]) + hiss, first


@pytest.mark.parametrize("method", ["wpe", "wpe_mwf"])
@pytest.mark.parametrize(("gain", "crosstalk"), [(1, 0), (0.005, 0), (1, 0.03)])
def test_no_talker_of_a_call_is_lost(x, method, gain, crosstalk):
    channels, first = call(x, gain)
    channels = channels[[0, 2]] + crosstalk * channels[[2, 0]]
    with pytest.warns(InputWarning, match="different talkers.*mixed"):
        y = dereverberate(channels, FS, method=method, t60=0.2)
    for row, part in enumerate((first, ~first)):
        assert abs(level_db(y[part], channels[row, part])) < 3


@pytest.mark.parametrize("method", ["ctf", "cdr"])
def test_methods_for_arrays_refuse_a_call_but_take_two_arrays(x, method):
    channels, first = call(x)
    with pytest.raises(InputError, match=r"different talkers.*\(1; 2\).*wpe_mwf"):
        dereverberate(channels[[0, 2]], FS, method=method)
    with pytest.warns(InputWarning, match="1 and 2; 3 and 4"):
        y = dereverberate(channels, FS, method=method)
    assert level_db(y[~first], channels[2, ~first]) > -15


def test_a_talker_who_speaks_once_in_minutes_is_kept(x):
    channels = 1e-4 * np.random.default_rng(0).standard_normal((2, 126 * FS))
    channels[0, : 119 * FS] += np.tile(x[0], 17)
    channels[1, -2 * FS :] += speech(2)[FS : 3 * FS]
    assert heard_in(channels).teams == [[0], [1]]


@every_method
@pytest.mark.parametrize("rows", [[0, 1], [1]])
def test_a_click_changes_nothing(x, options, rows):
    quiet = 0.002 * x[:, : 3 * FS]
    clicked = quiet.copy()
    clicked[rows, 100], clicked[rows, 30000:30003] = 0.99, -0.9
    with pytest.warns(InputWarning, match="clicks"):
        y = dereverberate(clicked, FS, **options)
    expected = dereverberate(quiet, FS, **options)
    assert stoi(y, expected, FS) > 0.98
    assert abs(level_db(y, expected)) < 0.3


@every_method
def test_a_bang_stays_and_harms_nothing(x, options):
    quiet = 0.002 * x[:, : 3 * FS]
    bang = np.random.default_rng(0).standard_normal((2, 3000)) * 0.3 * np.logspace(0, -3, 3000)
    y = dereverberate(np.hstack([bang, quiet]), FS, **options)
    assert error_db(y[:1000], bang[0, :1000]) < -40
    assert stoi(y[3000:], dereverberate(quiet, FS, **options), FS) > 0.95


def test_quiet_speech_beside_loud_is_not_silence(x):
    both = np.hstack([x[:, : 3 * FS], 3e-4 * x[:, : 3 * FS]])
    y = dereverberate(both, FS, method="wpe", t60=0.2)
    assert np.count_nonzero(y) == len(y)


@pytest.mark.parametrize(
    ("gain", "speaks", "message"),
    [
        (1, True, "hold speech and is too loud"),
        (0.01, True, "hold speech;"),
        (10, False, "sample is too loud"),
    ],
)
def test_a_wrong_noise_sample_is_set_aside(mixture, x, gain, speaks, message):
    with pytest.warns(InputWarning, match=message):
        y = dereverberate(x, FS, noise=gain * (x if speaks else 5 * mixture.noise[:2]))
    np.testing.assert_array_equal(y, dereverberate(x, FS))
    with warnings.catch_warnings(action="error"):
        assert error_db(dereverberate(x, FS, noise=mixture.noise[:2]), y) > -80


@every_method
def test_all_channels_are_each_as_if_it_were_the_reference(x, options):
    x = np.hstack([x, x])  # Two blocks.
    options = options | ({"t60": 0.3} if options["method"] != "cdr" else {})
    every = dereverberate(x, FS, all_channels=True, **options)
    assert every.shape == x.shape
    for m in (0, 1):
        assert error_db(every[m], dereverberate(x, FS, reference_channel=m, **options)) < -60


@every_method
def test_all_channels_keeps_copies_and_other_tracks(x, options):
    x = x[:, : 3 * FS]
    tracks = np.vstack([x[0], 0 * x[0], timecode(3 * FS), x[1], -0.5 * x[0]])
    with pytest.warns(InputWarning, match="dropped"):
        every = dereverberate(tracks, FS, all_channels=True, **options)
    np.testing.assert_array_equal(every[1:3], tracks[1:3])
    assert error_db(every[[0, 3]], dereverberate(x, FS, all_channels=True, **options)) < -80
    assert error_db(every[4], -0.5 * every[0]) < -80
