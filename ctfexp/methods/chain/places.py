"""Which place in the room the speech comes from, found blindly from its fingerprint.

A room makes each bin depend on its own past, in a way that differs from place to place and from
bin to bin. Normalised products of a frame with earlier ones thus sum to a place's fingerprint,
with one microphone too.

Fingerprints of different places are nearly orthogonal. For two sets of cells, `products` is the
inner product of their summed prints, and `overlaps` that of their weights. `products / overlaps`
is their similarity: the fingerprint's strength if both are of one place, and otherwise zero. It is
only ever taken between different moments, so nothing can fit itself.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ctfexp.dsp.arrays import Complex, Indices, Real, ratio
from ctfexp.dsp.compiled import kernel
from ctfexp.methods.chain.settings import LONG, ChainSettings

Turn = tuple[float, int]
"""From this second on, the speech comes from this place."""

CELL = 6  # Long frames that share a fingerprint: about a syllable.
_LOW = LONG.bins_up_to(170)  # The band in which speech excites the room: from here,
_HIGH = LONG.bins_up_to(5000)  # up to here.
_LAGS = 3, 4, 5  # In hops: the nearest frames that share few samples, or none, with this one.
_MICROPHONES = 2  # The features grow with the square of their count.
_NOISE_MARGIN = 3.0  # Times the noise's power: weaker points hardly count.
_GUARD = 2  # Cells so near each other share their sounds, and are not compared.
_REACH = 8  # Cells so near each other mostly share their place.
_SEED = 7  # Cells that start as one group: 0.75 s, a short turn.
_SAME = 0.45  # Fingerprints with this cosine are of one place.
_DOUBT = 2.0  # Standard errors by which two must fall short of that, to stay apart.
_SWITCH = 16.0  # The price of a change of place, as a log-likelihood: a word cannot pay it.
_ROUNDS = 3  # Of merging and assigning.
_CELLS_AT_ONCE = 400  # 43 s: all pairs of cells are compared, which grows with the square.
_LAG = 5  # Long frames after a turn's start that still hold only the tail of the turn before.


class PlaceTracker:
    """The places of a recording, from one block to the next."""

    def __init__(self, settings: ChainSettings) -> None:
        self._settings, self._numbers = settings, itertools.count()
        self.known: dict[int, Place] = {}
        """The places that would be known again, by their number. The latest come last."""

    def labels(self, spectra: Complex, floor: Real) -> Indices:
        """The number of each long frame's place."""
        if not self._settings.most_places:
            return np.zeros(spectra.shape[2], int)
        prints, weights = fingerprints(spectra, floor)
        count, found = -(-len(prints) // _CELLS_AT_ONCE), []
        for part in zip(np.array_split(prints, count), np.array_split(weights, count), strict=True):
            numbers = list(self.known)
            labels, grown = cluster(*part, list(self.known.values()))
            numbers += [next(self._numbers) for label in grown if label >= len(self.known)]
            for label, place in grown.items():
                self.known.pop(numbers[label], None)
                self.known[numbers[label]] = place.faded(self._settings)
            self.known = dict(list(self.known.items())[-self._settings.most_places :])
            found.append(np.take(numbers, labels))
        return np.repeat(np.concatenate(found), CELL)[: spectra.shape[2]]


def turns_of(labels: Indices, hop_s: float) -> list[Turn]:
    return [(max(0, start - _LAG) * hop_s, place) for start, _, place in runs(labels)]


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


def fingerprints(spectra: Complex, noise: Real) -> tuple[Real, Real]:
    """Of each cell of `(channels, bins, frames)`, whose noise has the power `(bins,)`.

    Returns the prints `(cells, used bins * features)`, and as their weights how much speech they
    hold, `(cells, used bins)`.
    """
    used = np.ascontiguousarray(spectra[:_MICROPHONES])
    return _products(used, _NOISE_MARGIN * noise, _LOW, _HIGH)


@kernel
def _products(spectra: Complex, floor: Real, low: int, high: int) -> tuple[Real, Real]:
    """For each cell, the sums of g[t] u[t] u[t - lag]' and of how much speech those hold.

    u is a frame over the root of its power and the floor. g favours decays, where the room speaks.
    """
    channels, bins, frames = spectra.shape
    count, cells = max(0, min(high, bins) - low), -(-frames // CELL)
    features = 2 * len(_LAGS) * channels * channels
    prints = np.zeros((cells, count * features), np.float32)
    weights = np.zeros((cells, count), np.float32)
    pad, padded = max(_LAGS), max(_LAGS) + cells * CELL
    re, im = np.zeros((channels, padded)), np.zeros((channels, padded))
    power, speech, decay = np.zeros(padded), np.zeros(padded), np.zeros(padded)
    for k in range(count):
        noise = floor[low + k] + 1e-300
        power[:] = 0
        for m in range(channels):
            for t in range(frames):
                value = spectra[m, low + k, t]
                power[pad + t] += (value.real**2 + value.imag**2) / channels
        for t in range(pad, pad + frames):
            inverse = 1 / np.sqrt(power[t] + noise)
            speech[t] = np.sqrt(max(power[t] - noise / _NOISE_MARGIN, 0.0)) * inverse
            decay[t] = np.sqrt(power[t - 4] / (power[t - 4] + power[t] + 1e-300))
            weights[(t - pad) // CELL, k] += decay[t] * speech[t] * speech[t - 4]
            for m in range(channels):
                value = spectra[m, low + k, t - pad]
                re[m, t], im[m, t] = value.real * inverse, value.imag * inverse
        at = k * features
        for lag in _LAGS:
            for m in range(channels):
                for n in range(channels):
                    for cell in range(cells):
                        real = imaginary = 0.0
                        for i in range(CELL):
                            t = pad + cell * CELL + i
                            a, b = decay[t] * re[m, t], decay[t] * im[m, t]
                            real += a * re[n, t - lag] + b * im[n, t - lag]
                            imaginary += b * re[n, t - lag] - a * im[n, t - lag]
                        prints[cell, at], prints[cell, at + 1] = real, imaginary
                    at += 2
    return prints, weights


@dataclass(frozen=True)
class Place:
    """The sums over a place's cells."""

    prints: Real
    weights: Real
    products: float = 0.0
    overlaps: float = 0.0
    """Both between its own cells."""

    def faded(self, settings: ChainSettings) -> "Place":
        kept = settings.fingerprint_kept
        pairs = kept**2 * self.products, kept**2 * self.overlaps
        return Place(kept * self.prints, kept * self.weights, *pairs)


def cluster(
    prints: Real, weights: Real, known: Sequence[Place]
) -> tuple[Indices, dict[int, Place]]:
    """A label `(cells,)` for each cell of a block, and the grown place of each label.

    A label under `len(known)` is that known place. New ones follow, in the order of their turns.
    """
    cells = len(prints)
    prints = np.vstack([prints, *(place.prints for place in known)])
    weights = np.vstack([weights, *(place.weights for place in known)])
    pairs = _compare(prints, weights, known)
    if pairs.strength > 0:
        groups = np.r_[len(known) + np.arange(cells) // _SEED, np.arange(len(known))]
        for _ in range(_ROUNDS):
            groups = _reassigned(pairs, _merged(pairs, groups))
        groups = _merged(pairs, groups)
    else:  # No reverberation, or no speech: the latest place goes on.
        groups = np.append(np.full(cells, max(0, len(known) - 1)), np.arange(len(known)))

    labels = {group: n for n, group in enumerate(dict.fromkeys([*groups[cells:], *groups]))}
    grown = {}
    for group in dict.fromkeys(groups[:cells]):
        own = groups == group
        within = (each[own][:, own].sum() for each in (pairs.products, pairs.overlaps))
        grown[labels[group]] = Place(prints[own].sum(axis=0), weights[own].sum(axis=0), *within)
    return np.array([labels[group] for group in groups[:cells]]), grown


def recognise(heard: Place, known: Sequence[Place]) -> tuple[int | None, Place]:
    """Which known place a stretch of speech is from, and that place grown by it.

    A stretch that is surely unlike all of them gives None, and itself.
    """
    if not known:
        return None, Place(heard.prints.astype(float), heard.weights.astype(float))
    products = np.array([place.prints @ heard.prints for place in known])
    overlaps = np.array([place.weights @ heard.weights for place in known])
    energies = _energies(heard) * len(heard.weights) / len(heard.prints)
    errors = np.sqrt([energies @ _energies(place) for place in known])
    # A young place's strength is not known yet, and is taken to be like the others'.
    own_products, own_overlaps = np.array([[p.products, p.overlaps] for p in known]).T
    usual, trust = ratio(own_products.sum(), own_overlaps.sum()), heard.weights @ heard.weights
    strengths = ratio(own_products + trust * usual, own_overlaps + trust)
    is_unlike = ratio(products - _SAME * strengths * overlaps, errors) < -_DOUBT
    if is_unlike.all():
        return recognise(heard, [])
    best = int(np.argmax(np.where(is_unlike, -np.inf, ratio(products, errors))))
    old = known[best]
    pairs = old.products + products[best], old.overlaps + overlaps[best]
    return best, Place(old.prints + heard.prints, old.weights + heard.weights, *pairs)


def runs(labels: Indices) -> list[tuple[int, int, int]]:
    """The start, stop and label of each stretch of equal labels."""
    starts = [0, *(1 + np.flatnonzero(np.diff(labels))).tolist()]
    return [(a, b, int(labels[a])) for a, b in zip(starts, [*starts[1:], len(labels)], strict=True)]


def _energies(place: Place) -> Real:
    by_bin = place.prints.reshape(len(place.weights), -1)
    return np.asarray(np.einsum("kf,kf->k", by_bin, by_bin), float)


class _Pairs(NamedTuple):
    """Of a block's cells and, after them, the known places."""

    cells: int
    products: Real
    overlaps: Real
    speech: Real
    """How much of it each has."""
    bins: int
    features: float
    """Of a bin."""
    strength: float
    """The similarity of cells that are near in time."""
    variance: float
    """Of a similarity, times its overlap."""


def _compare(prints: Real, weights: Real, known: Sequence[Place]) -> _Pairs:
    cells, bins = len(prints) - len(known), weights.shape[1]
    products, overlaps = (prints @ prints.T).astype(float), (weights @ weights.T).astype(float)
    for index, place in enumerate(known, cells):
        products[index, index], overlaps[index, index] = place.products, place.overlaps
    apart = np.abs(np.subtract.outer(np.arange(cells), np.arange(cells)))
    new_products, new_overlaps = products[:cells, :cells], overlaps[:cells, :cells]
    new_products[apart <= _GUARD] = new_overlaps[apart <= _GUARD] = 0
    near = apart <= _REACH
    return _Pairs(
        cells=cells,
        products=products,
        overlaps=overlaps,
        speech=weights.sum(axis=1).astype(float),
        bins=bins,
        features=prints.shape[1] / max(1, bins),
        strength=float(ratio(new_products[near].sum(), new_overlaps[near].sum())),
        variance=float(ratio(np.sum(new_products**2), new_overlaps.sum())),
    )


def _strengths(pairs: _Pairs, products: Real, overlaps: Real) -> Real:
    """Each group's similarity to itself. With little evidence it is the block's."""
    trust = pairs.variance / (0.5 * pairs.strength) ** 2
    own = (np.diag(products) + trust * pairs.strength) / (np.diag(overlaps) + trust)
    return np.maximum(own, 0.1 * pairs.strength)


def _merged(pairs: _Pairs, groups: Indices) -> Indices:
    """Join the two that are surest to be alike, until all are surely different."""
    groups = np.unique(groups, return_inverse=True)[1]
    members = np.eye(groups.max() + 1)[groups]
    products, overlaps = (members.T @ m @ members for m in (pairs.products, pairs.overlaps))
    alive, is_known = np.ones(len(products), bool), members[pairs.cells :].sum(axis=0) > 0
    while True:
        roots = np.sqrt(_strengths(pairs, products, overlaps))
        excess = products - _SAME * np.outer(roots, roots) * overlaps
        sureness = ratio(excess, np.sqrt(pairs.variance * overlaps))
        # Two known places have sums of their own, and stay two.
        allowed = np.triu(np.outer(alive, alive) & ~np.outer(is_known, is_known), 1)
        a, b = np.unravel_index(np.argmax(np.where(allowed, sureness, -np.inf)), allowed.shape)
        if not allowed[a, b] or sureness[a, b] < -_DOUBT:
            return groups
        for sums in (products, overlaps):
            sums[a] += sums[b]
            sums[:, a] += sums[:, b]
        groups[groups == b], alive[b], is_known[a] = a, False, is_known[a] | is_known[b]


def _reassigned(pairs: _Pairs, groups: Indices) -> Indices:
    """The likeliest path through the groups, at a price for each change."""
    groups = np.unique(groups, return_inverse=True)[1]
    members = np.eye(groups.max() + 1)[groups]
    products, overlaps = pairs.products @ members, pairs.overlaps @ members
    strengths = _strengths(pairs, members.T @ products, members.T @ overlaps)
    scatter = np.sqrt(pairs.variance / pairs.features)
    # A fingerprint from little speech is mostly noise, and says less.
    evidence = strengths * (pairs.speech @ members) / pairs.bins
    reliability = evidence / (evidence + pairs.features * scatter)
    margins = ratio(products - strengths / 2 * overlaps, overlaps)
    scores = margins * reliability * pairs.speech[:, None] / scatter
    return np.append(_best_path(scores[: pairs.cells], _SWITCH), groups[pairs.cells :])


@kernel
def _best_path(scores: Real, price: float) -> Indices:
    """Viterbi's algorithm on `(steps, states)`."""
    steps, states = scores.shape
    totals, origins = np.zeros(states), np.empty((steps, states), np.int64)
    for t in range(steps):
        best = np.argmax(totals)
        switched = totals[best] - price
        for s in range(states):
            origins[t, s] = s if totals[s] >= switched else best
            totals[s] = max(totals[s], switched) + scores[t, s]
    path = np.empty(steps, np.int64)
    path[-1] = np.argmax(totals)
    for t in range(steps - 1, 0, -1):
        path[t - 1] = origins[t, path[t]]
    return path
