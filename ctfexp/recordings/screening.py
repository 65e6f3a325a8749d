"""What the methods must not see: digital silence, offsets, and dead or duplicated channels."""

from dataclasses import dataclass

import numpy as np

from ctfexp.dsp.arrays import Mask, Real
from ctfexp.dsp.jit import kernel

_SILENCE_S = 0.02
# Of the peak: dithered silence counts too, but no microphone's own noise is this low.
_SILENCE_RANGE = 2e-4
_DEAD_POWER = 1e-4
_TWIN_RESIDUAL = 1e-4


@dataclass(frozen=True)
class Screened:
    live: Real
    """The sounding samples of a block, without their offset."""
    sounding: Mask | slice
    """Where they were."""
    covariance: Real
    """See `slope_covariance`."""
    samples: int


def screen(x: Real, fs: int) -> Screened:
    """Silence would pass for a noise floor of zero, and WPE would weight it above all else."""
    mask = np.ones(x.shape[1], bool)
    tolerance = _SILENCE_RANGE * np.ptp(x, axis=1).max() / 2
    _clear_flat_runs(x, tolerance, round(_SILENCE_S * fs), mask)
    sounding = slice(None) if mask.all() else mask
    live = np.ascontiguousarray(x[:, sounding])
    if live.size:
        live = live - live.mean(axis=1, keepdims=True)
    return Screened(live, sounding, slope_covariance(live), x.shape[1])


@kernel
def _clear_flat_runs(x: Real, tolerance: float, shortest: int, sounding: Mask) -> None:
    """Any run of `shortest` samples holds one of the probes, and is grown from there."""
    samples = x.shape[1]
    probe = 0
    while probe < samples:
        start, stop = probe, probe + 1
        while start > 0 and sounding[start - 1] and _within(x, start - 1, probe, tolerance):
            start -= 1
        while stop < samples and _within(x, stop, probe, tolerance):
            stop += 1
        if stop - start >= min(shortest, samples):
            sounding[start:stop] = False
        probe = max(stop, probe + shortest // 2)


@kernel
def _within(x: Real, n: int, probe: int, tolerance: float) -> bool:
    for m in range(len(x)):  # noqa: SIM110 (numba has no generators here)
        if abs(x[m, n] - x[m, probe]) > tolerance:
            return False
    return True


@kernel
def slope_covariance(x: Real) -> Real:
    """The covariance of sample differences, which ignores offsets and low-frequency likeness."""
    covariance = np.empty((len(x), len(x)))
    for m in range(len(x)):
        for n in range(m + 1):
            total = 0.0
            for i in range(x.shape[1] - 1):
                total += (x[m, i + 1] - x[m, i]) * (x[n, i + 1] - x[n, i])
            covariance[m, n] = covariance[n, m] = total
    return covariance


def usable_channels(covariance: Real, order: list[int]) -> tuple[list[int], list[str]]:
    """The channels of `order` that add something, and why each other one does not.

    Dead means 40 dB below the loudest. Messages count channels from one.
    """
    power = np.diag(covariance)
    kept: list[int] = []
    reasons = []
    for m in order:
        twins = [
            n for n in kept if covariance[m, n] ** 2 > (1 - _TWIN_RESIDUAL) * power[m] * power[n]
        ]
        if power[m] <= _DEAD_POWER * power[order].max():
            reasons.append(f"channel {m + 1} is dead")
        elif twins:
            reasons.append(f"channel {m + 1} duplicates channel {twins[0] + 1}")
        else:
            kept.append(m)
    return kept, reasons
