"""What the measures share: how a signal is prepared, and Loizou's frames and linear prediction."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import PAPER_FS, Real, as_channels, as_rate
from ctfexp.dsp.filters import resample
from ctfexp.dsp.stft import whole_frames
from ctfexp.errors import NoScoreError

FS = PAPER_FS
SHORTEST_S = 0.25
_LOIZOU_FRAME_S = 0.03
_FRAMES_AT_ONCE = 2048  # So that a long signal needs little memory.


def prepare(x: ArrayLike, fs: int, *, name: str = "signal", rate: int = FS) -> Real:
    """The first channel at `rate` and unit peak."""
    first = as_channels(x, name=f"the {name}")[0]
    if np.ptp(first) == 0:
        raise NoScoreError(f"the {name} is silent")
    if len(first) < SHORTEST_S * as_rate(fs):
        raise NoScoreError(f"the {name} is shorter than {SHORTEST_S} s")
    return resample(first / np.abs(first).max(), fs, rate)


def prepare_pair(
    estimate: ArrayLike, reference: ArrayLike, fs: int, *, rate: int = FS
) -> tuple[Real, Real]:
    """Prepare both, cut to the shorter."""
    first, second = as_channels(estimate)[0], as_channels(reference, name="the reference")[0]
    length = min(len(first), len(second))
    first = prepare(first[:length], fs, rate=rate)
    return first, prepare(second[:length], fs, name="reference", rate=rate)


def blocks(count: int) -> Iterator[slice]:
    return (slice(start, start + _FRAMES_AT_ONCE) for start in range(0, count, _FRAMES_AT_ONCE))


def by_frame(
    measure: Callable[[Real, Real, int], Real],
    estimate: Real,
    reference: Real,
    fs: int,
    *,
    keeps_levels: bool = False,
) -> Real:
    """`measure` gets Hann frames `(frames, samples)` of both and the rate, and rates each frame.

    Frames in which the reference is silent are left out.
    """
    pair = prepare_pair(estimate, reference, fs, rate=fs)
    if keeps_levels:
        pair = as_channels(estimate)[0, : len(pair[0])], as_channels(reference)[0, : len(pair[0])]
    frame, hop = round(_LOIZOU_FRAME_S * fs), int(_LOIZOU_FRAME_S / 4 * fs)
    window, values = np.hanning(frame + 2)[1:-1], []
    # Loizou's frame count leaves out the last whole frame.
    first, second = (whole_frames(x, frame, hop)[:-1] for x in pair)
    for block in blocks(len(first)):
        if (sounding := second[block].any(axis=1)).any():
            degraded, clean = (each[block][sounding] * window for each in (first, second))
            values.append(measure(degraded, clean, fs))
    if not values:
        raise NoScoreError("the reference is silent")
    return np.concatenate(values)


def autocorrelation(frames: Real, fs: int) -> Real:
    """For `levinson`: `(frames, order + 1)`, with Loizou's order for that rate."""
    order, length = 10 if fs < 10000 else 16, frames.shape[1]
    shifted = ((frames[:, n:], frames[:, : length - n]) for n in range(order + 1))
    lags = [np.einsum("fn,fn->f", *pair) for pair in shifted]
    lags[0] *= 1 + 1e-12  # Keeps the recursion stable on band-limited frames.
    return np.stack(lags, axis=1)


def mean_of_best(distances: Real) -> float:
    """The mean of the lowest 95 %."""
    return float(np.mean(np.sort(distances)[: round(0.95 * len(distances))]))
