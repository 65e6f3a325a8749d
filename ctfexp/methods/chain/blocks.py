"""What the methods share that learn from one block of a recording to the next."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ctfexp.dsp.arrays import Real, as_channels
from ctfexp.dsp.compiled import thread_count
from ctfexp.dsp.decay import estimate_t60
from ctfexp.methods.chain.averages import CovarianceSum
from ctfexp.methods.chain.places import Turn
from ctfexp.methods.chain.prediction import tap_count
from ctfexp.methods.chain.settings import ChainSettings
from ctfexp.traits import Setup, shortening

_USUAL_BLOCK_S = 10  # A filter counts as shortened against that of so much sound.


class BlockMethod(Protocol):
    """A method that learns from one block of a recording to the next."""

    turns: list[Turn]
    """Of the last block."""

    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        """The first `rows` of a block `(channels, samples)`. Every block has the same channels.

        With `turns`, the places are not looked for.
        """


def in_one_piece(
    make: Callable[..., BlockMethod],
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    all_channels: bool = False,
    threads: int | None = None,
    turns: Sequence[Turn] | None = None,
) -> Real:
    """`make` is a chain's class, with its options."""
    x, threads = as_channels(x), thread_count(threads)
    if not x.any():
        return np.zeros(x.shape if all_channels else x.shape[1])
    chain = make(estimate_t60(x, fs) if t60 is None else t60, threads=threads, remembers=False)
    y = chain.process(x, fs, len(x) if all_channels else 1, turns)
    return y if all_channels else y[0]


def chain_setup(
    name: str, settings: ChainSettings, channels: int, seconds: float, t60: float, **options: Any
) -> Setup:
    used, wanted = (tap_count(t60, channels, s, settings) for s in (seconds, _USUAL_BLOCK_S))
    # A few taps less are usual, and do no harm.
    shortened = shortening(used, wanted, "taps", channels, seconds) if 2 * used < wanted else ""
    guided = " and a guide" if options["guide"] else ""
    return Setup({"t60": t60, **options}, f"{name} with up to {used} taps{guided}", shortened)


def fade_by_place(
    sums: dict[int, CovarianceSum],
    frames: Mapping[int, int],
    known: Collection[int],
    settings: ChainSettings,
) -> None:
    """A place's past fades by how much it has just spoken. Only the `known` places are kept."""
    for place in list(sums):
        kept = settings.frames.kept_after(frames.get(place, 0), settings.direction_memory_s)
        sums[place] = sums[place].faded(kept)
        if place not in known:
            del sums[place]
