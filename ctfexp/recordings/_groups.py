"""Which channels share sound, and by how much they are out of line."""

import statistics
from collections import Counter, defaultdict

import numpy as np

from ctfexp.dsp.likeness import Sketch, lag_between


class Grouping:
    """Each stretch's findings on pairs of channels, of which the majority decides."""

    def __init__(self, order: list[int]) -> None:
        self.order = order
        self.moves = dict.fromkeys(order, False)
        """Whether a channel's level ever moves as that of speech does."""
        self.level = np.zeros(max(order) + 1)
        self._lags: dict[tuple[int, int], list[int]] = defaultdict(list)
        self._against: Counter[tuple[int, int]] = Counter()

    def add(self, sketches: list[Sketch]) -> None:
        """Each channel is compared with earlier ones only until one matches."""
        for index, m in enumerate(self.order):
            self.moves[m] |= sketches[m].is_speech
            self.level[m] += sketches[m].spread
            for n in self.order[:index]:
                pair = sketches[n], sketches[m]
                # A pause tells nothing; nor does a recorder that was stopped, or a muted line.
                if not any(s.is_speech for s in pair) or not all(s.spread for s in pair):
                    continue
                lag = lag_between(*pair)
                if lag is not None:
                    self._lags[n, m].append(lag)
                    break
                self._against[n, m] += 1

    def groups(self) -> list[dict[int, int]]:
        """Channels that share sound, each with the thinned samples that it is behind the first."""
        groups: list[dict[int, int]] = []
        for m in self.order:
            matches = [
                (group, group[n] + lag)
                for group in groups
                for n in group
                if (lag := self._lag(n, m)) is not None
            ]
            matches += [(group, 0) for group in groups if self._is_untold(list(group), m)]
            if matches:
                matches[0][0][m] = matches[0][1]
            else:
                groups.append({m: 0})
        return groups

    def drifting(self, by: float) -> list[int]:
        """Channels whose lag varies by more thinned samples than that."""
        spreads = {
            pair: np.ptp(np.quantile(lags, [0.2, 0.8]))
            for pair, lags in self._lags.items()
            if len(lags) > 3
        }
        return sorted({m for (_, m), spread in spreads.items() if spread > by})

    def _is_untold(self, group: list[int], m: int) -> bool:
        """Two steady channels were never compared, and may be an array in loud noise."""
        tried = any((n, m) in self._lags or (n, m) in self._against for n in group)
        both_live = self.level[m] and self.level[group[0]]
        return bool(both_live and not tried and not (self.moves[m] and self.moves[group[0]]))

    def _lag(self, n: int, m: int) -> int | None:
        found = self._lags.get((n, m), [])
        return statistics.median_low(found) if len(found) > self._against[n, m] else None
