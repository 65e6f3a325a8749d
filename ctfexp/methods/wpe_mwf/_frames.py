"""The frames of the chain, from which its other times follow."""

from ctfexp.dsp.stft import OVERLAP

FRAME_MS, WINDOW = 72, "hann"
FRAME_S = FRAME_MS / 1000
HOP_S = FRAME_MS / OVERLAP / 1000


def bins_up_to(hertz: float) -> int:
    return round(hertz * FRAME_S) + 1
