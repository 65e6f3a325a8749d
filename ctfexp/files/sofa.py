"""SOFA (AES69) files of head or room responses."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError


@dataclass(frozen=True)
class Sofa:
    responses: Real
    """`(measurements, receivers, samples)`, with the file's broadband delays applied.

    Each emitter counts as a measurement of its own.
    """
    fs: float
    sources: Real
    """Cartesian `(measurements, 3)`, seen from the listener: x ahead, y left, z up."""
    receivers: Real
    """Cartesian `(receivers, 3)`."""


def read_sofa(path: Path) -> Sofa:
    try:
        with h5py.File(path, "r") as file:
            responses = _by_emitter(np.array(file["Data.IR"], dtype=float))
            count, emitters, receivers, _ = responses.shape
            delays = np.array(file["Data.Delay"]) if "Data.Delay" in file else np.zeros((1, 1))
            delays = np.moveaxis(np.atleast_3d(np.atleast_2d(delays)), 2, 1)
            responses = _delayed(responses, np.broadcast_to(delays, responses.shape[:3]))
            sources = np.broadcast_to(_cartesian(file["SourcePosition"]), (count, 3))[:, None]
            if emitters > 1:
                sources = sources + _points(file, "EmitterPosition", (0, 0, 0), emitters)
            fs, rows = float(np.ravel(file["Data.SamplingRate"])[0]), count * emitters
            sources = _from_the_listener(file, sources).reshape(-1, 3)
            ears = _cartesian(file["ReceiverPosition"])
            return Sofa(responses.reshape(rows, receivers, -1), fs, sources, ears)
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path} is not a SOFA file of impulse responses: {error}") from None


def _by_emitter(responses: Real) -> Real:
    """`(measurements, emitters, receivers, samples)`."""
    if responses.ndim == 3:
        return responses[:, None]
    if responses.ndim != 4:
        raise ValueError(f"Data.IR has shape {responses.shape}")
    # SOFA 1 (FIRE) has the emitters before the samples, and SOFA 2 (FIR-E) after them.
    return np.moveaxis(responses, 2 if responses.shape[2] < responses.shape[3] else 3, 1)


def _from_the_listener(file: Any, sources: Real) -> Real:
    """Turn `(measurements, emitters, 3)` into the frame of each measurement's listener."""
    place, ahead, up = (
        _points(file, f"Listener{name}", default, len(sources))
        for name, default in (("Position", (0, 0, 0)), ("View", (1, 0, 0)), ("Up", (0, 0, 1)))
    )
    left = np.cross(up, ahead)
    if not np.linalg.norm(left, axis=1).all():
        raise ValueError("ListenerView and ListenerUp do not give a direction")
    axes = np.stack([ahead, left, np.cross(ahead, left)], axis=1)
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    return np.asarray(np.einsum("mac,mec->mea", axes, sources - place[:, None]))


def _points(file: Any, name: str, default: tuple[int, int, int], count: int) -> Real:
    if name not in file:
        return np.broadcast_to(np.array(default, float), (count, 3))
    # ListenerUp has no type of its own.
    typed = file.get("ListenerView") if name == "ListenerUp" else None
    return np.broadcast_to(_cartesian(file[name], typed), (count, 3))


def _cartesian(variable: Any, typed: Any = None) -> Real:
    points = np.array(variable, dtype=float)
    points = points[..., 0] if points.ndim == 3 else points
    kind = variable.attrs.get("Type", typed and typed.attrs.get("Type"))
    if "spherical" not in str(kind).lower():
        return points
    azimuth, elevation = np.radians(points[:, :2].T)
    across = np.cos(elevation)
    unit = [across * np.cos(azimuth), across * np.sin(azimuth), np.sin(elevation)]
    return np.asarray(np.stack(unit, axis=1) * points[:, 2:])


def _delayed(responses: Real, delays: Real) -> Real:
    if not delays.any():
        return responses
    length = responses.shape[-1] + int(np.ceil(delays.max()))
    shift = np.exp(-2j * np.pi * np.fft.rfftfreq(length) * delays[..., None])
    return np.fft.irfft(np.fft.rfft(responses, length) * shift, length)
