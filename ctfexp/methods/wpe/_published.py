"""WPE as the papers on WSJ0CAM-DEREVERB run it."""

from ctfexp.dsp.arrays import Real
from ctfexp.methods.wpe.pipeline import wpe

_MONO_TAPS, _UNKNOWNS = 37, 40


def wpe_published(x: Real, fs: int, *, threads: int | None = None) -> Real:
    """They give 37, 10 and 5 taps for 1, 4 and 8 microphones. Other counts share 40 as those do."""
    taps = _MONO_TAPS if len(x) == 1 else max(1, round(_UNKNOWNS / len(x)))
    return wpe(x, fs, taps=taps, delay=3, iterations=3, window="hann", threads=threads)
