"""Short-time objective intelligibility, through pystoi."""

import warnings

import pystoi

from ctfexp.dsp.arrays import Real
from ctfexp.errors import NoScoreError
from ctfexp.metrics.signals import FS, prepare_pair


def stoi(estimate: Real, reference: Real, fs: int) -> float:
    """STOI (Taal et al., 2011), 0 to 1. Higher is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(stoi(x[0], x[0], fs), 1)
    1.0
    """
    estimate, reference = prepare_pair(estimate, reference, fs)
    with warnings.catch_warnings():
        # pystoi would warn and return a placeholder.
        warnings.filterwarnings("error", "Not enough STFT frames")
        try:
            return float(pystoi.stoi(reference, estimate, FS))
        except RuntimeWarning:
            raise NoScoreError("STOI needs about 0.4 s of speech in the reference") from None
