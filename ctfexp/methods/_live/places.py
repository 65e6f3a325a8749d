"""The places that a stream knows, and which of them the latest speech came from."""

from dataclasses import dataclass

import numpy as np

from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.dsp.lanes import LANES
from ctfexp.methods.wpe.prediction import _new_sums
from ctfexp.methods.wpe_mwf import _places

MOST = 6
_KEPT = 0.995
_DOUBT = 2.0


@dataclass
class Place:
    """What has been learnt of one. The arrays are made once, so that memory stays flat."""

    sums: Real
    speech: Complex
    """The shape of its spatial covariance, `(bins, channels, channels)`."""
    fingerprint: Real
    weights: Real
    products: float = 0.0
    overlaps: float = 0.0
    last_heard: int = -1
    seconds: float = 0.0

    def forget(self) -> None:
        for array in (self.speech, self.fingerprint, self.weights):
            array.fill(0)
        self.products = self.overlaps = self.seconds = 0.0


class KnownPlaces:
    def __init__(self, channels: int, bins: int, taps: int) -> None:
        prints, weights = self.fingerprint(np.zeros((channels, bins, 1), complex), np.ones(bins))
        self.places = [
            Place(
                _new_sums(channels, bins, taps),
                np.zeros((bins, channels, channels), complex),
                np.zeros(prints.shape),
                np.zeros(weights.shape),
            )
            for _ in range(MOST)
        ]
        self.filters = np.zeros((MOST, -(-bins // LANES), channels, 2 * channels * taps, LANES))
        self.count = self._calls = 0

    @staticmethod
    def fingerprint(spectra: Complex, noise: Real, skipped: int = 0) -> tuple[Real, Real]:
        """Of the frames after the first `skipped` cells, by the batch chain's own measure."""
        prints, weights = _places._fingerprints(
            spectra[: _places.MICROPHONES], _places.NOISE_MARGIN * noise, _places.LOW, _places.HIGH
        )
        return prints[skipped:].sum(axis=0), weights[skipped:].sum(axis=0)

    def assign(self, fingerprint: Real, weights: Real) -> tuple[int, bool]:
        """The place of a stretch of speech, and whether it is new.

        A stretch founds a place only if it is surely unlike all known ones, as in the batch chain.
        """
        known = self.places[: self.count]
        products = np.array([place.fingerprint @ fingerprint for place in known])
        overlaps = np.array([place.weights @ weights for place in known])
        own = _energies(fingerprint, weights) * len(weights) / len(fingerprint)
        errors = np.sqrt([own @ _energies(place.fingerprint, weights) for place in known])
        # A young place's strength is not known yet, and is taken to be like the others'.
        usual = ratio(*np.sum([[0.0, 0.0], *([p.products, p.overlaps] for p in known)], axis=0))
        trust = weights @ weights
        strengths = ratio(
            np.array([place.products + trust * usual for place in known]),
            np.array([place.overlaps + trust for place in known]),
        )
        sureness = ratio(products - _places._SAME * strengths * overlaps, errors)
        is_new = not known or sureness.max() < -_DOUBT
        if is_new:
            index = self._free()
        else:
            index = int(np.argmax(np.where(sureness < -_DOUBT, -np.inf, ratio(products, errors))))
        place, self._calls = self.places[index], self._calls + 1
        if not is_new:
            place.products = _KEPT**2 * (place.products + products[index])
            place.overlaps = _KEPT**2 * (place.overlaps + overlaps[index])
        place.fingerprint[:] = _KEPT * (place.fingerprint + fingerprint)
        place.weights[:] = _KEPT * (place.weights + weights)
        place.last_heard = self._calls
        return index, is_new

    def _free(self) -> int:
        """An unused place, else the one with the least speech for how long ago that was."""
        self.count = min(MOST, (unused := self.count) + 1)
        worth = [p.weights.sum() / (1 + self._calls - p.last_heard) for p in self.places]
        index = unused if unused < MOST else int(np.argmin(worth))
        self.places[index].forget()
        self.filters[index] = 0
        return index


def _energies(fingerprint: Real, weights: Real) -> Real:
    by_bin = fingerprint.reshape(len(weights), -1)
    return np.asarray(np.einsum("kf,kf->k", by_bin, by_bin), float)
