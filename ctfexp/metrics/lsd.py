"""Log-spectral distance."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import require_choice
from ctfexp.metrics._spectral_distance import spectral_distance
from ctfexp.metrics.signals import prepare_pair


def lsd(
    estimate: Real, reference: Real, fs: int, *, scaling: str = "energy", floor: str = "own"
) -> float:
    """The mean over frames of the RMS difference of two log spectrograms, in dB. Lower is better.

    scaling: both signals get the same `energy`, or the same `peak`.
    floor: each spectrogram is floored 50 dB below its `own` peak, or below the `reference`'s.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(lsd(x[0], x[0], fs), 1)
    0.0
    """
    require_choice("scaling", scaling, ("energy", "peak"))
    require_choice("floor", floor, ("own", "reference"))
    order = 2 if scaling == "energy" else np.inf
    pair = prepare_pair(estimate, reference, fs)
    for x in pair:
        x /= np.linalg.norm(x, order)
    return spectral_distance(*pair, floor)
