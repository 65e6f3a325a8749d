"""The framing and linear prediction that Loizou's measures share."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.lpc import levinson
from ctfexp.dsp.stft import whole_frames
from ctfexp.errors import NoScoreError
from ctfexp.metrics.signals import prepare_pair

ORDER = 16
_FRAME, _HOP = 480, 120


def paired_frames(estimate: Real, reference: Real, fs: int) -> tuple[Real, Real]:
    """30 ms Hann frames `(frames, samples)` of both, without those of a silent reference."""
    window = np.hanning(_FRAME + 2)[1:-1]
    # Loizou's frame count leaves out the last whole frame.
    first, second = (
        whole_frames(x, _FRAME, _HOP)[:-1] * window for x in prepare_pair(estimate, reference, fs)
    )
    sounding = second.any(axis=1)
    if not sounding.any():
        raise NoScoreError("the reference is silent")
    return first[sounding], second[sounding]


def autocorrelation(frames: Real) -> Real:
    """Lags 0 to ORDER: `(frames, ORDER + 1)`."""
    lags = [np.einsum("fn,fn->f", frames[:, n:], frames[:, : _FRAME - n]) for n in range(ORDER + 1)]
    lags[0] *= 1 + 1e-12  # Keeps the recursion stable on band-limited frames.
    return np.stack(lags, axis=1)


def prediction_filters(lags: Real) -> Real:
    """Prediction-error filters `(frames, ORDER + 1)` by the Levinson-Durbin recursion."""
    return levinson(np.ascontiguousarray(lags, np.float64))[0]


def mean_of_best(distances: Real) -> float:
    """The mean of the lowest 95 %."""
    return float(np.mean(np.sort(distances)[: round(0.95 * len(distances))]))
