"""The paper's solver: the primal-dual interior-point method of Algorithm 1.

Three slips in the paper's update are mended: the dual residual is grad f0 + Df'lambda, the
lower-left block is -diag(lambda) Df, and the derivatives of the squared norm carry a factor 2.
With lambda eliminated, a Newton step is one banded Cholesky solve, plus a rank-one correction
for the budget constraint.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from ctfexp.dsp.arrays import Real

_MU = 20  # The factor by which the barrier falls after a long step.
_EPSILON = 1e-6  # Of the objective: the duality gap at which a solution counts as found.
_MAX_ITERATIONS = 500  # Only a bin that rounding has stalled needs so many.
# Of z'z. An exact fit leaves no interior to start from, and no objective to be relative to.
_LEAST_RESIDUAL = 1e-12


def solve_interior_point(
    filters: Real, magnitudes: Real, tolerance: Real | None, *, stride: int, slack: float
) -> Real:
    """See `equalise`. Each bin is scaled to unit norms, so the stopping rule is relative."""
    source = np.zeros(magnitudes.shape[1:])
    for k in range(len(source)):
        level, gain = np.linalg.norm(magnitudes[:, k]), np.linalg.norm(filters[:, k])
        if level == 0 or gain == 0:
            continue
        fit = _Fit.build(filters[:, k] / gain, magnitudes[:, k] / level, stride)
        s = _minimise(fit, magnitudes[0, k] / level + 0.01, None)
        if tolerance is not None:
            residual = fit.residual(s)[0]
            budget = max(tolerance[k] / level**2, slack * residual, residual + _LEAST_RESIDUAL)
            s = _minimise(fit, _step_inside(fit, s, budget), budget) if budget < 1 else 0 * s
        source[k] = s * level / gain
    return source


@dataclass(frozen=True)
class _Fit:
    """The squared residual |Cs - z|^2, with the lower band of its Hessian."""

    matrix: sparse.csr_array
    transpose: sparse.csr_array
    z: Real
    hessian: Real

    @classmethod
    def build(cls, filters: Real, magnitudes: Real, stride: int) -> "_Fit":
        frames = magnitudes.shape[1]
        lags = np.arange(0, min(frames, filters.shape[1] * stride), stride)
        blocks = [
            sparse.diags_array(list(taps[: len(lags)]), offsets=-lags, shape=(frames, frames))
            for taps in filters
        ]
        matrix = sparse.vstack(blocks, format="csr")
        gram = matrix.T @ matrix
        band = np.zeros((lags[-1] + 1, frames))
        for lag in lags:
            band[lag, : frames - lag] = 2 * gram.diagonal(lag)
        return cls(matrix, matrix.T.tocsr(), magnitudes.ravel(), band)

    def residual(self, s: Real) -> tuple[float, Real]:
        """The value and its gradient."""
        error = self.matrix @ s - self.z
        return float(error @ error), 2 * (self.transpose @ error)


def _step_inside(fit: _Fit, s: Real, budget: float) -> Real:
    """Lift the least-squares solution off s = 0, using at most half of the spare budget."""
    halfway = (fit.residual(s)[0] + budget) / 2
    lift = 0.01
    while fit.residual(s + lift)[0] > halfway:
        lift /= 2
    return s + lift


def _conditions(fit: _Fit, s: Real, dual: Real, budget: float | None) -> tuple[Real, Real, Real]:
    """The constraint margins -f(s), the dual residual, and the gradient of the fit."""
    value, gradient = fit.residual(s)
    if budget is None:
        return s, gradient - dual, gradient
    return np.append(s, budget - value), 1 - dual[:-1] + dual[-1] * gradient, gradient


def _newton_step(
    fit: _Fit, margins: Real, dual: Real, gradient: Real, barrier: float
) -> tuple[Real, Real]:
    """The steps in s and lambda; `barrier` is 1 / t."""
    frames = len(gradient)
    budgeted = len(margins) > frames
    band = fit.hessian * (dual[-1] if budgeted else 1)
    band[0] += dual[:frames] / margins[:frames] + 1e-14 * band[0].max()
    descent = barrier / margins[:frames]
    descent -= 1 + barrier / margins[-1] * gradient if budgeted else gradient
    step, along = linalg.solveh_banded(band, np.stack([descent, gradient], axis=1), lower=True).T
    change = step
    if budgeted:
        step = step - along * (gradient @ step) / (margins[-1] / dual[-1] + gradient @ along)
        change = np.append(step, -gradient @ step)
    return step, (barrier - dual * change) / margins - dual


def _minimise(fit: _Fit, s: Real, budget: float | None) -> Real:
    """Algorithm 1 from a strictly feasible s: least squares, or the l1 norm within a budget."""
    margins = s if budget is None else np.append(s, budget - fit.residual(s)[0])
    dual = s.mean() / margins
    margins, stationarity, gradient = _conditions(fit, s, dual, budget)
    length = 1.0
    for _ in range(_MAX_ITERATIONS):
        gap = float(margins @ dual)
        objective = max(fit.residual(s)[0], _LEAST_RESIDUAL) if budget is None else s.sum()
        if gap <= _EPSILON * objective and np.linalg.norm(stationarity) <= _EPSILON:
            break
        # A short step means that the curved constraint is near: centre before pressing on.
        barrier = gap / len(dual) / (_MU if length > 0.5 else 1)
        step, dual_step = _newton_step(fit, margins, dual, gradient, barrier)
        error = np.hypot(np.linalg.norm(stationarity), np.linalg.norm(dual * margins - barrier))
        length = 0.99 / max(1.0, np.max(-dual_step / dual), np.max(-step / s))
        while True:
            new_s, new_dual = s + length * step, dual + length * dual_step
            new_margins, stationarity, gradient = _conditions(fit, new_s, new_dual, budget)
            centrality = np.linalg.norm(new_dual * new_margins - barrier)
            new_error = np.hypot(np.linalg.norm(stationarity), centrality)
            if new_margins.min() > 0 and new_error <= error * (1 - length / 100):
                break
            length /= 2
            if length < 1e-12:  # Rounding hides any further progress.
                return s
        s, dual, margins = new_s, new_dual, new_margins
    return s
