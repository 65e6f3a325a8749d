"""A recording as something that is read in overlapping blocks, which join without a seam."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.recordings.screening import Screened, screen

BLOCK_S = 10
OVERLAP_S = 1


@dataclass(frozen=True)
class Source:
    """A recording that can be read from its start more than once."""

    name: str
    fs: int
    channels: int
    samples: int
    chunks: Callable[[], Iterable[Real]]
    block_s: int = BLOCK_S

    @cached_property
    def bounds(self) -> list[tuple[int, int]]:
        return block_bounds(self.samples, self.fs, block_s=self.block_s)

    def blocks(self) -> Iterable[Screened]:
        """A lone block is kept for the second pass; more are read again, to bound memory."""
        return self._lone_block if len(self.bounds) == 1 else self._read()

    @cached_property
    def _lone_block(self) -> list[Screened]:
        return list(self._read())

    def _read(self) -> Iterator[Screened]:
        return (screen(block, self.fs) for block in split(self.chunks(), self.bounds))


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


def shifted(chunks: Iterable[Real], samples: int, lags: dict[int, int]) -> Iterator[Real]:
    """`samples` in which each row of `lags` comes that much earlier. Other rows are zero."""
    # Every row is a queue: one that is early starts with zeros, and one that is late drops some.
    queues: dict[int, Real] = {m: np.zeros(max(0, -lag)) for m, lag in lags.items()}
    surplus = {m: max(0, lag) for m, lag in lags.items()}
    rows = 0
    for chunk in chunks:
        rows = len(chunk)
        for m in lags:
            queues[m] = np.concatenate([queues[m], chunk[m, surplus[m] :]])
            surplus[m] = max(0, surplus[m] - chunk.shape[1])
        if ready := min(samples, *map(len, queues.values())):
            yield _take(queues, rows, ready)
            samples -= ready
    if samples:
        yield _take(queues, rows, samples)


def _take(queues: dict[int, Real], rows: int, count: int) -> Real:
    out = np.zeros((rows, count))
    for m, queue in queues.items():
        out[m, : len(queue)], queues[m] = queue[:count], queue[count:]
    return out
