"""The step before any method: which channels hear the same talker, and how far apart in time."""

import itertools
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.likeness import SHORTEST_S, Sketch, decimation, lag_between, thin
from ctfexp.errors import InputError
from ctfexp.recordings.blocks import split

WINDOW_S = 30
"""Evidence is gathered over stretches this long, so offsets of up to about half are found."""
_DRIFT_S = 0.02
_FAINT = 0.01


@dataclass(frozen=True)
class Arrangement:
    talkers: list[list[int]]
    """The channels that hear each talker. The reference's come first."""
    lags: dict[int, int]
    """Samples by which a channel is behind the first of its talker; absent if none."""
    strangers: dict[int, str]
    """Channels that hear no talker, and how to say so."""
    drifting: list[int]
    heard: bool = False
    """Whether there was enough speech to tell."""


def arrange(chunks: Iterable[Real], samples: int, fs: int, order: list[int]) -> Arrangement:
    """Read a recording once. Without evidence against it, all channels are one array."""
    if len(order) == 1 or samples < SHORTEST_S * fs:
        return Arrangement([order], {}, {}, [])
    evidence = _Evidence(order)
    for sketches in _windows(chunks, samples, fs):
        evidence.add(sketches)
    talkers, strangers = [], dict[int, str]()
    for group in evidence.groups():
        if any(evidence.speaks[m] for m in group):
            talkers.append(group)
        else:
            faint = evidence.level[group].max() <= _FAINT * evidence.level.max()
            why = "is dead" if faint else "shares no sound with the others"
            strangers |= dict.fromkeys(group, why)
    if not talkers:
        return Arrangement([order], {}, {}, [])
    lags: dict[int, int] = {}
    for group in talkers:
        lags |= {m: decimation(fs) * lag for m, lag in evidence.lags_in(group).items() if lag}
    drifting = [
        m
        for (_, m), found in evidence.lags.items()
        if len(found) > 3
        and np.ptp(np.quantile(found, [0.2, 0.8])) * decimation(fs) > _DRIFT_S * fs
    ]
    return Arrangement(talkers, lags, strangers, sorted(set(drifting)), heard=True)


def lined_up(x: Real, fs: int) -> Real:
    """`(channels, samples)` without offsets, for a caller that needs one array and all of it."""
    order = list(range(len(x)))
    found = arrange([x], x.shape[1], fs, order)
    if strays := sorted(set(order) - set(found.talkers[0])):
        raise InputError(f"channel {strays[0] + 1} does not hear the others' talker. Leave it out")
    lags = {m: found.lags.get(m, 0) for m in order}
    return np.concatenate(list(shifted([x], x.shape[1], lags)), axis=1) if found.lags else x


def _windows(chunks: Iterable[Real], samples: int, fs: int) -> Iterator[list[Sketch]]:
    factor = decimation(fs)

    def thinned() -> Iterator[Real]:
        rest = None
        for chunk in chunks:
            whole = chunk if rest is None else np.concatenate([rest, chunk], axis=1)
            yield thin(np.ascontiguousarray(whole), factor)
            left = whole.shape[1] % factor
            rest = whole[:, -left:] if left else None

    count = -(-samples // (WINDOW_S * fs))
    edges = [i * (samples // factor) // count for i in range(count + 1)]
    for window in split(thinned(), list(itertools.pairwise(edges))):
        yield [Sketch(row, fs / factor) for row in window]


class _Evidence:
    """Each window's findings on pairs of channels, of which the majority decides."""

    def __init__(self, order: list[int]) -> None:
        self.order = order
        self.speaks = dict.fromkeys(order, False)
        self.level = np.zeros(max(order) + 1)
        self.lags: dict[tuple[int, int], list[int]] = defaultdict(list)
        self.against: Counter[tuple[int, int]] = Counter()

    def add(self, sketches: list[Sketch]) -> None:
        """Each channel is compared with earlier ones only until one matches."""
        for index, m in enumerate(self.order):
            self.speaks[m] |= sketches[m].is_speech
            self.level[m] += sketches[m].spread
            for n in self.order[:index]:
                pair = sketches[n], sketches[m]
                # A pause tells nothing; nor does a recorder that was stopped, or a muted line.
                if not any(s.is_speech for s in pair) or not all(s.spread for s in pair):
                    continue
                lag = lag_between(*pair)
                if lag is not None:
                    self.lags[n, m].append(lag)
                    break
                self.against[n, m] += 1

    def groups(self) -> list[list[int]]:
        groups: list[list[int]] = []
        for m in self.order:
            linked = [g for g in groups if any(self._lag(n, m) is not None for n in g)]
            # Two steady channels were never compared, and may be an array in loud noise.
            untold = [
                g for g in groups
                if self.level[m] and self.level[g[0]] and not any(self._tried(n, m) for n in g)
                and not (self.speaks[m] and self.speaks[g[0]])
            ]  # fmt: skip
            if linked or untold:
                (linked or untold)[0].append(m)
            else:
                groups.append([m])
        return groups

    def lags_in(self, group: list[int]) -> dict[int, int]:
        lags: dict[int, int] = {}
        for m in group:
            known = (lags[n] + lag for n in lags if (lag := self._lag(n, m)) is not None)
            lags[m] = next(known, 0)
        return lags

    def _tried(self, n: int, m: int) -> bool:
        return (n, m) in self.lags or (n, m) in self.against

    def _lag(self, n: int, m: int) -> int | None:
        found = self.lags.get((n, m), [])
        return statistics.median_low(found) if len(found) > self.against[n, m] else None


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
