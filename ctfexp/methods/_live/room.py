"""The reverberation time, followed over the last minute of speech."""

import statistics
from collections import deque

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.likeness import thin

_WINDOW_S, _ESTIMATES = 3, 15
_FIRST, _EVERY = 8, 12
_FIRST_GUESS_S = 0.3


class Room:
    def __init__(self, fs: int) -> None:
        self._factor = fs // 8000
        self._rate = round(fs / self._factor)
        self._hops: deque[Real] = deque()
        self._estimates: deque[float] = deque(maxlen=_ESTIMATES)
        self._asked = 0
        self.t60 = _FIRST_GUESS_S

    def add(self, hop: Real) -> None:
        self._hops.append(hop[:2].copy())
        if len(self._hops) * hop.shape[1] > _WINDOW_S * self._rate * self._factor:
            self._hops.popleft()

    def estimate(self) -> None:
        """At first at each call, and later at every twelfth."""
        self._asked += 1
        if self._asked <= _FIRST or self._asked % _EVERY == 0:
            samples = thin(np.hstack(self._hops), self._factor)
            self._estimates.append(estimate_t60(samples, self._rate))
            # A room that is taken for too dry only waits a little for its filter.
            self.t60 = statistics.median_low([*self._estimates, _FIRST_GUESS_S])
