"""At any rate, a pair that is in line gets the number of the usual tools."""

import numpy as np
import pystoi
import pytest
from helpers import FS, quick_first, scene
from scipy import linalg, signal

import ctfexp
from ctfexp.dsp.filters import resample

RATES = quick_first(2, [8000, 44100, 10000, 22050, 48000])


def pair_at(fs):
    mixture, rng = scene(0.4, 15), np.random.default_rng(0)
    pair = (
        resample(x[: 2 * FS], FS, fs)
        for x in (mixture.microphones[0], mixture.references["early64"])
    )
    filled = (x + 1e-4 * rng.standard_normal(len(x)) for x in pair)  # No band is empty.
    return [x - x.mean() for x in filled]


@pytest.mark.parametrize("fs", RATES)
def test_stoi_is_pystois(fs):
    x, clean = pair_at(fs)
    ours = ctfexp.score(x, fs, reference=clean, metrics=["stoi", "estoi"])
    theirs = [pystoi.stoi(clean, x, fs, extended) for extended in (False, True)]
    assert list(ours.values()) == pytest.approx(theirs, abs=1e-6)


def literal_llr(x, clean, fs):
    frame, order, values = round(0.03 * fs), 10 if fs < 10000 else 16, []
    hop, window = int(0.0075 * fs), signal.windows.hann(frame + 2)[1:-1]
    for start in range(0, len(x) - frame - hop + 1, hop):
        frames = (each[start : start + frame] * window for each in (x, clean))
        lags = [np.correlate(f, f, "full")[frame - 1 :][: order + 1] for f in frames]
        filters = (np.r_[1, -linalg.solve_toeplitz(r[:-1], r[1:])] for r in lags)
        worse, best = (a @ linalg.toeplitz(lags[1]) @ a for a in filters)
        values.append(min(2, np.log(worse / best)))
    return np.mean(np.sort(values)[: round(0.95 * len(values))])


@pytest.mark.parametrize("fs", RATES)
def test_loizous_frames_and_order_follow_the_rate(fs):
    x, clean = pair_at(fs)
    ours = ctfexp.score(x, fs, reference=clean, metrics=["llr"])["llr"]
    assert ours == pytest.approx(literal_llr(x, clean, fs), rel=1e-4)
