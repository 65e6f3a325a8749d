"""Which place in the room the speech comes from, found blindly from its `fingerprints`.

Fingerprints of different places are nearly orthogonal. For two sets of cells, `products` is the
inner product of their summed prints, and `overlaps` that of their weights. `products / overlaps`
is their similarity: the fingerprint's strength if both are of one place, and otherwise zero. It is
only ever taken between different moments, so nothing can fit itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Real, ratio
from ctfexp.dsp.jit import kernel
from ctfexp.methods._chain.settings import Settings

# In cells: nearer ones share their sounds; those within reach mostly share their place.
_GUARD, _REACH, _SEED = 2, 8, 7
_SAME = 0.45
"""Fingerprints with this cosine are of one place."""
_DOUBT = 2.0
"""Standard errors by which two must fall short of that, to stay apart."""
_SWITCH = 16.0
"""The price of a change of place."""
_ROUNDS = 3


@dataclass(frozen=True)
class Place:
    """The sums over a place's cells."""

    prints: Real
    weights: Real
    products: float = 0.0
    overlaps: float = 0.0
    """Both between its own cells."""

    def faded(self, settings: Settings) -> "Place":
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
