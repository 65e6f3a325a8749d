"""Headers that do not state their file's length."""

from pathlib import Path

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError

UNKNOWN_SIZE = 0x7F000000
"""Recorders that stream WAV cannot know the size, and write a number about this large or larger."""
# Text and random bytes, read as samples, are louder than any recording.
_IMPLAUSIBLE_RMS = 0.4


def is_plausible(samples: Real) -> bool:
    """Whether bytes after the stated end may be more of the sound."""
    return bool(np.abs(samples).max() < 1e3 and np.sqrt(np.mean(samples**2)) <= _IMPLAUSIBLE_RMS)


def longer_than_stated(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged, or is several files joined: it holds more than its header says, and "
        "the rest does not look like its sound. Copy it again, or split it"
    )
