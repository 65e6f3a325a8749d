"""The places that a stream knows, and what it has learnt of each."""

import numpy as np

from ctfexp.dsp.lanes import LANES
from ctfexp.methods._chain.places import Place, recognise
from ctfexp.methods._chain.settings import LIVE
from ctfexp.methods.wpe._least_squares import empty_sums


class KnownPlaces:
    """The arrays have a row for each place. They are made once, so that memory stays flat."""

    def __init__(self, channels: int, bins: int, taps: int) -> None:
        most = LIVE.most_places
        self.places: list[Place] = []
        self.sums = np.zeros((most, *empty_sums(channels, bins, taps).shape))
        self.filters = np.zeros((most, -(-bins // LANES), channels, 2 * channels * taps, LANES))
        self.speech = np.zeros((most, bins, channels, channels), complex)
        """The shape of the speech's whitened covariance."""
        self.seconds = np.zeros(most)
        self._stretches_ago = np.zeros(most)

    def assign(self, heard: Place, seconds: float) -> int:
        """The row of a stretch of speech. If it is unlike all places, it founds a new one."""
        row, grown = recognise(heard, self.places)
        row = self._free_row() if row is None else row
        self.places[row : row + 1] = [grown.faded(LIVE)]
        self.seconds[row] += seconds
        self._stretches_ago += 1
        self._stretches_ago[row] = 0
        return row

    def _free_row(self) -> int:
        """An unused one, else that of the place with the least speech for how long ago that was."""
        row = len(self.places)
        if row == LIVE.most_places:
            speech = np.array([place.weights.sum() for place in self.places])
            row = int(np.argmin(speech / (1 + self._stretches_ago)))
        for learnt in (self.sums, self.filters, self.speech, self.seconds):
            learnt[row] = 0
        return row
