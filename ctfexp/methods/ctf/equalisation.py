"""Recovery of the source's magnitude from the filters' magnitudes (Section III of the paper)."""

from typing import Literal, get_args

import numpy as np

from ctfexp.dsp.arrays import Real, as_numbers, as_spectra
from ctfexp.dsp.stft import OVERLAP
from ctfexp.errors import InputError, require_choice
from ctfexp.methods.ctf.active_set import solve_exact

Solver = Literal["exact", "interior_point"]
MODEL_ERROR = 0.05  # Of the speech's energy: the paper's allowance for the model's error.
SLACK = 1.05  # Times the least residual, as in the paper, so that the l1 step has a solution.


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
    require_choice("solver", solver, get_args(Solver))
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
    filters, magnitudes = (np.ascontiguousarray(a, np.float64) for a in (filters, magnitudes))
    if solver == "exact":
        return solve_exact(filters, magnitudes, tolerance, stride, slack)
    # Imported here, as SciPy's sparse matrices would slow every start.
    from ctfexp.methods.ctf.interior_point import solve_interior_point

    return solve_interior_point(filters, magnitudes, tolerance, stride=stride, slack=slack)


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
    magnitudes, power = (np.asarray(each, np.float64) for each in (magnitudes, noise_power))
    energy, frames = np.vecdot(magnitudes, magnitudes).sum(axis=0), magnitudes.shape[2]
    mean, deviation = frames * power.sum(axis=0), np.sqrt(frames * np.sum(power**2, axis=0))
    return np.asarray(mean - 2 * deviation + model_error * np.maximum(energy - mean, 0))
