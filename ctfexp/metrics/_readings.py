"""A reading of the paper's LSD, for the experiment `readings`."""

from typing import NamedTuple

from ctfexp.dsp.arrays import Real
from ctfexp.metrics._spectral_distance import spectral_distance
from ctfexp.metrics.lsd import lsd


class SceneLevel(NamedTuple):
    gain: float
    """What puts a signal at its level against the reference, had the response a peak of one."""
    is_microphone: bool


def unscaled_lsd(
    estimate: Real, reference: Real, fs: int, *, scene_level: SceneLevel, outputs: bool = False
) -> float:
    """A reading of the paper: the microphone, and with `outputs` those too, keep their level."""
    if not (scene_level.is_microphone or outputs):
        return lsd(estimate, reference, fs)
    return spectral_distance(scene_level.gain * estimate, reference, "own")
