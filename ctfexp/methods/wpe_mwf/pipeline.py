"""The chain from samples to samples."""

from collections.abc import Sequence

import numpy as np

from ctfexp.dsp.arrays import Real, as_channels
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.threads import thread_count
from ctfexp.errors import require_choice, require_number
from ctfexp.methods.wpe_mwf._chain import Chain, Turn, least_gain
from ctfexp.methods.wpe_mwf._frames import FRAME_MS
from ctfexp.traits import with_traits

__all__ = ["FRAME_MS", "PARTS", "least_gain", "wpe_mwf"]

PARTS = (
    *("prediction", "prior", "residual", "spatial", "postfilter", "cepstral", "restraint"),
    "places",
)


def _check(t60: float | None, without: str | None) -> None:
    if t60 is not None:
        require_number("t60", t60, 0.01)
    if without is not None:
        require_choice("part", without, PARTS)


@with_traits(check=_check)
def wpe_mwf(
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    without: str | None = None,
    all_channels: bool = False,
    threads: int | None = None,
) -> Real:
    """Dereverberate and denoise `(channels, samples)` in one piece; returns `(samples,)`.

    The result estimates the first channel, or `all_channels`, with about 64 ms of reflections.
    Talkers may take turns: each place in the room gets filters of its own.

    t60: in seconds; estimated by default.
    without: one of PARTS to leave out, for an ablation.
    """
    _check(t60, without)
    return _in_one_piece(x, fs, t60, without, all_channels, threads, None)


def _told_the_turns(
    x: Real, fs: int, *, true_turns: Sequence[Turn] | None = None, threads: int | None = None
) -> Real:
    """The yardstick of the experiment `conversation`. Without turns there is one talker."""
    return _in_one_piece(x, fs, None, None, False, threads, true_turns or [(0, 0)])


def _in_one_piece(
    x: Real,
    fs: int,
    t60: float | None,
    without: str | None,
    all_channels: bool,
    threads: int | None,
    turns: Sequence[Turn] | None,
) -> Real:
    x, threads = as_channels(x), thread_count(threads)
    if not x.any():
        return np.zeros(x.shape[not all_channels :])
    t60 = estimate_t60(x, fs) if t60 is None else t60
    chain = Chain(t60, without=without, threads=threads, remembers=False)
    y = chain.process(x, fs, len(x) if all_channels else 1, turns)
    return y if all_channels else y[0]
