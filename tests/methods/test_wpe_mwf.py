"""The whole chain, against its rivals."""

import numpy as np
import pytest
from helpers import FS, error_db, quick_first, scene, speech

from ctfexp.methods.chain.settings import ABLATIONS
from ctfexp.methods.ctf import ctf
from ctfexp.methods.wpe import wpe
from ctfexp.methods.wpe_mwf import wpe_mwf
from ctfexp.metrics.pesq import pesq
from ctfexp.metrics.stoi import stoi


@pytest.mark.parametrize("snr_db", quick_first(1, [np.inf, 20, 0]))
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


EARNED = {
    "prediction": (0.6, 30, 0.5),
    "prior": (0.14, np.inf, 0.1),
    "residual": (0.6, 30, 0.015),
    "spatial": (0.6, 5, 0.05),
    "postfilter": (0.6, 10, 0.2),
    "cepstral": (0.6, 10, 0.03),
    "restraint": (0.14, 35, 0.02),
}
"""The T60 and SNR at which a part works, and the least PESQ that it earns there."""


@pytest.mark.parametrize("part", [part for part in ABLATIONS if part not in ("places", "restless")])
def test_leaving_a_part_out_loses_what_it_earns_and_no_more(part):
    t60, snr_db, least = EARNED[part]
    mixture = scene(t60, snr_db)
    x, early = mixture.microphones[:, : 2 * FS], mixture.references["early64"][: 2 * FS]
    whole, without = wpe_mwf(x, FS), wpe_mwf(x, FS, without=part)
    assert least < pesq(whole, early, FS) - pesq(without, early, FS) < 3 * least
    assert error_db(whole, early) < error_db(without, early)


@pytest.mark.slow
def test_32_channels_dead_channels_and_threads():
    rng = np.random.default_rng(0)
    mixture = scene(0.3)
    x = np.tile(mixture.microphones, (16, 1))
    x += x.std() * rng.standard_normal(x.shape)
    x[5] = 0
    y, early = wpe_mwf(x, FS, threads=1), mixture.references["early64"]
    np.testing.assert_array_equal(wpe_mwf(x, FS, threads=3), y)
    assert error_db(y, early) < error_db(wpe_mwf(x[:2], FS), early) - 1
