"""Live sound without a backlog."""

import time
from collections.abc import Callable, Iterable, Iterator

from ctfexp.dsp.arrays import Real

MOST_LATE_S = 0.3
"""Recorders deliver shorter pieces than this, so what is later has waited."""
_WATCHED_S, _LIVE_RATE = 0.1, 1.5


class Pacer:
    """Drops the sound that piled up while its reader was starting, or was held up.

    A backlog arrives much faster than it was recorded. Once the rate is real time, it is over.
    """

    def __init__(self, fs: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._fs, self._clock = fs, clock
        self.has_started = False
        self.dropped_s = 0.0
        """Since it started."""

    def fresh(self, pieces: Iterable[Real]) -> Iterator[Real]:
        """Those of the pieces `(channels, samples)` that are not late."""
        since, heard_s, is_behind = self._clock(), 0.0, True
        for piece in pieces:
            now, seconds = self._clock(), piece.shape[1] / self._fs
            heard_s += seconds
            if is_behind and now - since >= _WATCHED_S:
                is_behind = heard_s > _LIVE_RATE * (now - since)
                since, heard_s = now, 0.0
            elif not is_behind and now - since - heard_s > MOST_LATE_S:
                since, heard_s, is_behind = now, 0.0, True
            elif not is_behind and now - since < heard_s:  # The source's clock is the faster.
                since, heard_s = now, 0.0
            if is_behind:
                self.dropped_s += seconds * self.has_started
            else:
                self.has_started = True
                yield piece
