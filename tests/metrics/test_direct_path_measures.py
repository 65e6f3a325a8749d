"""ESTOI and SI-SDR against the public packages, and what is done to the signals before them."""

import numpy as np
import pystoi
import pytest
from fast_bss_eval.numpy import si_sdr as public_si_sdr
from helpers import FS, read, scene, speech

import ctfexp
from ctfexp.dsp.alignment import delay

BOTH = ["estoi", "si_sdr"]


def public(x, direct):
    return {
        "estoi": pystoi.stoi(direct, x, FS, extended=True),
        "si_sdr": public_si_sdr(direct[None], x[None]).item(),
    }


@pytest.mark.parametrize(("t60", "snr_db"), [(0.3, np.inf), (0.6, 5), (0.8, -5)])
def test_a_signal_that_is_in_time_gets_the_public_values(t60, snr_db):
    mixture = scene(t60, snr_db)
    x, direct = mixture.microphones[0], mixture.references["direct"]
    scores = ctfexp.score(x, FS, reference=direct, metrics=BOTH)
    assert scores == pytest.approx(public(x, direct), abs=1e-6)


@pytest.mark.parametrize("lag", [1, -3, 288])
def test_a_latency_of_whole_samples_a_gain_and_a_sign_cost_nothing(lag):
    direct = speech()
    x = direct + 0.3 * direct.std() * np.random.default_rng(0).standard_normal(len(direct))
    moved = -7 * np.pad(x, (max(lag, 0), 0))[max(-lag, 0) :]
    scores = ctfexp.score(moved, FS, reference=direct, metrics=BOTH)
    assert scores == pytest.approx(public(x, direct), abs=0.01)


def test_a_reflection_that_is_stronger_than_the_direct_sound_is_not_taken_for_it():
    direct = speech()
    x = direct + 1.3 * np.pad(direct, (20, 0))[: len(direct)]
    assert (delay(x, direct), delay(x, direct, exact=True)) == (20, 0)
    found = ctfexp.score(x, FS, reference=direct, metrics=["si_sdr"])["si_sdr"]
    assert found == pytest.approx(public(x, direct)["si_sdr"])


def test_the_published_outputs_get_their_public_scores(shared):
    clips = shared / "data" / "recordings" / "wsj0cam_dereverb"
    names = ["pesq_nb", *BOTH]
    scores = [
        ctfexp.score(read(path), FS, reference=read(clips / "direct" / path.name), metrics=names)
        for path in sorted((clips / "usd_dps_8ch").iterdir())
    ]
    means = np.mean([list(each.values()) for each in scores], axis=0)
    assert [round(m, digits) for m, digits in zip(means, (2, 3, 1), strict=True)] == [
        2.25,
        0.819,
        1,
    ]
