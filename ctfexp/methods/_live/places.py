"""The places that a stream knows, and what it has learnt of each."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.methods._chain.places import Place, recognise
from ctfexp.methods._chain.settings import LIVE
from ctfexp.methods.wpe._least_squares import empty_sums

_GROWTH, _MOST_UNSOLVED_S = 0.2, 4.0


class KnownPlaces:
    """The arrays have a row for each place. They are made once, so that memory stays flat."""

    def __init__(self, channels: int, bands: list[slice], taps: list[int]) -> None:
        """Each band has its own count of taps, and none has more than the one below."""
        most, bins = LIVE.most_places, bands[-1].stop
        self.places: list[Place] = []
        self.sums = {
            band.start: np.zeros((most, *empty_sums(channels, band.stop - band.start, count).shape))
            for band, count in zip(bands, taps, strict=True)
        }
        """By a band's first bin."""
        stops = np.array([band.stop for band in bands])
        self.reach = np.array([stops[np.greater(taps, tap)].max() for tap in range(taps[0])])
        """How many bins each tap is used in."""
        self.filters = np.zeros((most, channels, 2 * channels * taps[0], bins), np.float32)
        """By channel, with the real and imaginary parts of its taps in alternate rows."""
        self.speech = np.zeros((most, bins, channels, channels), complex)
        """The shape of the speech's whitened covariance."""
        self.seconds = np.zeros(most)
        self._unsolved_s, self._stretches_ago = np.zeros((2, most))

    def assign(self, heard: Place, seconds: float) -> int:
        """The row of a stretch of speech. If it is unlike all places, it founds a new one."""
        row, grown = recognise(heard, self.places)
        row = self._free_row() if row is None else row
        self.places[row : row + 1] = [grown.faded(LIVE)]
        self.seconds[row] += seconds
        self._unsolved_s[row] += seconds
        self._stretches_ago += 1
        self._stretches_ago[row] = 0
        return row

    def is_due(self, row: int) -> bool:
        """Whether a place has said enough to change its filters. If so, it counts anew."""
        if is_due := self._unsolved_s[row] > min(_GROWTH * self.seconds[row], _MOST_UNSOLVED_S):
            self._unsolved_s[row] = 0
        return bool(is_due)

    def put_filters(self, row: int, band: slice, in_groups: Real) -> None:
        """From `(groups, channels, rows, lanes)`."""
        filters = in_groups.transpose(1, 2, 0, 3).reshape(*in_groups.shape[1:3], -1)
        self.filters[row, :, : filters.shape[1], band] = filters[..., : band.stop - band.start]

    def _free_row(self) -> int:
        """An unused one, else that of the place with the least speech for how long ago that was."""
        row = len(self.places)
        if row == LIVE.most_places:
            speech = np.array([place.weights.sum() for place in self.places])
            row = int(np.argmin(speech / (1 + self._stretches_ago)))
            for learnt in (*self.sums.values(), self.filters, self.speech, self.seconds):
                learnt[row] = 0
        return row
