"""What a caller gives `write_audio`, as consecutive pieces with one channel count."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ctfexp.dsp._arrays import MAX_CHANNELS, as_numbers
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, warn

_INTEGER_SCALE = 128
"""No sound whose full scale is one has a higher peak."""


def as_pieces(sound: Any, channels: int) -> tuple[Iterator[Real], int]:
    """Pieces `(channels, samples)`, and that count. The default of one gives way to their own."""
    if _is_one_signal(sound, channels):
        sound = [_as_piece(sound)]
        if (peak := np.abs(sound[0]).max(initial=0)) > _INTEGER_SCALE:
            warn(
                f"the signal's peak is {peak:.0f}, and full scale is 1. If it has the scale of "
                "16-bit integers, divide it by 32768"
            )
    elif _are_rows(sound):
        warn(
            f"the {len(sound)} arrays are written one after the other. If they are channels, give "
            f"channels={len(sound)}"
        )
    pieces = map(_as_piece, sound)
    first = list(itertools.islice(pieces, 1))
    count = len(first[0]) if first and channels == 1 else channels
    return (_with_channels(piece, count) for piece in itertools.chain(first, pieces)), count


def _is_one_signal(sound: Any, channels: int) -> bool:
    if hasattr(sound, "shape") or isinstance(sound, str | bytes) or not isinstance(sound, Iterable):
        return np.ndim(sound) != 3
    if _are_rows(sound):
        return len(sound) == channels  # type: ignore[arg-type]
    return isinstance(sound, list | tuple) and bool(sound) and not getattr(sound[0], "shape", ())


def _are_rows(sound: Any) -> bool:
    """Equally long mono arrays may be pieces or channels."""
    if not isinstance(sound, list | tuple) or not 2 <= len(sound) <= MAX_CHANNELS:
        return False
    shapes = {tuple(getattr(each, "shape", ())) for each in sound}
    return len(shapes) == 1 and len(shapes.pop()) == 1


def _as_piece(piece: Any) -> Real:
    array = as_numbers(piece, "the signal")
    is_swapped = array.ndim == 2 and len(array) > max(MAX_CHANNELS, array.shape[1])
    if array.ndim not in (1, 2) or is_swapped:
        raise InputError(
            f"the signal has shape {array.shape}; expected (channels, samples). If it is "
            "(samples, channels), pass its transpose"
        )
    if not np.isfinite(array).all():
        raise InputError("the signal holds NaN or infinite samples; repair or remove them")
    return np.atleast_2d(array if array.dtype.kind == "f" else _from_integers(array))


def _from_integers(array: Any) -> Real:
    """As sound files have them: full scale is that of the type."""
    if array.itemsize > 4:
        raise InputError(
            f"the full scale of {array.dtype} samples is not known. Give int16 or int32, or floats "
            "with full scale at one"
        )
    return np.asarray(array / 2.0 ** (8 * array.itemsize - 1) - (array.dtype.kind == "u"))


def _with_channels(piece: Real, channels: int) -> Real:
    if len(piece) != channels:
        raise InputError(f"the signal has {len(piece)} rows, where channels is {channels}")
    return piece
