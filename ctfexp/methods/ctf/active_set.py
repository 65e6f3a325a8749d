"""The exact solver: find the frames that are not zero, and the rest is linear algebra.

With G = C'C and b = C'z, both problems of `equalise` are cases of

    minimise s'Gs / 2 - (b - tau)'s   subject to s >= 0.

tau = 0 gives non-negative least squares; the l1 problem takes the tau at which the squared
residual meets the budget. On a fixed set of free frames, s = inv(G) (b - tau), and the squared
residual is z'z - b'inv(G)b + tau^2 1'inv(G)1. One banded factorisation yields both quadratic
forms, hence tau and s. Frames that break an optimality condition then change sides.

Vectors hold frame p in row p // stride and lane p % stride.
"""

import math
from typing import NamedTuple

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.lanes import LANES, Rows, above, rows, spread, total

_RIDGE = 1e-13  # Of the diagonal of G: keeps it positive definite, and moves no solution.
_ROUNDING = 1e-11  # Of the largest entry of b: what lies nearer to zero has no sign.
_LONG = 12
"""With more taps, it pays to skip the frames that are left out."""
_TARGET, _FREE, _SOURCE, _INVERSE, _FIT, _SHRINK, _FEASIBLE = range(7)


class _Bin(NamedTuple):
    """One bin's problem and work space. Band matrices keep entry (t, t - d) at t * taps + d."""

    length: int
    taps: int
    energy: float
    rounding: float
    gram: Rows
    lower: Rows
    row: Rows
    target: Rows
    free: Rows
    source: Rows
    inverse: Rows
    fit: Rows
    shrink: Rows


def solve_exact(
    filters: Real, magnitudes: Real, limits: Real | None, stride: int, slack: float, swaps: int = 30
) -> Real:
    """See `equalise`. A bin that so many `swaps` do not settle goes to a method that ends."""
    _, bins, frames = magnitudes.shape
    taps, length = filters.shape[-1], -(-frames // stride)
    source = np.empty((bins, frames))
    budgets = np.full(bins, np.nan) if limits is None else limits
    bands = np.zeros((3, (length + taps) * taps * LANES))
    vectors = np.zeros((_FEASIBLE + 1, (length + taps) * LANES))
    _solve_bins(filters, magnitudes, budgets, stride, slack, swaps, bands, vectors, source)
    return source


@kernel
def _solve_bins(
    filters: Real,
    magnitudes: Real,
    budgets: Real,
    stride: int,
    slack: float,
    max_swaps: int,
    bands: Real,
    vectors: Real,
    out: Real,
) -> None:
    frames, taps = out.shape[1], filters.shape[2]
    places = np.array([p // stride * LANES + p % stride for p in range(frames)], np.uint64)
    for k in range(len(out)):
        energy = _correlate(filters, magnitudes, k, stride, out[k])
        largest = 0.0
        for p in range(frames):
            vectors[_TARGET, places[p]] = out[k, p]
            vectors[_FREE, places[p]] = 1.0
            largest = max(largest, out[k, p])
        out[k] = 0.0
        if largest == 0 or budgets[k] >= energy:
            continue
        _fill_gram(filters, k, frames, stride, bands[0])
        problem = _Bin(
            -(-frames // stride), taps, energy, _ROUNDING * largest,
            rows(bands[0]), rows(bands[1]), rows(bands[2]),
            rows(vectors[_TARGET]), rows(vectors[_FREE]), rows(vectors[_SOURCE]),
            rows(vectors[_INVERSE]), rows(vectors[_FIT]), rows(vectors[_SHRINK]),
        )  # fmt: skip
        residual, _ = _settle(problem, vectors, 0.0, max_swaps)
        if not math.isnan(budgets[k]):
            budget = max(budgets[k], slack * residual)
            if budget >= energy:
                continue
            _spend_budget(problem, vectors, budget, largest, max_swaps)
        for p in range(frames):
            out[k, p] = max(vectors[_SOURCE, places[p]], 0.0)


@kernel
def _correlate(filters: Real, magnitudes: Real, k: int, stride: int, target: Real) -> float:
    """Write b = C'z of bin k and return z'z."""
    energy = 0.0
    target[:] = 0.0
    for m in range(len(filters)):
        z = magnitudes[m, k]
        for p in range(len(z)):
            energy += z[p] * z[p]
        for q in range(filters.shape[2]):
            tap, later = filters[m, k, q], z[q * stride :]
            for p in range(len(later)):
                target[p] += tap * later[p]
    return energy


@kernel
def _fill_gram(filters: Real, k: int, frames: int, stride: int, band: Real) -> None:
    """G is Toeplitz, but for the last rows, where the filter runs off the end of the signal."""
    taps, length = filters.shape[2], -(-frames // stride)
    partial = np.zeros((taps, taps + 1))
    for d in range(taps):
        for q in range(taps):
            partial[d, q + 1] = partial[d, q]
            for m in range(len(filters) if q + d < taps else 0):
                partial[d, q + 1] += filters[m, k, q] * filters[m, k, q + d]
    partial[0] += _RIDGE * partial[0, taps]
    gram = rows(band)
    for d in range(taps):
        for t in range(length):
            gram[t * taps + d] = spread(partial[d, taps])
        for t in range(max(0, length - taps), length):
            for lane in range(stride):
                left = min(taps, (frames - lane + stride - 1) // stride - t)
                # A row past the end gets a diagonal entry only, and stays at zero.
                band[(t * taps + d) * LANES + lane] = partial[d, left] if left or d else 1.0


@kernel
def _factorise(w: _Bin) -> tuple[float, float]:
    """G = LDL' on the free set, with inv(L) b and inv(L) 1.

    Returns the squared residual at tau = 0, and its growth with tau^2. A zero in inv(D) is all
    it takes to leave a frame out.
    """
    explained = growth = zero = spread(0.0)
    is_long = w.taps > _LONG
    for t in range(w.length):
        here, reach = t * w.taps, min(t, w.taps - 1)
        pivot, fit, shrink = w.gram[here], w.target[t], spread(1.0)
        if is_long and not total(w.free[t]):
            w.inverse[t] = w.fit[t] = w.shrink[t] = zero
            continue
        for d in range(reach, 0, -1):
            if is_long and not total(w.free[t - d]):
                w.row[d] = w.lower[here + d] = zero
                continue
            entry, other, above_it = w.gram[here + d], zero, (t - d) * w.taps - d
            for e in range(d + 1, reach, 2):  # Two sums hide the adder's delay.
                entry -= w.row[e] * w.lower[above_it + e]
                other -= w.row[e + 1] * w.lower[above_it + e + 1]
            if (reach - d) % 2:
                entry -= w.row[reach] * w.lower[above_it + reach]
            entry += other
            factor = entry * w.inverse[t - d]
            w.row[d], w.lower[here + d] = entry, factor
            pivot -= factor * entry
            fit -= factor * w.fit[t - d]
            shrink -= factor * w.shrink[t - d]
        inverse = w.free[t] / pivot
        w.inverse[t], w.fit[t], w.shrink[t] = inverse, fit, shrink
        explained += fit * fit * inverse
        growth += shrink * shrink * inverse
    return max(w.energy - total(explained), 0.0), total(growth)


@kernel
def _substitute(w: _Bin, tau: float) -> None:
    """s = inv(G) (b - tau) on the free set. Rows past the end are zero."""
    for t in range(w.length - 1, -1, -1):
        value = (w.fit[t] - spread(tau) * w.shrink[t]) * w.inverse[t]
        for d in range(w.taps - 1, 0, -1):
            value -= w.lower[(t + d) * w.taps + d] * w.source[t + d]
        w.source[t] = value


@kernel
def _swap(w: _Bin, tau: float) -> bool:
    """Bind free frames that are negative, free bound ones that should rise; say if any moved."""
    moved = zero = spread(0.0)
    for t in range(w.length):
        pull = w.target[t] - spread(tau)
        for d in range(1, w.taps):
            pull -= w.gram[(t + d) * w.taps + d] * w.source[t + d]
        for d in range(1, min(t + 1, w.taps)):
            pull -= w.gram[t * w.taps + d] * w.source[t - d]
        leaves = above(zero, w.source[t])
        enters = above(pull, spread(w.rounding)) * (spread(1.0) - w.free[t])
        w.free[t] = w.free[t] + enters - leaves
        moved += enters + leaves
    return bool(total(moved) > 0)


@kernel
def _settle(w: _Bin, vectors: Real, tau: float, max_swaps: int) -> tuple[float, float]:
    """Solve for a fixed tau. Returns what `_factorise` does, for the optimal free set.

    Swapping can cycle. The safeguard, after Lawson and Hanson, keeps a feasible point, moves it
    toward each subspace minimum until a frame reaches zero, and frees frames only at a minimum.
    The objective falls from minimum to minimum, so no free set recurs and the loop ends.
    """
    for _ in range(max_swaps):
        residual, growth = _factorise(w)
        _substitute(w, tau)
        if not _swap(w, tau):
            return residual, growth
    source, free, feasible = vectors[_SOURCE], vectors[_FREE], vectors[_FEASIBLE]
    for i in range(len(source)):
        feasible[i] = max(source[i], 0.0) * free[i]
    lowest = math.inf
    while True:
        residual, growth = _factorise(w)
        _substitute(w, tau)
        if _step_to_boundary(feasible, source, free):
            continue
        objective = residual + tau * tau * growth + 2 * tau * source.sum()
        if not objective < lowest or not _swap(w, tau):  # Only rounding stops the fall.
            return residual, growth
        lowest = objective


@kernel
def _step_to_boundary(feasible: Real, goal: Real, free: Real) -> bool:
    """Move toward the goal as far as s >= 0 allows; bind the frame that blocks, if one does."""
    step, blocking = 1.0, -1
    for i in range(len(goal)):
        if goal[i] < 0 and feasible[i] <= step * (feasible[i] - goal[i]):
            step, blocking = feasible[i] / (feasible[i] - goal[i]), i
    for i in range(len(goal)):
        feasible[i] = max(feasible[i] + step * (goal[i] - feasible[i]), 0.0)
    if blocking >= 0:
        feasible[blocking] = free[blocking] = 0.0
    return blocking >= 0


@kernel
def _spend_budget(w: _Bin, vectors: Real, budget: float, largest: float, max_swaps: int) -> None:
    """Find the tau whose solution has a squared residual of `budget`.

    First tau and the free set are updated together. The safeguard brackets tau, with which the
    residual rises, and halves the bracket at least every other round.
    """
    for _ in range(max_swaps):
        tau = _closing_tau(budget, *_factorise(w))
        _substitute(w, tau)
        if not _swap(w, tau):
            return
    low, high, tau = 0.0, largest, largest / 2
    for attempt in range(128):
        residual, growth = _settle(w, vectors, tau, max_swaps)
        excess = residual + tau * tau * growth - budget
        if abs(excess) <= _ROUNDING * budget:
            return
        low, high = (low, tau) if excess > 0 else (tau, high)
        tau = _closing_tau(budget, residual, growth)
        if attempt % 2 or not low < tau < high:
            tau = (low + high) / 2


@kernel
def _closing_tau(budget: float, residual: float, growth: float) -> float:
    return math.sqrt((budget - residual) / growth) if budget > residual and growth > 0 else 0.0
