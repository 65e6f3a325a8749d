"""Array types, and the check that audio arrays pass on entry."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctfexp.dsp._arrays import MAX_CHANNELS as MAX_CHANNELS
from ctfexp.dsp._arrays import as_numbers
from ctfexp.errors import InputError, require_integer

Real: TypeAlias = NDArray[np.floating[Any]]
Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Mask: TypeAlias = NDArray[np.bool_]

PAPER_FS = 16000
SPEED_OF_SOUND = 343.0
MIN_FS, MAX_FS = 4000, 192000


def as_rate(fs: float, *, name: str = "the sample rate in Hz") -> int:
    return require_integer(name, fs, MIN_FS, MAX_FS)


def as_channels(x: ArrayLike, *, name: str = "the signal") -> Real:
    """Return `(channels, samples)` in double precision; integers keep their scale."""
    array = as_numbers(x, name)
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}; expected (channels, samples)")
    if array.ndim == 2 and len(array) > min(MAX_CHANNELS, array.shape[1]):
        raise InputError(
            f"{name} has shape {array.shape}; expected (channels, samples) with at most "
            f"{MAX_CHANNELS} channels. If it is (samples, channels), pass its transpose"
        )
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinite samples; repair or remove them")
    return np.ascontiguousarray(np.atleast_2d(array), dtype=np.float64)


def fit_length(x: Real, samples: int) -> Real:
    """Cut the last axis to `samples`, or pad it with zeros."""
    missing = max(0, samples - x.shape[-1])
    return np.pad(x[..., :samples], [(0, 0)] * (x.ndim - 1) + [(0, missing)])


def ratio(numerator: NDArray[Any], denominator: NDArray[Any]) -> NDArray[Any]:
    """`numerator / denominator`, and zero where the denominator is."""
    quotient: NDArray[Any] = numerator / np.where(denominator == 0, np.inf, denominator)
    return quotient
