"""The framing and linear prediction that Loizou's measures share."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.lpc import levinson
from ctfexp.metrics._blocks import LOIZOU_FRAME, frame_blocks

ORDER = 16


def paired_frames(estimate: Real, reference: Real, fs: int) -> tuple[Real, Real]:
    """30 ms Hann frames `(frames, samples)` of both, without those of a silent reference."""
    first, second = zip(*frame_blocks(estimate, reference, fs), strict=True)
    return np.concatenate(first), np.concatenate(second)


def autocorrelation(frames: Real) -> Real:
    """Lags 0 to ORDER: `(frames, ORDER + 1)`."""
    shifted = ((frames[:, n:], frames[:, : LOIZOU_FRAME - n]) for n in range(ORDER + 1))
    lags = [np.einsum("fn,fn->f", *pair) for pair in shifted]
    lags[0] *= 1 + 1e-12  # Keeps the recursion stable on band-limited frames.
    return np.stack(lags, axis=1)


def prediction_filters(lags: Real) -> Real:
    """Prediction-error filters `(frames, ORDER + 1)` by the Levinson-Durbin recursion."""
    return levinson(np.ascontiguousarray(lags, np.float64))[0]


def mean_of_best(distances: Real) -> float:
    """The mean of the lowest 95 %."""
    return float(np.mean(np.sort(distances)[: round(0.95 * len(distances))]))
