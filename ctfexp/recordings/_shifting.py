"""Channels moved in time, as they are read."""

from collections.abc import Iterable, Iterator

import numpy as np

from ctfexp.dsp.arrays import Real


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
