"""Array types, and the checks that arrays pass on entry."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctfexp.errors import InputError, require_integer, require_number

Real: TypeAlias = NDArray[np.floating[Any]]
Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.integer[Any]]


PAPER_FS = 16000
SPEED_OF_SOUND = 343.0
MIN_FS, MAX_FS = 4000, 192000
MAX_CHANNELS = 32


def as_rate(fs: float, *, name: str = "the sample rate in Hz") -> int:
    return require_integer(name, fs, MIN_FS, MAX_FS)


def as_array(x: Any, name: str) -> NDArray[Any]:
    """Also from tensors that need gradients, lie on a GPU, or have a type that NumPy lacks."""
    if isinstance(x, list | tuple) and len(x) and hasattr(x[0], "shape"):
        x = [as_array(row, name) for row in x]
    elif hasattr(x, "detach"):
        x = x.detach().cpu()
        x = x.double() if x.is_floating_point() else x
    try:
        array = np.asarray(x)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length; cut or pad them to one") from None
    except (TypeError, RuntimeError) as error:
        raise InputError(f"{name} cannot be read as an array: {error}") from None
    is_foreign_float = array.dtype.kind not in "fiuc" and "float" in array.dtype.name  # bfloat16
    return array.astype(np.float64) if is_foreign_float else array


def as_numbers(x: Any, name: str, kinds: str = "fiu") -> NDArray[Any]:
    """`kinds` are NumPy's letters for the types that are allowed."""
    array = as_array(x, name)
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} must hold {wanted}, not {array.dtype}")
    return array


def as_spectra(x: Any, name: str) -> NDArray[Any]:
    """An STFT or its magnitudes `(channels, bins, frames)`. One channel may lack its axis."""
    array = as_numbers(x, name, "fiuc")
    first, second, third = array.shape if array.ndim == 3 else (0, 0, 0)
    has_channels_later = third <= MAX_CHANNELS or (second <= MAX_CHANNELS and first % 2)
    if array.ndim not in (2, 3) or not array.size or (first > MAX_CHANNELS and has_channels_later):
        raise InputError(f"{name} has shape {array.shape}; expected (channels, bins, frames)")
    require_frames_last(array, name)
    return array if array.ndim == 3 else array[None]


def require_frames_last(spectra: NDArray[Any], name: str) -> None:
    """The first and last bins of a real signal are real, and so show which axis has the bins."""
    if spectra.dtype.kind == "c" and spectra[..., 0, :].imag.any():
        ends = spectra[..., 0], spectra[..., -1]
        if all(end.any() and not end.imag.any() for end in ends):
            raise InputError(
                f"{name} has shape {spectra.shape}, with its bins last; expected (..., bins, "
                "frames). Swap its last two axes"
            )


def require_rate(fs: Any) -> None:
    """For the methods, which take rates that no recording may have."""
    require_number("the sample rate in Hz", fs, 1000)


def as_channels(x: ArrayLike, *, name: str = "the signal") -> Real:
    """Return `(channels, samples)` in double precision. Integers keep their scale, around zero."""
    array = as_numbers(x, name)
    require_signal(array, name)
    if array.dtype.kind == "u":
        array = array - 2.0 ** (8 * array.itemsize - 1)
    return np.ascontiguousarray(np.atleast_2d(array), dtype=np.float64)


def require_signal(array: NDArray[Any], name: str, *, is_piece: bool = False) -> None:
    """A piece of one may have fewer samples than channels, or none."""
    most = MAX_CHANNELS if is_piece or array.ndim != 2 else min(MAX_CHANNELS, array.shape[1])
    if array.ndim not in (1, 2) or not (is_piece or array.size) or len(np.atleast_2d(array)) > most:
        raise wrong_shape(name, array, f"(channels, samples) with at most {MAX_CHANNELS} channels")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinite samples; repair or remove them")


def wrong_shape(name: str, array: NDArray[Any], expected: str) -> InputError:
    advice = ". If it is (samples, channels), pass its transpose" if array.ndim == 2 else ""
    return InputError(f"{name} has shape {array.shape}; expected {expected}{advice}")


def fit_length(x: Real, samples: int) -> Real:
    """Cut the last axis to `samples`, or pad it with zeros."""
    missing = max(0, samples - x.shape[-1])
    return np.pad(x[..., :samples], [(0, 0)] * (x.ndim - 1) + [(0, missing)])


def ratio(numerator: NDArray[Any], denominator: NDArray[Any]) -> NDArray[Any]:
    """`numerator / denominator`, and zero where the denominator is."""
    return np.asarray(numerator / np.where(denominator == 0, np.inf, denominator))


def row_quantiles(rows: Real, share: float) -> Real:
    """As `np.quantile` along each row, which takes ten times as long on short ones."""
    ordered, (below, weight) = np.sort(rows), divmod(share * (rows.shape[1] - 1), 1)
    lower, upper = ordered.take([int(below), int(below) + 1], axis=1, mode="clip").T
    return np.asarray(lower + weight * (upper - lower))


def to_full_scale(samples: NDArray[Any]) -> Real:
    """Integers as sound files have them: full scale, which becomes one, is that of their type."""
    if samples.dtype.kind == "f":
        return samples
    centre = 1 if samples.dtype.kind == "u" else 0
    return np.asarray(samples / 2.0 ** (8 * samples.itemsize - 1) - centre)


def coherence_of(covariance: Complex, diagonal: float = 1) -> Complex:
    """Of `(bins, channels, channels)`. More than one on the `diagonal` keeps it invertible."""
    roots = np.sqrt(np.abs(np.einsum("kmm->km", covariance)))
    coherence = ratio(covariance, roots[:, :, None] * roots[:, None, :])
    np.einsum("kmm->km", coherence)[:] = diagonal
    return coherence
