"""Blind estimation of the reverberation time."""

import numpy as np
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import as_channels, require_rate
from ctfexp.dsp.stft import OVERLAP, frame_length, stft, unpadded

_BAND_EDGES_HZ = (190, 500, 875, 1375, 2060, 2940, 4000)
# In hops of 8 ms: the direct sound's drop is let pass, and the decay after it is measured.
_SKIP, _SPAN = 5, 6
# Speech also fades on its own, so the measured time is not T60. This line maps one to the
# other; it is fitted to simulated rooms of 0.15 to 1 s.
_SLOPE, _OFFSET_S = 1.55, -0.17
SHORTEST_S, LONGEST_S = 0.1, 1.5


def estimate_t60(x: ArrayLike, fs: int) -> float:
    """T60 in seconds, from how fast the bands of `(channels, samples)` fade after sounds end.

    Nothing fades faster than the room lets it, so a high quantile of the decay rates follows
    T60. The result is low where the direct sound dominates, and there a shorter filter is the
    better one. A signal without decays counts as dry.

    `fs` is in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> 0.3 < estimate_t60(x, fs) < 1
    True
    """
    require_rate(fs)
    frame = frame_length(fs, 32)
    spectra = stft(as_channels(x)[:2], frame)
    edges = np.unique(np.minimum(np.rint(np.array(_BAND_EDGES_HZ) * frame / fs), frame // 2))
    low = np.abs(spectra[:, : int(edges[-1]), unpadded(spectra.shape[-1])])
    bands = np.add.reduceat(np.sum(low**2, axis=0), edges[:-1].astype(int), axis=0)
    if bands.shape[1] <= _SKIP + _SPAN + 2 or not bands.any():
        return SHORTEST_S
    bands = bands[:, :-2] + bands[:, 1:-1] + bands[:, 2:]
    floor = np.maximum(np.quantile(bands, 0.05, axis=1, keepdims=True), 1e-12 * bands.max())
    level = 10 * np.log10(np.maximum(bands - floor, floor / 2))
    earlier, start = level[:, : -_SKIP - _SPAN], level[:, _SKIP:-_SPAN]
    drops = start - level[:, _SKIP + _SPAN :]
    decaying = (earlier > start + 2) & (drops > 0) & (bands[:, _SKIP:-_SPAN] > 4 * floor)
    if not decaying.any():
        return SHORTEST_S
    seconds = 60 * _SPAN * frame / OVERLAP / fs / np.quantile(drops[decaying], 0.75)
    return float(np.clip(_SLOPE * seconds + _OFFSET_S, SHORTEST_S, LONGEST_S))
