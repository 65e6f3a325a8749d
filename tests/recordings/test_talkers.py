"""Speech that is plain in any channel is in the output, at its time and near its level."""

import warnings

import numpy as np
import pytest
from conversations import bundled_voices, call_or_podcast, heard, losses_db, meeting, take_turns
from helpers import (
    FS,
    encode,
    error_db,
    level_db,
    quick_first,
    read,
    response,
    scene,
    speech,
    write,
)

from ctfexp import dereverberate
from ctfexp.dsp.alignment import delay
from ctfexp.errors import InputWarning
from ctfexp.metrics.pesq import pesq
from ctfexp.recordings.listen import listen

pytestmark = pytest.mark.filterwarnings("ignore::ctfexp.errors.InputWarning")


def clean(x, **options):
    return dereverberate(x, FS, method="wpe_mwf", **options)


def check(seed, longest_s, method="wpe_mwf"):
    x, spans = call_or_podcast(seed, longest_s=longest_s, own_noise=seed % 4 == 3)
    y = dereverberate(x, FS, method=method)
    assert spans, seed
    assert all(-3 < loss < 6 for loss in losses_db(y, x, spans)), seed
    for samples, channel in spans:
        turn = slice(samples[0], samples[-1])
        assert abs(delay(y[turn], x[channel, turn])) <= 0.01 * FS, seed


@pytest.mark.parametrize("seed", quick_first(6, range(16)))
def test_no_turn_of_a_random_set_up_is_lost(seed):
    check(seed, 15)


@pytest.mark.parametrize("seed", quick_first(4, range(16)))
def test_wpd_loses_no_turn_either(seed):
    check(seed, 15, "wpd")


@pytest.mark.slow
@pytest.mark.parametrize("first", range(100, 160, 10))
def test_no_turn_of_a_long_set_up_is_lost(first):
    for seed in range(first, first + 10):
        check(seed, 90)


def podcast(bleed=0.2):
    dry, turns = take_turns(np.random.default_rng(0), bundled_voices()[:2], 8, (1.5, 2.5))
    taps = response(0.3).taps
    far = np.array([heard(said, taps / np.linalg.norm(taps[0]))[0] for said in dry])
    hiss = 0.003 * np.random.default_rng(1).standard_normal(dry.shape)
    return 0.05 * (dry + 0.05 * far + bleed * np.roll(far[::-1], 70, axis=1) + hiss), dry, turns


def test_bleed_is_kept_out_of_the_mix():
    x, dry, _ = podcast()
    assert pesq(clean(x), dry.sum(axis=0), FS) > pesq(x.sum(axis=0), dry.sum(axis=0), FS) + 0.3


def test_two_who_talk_at_once_are_both_kept():
    x = 0.05 * np.array([voice[: 3 * FS] for voice in bundled_voices()[:2]]) * [[1], [0.1]]
    y = clean(x + 1e-5 * np.random.default_rng(0).standard_normal(x.shape))
    assert np.linalg.lstsq(x.T, y)[0] == pytest.approx([1, 1], abs=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_turns_are_no_offset(seed):
    dry, _ = take_turns(np.random.default_rng(seed), bundled_voices()[2:], 7, (2.5, 3.2))
    x = dry + 0.01 * np.random.default_rng(seed).standard_normal(dry.shape)
    found = listen([x], x.shape[1], FS, [0, 1])
    assert (found.teams, found.lags) == ([[0], [1]], {})


def test_an_echo_of_the_far_end_moves_no_talker():
    _, dry, turns = podcast()
    x = np.array([dry[0], dry[1] + 0.3 * np.roll(dry[0], 2400)])
    y = clean(x + 0.003 * np.random.default_rng(0).standard_normal(x.shape))
    for start, stop, talker in turns:
        assert error_db(y[start:stop], dry[talker, start:stop]) < -12


def test_a_named_reference_is_obeyed_with_a_warning():
    x, _, turns = podcast()
    with pytest.warns(InputWarning, match="lacks speech that channel 2 has"):
        y = clean(x, reference_channel=0)
    for start, stop, _ in turns:
        assert -6 < level_db(y[start:stop], x[0, start:stop]) < 0.5


@pytest.mark.parametrize("channels", [2, 4])
def test_a_meeting_at_an_array_passes_without_a_warning(channels):
    with warnings.catch_warnings(action="error"):
        dereverberate(meeting(0, channels=channels, seconds=10)[0], FS)


def test_the_channel_with_the_speech_becomes_the_reference(cli, tmp_path):
    centre, rng = scene(snr_db=25).microphones[0], np.random.default_rng(0)
    t, tune = np.arange(FS) / FS, np.zeros(len(centre) + FS)
    for start in range(0, len(centre), FS // 2):
        for hertz in 220 * 2 ** (rng.choice([0, 3, 5, 7, 10], 3, replace=False) / 12):
            partials = sum(np.sin(2 * np.pi * hertz * k * t) / k for k in range(1, 6))
            tune[start : start + FS] += partials * np.exp(-3 * t) * np.minimum(1, t / 0.01)
    music = tune[: len(centre)] * 0.3 * centre.std() / tune.std()
    hiss = 0.01 * centre.std() * rng.standard_normal(len(centre))
    for others in ([0.03 * centre + hiss], [music + 0.1 * centre, -music], [hiss, hiss[::-1]]):
        write(tmp_path / "a.wav", np.array([*others, centre]))
        out = cli("enhance", "a.wav", "-o", "b.wav", "--method", "wpe_mwf").out
        assert f"channel {len(others) + 1} has the speech" in out
        assert error_db(read("b.wav")[0], clean(centre)) < -12


def test_without_a_method_the_command_takes_what_ctf_cannot(cli, refused, tmp_path):
    mono = scene(snr_db=25).microphones[:1]
    write(tmp_path / "mono.wav", mono)
    write(tmp_path / "podcast.wav", podcast()[0])
    encode(tmp_path / "panned.m4a", mono * [[1], [0.8]], "aac", fs=48000)
    for name in ("panned.m4a", "podcast.wav", "mono.wav"):
        assert "needs two microphones" in refused("enhance", name, "-o", "b.wav", "--method=ctf")
        assert "WPE-MWF" in cli("enhance", name, "-o", "a.wav").out
    assert error_db(read("a.wav")[0], clean(mono)) < -60


def test_a_folders_microphones_are_one_recording(cli, tmp_path):
    x = podcast()[0]
    for m, row in enumerate(x, 1):
        write(tmp_path / "in" / f"show_mic{m}.wav", row)
    assert "2 places found" in cli("enhance", "in", "-o", "out", "--plot").out
    assert error_db(read("out/show.wav")[0], clean(x)) < -50


def test_a_short_word_in_another_channel_is_kept():
    x = 1e-4 * np.random.default_rng(0).standard_normal((2, 8 * FS))
    word = slice(5 * FS, 5 * FS + 5000)
    x[0, : len(speech())] += speech()
    x[1, word] += 0.2 * speech(1)[8000:13000]
    x += 0.05 * np.roll(x[::-1], 50, axis=1)
    assert level_db(clean(x)[word], x[1, word]) > -3


@pytest.mark.parametrize("bleed", [0, 0.1])
def test_a_talker_beside_a_loud_hum_is_no_music(bleed):
    x = podcast(bleed)[0]
    t = np.arange(x.shape[1]) / FS
    x[1] += 0.03 * sum(np.sin(2 * np.pi * 50 * k * t) for k in (1, 3, 5, 7))
    found = listen([x], x.shape[1], FS, [0, 1])
    assert (found.teams, found.idle) == ([[0], [1]], {})


def late_by(x, seconds):
    """The second recorder starts that much later, or earlier."""
    lag = round(seconds * FS)
    moved = np.r_[x[1, lag:], np.zeros(lag)] if lag > 0 else np.r_[np.zeros(-lag), x[1, :lag]]
    return np.array([x[0], moved])


@pytest.mark.parametrize("seconds", [0.1, 1, -0.3])
@pytest.mark.parametrize("bleed", [0.2, 0.05])
def test_a_late_recorder_shifts_both_talkers_and_is_lined_up(seconds, bleed):
    x, dry, turns = podcast(bleed)
    with pytest.warns(InputWarning, match="shifted into line"):
        y = clean(late_by(x, seconds))
    for start, stop, talker in turns[1:]:
        assert abs(delay(y[start:stop], dry[talker, start:stop])) <= 0.01 * FS


def test_speech_that_a_shift_leaves_out_is_named():
    x, _, turns = podcast()
    early = turns[0][2]
    with pytest.warns(InputWarning, match="speech outside that time is left out"):
        clean(late_by(x[[early, 1 - early]], 1.5)[::-1])


def test_an_echo_at_both_ends_moves_no_talker():
    _, dry, turns = podcast()
    x = dry + 0.3 * np.roll(dry[::-1], 2400, axis=1)
    y = clean(x + 0.003 * np.random.default_rng(0).standard_normal(x.shape))
    for start, stop, talker in turns:
        assert abs(delay(y[start:stop], dry[talker, start:stop])) <= 0.01 * FS


def test_the_summary_of_several_microphones_is_one_sentence(cli, tmp_path):
    write(tmp_path / "a.wav", podcast()[0])
    summary = cli("enhance", "a.wav", "-o", "b.wav", "--t60", 0.3).out.splitlines()[0]
    assert summary == (
        "a.wav: WPE-MWF on each of 2 talkers' microphones for the given T60 of 0.30 s, with 2 "
        "places found"
    )


def test_the_way_between_distant_microphones_is_no_late_start():
    _, dry, turns = podcast()
    x = dry + 0.1 * np.roll(dry[::-1], 180, axis=1)
    y = clean(x + 0.003 * np.random.default_rng(0).standard_normal(x.shape))
    for start, stop, talker in turns:
        assert delay(y[start:stop], dry[talker, start:stop]) == 0
