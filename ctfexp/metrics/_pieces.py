"""A long sound in pieces that end at pauses. Given more at once, Whisper skips whole sentences."""

from collections.abc import Iterator

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.metrics.signals import FS
from ctfexp.metrics.sounds import Sound

_SHORTEST_S, _LONGEST_S, _LEAST_REST_S = 5, 15, 2
_STEP_S, _PAUSE_STEPS = 0.01, 25


def pieces(sound: Sound) -> Iterator[Real]:
    """At 16 kHz, one at a time."""
    start = 0.0
    while sound.seconds - start > _LONGEST_S:
        ahead = sound.part(start, min(start + _LONGEST_S, sound.seconds - _LEAST_REST_S), FS)
        end = quietest(ahead, _SHORTEST_S)
        yield ahead[:end]
        start += end / FS
    yield sound.part(start, sound.seconds, FS)


def quietest(x: Real, after_s: float) -> int:
    """The sample in the middle of the quietest quarter of a second."""
    step = round(_STEP_S * FS)
    levels = np.diff(x[: len(x) // step * step].reshape(-1, step)).var(axis=1)
    quietness = np.convolve(levels, np.ones(_PAUSE_STEPS), "valid")
    first = round(after_s / _STEP_S)
    return (first + int(np.argmin(quietness[first:])) + _PAUSE_STEPS // 2) * step
