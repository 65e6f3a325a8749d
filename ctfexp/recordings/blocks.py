"""Overlapping blocks of a stream, and their seamless union."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ctfexp.dsp.arrays import Real

BLOCK_S = 10
OVERLAP_S = 1


def block_bounds(samples: int, fs: int, *, block_s: int = BLOCK_S) -> list[tuple[int, int]]:
    """Start and stop of equal blocks of at most `block_s` that overlap by 1 s."""
    overlap = OVERLAP_S * fs
    count = max(1, math.ceil((samples - overlap) / (block_s * fs - overlap)))
    starts = [i * (samples - overlap) // count for i in range(count + 1)]
    return [(starts[i], starts[i + 1] + overlap) for i in range(count)]


def split(chunks: Iterable[Real], bounds: list[tuple[int, int]]) -> Iterator[Real]:
    """Regroup consecutive chunks `(channels, samples)` into the blocks."""
    source = iter(chunks)
    held, offset = next(source), 0
    for start, stop in bounds:
        parts, offset = [held[:, start - offset :]], start
        while sum(part.shape[1] for part in parts) < stop - start:
            parts.append(next(source))
        held = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
        yield np.ascontiguousarray(held[:, : stop - start])
    for _ in source:  # A reader reports a short file only at its end.
        pass


def join(blocks: Iterable[Real], count: int, fs: int) -> Iterator[Real]:
    """Cross-fade `count` blocks `(..., samples)`, in place, into consecutive pieces.

    A block does not know what rang into its start, so the first half of an overlap is taken
    from the block before. The fade is linear, as both sides carry the microphone's phase.
    """
    overlap = OVERLAP_S * fs
    tail = None
    for index, block in enumerate(blocks):
        if tail is not None:
            fade_in = np.clip(np.linspace(-1, 1, overlap), 0, 1)
            block[..., :overlap] = tail + fade_in * (block[..., :overlap] - tail)
        tail = block[..., -overlap:]
        yield block if index == count - 1 else block[..., :-overlap]
