"""Which place in the room each frame's speech comes from, found blindly.

A room makes each bin depend on its own past, in a way that differs from place to place and from
bin to bin. Normalised products of a frame with earlier ones thus sum to a place's fingerprint,
with one microphone too. Fingerprints of different places are nearly orthogonal. They add, and
similarity is only ever taken between different moments, so nothing can fit itself.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.dsp.jit import kernel
from ctfexp.methods.wpe_mwf._frames import bins_up_to

Labels: TypeAlias = NDArray[np.int_]

LOW, HIGH = bins_up_to(170), bins_up_to(5000)
LAGS = (3, 4, 5)
MICROPHONES = 2
NOISE_MARGIN = 3.0
_CELL = 6
"""Frames that share a label."""
# In cells: nearer ones share their sounds; those within reach mostly share their place.
_GUARD, _REACH, _SEED = 2, 8, 7
_SAME = 0.45
"""Fingerprints with this cosine are of one place."""
_DOUBT = 2.0
"""Standard errors by which two must fall short of that, to stay apart."""
_SWITCH = 16.0
_ROUNDS = 3
_CELLS_AT_ONCE, _MOST_KNOWN = 400, 8
_KEPT = 0.8
"""Of a fingerprint, each time that it grows."""


@dataclass(frozen=True)
class _Known:
    fingerprint: Real
    weights: Real
    """How much speech each bin had."""
    products: float
    overlaps: float
    """The sums of both kinds of inner product, between its own cells."""


class Places:
    """Labels one block after another, and knows the latest places again."""

    def __init__(self) -> None:
        self.known: dict[int, _Known] = {}
        self._count = 0

    def label(self, spectra: Complex, noise: Real) -> Labels:
        """A place for each frame of `(channels, bins, frames)`, whose noise is `(bins,)`."""
        prints, weights = _fingerprints(spectra[:MICROPHONES], NOISE_MARGIN * noise, LOW, HIGH)
        count = -(-len(prints) // _CELLS_AT_ONCE)
        parts = map(self._label, np.array_split(prints, count), np.array_split(weights, count))
        return np.repeat(np.concatenate(list(parts)), _CELL)[: spectra.shape[2]]

    def _label(self, prints: Real, weights: Real) -> Labels:
        cells, old = len(prints), list(self.known)
        prints = np.vstack([prints, *(self.known[p].fingerprint for p in old)])
        weights = np.vstack([weights, *(self.known[p].weights for p in old)])
        graph = _Graph(prints, weights, cells, [self.known[p] for p in old])
        groups = graph.cluster()

        ids = dict(zip(groups[cells:], old, strict=True))
        for group in dict.fromkeys(groups[:cells]):
            if group not in ids:
                ids[group], self._count = self._count, self._count + 1
            own = groups == group
            self.known.pop(ids[group], None)  # The latest come last.
            self.known[ids[group]] = _Known(
                _KEPT * prints[own].sum(axis=0),
                _KEPT * weights[own].sum(axis=0),
                *(
                    _KEPT**2 * pairs[own][:, own].sum()
                    for pairs in (graph.products, graph.overlaps)
                ),
            )
        self.known = dict(list(self.known.items())[-_MOST_KNOWN:])
        return np.array([ids[group] for group in groups[:cells]])


def runs(labels: Labels) -> list[tuple[int, int, int]]:
    """The start, stop and label of each stretch of equal labels."""
    starts = [0, *(1 + np.flatnonzero(np.diff(labels))).tolist()]
    return [(a, b, int(labels[a])) for a, b in zip(starts, [*starts[1:], len(labels)], strict=True)]


class _Graph:
    """Inner products of a block's cells and, after them, of the known places.

    Summed over two sets, `products / overlaps` is their similarity: the fingerprint's strength
    if both are of one place, and otherwise zero.
    """

    def __init__(self, prints: Real, weights: Real, cells: int, known: list[_Known]) -> None:
        self.cells, self.speech = cells, weights.sum(axis=1).astype(float)
        self.bins, self.features = weights.shape[1], prints.shape[1] / max(1, weights.shape[1])
        self.products = (prints @ prints.T).astype(float)
        self.overlaps = (weights @ weights.T).astype(float)
        apart = np.abs(np.subtract.outer(np.arange(cells), np.arange(cells)))
        products, overlaps = self.products[:cells, :cells], self.overlaps[:cells, :cells]
        products[apart <= _GUARD] = overlaps[apart <= _GUARD] = 0
        for index, place in enumerate(known, cells):
            self.products[index, index], self.overlaps[index, index] = (
                place.products,
                place.overlaps,
            )
        near = apart <= _REACH
        self.strength = float(ratio(products[near].sum(), overlaps[near].sum()))
        self.variance = float(ratio(np.sum(products**2), overlaps.sum()))
        """Of a similarity, times its overlap."""

    def cluster(self) -> Labels:
        known = len(self.products) - self.cells
        groups = np.r_[known + np.arange(self.cells) // _SEED, np.arange(known)]
        if self.strength <= 0:  # No reverberation, or no speech: the latest place goes on.
            return np.append(np.full(self.cells, max(0, known - 1)), np.arange(known))
        for _ in range(_ROUNDS):
            groups = self._reassigned(self._merged(groups))
        return self._merged(groups)

    def _strengths(self, products: Real, overlaps: Real) -> Real:
        """Each group's similarity to itself. With little evidence it is the block's."""
        trust = self.variance / (0.5 * self.strength) ** 2
        own = (np.diag(products) + trust * self.strength) / (np.diag(overlaps) + trust)
        return np.maximum(own, 0.1 * self.strength)

    def _merged(self, groups: Labels) -> Labels:
        """Join the two that are surest to be alike, until all are surely different."""
        groups = np.unique(groups, return_inverse=True)[1]
        members = np.eye(groups.max() + 1)[groups]
        products, overlaps = (members.T @ m @ members for m in (self.products, self.overlaps))
        alive, is_known = np.ones(len(products), bool), members[self.cells :].sum(axis=0) > 0
        while True:
            roots = np.sqrt(self._strengths(products, overlaps))
            excess = products - _SAME * np.outer(roots, roots) * overlaps
            sureness = ratio(excess, np.sqrt(self.variance * overlaps))
            # Two known places have sums of their own, and stay two.
            allowed = np.triu(np.outer(alive, alive) & ~np.outer(is_known, is_known), 1)
            a, b = np.unravel_index(np.argmax(np.where(allowed, sureness, -np.inf)), allowed.shape)
            if not allowed[a, b] or sureness[a, b] < -_DOUBT:
                return groups
            for sums in (products, overlaps):
                sums[a] += sums[b]
                sums[:, a] += sums[:, b]
            groups[groups == b], alive[b], is_known[a] = a, False, is_known[a] | is_known[b]

    def _reassigned(self, groups: Labels) -> Labels:
        """The likeliest path through the groups, at a price for each change."""
        groups = np.unique(groups, return_inverse=True)[1]
        members = np.eye(groups.max() + 1)[groups]
        products, overlaps = self.products @ members, self.overlaps @ members
        strengths = self._strengths(members.T @ products, members.T @ overlaps)
        scatter = np.sqrt(self.variance / self.features)
        # A fingerprint from little speech is mostly noise, and says less.
        evidence = strengths * (self.speech @ members) / self.bins
        reliability = evidence / (evidence + self.features * scatter)
        margins = ratio(products - strengths / 2 * overlaps, overlaps)
        scores = margins * reliability * self.speech[:, None] / scatter
        return np.append(_best_path(scores[: self.cells], _SWITCH), groups[self.cells :])


@kernel
def _best_path(scores: Real, price: float) -> Labels:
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


@kernel
def _fingerprints(spectra: Complex, floor: Real, low: int, high: int) -> tuple[Real, Real]:
    """For each cell, the sums of g[t] u[t] u[t - lag]' and of how much speech those hold.

    u is a frame over the root of its power and the floor. g favours decays, where the room speaks.
    """
    channels, bins, frames = spectra.shape
    count, cells = max(0, min(high, bins) - low), -(-frames // _CELL)
    features = 2 * len(LAGS) * channels * channels
    prints = np.zeros((cells, count * features), np.float32)
    weights = np.zeros((cells, count), np.float32)
    pad, padded = max(LAGS), max(LAGS) + cells * _CELL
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
            speech[t] = np.sqrt(max(power[t] - noise / NOISE_MARGIN, 0.0)) * inverse
            decay[t] = np.sqrt(power[t - 4] / (power[t - 4] + power[t] + 1e-300))
            weights[(t - pad) // _CELL, k] += decay[t] * speech[t] * speech[t - 4]
            for m in range(channels):
                value = spectra[m, low + k, t - pad]
                re[m, t], im[m, t] = value.real * inverse, value.imag * inverse
        at = k * features
        for lag in LAGS:
            for m in range(channels):
                for n in range(channels):
                    for cell in range(cells):
                        real = imaginary = 0.0
                        for i in range(_CELL):
                            t = pad + cell * _CELL + i
                            a, b = decay[t] * re[m, t], decay[t] * im[m, t]
                            real += a * re[n, t - lag] + b * im[n, t - lag]
                            imaginary += b * re[n, t - lag] - a * im[n, t - lag]
                        prints[cell, at], prints[cell, at + 1] = real, imaginary
                    at += 2
    return prints, weights
