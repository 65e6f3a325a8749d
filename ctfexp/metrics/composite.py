"""Hu and Loizou's (2008) predictions of opinion, with pysepm's values."""

import numpy as np

from ctfexp.dsp.arrays import Real, as_rate
from ctfexp.metrics.fwsegsnr import in_critical_bands, magnitude_spectra
from ctfexp.metrics.llr import log_likelihood_ratios
from ctfexp.metrics.pesq import NARROW_FS, narrow_rate, pesq, pesq_wb
from ctfexp.metrics.signals import by_frame, mean_of_best
from ctfexp.traits import with_traits

_FLOOR_DB = -100
_GLOBAL_DB, _LOCAL_DB = 20, 1
"""Klatt's constants: so far under the highest peak, or its own, a slope counts half."""


@with_traits(rate=narrow_rate)
def csig(estimate: Real, reference: Real, fs: int) -> float:
    """CSIG, the opinion of the speech's distortion, 1 to 5. Higher is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> csig(x[0], x[0], fs)
    5.0
    """
    pair = estimate, reference, fs
    return _opinion(3.093 - 1.029 * _llr(*pair) + 0.603 * _pesq(*pair) - 0.009 * _wss(*pair))


@with_traits(rate=narrow_rate)
def cbak(estimate: Real, reference: Real, fs: int) -> float:
    """CBAK, the opinion of the background, 1 to 5. Higher is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz. Its segmental SNR takes them at their
    own levels, as pysepm does, so an estimate at another gain scores less.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> cbak(x[0], x[0], fs)
    5.0
    """
    pair = estimate, reference, fs
    segmental_snr = by_frame(_snrs, *pair, keeps_levels=True).mean()
    return _opinion(1.634 + 0.478 * _pesq(*pair) - 0.007 * _wss(*pair) + 0.063 * segmental_snr)


@with_traits(rate=narrow_rate)
def covl(estimate: Real, reference: Real, fs: int) -> float:
    """COVL, the overall opinion, 1 to 5. Higher is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> covl(x[0], x[0], fs)
    5.0
    """
    pair = estimate, reference, fs
    return _opinion(1.594 + 0.805 * _pesq(*pair) - 0.512 * _llr(*pair) - 0.007 * _wss(*pair))


def _opinion(value: float) -> float:
    return float(np.clip(value, 1, 5))


def _pesq(estimate: Real, reference: Real, fs: int) -> float:
    return (pesq if as_rate(fs) <= NARROW_FS else pesq_wb)(estimate, reference, fs)


def _llr(estimate: Real, reference: Real, fs: int) -> float:
    return mean_of_best(by_frame(log_likelihood_ratios, estimate, reference, fs))


def _wss(estimate: Real, reference: Real, fs: int) -> float:
    """The weighted spectral slope (Klatt, 1982)."""
    return mean_of_best(by_frame(_slope_distances, estimate, reference, fs, keeps_levels=True))


def _snrs(estimate: Real, reference: Real, fs: int) -> Real:
    tiny = np.finfo(float).eps
    ratios = np.sum(reference**2, axis=1) / (np.sum((reference - estimate) ** 2, axis=1) + tiny)
    return np.asarray(np.clip(10 * np.log10(ratios + tiny), -10, 35))


def _slope_distances(estimate: Real, reference: Real, fs: int) -> Real:
    powers = (in_critical_bands(magnitude_spectra(each) ** 2, fs) for each in (estimate, reference))
    first, second = (10 * np.log10(np.maximum(each, 10 ** (_FLOOR_DB / 10))) for each in powers)
    weights = _slope_weights(first) + _slope_weights(second)
    return np.asarray(np.average(np.diff(first - second) ** 2, axis=1, weights=weights))


def _slope_weights(levels: Real) -> Real:
    """A falling slope's peak is to its left. A rising one's is the band before the next peak."""
    rises, own = np.diff(levels) > 0, levels[:, :-1]
    bands = np.arange(own.shape[1])
    next_fall = np.minimum.accumulate(np.where(rises, len(bands), bands)[:, ::-1], axis=1)[:, ::-1]
    last_rise = np.maximum.accumulate(np.where(rises, bands, -1), axis=1)
    peaks = np.take_along_axis(levels, np.where(rises, next_fall - 1, last_rise + 1), axis=1)
    under_highest = levels.max(axis=1, keepdims=True) - own
    by_highest = _GLOBAL_DB / (_GLOBAL_DB + under_highest)
    return np.asarray(by_highest * _LOCAL_DB / (_LOCAL_DB + peaks - own))
