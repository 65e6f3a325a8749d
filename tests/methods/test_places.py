"""WPE-MWF on talkers who take turns."""

import numpy as np
import pytest
from conversations import meeting
from helpers import FS, error_db, quick_first, random_complex, scene, speech
from scipy.optimize import linear_sum_assignment

from ctfexp import dereverberate
from ctfexp.methods.chain import places
from ctfexp.methods.chain.places import fingerprints
from ctfexp.methods.chain.settings import LIVE
from ctfexp.methods.wpe_mwf import WpeMwfChain, told_the_turns, wpe_mwf
from ctfexp.metrics.pesq import pesq
from ctfexp.recordings.enhance import listen_and_plan
from ctfexp.recordings.plan import Options
from ctfexp.recordings.source import Source
from ctfexp.recordings.treat import Treatment


def share_right(found, turns):
    """Of the time in turns, under the best match of places to talkers."""
    starts, found = np.array(found).T
    counts = np.zeros((int(found.max()) + 1, 4))
    for start, stop, talker in turns:
        at = np.searchsorted(starts, np.arange(start, stop, 160) / FS, "right") - 1
        np.add.at(counts, (found[at].astype(int), talker), 1)
    return counts[linear_sum_assignment(-counts)].sum() / counts.sum()


def test_fingerprints_are_their_formula():
    y, floor = random_complex(np.random.default_rng(0), 2, 16, 20), np.linspace(1, 2, 16)
    prints, weights = fingerprints(y, floor / 3)
    power = np.mean(np.abs(y) ** 2, axis=0)
    u = y / np.sqrt(power + floor[:, None])
    speaking = np.sqrt(np.maximum(power - floor[:, None] / 3, 0) / (power + floor[:, None]))

    def earlier(x, lag):
        return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(lag, 0)])[..., :20]

    def cells(x):
        return np.add.reduceat(x[..., 13:, :], [0, 6, 12, 18], axis=-1).T

    decay = np.sqrt(earlier(power, 4) / (earlier(power, 4) + power))
    products = [decay * a * earlier(b, lag).conj() for lag in (3, 4, 5) for a in u for b in u]
    np.testing.assert_allclose(
        prints.view("c8"), cells(np.array(products)).reshape(4, -1), atol=1e-5
    )
    np.testing.assert_allclose(weights, cells(decay * speaking * earlier(speaking, 4)), atol=1e-5)


def test_the_best_path_is_the_best_of_all():
    scores = np.random.default_rng(0).standard_normal((7, 3))
    paths = np.indices([3] * 7).reshape(7, -1).T
    totals = scores[np.arange(7), paths].sum(axis=1) - 0.8 * (np.diff(paths) != 0).sum(axis=1)
    np.testing.assert_array_equal(places._best_path(scores, 0.8), paths[totals.argmax()])


def test_a_stretch_is_recognised_by_its_place_and_founds_one_if_it_has_none():
    rng = np.random.default_rng(0)
    rooms, weights = rng.standard_normal((3, 1200)), np.ones(50)

    def stretch(place):
        return places.Place(rooms[place] + rng.standard_normal(1200), weights)

    known = []
    for place, expected in [(0, None), (0, 0), (1, None), (0, 0), (1, 1), (2, None), (1, 1)]:
        row, grown = places.recognise(stretch(place), known)
        assert row == expected
        known[place : place + 1] = [grown.faded(LIVE)]


@pytest.mark.parametrize(("channels", "talkers"), quick_first(2, [(1, 3), (2, 1), (2, 4), (4, 2)]))
def test_the_turns_are_found_without_a_count(channels, talkers):
    x, _, turns = meeting(channels + talkers, talkers, channels, turn_s=(1, 3))
    chain = WpeMwfChain(0.6, remembers=False)
    chain.process(x, FS, 1)
    assert len({place for _, place in chain.turns}) == len({turn[2] for turn in turns})
    assert share_right(chain.turns, turns) > 0.93


@pytest.mark.parametrize(
    "options",
    quick_first(1, [{}, {"turn_s": (0.4, 2.5), "gap_s": (-0.25, 0.2)}]),
    ids=["orderly", "lively"],
)
def test_blind_is_as_good_as_told_and_far_better_than_one_filter(options):
    x, early, turns = meeting(0, seconds=15, **options)
    told = told_the_turns(x, FS, true_turns=[(start / FS, who) for start, _, who in turns])
    blind, one, told = (
        pesq(y, early, FS) for y in (wpe_mwf(x, FS), wpe_mwf(x, FS, without="places"), told)
    )
    assert blind > told - 0.06
    assert blind > one + 0.2


def test_places_and_their_filters_carry_over_to_later_blocks(monkeypatch):
    monkeypatch.setattr("ctfexp.recordings.plan._LONGEST_BLOCK_S", 10)
    x, early, turns = meeting(1, seconds=37)
    source = Source("x", FS, 2, x.shape[1], lambda: [x])
    treatment = Treatment(listen_and_plan(source, Options(method="wpe_mwf")))
    y, last = np.concatenate(list(treatment.pieces())), slice(-9 * FS, None)
    assert len(treatment.plan.source.bounds) == 4
    assert share_right(treatment.turns, turns) > 0.93
    assert pesq(y[last], early[last], FS) > pesq(wpe_mwf(x[:, last], FS), early[last], FS) + 0.08


@pytest.mark.parametrize("edit", ["gate", "fade"])
def test_a_gate_or_a_fade_is_no_noise_floor(edit):
    source = np.r_[np.zeros(8000), speech(0), speech(1)]
    mixture = scene(snr_db=15, source=source)
    x, early = mixture.microphones, mixture.references["early64"]
    level = np.convolve(early**2, np.hanning(6000), "same")
    is_open = np.convolve(level > 0.002 * level.max(), np.hanning(801) / 400, "same")
    gain = 0.06 + 0.94 * is_open if edit == "gate" else np.minimum(1, np.arange(len(early)) / 4000)
    edited, plain = (dereverberate(each, FS, method="wpe_mwf") for each in (gain * x, x))
    assert error_db(gain * x, x) > -40
    assert pesq(edited, early, FS) > pesq(plain, early, FS) - 0.15
