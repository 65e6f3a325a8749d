"""Log-spectral distance."""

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
    first, second = (
        np.abs(stft(x / np.linalg.norm(x, 2 if scaling == "energy" else np.inf), _FRAME))
        for x in prepare_pair(estimate, reference, fs)
    )
    depth = 10 ** (-_RANGE_DB / 20)
    first = np.maximum(first, depth * (first if floor == "own" else second).max())
    difference = 20 * np.log10(first / np.maximum(second, depth * second.max()))
    return float(np.mean(np.sqrt(np.mean(difference**2, axis=0))))
