"""Fig. 1: the frequency responses of STFT windows."""

import numpy as np
import pandas as pd
from scipy import signal

from ctfexp.dsp.arrays import Real
from ctfexp.experiments.running.task import NO_REFERENCE, OK
from ctfexp.experiments.storage.store import COLUMNS

WINDOWS = {"boxcar": "Rectangular", "hamming": "Hamming", "flattop": "Flat-top"}
_FRAME, _STEPS_PER_BIN = 1024, 64


def window_response(name: str) -> tuple[Real, Real]:
    """Frequency in bins of 2 pi / N, and magnitude in dB relative to that at zero."""
    window = signal.get_window(name, _FRAME, fftbins=False)
    magnitude = np.abs(np.fft.rfft(window, _FRAME * _STEPS_PER_BIN))
    level = 20 * np.log10(np.maximum(magnitude / magnitude[0], 1e-9))
    return np.arange(len(level)) / _STEPS_PER_BIN, level


def window_scores() -> pd.DataFrame:
    """Each window's first zero and highest side lobe, as rows of a score table."""
    rows = []
    for name in WINDOWS:
        bins, level = window_response(name)
        zero = np.argmax((np.diff(level) > 0) & (level[:-1] < -20))
        for metric, value in (
            ("first_zero_bins", bins[zero]),
            ("side_lobe_db", level[zero:].max()),
        ):
            rows.append({"method": name, "metric": metric, "value": value})
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    return table.assign(scene="window", reference=NO_REFERENCE, status=OK, case="")
