"""Short-time objective intelligibility, with pystoi's values and a fraction of its memory."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pystoi import utils

from ctfexp.dsp.arrays import Indices, Real, as_rate, ratio
from ctfexp.dsp.stft import whole_frames
from ctfexp.errors import NoScoreError
from ctfexp.metrics.signals import blocks, prepare_pair
from ctfexp.traits import with_traits

_RATE, _FRAME, _HOP, _FFT = 10000, 256, 128, 512
_BANDS, _LOWEST_HZ, _SEGMENT, _RANGE_DB = 15, 150, 30, 40
_WINDOW = np.hanning(_FRAME + 2)[1:-1]

_CLIPPING_DB = 15


@with_traits(rate=as_rate)
def stoi(estimate: Real, reference: Real, fs: int) -> float:
    """STOI (Taal et al., 2011), 0 to 1. Higher is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(stoi(x[0], x[0], fs), 1)
    1.0
    """
    return mean_over_segments(_correlations, estimate, reference, fs)


def _correlations(degraded: Real, clean: Real) -> Real:
    norms = [np.linalg.norm(each, axis=2, keepdims=True) for each in (clean, degraded)]
    clipped = np.minimum(degraded * ratio(*norms), (1 + 10 ** (_CLIPPING_DB / 20)) * clean)
    return np.asarray(np.sum(standardised(clipped, 2) * standardised(clean, 2), axis=2).mean(1))


def mean_over_segments(
    measure: Callable[[Real, Real], Real], estimate: Real, reference: Real, fs: int
) -> float:
    """`measure` gets `(segments, bands, frames)` of both, and gives a value for each segment."""
    prepared = prepare_pair(estimate, reference, fs, rate=fs)
    pair = [x if fs == _RATE else utils.resample_oct(x, _RATE, fs) for x in prepared]
    clean = _frames(pair[1])
    energies = np.concatenate([np.sum((clean[b] * _WINDOW) ** 2, 1) for b in blocks(len(clean))])
    sounding = np.flatnonzero(energies > 10 ** (-_RANGE_DB / 10) * energies.max())
    if len(sounding) <= _SEGMENT:
        raise NoScoreError("STOI needs about 0.4 s of speech in the reference")
    envelopes = (_envelopes(_joined(_frames(x), sounding)) for x in pair)
    first, second = (sliding_window_view(each, _SEGMENT, axis=0) for each in envelopes)
    return float(np.concatenate([measure(first[b], second[b]) for b in blocks(len(first))]).mean())


def standardised(x: Real, axis: int) -> Real:
    centred = x - x.mean(axis=axis, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=axis, keepdims=True) + utils.EPS))


def _frames(x: Real) -> Real:
    return whole_frames(x[:-1], _FRAME, _HOP)


def _joined(frames: Real, kept: Indices) -> Real:
    """The signal that those frames overlap and add to."""
    hops = np.zeros((len(kept) + 1, _HOP))
    for block in blocks(len(kept)):
        windowed = frames[kept[block]] * _WINDOW
        hops[:-1][block] += windowed[:, :_HOP]
        hops[1:][block] += windowed[:, _HOP:]
    return hops.ravel()


def _envelopes(x: Real) -> Real:
    """`(frames, bands)`."""
    frames = _frames(x)
    powers = (np.abs(np.fft.rfft(frames[b] * _WINDOW, _FFT)) ** 2 for b in blocks(len(frames)))
    return np.vstack([np.sqrt(power @ _third_octaves().T) for power in powers])


@cache
def _third_octaves() -> Real:
    return np.asarray(utils.thirdoct(_RATE, _FFT, _BANDS, _LOWEST_HZ)[0])
