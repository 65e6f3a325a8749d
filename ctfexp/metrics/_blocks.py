"""Frames a few thousand at a time, so that a long signal needs little memory."""

from collections.abc import Callable, Iterator

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.stft import whole_frames
from ctfexp.errors import NoScoreError
from ctfexp.metrics.signals import prepare_pair

_AT_ONCE = 2048
LOIZOU_FRAME, _LOIZOU_HOP = 480, 120


def blocks(count: int) -> Iterator[slice]:
    return (slice(start, start + _AT_ONCE) for start in range(0, count, _AT_ONCE))


def frame_blocks(estimate: Real, reference: Real, fs: int) -> Iterator[tuple[Real, Real]]:
    """30 ms Hann frames `(frames, samples)` of both, without those of a silent reference."""
    window, is_silent = np.hanning(LOIZOU_FRAME + 2)[1:-1], True
    pair = prepare_pair(estimate, reference, fs)
    # Loizou's frame count leaves out the last whole frame.
    first, second = (whole_frames(x, LOIZOU_FRAME, _LOIZOU_HOP)[:-1] for x in pair)
    for block in blocks(len(first)):
        if (sounding := second[block].any(axis=1)).any():
            is_silent = False
            yield first[block][sounding] * window, second[block][sounding] * window
    if is_silent:
        raise NoScoreError("the reference is silent")


def by_frame(
    measure: Callable[[Real, Real], Real], estimate: Real, reference: Real, fs: int
) -> Real:
    """`measure` gives a value for each of the frames in `frame_blocks`."""
    return np.concatenate([measure(*pair) for pair in frame_blocks(estimate, reference, fs)])
