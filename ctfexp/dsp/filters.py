"""Resampling, linear prediction, and cutting what a signal lacks in time and in frequency."""

import numpy as np
import soxr

from ctfexp.dsp.arrays import Mask, Real
from ctfexp.dsp.compiled import kernel

LOWEST_HZ = 50
"""No measure hears what lies below."""


def resample(x: Real, fs: float, new_fs: float) -> Real:
    """Resample `(samples,)` or `(channels, samples)` without delay."""
    if fs == new_fs:
        return x
    return np.ascontiguousarray(soxr.resample(np.ascontiguousarray(x.T), fs, new_fs, "VHQ").T)


@kernel
def decimate(x: Real, factor: int) -> Real:
    """Sums of `factor` samples of `(channels, samples)`: a crude low-pass that is enough here."""
    out = np.empty((len(x), x.shape[1] // factor), np.float32)
    for m in range(len(x)):
        row = x[m]
        for n in range(out.shape[1]):
            total = 0.0
            for i in range(factor):
                total += row[n * factor + i]
            out[m, n] = total
    return out


@kernel
def levinson(lags: Real) -> tuple[Real, Real]:
    """Error filters `(frames, order + 1)` and error powers `(frames,)` of autocorrelations."""
    filters, errors = np.zeros(lags.shape), lags[:, 0].copy()
    for frame in range(len(lags)):
        a = filters[frame]
        a[0] = 1
        for n in range(1, len(a)):
            if errors[frame] == 0:
                break
            reflection = 0.0
            for i in range(n):
                reflection -= a[i] * lags[frame, n - i] / errors[frame]
            for i in range(n // 2 + 1):
                a[i], a[n - i] = a[i] + reflection * a[n - i], a[n - i] + reflection * a[i]
            errors[frame] *= 1 - reflection**2
    return filters, errors


def frame_powers(x: Real, hop: int) -> Real:
    """The variance of each whole frame of `(..., samples)`, so that an offset is no sound."""
    count = x.shape[-1] // hop
    return np.asarray(x[..., : count * hop].reshape(*x.shape[:-1], count, hop).var(axis=-1))


def long_runs(flags: Mask, least: int) -> Mask:
    """Those that are part of at least so many in a row."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    lengths = np.diff(edges, prepend=0, append=len(flags))  # Of gaps and runs, in turn.
    return np.repeat((np.arange(len(lengths)) % 2 == 1) & (lengths >= least), lengths)


def without_frames(x: Real, dropped: Mask, hop: int) -> Real:
    """`(..., samples)` without those frames. Samples after the last frame go with it."""
    if not dropped.any():
        return x
    frames = np.minimum(np.arange(x.shape[-1]) // hop, len(dropped) - 1)
    return x.compress(~dropped[frames], axis=-1)


def without_rumble(x: Real, fs: int, most_share: float) -> Real:
    """High-passed, if more than that share of its power lies below the band that is scored.

    Such power would count in an SNR, though nobody hears it.
    """
    power = np.abs(np.fft.rfft(x)) ** 2
    is_low = np.fft.rfftfreq(x.shape[-1], 1 / fs) < LOWEST_HZ
    if np.all(power[..., is_low].sum(axis=-1) <= most_share * power.sum(axis=-1)):
        return x
    from scipy import signal  # Slow to import, and few commands need it.

    sections = signal.butter(4, LOWEST_HZ, "highpass", fs=fs, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, x, padlen=min(x.shape[-1] - 1, fs // 4)))


@kernel
def ring_on(power: Real, decay: float) -> None:
    """Let each sound in `(rows, frames)` fade no faster than by that factor, in place."""
    for row in power:
        for t in range(1, len(row)):
            row[t] = max(row[t], decay * row[t - 1])
