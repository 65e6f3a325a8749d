"""WPD: its beamformer against its definition, the whole against its rivals, and no talker lost."""

import numpy as np
import pytest
from conversations import (
    bundled_voices,
    heard,
    kept_db,
    short_turn_in_babble,
    take_turns,
    two_at_once,
)
from helpers import (
    FS,
    error_db,
    level_db,
    quick_first,
    random_complex,
    read,
    response,
    scene,
    speech,
    write,
)

import ctfexp
from ctfexp.dsp.alignment import delay
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, InputWarning
from ctfexp.methods.chain import safeguards, spatial
from ctfexp.methods.chain.averages import covariance
from ctfexp.methods.chain.prediction import remove_late
from ctfexp.methods.chain.settings import WPD
from ctfexp.methods.least_squares import empty_sums
from ctfexp.methods.wpd import wpd
from ctfexp.methods.wpe import wpe
from ctfexp.methods.wpe_mwf import wpe_mwf
from ctfexp.metrics.estoi import estoi
from ctfexp.metrics.pesq import pesq
from ctfexp.metrics.si_sdr import si_sdr

SEATS = (-60, 40, -10, 75)


def hiss_for(x, snr_db=30):
    return x.std() * 10 ** (-snr_db / 20) * np.random.default_rng(0).standard_normal(x.shape)


def direct(dry, seat):
    return heard(dry, seat.direct_taps(FS)[None])[0]


def test_the_beam_is_the_textbooks_and_passes_its_direction():
    rng = np.random.default_rng(0)
    z, aim = random_complex(rng, 4, 3, 900), random_complex(rng, 3, 4)
    weighted = covariance(z, np.ones((3, 900)))
    beam = spatial.beamform(z, aim, weighted, np.zeros(3), 4)
    for k in range(3):
        solved = np.linalg.solve(weighted[k], aim[k])
        source = solved.conj() @ z[:, k] / np.vdot(solved, aim[k])
        np.testing.assert_allclose(beam.output[:, k], np.outer(aim[k], source))
    assert beam.blocked.mean(axis=1) == pytest.approx(np.mean(abs(beam.output[0]) ** 2, axis=1))
    talker = aim.T[:, :, None] * random_complex(rng, 3, 50)
    passed = spatial.beamform(np.ascontiguousarray(talker), aim, weighted, np.zeros(3), 4)
    np.testing.assert_allclose(passed.output, talker)
    assert passed.blocked.max() < 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_single_precision_over_two_blocks_is_the_least_squares_of_both(seed):
    rng, ridge = np.random.default_rng(seed), np.linspace(1, 5, 10)
    blocks, variances = random_complex(rng, 2, 3, 141, 200), rng.uniform(0.1, 9, (2, 141, 200))
    sums, counted = empty_sums(3, 141, 10, WPD.precision), np.ones(200, bool)
    for y, variance in zip(blocks, variances, strict=True):
        options = {"variances": variance.copy()}
        z, sums = remove_late(y, counted, ridge, np.ones(141), sums, WPD, **options)
    for k, taps in [(0, 10), (95, 10), (96, 8), (127, 8), (128, 5), (140, 5)]:
        shifts = [np.eye(200, k=2 + tap) for tap in range(taps)]
        past = np.hstack([np.vstack([y[:, k] @ shift for shift in shifts]) for y in blocks])
        weighted, now = past / variances[:, k].ravel(), np.hstack(blocks[:, :, k])
        loaded = weighted @ past.conj().T + np.diag(np.repeat(ridge[:taps], 3))
        left = now - np.linalg.solve(loaded, weighted @ now.conj().T).conj().T @ past
        np.testing.assert_allclose(z[:, k], left[:, 200:], atol=1e-4)


def test_loading_does_not_lower_the_interference_that_is_measured():
    rng = np.random.default_rng(0)
    z = random_complex(rng, 8, 2) @ random_complex(rng, 2, 900)  # Two directions hold all of it.
    z, aim = np.ascontiguousarray(z[:, None]), z[None, :, 0]
    beam = spatial.beamform(z, aim, covariance(z, np.ones((1, 900))), np.full(1, 0.05), 1)
    assert beam.blocked.mean() == pytest.approx(np.mean(abs(beam.output) ** 2))


def test_the_steering_finds_the_direct_sound_among_reflections():
    phases = -2j * np.pi * np.arange(257)[:, None] / 512
    true = np.exp(phases * [0, 2.3, -5.5]) * [1, 0.8, 1.2]
    wet = true + 0.5 * np.exp(phases * [70, 61, 83]) + 0.4 * np.exp(phases * [140, 155, 122])
    found = spatial.steering(wet[:, :, None] * wet[:, None, :].conj())
    assert error_db(np.abs(found / found[:, :1] - true)[10:] + 1, np.ones(1)) < -18


@pytest.mark.parametrize(
    ("channels", "snr_db", "lead"), quick_first(1, [(1, 20, 0), (2, 20, 0.1), (4, np.inf, 0)])
)
def test_it_leads_its_rivals_against_the_direct_path(channels, snr_db, lead):
    mixture = scene(snr_db=snr_db, channels=max(2, channels))
    x, wanted = mixture.microphones[:channels], mixture.references["direct"]
    outputs = wpd(x, FS), wpe_mwf(x, FS), wpe(x, FS, t60=0.6)
    ours, *theirs = np.array([[m(y, wanted, FS) for m in (pesq, estoi, si_sdr)] for y in outputs])
    assert (ours > np.max(theirs, axis=0) + np.array([lead - 0.03, -0.01, -0.3])).all()
    assert delay(outputs[0], wanted, exact=True) == 0
    assert abs(kept_db(outputs[0], wanted)) < 3


def test_talkers_in_turn_each_get_their_beam():
    dry, turns = take_turns(np.random.default_rng(0), bundled_voices()[:3], 12)
    seats = [response(0.5, azimuth, 4) for azimuth in SEATS[:3]]
    x = sum(heard(said, seat.taps) for said, seat in zip(dry, seats, strict=True))
    x, wanted = x + hiss_for(x), sum(map(direct, dry, seats))
    y = wpd(x, FS)
    assert pesq(y, wanted, FS) > pesq(wpe_mwf(x, FS), wanted, FS) + 0.25
    assert min(kept_db(y[start:stop], wanted[start:stop]) for start, stop, _ in turns) > -3


@pytest.mark.parametrize("channels", [2, 8])
def test_a_talker_who_walks_is_kept(channels):
    said, steps = bundled_voices()[2][: 6 * FS], np.arange(6 * FS) / FS
    parts = [said * np.maximum(0, 1 - abs(steps - n * 1.2) / 1.2) for n in range(6)]
    seats = [response(0.4, azimuth, 8) for azimuth in (-75, -40, -10, 20, 50, 80)]
    x = sum(heard(part, seat.taps[:channels]) for part, seat in zip(parts, seats, strict=True))
    y, wanted = wpd(x + hiss_for(x), FS), sum(map(direct, parts, seats))
    assert min(map(level_db, np.split(y, 6), np.split(wanted, 6))) > -3


@pytest.mark.parametrize("left", [0.3, 0], ids=["facing away", "out of sight"])
def test_a_talker_without_a_direct_sound_is_kept(left):
    seat = response(0.5, 40, 4)
    taps = seat.taps * np.where(np.arange(seat.taps.shape[1]) < seat.arrival + 30, left, 1)
    x, early = heard(speech(), taps), heard(speech(), taps[:1, : seat.arrival + 320])[0]
    y = wpd(x + hiss_for(x), FS)
    assert level_db(y, early) > -6
    assert pesq(y, speech(), FS) > pesq(x[0], speech(), FS)


@pytest.mark.parametrize("channels", [2, 4, 8])
@pytest.mark.parametrize("seconds", [1, 6], ids=["a remark", "throughout"])
def test_two_at_once_are_both_kept(channels, seconds):
    first, second = (np.resize(voice, 6 * FS) for voice in bundled_voices()[2:0:-1])
    both = slice(FS, (1 + seconds) * FS)
    remark = np.zeros(6 * FS)
    remark[both] = 0.8 * second[FS // 2 :][: len(remark[both])]
    seats = [response(0.4, azimuth, 8) for azimuth in (-40, 50)]
    x = heard(first, seats[0].taps[:channels]) + heard(remark, seats[1].taps[:channels])
    y = wpd(x + hiss_for(x), FS)
    wanted = np.array([direct(first, seats[0]), direct(remark, seats[1])])
    before, after = (np.linalg.lstsq(wanted[:, both].T, each[both])[0] for each in (x[0], y))
    assert (after / before).min() > 0.5


@pytest.mark.parametrize("seed", quick_first(3, [1001, 1048, 1066, *range(16)]))
def test_a_remark_within_anothers_speech_is_kept(seed):
    """The first three: weak in loud noise, like a walk, and beside a voice that hardly glides."""
    x, wanted, both = two_at_once(seed)
    heard, kept = (np.linalg.lstsq(wanted[:, both].T, y[both])[0] for y in (x[0], wpd(x, FS)))
    is_measurable = heard > 0.45  # Reflections can cancel a level pitch at the microphone itself.
    assert (kept / np.minimum(heard, 1))[is_measurable].min() > 0.5


@pytest.mark.parametrize("seed", quick_first(2, [532, 536, *range(16)]))
def test_a_short_turn_in_babble_is_kept(seed):
    """With the first two seeds, the beam points at somebody else."""
    x, wanted, turn = short_turn_in_babble(seed, seconds=9, early_ms=3)
    y, wanted = wpd(x, FS)[turn], wanted[turn]
    at_microphone = min(0, kept_db(x[0, turn], wanted))  # Reflections may cancel some of it.
    assert level_db(y, wanted) > -6
    assert kept_db(y, wanted) > at_microphone - 6


def test_weak_speech_in_steady_noise_does_not_pass_for_a_lost_turn(monkeypatch):
    x = scene(0.6, 0).microphones
    y = wpd(x, FS)
    monkeypatch.setattr(safeguards, "lost_turns", lambda *_: 0.0)
    assert error_db(y, wpd(x, FS)) < -30


def test_a_beam_that_points_wrongly_costs_no_talker(monkeypatch):
    mixture, wrong = scene(0.4, 30, channels=4), np.array([1, -1, 1, -1]) / 2
    monkeypatch.setattr(spatial, "steering", lambda speech: np.tile(wrong + 0j, (len(speech), 1)))
    y, wanted = wpd(mixture.microphones, FS), mixture.references["direct"]
    assert level_db(y, wanted) > -3
    assert estoi(y, wanted, FS) > estoi(mixture.microphones[0], wanted, FS)


def test_all_channels_have_their_own_direct_sound():
    x, taps = scene(0.3, 30).microphones, response(0.3).direct_path
    y = wpd(x, FS, all_channels=True)
    assert error_db(y[0], wpd(x, FS)) < -100
    for row, microphone, wanted in zip(y, x, heard(speech(), taps), strict=True):
        assert si_sdr(row, wanted, FS) > si_sdr(microphone, wanted, FS) + 1


@pytest.mark.parametrize("fs", [8000, 44100])
def test_other_rates(fs):
    mixture = scene(0.5, 25)
    x, wanted = (resample(s, FS, fs) for s in (mixture.microphones, mixture.references["direct"]))
    assert (
        estoi(ctfexp.dereverberate(x, fs, method="wpd"), wanted, fs)
        > estoi(x[0], wanted, fs) + 0.15
    )


def test_32_channels_dead_and_twin_channels_and_threads():
    mixture = scene(0.3, source=speech()[: 2 * FS])
    x = np.tile(mixture.microphones, (16, 1))
    x += hiss_for(x, 10)
    x[5], x[7] = 0, x[6]
    y, wanted = wpd(x, FS, threads=1), mixture.references["direct"]
    np.testing.assert_array_equal(wpd(x, FS, threads=3), y)
    assert estoi(y, wanted, FS) > estoi(x[0], wanted, FS) + 0.1


@pytest.mark.parametrize(("t60", "snr_db"), [(0.3, 10), (0.7, 30)])
def test_zeros_after_a_cut_cost_nothing_and_stay_zeros(t60, snr_db):
    mixture, cut = scene(t60, snr_db), 5 * FS // 2
    x, wanted = mixture.microphones[:, :cut], mixture.references["direct"][:cut]
    padded = wpd(np.pad(x, [(0, 0), (0, FS)]), FS, t60=t60)
    assert estoi(padded[:cut], wanted, FS) > estoi(wpd(x, FS, t60=t60), wanted, FS) - 0.02
    assert not padded[cut + FS // 10 :].any()


@pytest.mark.parametrize("gain", [1e-30, 1e30])
def test_the_level_changes_nothing(gain):
    x = scene(0.3, 20).microphones[:, : 2 * FS]
    assert error_db(wpd(gain * x, FS) / gain, wpd(x, FS)) < -50


def test_dry_speech_is_left_nearly_alone():
    x = np.array([speech(), np.roll(speech(), 2)])
    assert error_db(wpd(x + hiss_for(x, 60), FS), x[0]) < -15


def test_a_guide_takes_out_more_noise():
    mixture = scene(0.3, 0)
    wanted = mixture.references["direct"]
    guided = wpd(mixture.microphones, FS, guide=lambda x, fs: wanted)
    assert estoi(guided, wanted, FS) > estoi(wpd(mixture.microphones, FS), wanted, FS) + 0.05


@pytest.mark.slow
def test_it_learns_across_blocks():
    said, seat = np.resize(bundled_voices()[2], 75 * FS), response(0.5, 40, 2)
    x, wanted = heard(said, seat.taps), direct(said, seat)
    y = ctfexp.dereverberate(x + hiss_for(x), FS, method="wpd")
    scores = [estoi(*pair, FS) for pair in zip(np.split(y, 5), np.split(wanted, 5), strict=True)]
    assert min(scores) > estoi(x[0], wanted, FS) + 0.15
    assert np.ptp(scores) < 0.05


def test_a_methods_own_options_reach_it_from_the_command_and_from_python(cli, refused, tmp_path):
    x = read(write(tmp_path / "a.wav", scene(snr_db=10).microphones))
    pauses = []
    for strength in (0, 0.5, 1):
        cli("enhance", "a.wav", "-o", "b.wav", "--method=wpd", f"--postfilter={strength}")
        y = ctfexp.dereverberate(x, FS, method="wpd", postfilter=strength)
        assert error_db(read("b.wav")[0], y) < -80
        pauses.append(level_db(y[: FS // 8], x[0, : FS // 8]))
    assert np.diff(pauses).max() < -4
    assert "CTF filter of 128 ms" in cli("enhance", "a.wav", "-o", "b.wav", "--filter-ms=128").out
    assert error_db(read("b.wav")[0], ctfexp.dereverberate(x, FS, filter_ms=128)) < -80
    assert "from 0 to 1" in refused(
        "enhance", "a.wav", "-o", "c.wav", "--method=wpd", "--postfilter=2"
    )
    with pytest.warns(InputWarning, match="wpe makes no use of postfilter"):
        ctfexp.dereverberate(x, FS, method="wpe", postfilter=0)
    with pytest.raises(InputError, match="Did you mean 'postfilter'"):
        ctfexp.dereverberate(x, FS, method="wpd", postfiltre=0)
