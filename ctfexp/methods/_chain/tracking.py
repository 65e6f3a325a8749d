"""The places of a recording, from one block to the next."""

import itertools
from collections.abc import Sequence

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Real
from ctfexp.methods._chain import places
from ctfexp.methods._chain.fingerprints import CELL, fingerprints
from ctfexp.methods._chain.settings import Settings

Turn = tuple[float, int]
"""From this second on, the speech comes from this place."""

_CELLS_AT_ONCE = 400
_LAG = 5
"""Long frames after a turn's start that still hold only the tail of the turn before."""


class PlaceTracker:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._numbers = settings, itertools.count()
        self.known: dict[int, places.Place] = {}
        """The places that would be known again, by their number. The latest come last."""

    def labels(self, spectra: Complex, floor: Real) -> Indices:
        """The number of each long frame's place."""
        if not self._settings.most_places:
            return np.zeros(spectra.shape[2], int)
        prints, weights = fingerprints(spectra, floor)
        count, found = -(-len(prints) // _CELLS_AT_ONCE), []
        for part in zip(np.array_split(prints, count), np.array_split(weights, count), strict=True):
            numbers = list(self.known)
            labels, grown = places.cluster(*part, list(self.known.values()))
            numbers += [next(self._numbers) for label in grown if label >= len(self.known)]
            for label, place in grown.items():
                self.known.pop(numbers[label], None)
                self.known[numbers[label]] = place.faded(self._settings)
            self.known = dict(list(self.known.items())[-self._settings.most_places :])
            found.append(np.take(numbers, labels))
        return np.repeat(np.concatenate(found), CELL)[: spectra.shape[2]]


def turns_of(labels: Indices, hop_s: float) -> list[Turn]:
    return [(max(0, start - _LAG) * hop_s, place) for start, _, place in places.runs(labels)]


def labels_of(turns: Sequence[Turn], frames: int, hop_s: float) -> Indices:
    """The inverse of `turns_of`."""
    return places_at(turns, (np.arange(frames) - _LAG) * hop_s)


def places_at(turns: Sequence[Turn], seconds: Real) -> Indices:
    starts, numbers = np.array(sorted(turns)).T
    now = np.searchsorted(starts, seconds, side="right") - 1
    return np.asarray(numbers[np.maximum(now, 0)], int)


def frames_by_place(labels: Indices) -> dict[int, slice | Indices]:
    """As a slice where they are one run, which is quicker to index with."""
    found = {place: np.flatnonzero(labels == place) for place in np.unique(labels)}
    return {
        place: slice(own[0], own[-1] + 1) if own[-1] - own[0] < len(own) else own
        for place, own in found.items()
    }
