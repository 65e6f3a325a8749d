"""What a signal lacks of its reference's speech. No score may rise by leaving speech out."""

import numpy as np
from scipy import ndimage

from ctfexp.dsp._activity import frame_powers, long_runs
from ctfexp.dsp.alignment import align_by
from ctfexp.dsp.arrays import Real, fit_length
from ctfexp.metrics.signals import SHORTEST_S

FRAME_S = 0.02
_LATENCY_S = 0.1
"""So much of the reference may be missing at its ends, as from a live method's output."""
_NEGLIGIBLE, _MOST_LACKING = 0.01, 0.1
"""Shares of the speech."""
_MOST_LACKING_OF_A_MIXTURE = 0.5
"""What stands out of a mixture may be noise, which a method is right to silence."""
_SILENT_DB, _GAP_S, _SYLLABLE_S = -60, 0.5, 0.2
_USUALLY = 0.1


def levels(x: Real, fs: int) -> Real:
    """The power of each frame."""
    return frame_powers(x, round(FRAME_S * fs))


def speech_shares(powers: Real) -> Real:
    """Each frame's share of the speech, by its amplitude over the floor."""
    if not powers.any():
        return powers
    amplitudes = np.sqrt(np.maximum(powers - 2 * np.quantile(powers, _USUALLY), 0))
    amplitudes = amplitudes if amplitudes.any() else np.sqrt(powers)
    return np.asarray(amplitudes / amplitudes.sum())


def is_loss(reference_levels: Real, first_s: float, last_s: float) -> bool:
    """Whether the reference has speech outside that stretch, beyond what a latency explains."""
    first, last = round(first_s / FRAME_S), round(last_s / FRAME_S)
    shares = speech_shares(reference_levels)
    is_latency = len(shares) - (last - first) <= _LATENCY_S / FRAME_S
    return not is_latency and shares[:first].sum() + shares[last:].sum() > _NEGLIGIBLE


def covering(estimate: Real, reference: Real, lag: int, fs: int) -> tuple[Real, Real]:
    """Both on one time axis. Where the estimate lacks some of the speech, it is silent."""
    overlap, first = align_by(estimate, reference, lag), max(0, -lag)
    if not is_loss(levels(reference, fs), first / fs, (first + len(overlap[1])) / fs):
        return overlap
    return fit_length(np.pad(overlap[0], (first, 0)), len(reference)), reference


def lack(signal: Real, reference: Real, lag_s: float, *, is_mixture: bool = False) -> str | None:
    """Why a signal has no score, from the `levels` of both; None if it has.

    Several measures rate silence above noise. So they cannot count it against a signal that is
    absent or silent for long. The short gaps of a noise gate are scored as they are.
    """
    if len(signal) * FRAME_S < SHORTEST_S - FRAME_S:
        return f"the signal is shorter than {SHORTEST_S} s"
    if not signal.any():
        return None  # Every measure says so itself.
    loudest = ndimage.median_filter(signal, round(_SYLLABLE_S / FRAME_S)).max()
    frames = np.arange(len(reference)) + round(lag_s / FRAME_S)
    is_absent = (frames < 0) | (frames >= len(signal))
    is_silent = is_absent | (signal.take(frames, mode="clip") <= 10 ** (_SILENT_DB / 10) * loudest)
    is_gap = long_runs(is_silent, round(_GAP_S / FRAME_S))
    share = speech_shares(reference)[is_gap].sum()
    if share <= (_MOST_LACKING_OF_A_MIXTURE if is_mixture else _MOST_LACKING):
        return None
    return "the signal is absent or silent during much of the speech"
