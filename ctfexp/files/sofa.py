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
    """`(measurements, receivers, samples)`, with the file's broadband delays applied."""
    fs: float
    sources: Real
    """Cartesian `(measurements, 3)`: x ahead, y left, z up."""
    receivers: Real
    """Cartesian `(receivers, 3)`."""


def read_sofa(path: Path) -> Sofa:
    try:
        with h5py.File(path, "r") as file:
            responses = np.array(file["Data.IR"], dtype=float)
            if responses.ndim != 3:
                raise ValueError(f"Data.IR has shape {responses.shape}")
            delays = np.array(file["Data.Delay"]) if "Data.Delay" in file else np.zeros(1)
            return Sofa(
                _delayed(responses, np.broadcast_to(delays, responses.shape[:2])),
                float(np.ravel(file["Data.SamplingRate"])[0]),
                np.broadcast_to(_cartesian(file["SourcePosition"]), (len(responses), 3)),
                _cartesian(file["ReceiverPosition"]),
            )
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path} is not a SOFA file of impulse responses: {error}") from None


def _cartesian(variable: Any) -> Real:
    points = np.array(variable, dtype=float)
    points = points[..., 0] if points.ndim == 3 else points
    if "spherical" not in str(variable.attrs.get("Type", "")).lower():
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
