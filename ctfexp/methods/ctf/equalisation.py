"""Recovery of the source's magnitude from the filters' magnitudes (Section III of the paper)."""

from typing import Protocol

import numpy as np

from ctfexp.dsp.arrays import Complex, Real, as_numbers, as_spectra
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.stft import OVERLAP
from ctfexp.errors import InputError, require_choice
from ctfexp.methods.ctf.active_set import solve_exact

SOLVERS = ("exact", "interior_point")
MODEL_ERROR = 0.05  # Of the speech's energy: the paper's allowance for the model's error.
SLACK = 1.05  # Times the least residual, as in the paper, so that the l1 step has a solution.


class Solver(Protocol):
    """Solves the problems of `equalise`, whose arguments it takes."""

    def __call__(
        self, filters: Real, magnitudes: Real, tolerance: Real | None, *, stride: int, slack: float
    ) -> Real: ...


def equalise(
    filters: Real,
    magnitudes: Real,
    tolerance: Real | None,
    *,
    stride: int = OVERLAP,
    slack: float = SLACK,
    solver: str = "exact",
) -> Real:
    """Estimate the source's magnitude `(bins, frames)`.

    `filters` `(channels, bins, taps)` and `magnitudes` `(channels, bins, frames)` are not
    negative. In each bin, z stacks the magnitudes, and C the convolution matrices of the filters
    with `stride - 1` zeros between taps. With r the least |Cs - z|^2 over s >= 0, the result

        minimises sum(s)  subject to  s >= 0,  |Cs - z|^2 <= max(tolerance, slack r).

    `tolerance` is `(bins,)`; with None, the result is the least-squares solution itself.

    >>> filters, magnitudes = [[[1, 0.5]]], [[[2, 2, 1.5]]]
    >>> equalise(filters, magnitudes, None, stride=1).round(3)
    array([[2., 1., 1.]])
    """
    require_choice("solver", solver, SOLVERS)
    filters = as_numbers(filters, "the filters", "fiuc")
    magnitudes = as_numbers(magnitudes, "the magnitudes", "fiuc")
    if tolerance is not None:
        tolerance = np.ascontiguousarray(as_numbers(tolerance, "the tolerance"), np.float64)
    if filters.ndim != 3 or magnitudes.ndim != 3 or filters.shape[:2] != magnitudes.shape[:2]:
        raise InputError(
            f"filters {filters.shape} and magnitudes {magnitudes.shape} must be "
            "(channels, bins, taps) and (channels, bins, frames)"
        )
    if np.iscomplexobj(filters) or np.iscomplexobj(magnitudes):
        raise InputError("equalise takes magnitudes; apply abs() to the filters and the STFT")
    if tolerance is not None and tolerance.shape != magnitudes.shape[1:2]:
        raise InputError(f"tolerance has shape {tolerance.shape}; expected {magnitudes.shape[1:2]}")
    if stride not in range(1, OVERLAP + 1):
        raise InputError(f"stride must be 1 to {OVERLAP}, not {stride}")
    solve: Solver = solve_exact
    if solver == "interior_point":
        # Imported here, as SciPy's sparse matrices would slow every start.
        from ctfexp.methods.ctf.interior_point import solve_interior_point

        solve = solve_interior_point
    filters, magnitudes = (np.ascontiguousarray(a, np.float64) for a in (filters, magnitudes))
    return solve(filters, magnitudes, tolerance, stride=stride, slack=slack)


def fit_tolerance(magnitudes: Real, noise_power: Real, *, model_error: float = MODEL_ERROR) -> Real:
    """The paper's delta_e + delta_c `(bins,)`, from the noise power `(channels, bins)`.

    `magnitudes` are those of an STFT, `(channels, bins, frames)`.

    delta_e is the expected noise energy less two standard deviations. delta_c is `model_error`
    times the energy that the noise does not explain.

    >>> from ctfexp.dsp.noise_floor import noise_floor
    >>> from ctfexp.dsp.stft import stft
    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> magnitudes = abs(stft(x, 1024))
    >>> fit_tolerance(magnitudes, noise_floor(magnitudes)).shape
    (513,)
    """
    given = as_numbers(magnitudes, "the magnitudes", "fiuc")
    magnitudes = as_spectra(np.abs(given) if np.iscomplexobj(given) else given, "the magnitudes")
    noise_power = np.atleast_2d(as_numbers(noise_power, "the noise power"))
    if noise_power.shape != magnitudes.shape[:2]:
        raise InputError(f"noise power has shape {noise_power.shape}, not {magnitudes.shape[:2]}")
    magnitudes, power = (np.ascontiguousarray(a, np.float64) for a in (magnitudes, noise_power))
    return _tolerance(magnitudes, power, float(model_error))


@kernel
def _tolerance(magnitudes: Real, noise_power: Real, model_error: float) -> Real:
    channels, bins, frames = magnitudes.shape
    tolerance = np.empty(bins)
    for k in range(bins):
        energy = mean = variance = 0.0
        for m in range(channels):
            mean += frames * noise_power[m, k]
            variance += frames * noise_power[m, k] ** 2
            for p in range(frames):
                energy += magnitudes[m, k, p] ** 2
        tolerance[k] = mean - 2 * np.sqrt(variance) + model_error * max(energy - mean, 0.0)
    return tolerance


def interpolate_linearly(filters: Complex) -> Complex:
    """Join critically sampled taps by straight lines, as the paper's text says to do."""
    taps = filters.shape[-1]
    frames = np.arange(OVERLAP * (taps - 1) + 1) / OVERLAP
    weights: Real = np.maximum(0, 1 - np.abs(frames - np.arange(taps)[:, None]))
    return filters @ weights
