"""The frames of the chain, from which its other times follow."""

import math

from ctfexp.dsp.stft import OVERLAP

FRAME_MS, WINDOW = 72, "hann"
FRAME_S = FRAME_MS / 1000
HOP_S = FRAME_MS / OVERLAP / 1000
DELAY = OVERLAP
"""Of the prediction, in hops. Frames blur it, and 72 ms of delay keep about the first 64."""


def bins_up_to(hertz: float) -> int:
    return round(hertz * FRAME_S) + 1


def kept_after(frames: float, memory_s: float) -> float:
    """The share of a sum that is left when it has faded for so many frames."""
    return math.exp(-frames * HOP_S / memory_s)
