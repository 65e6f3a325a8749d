"""Log-spectral distance."""

from typing import NamedTuple

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.stft import stft
from ctfexp.errors import require_choice
from ctfexp.metrics.signals import prepare_pair

_FRAME = 512
_RANGE_DB = 50


def lsd(
    estimate: Real, reference: Real, fs: int, *, scaling: str = "energy", floor: str = "own"
) -> float:
    """The mean over frames of the RMS difference of two log spectrograms, in dB. Lower is better.

    scaling: both signals get the same `energy`, or the same `peak`.
    floor: each spectrogram is floored 50 dB below its `own` peak, or below the `reference`'s.
    """
    require_choice("scaling", scaling, ("energy", "peak"))
    require_choice("floor", floor, ("own", "reference"))
    order = 2 if scaling == "energy" else np.inf
    first, second = (x / np.linalg.norm(x, order) for x in prepare_pair(estimate, reference, fs))
    return _distance(first, second, floor)


class _SceneLevel(NamedTuple):
    gain: float
    """What puts a signal at its level against the reference, had the response a peak of one."""
    is_microphone: bool


def _unscaled(
    estimate: Real, reference: Real, fs: int, *, scene_level: _SceneLevel, outputs: bool = False
) -> float:
    """A reading of the paper: the microphone, and with `outputs` those too, keep their level."""
    if not (scene_level.is_microphone or outputs):
        return lsd(estimate, reference, fs)
    return _distance(scene_level.gain * estimate, reference, "own")


def _distance(estimate: Real, reference: Real, floor: str) -> float:
    first, second = (np.abs(stft(x, _FRAME)) for x in (estimate, reference))
    depth = 10 ** (-_RANGE_DB / 20)
    first = np.maximum(first, depth * (first if floor == "own" else second).max())
    difference = 20 * np.log10(first / np.maximum(second, depth * second.max()))
    return float(np.mean(np.sqrt(np.mean(difference**2, axis=0))))
