"""Weighted prediction error, through nara-wpe."""

import numpy as np
from nara_wpe.wpe import wpe_v8

from ctfexp.dsp.arrays import Real, as_channels
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.stft import frame_length, istft, stft
from ctfexp.errors import require_integer, require_number

FRAME_MS = 32
HOP_S = 0.008


def taps_for(t60: float, channels: int, *, span: float = 0.8) -> int:
    """Taps that cover `span` T60, to the nearest ten, shared among the other channels.

    The default gives all six counts in the paper: 50, 80, 60 and 70 for two channels at T60
    0.5, 0.79, 0.61 and 0.7 s; 20 for four channels; 10 for eight.
    """
    tens = max(1, round(span * t60 / HOP_S / 10))
    return max(1, round(10 * tens / max(1, channels - 1)))


def wpe(
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    taps: int | None = None,
    span: float = 0.8,
    delay: int = 3,
    iterations: int = 3,
) -> Real:
    """Dereverberate the first of `(channels, samples)`; returns `(samples,)`.

    Late reverberation is predicted from `taps` frames that start `delay` hops of 8 ms back, and
    subtracted. Without `taps`, see `taps_for`.
    """
    x = as_channels(x)
    if taps is None:
        t60 = estimate_t60(x, fs) if t60 is None else t60
        taps = taps_for(t60, len(x), span=require_number("span", span, 0))
    spectra = np.ascontiguousarray(stft(x, frame_length(fs, FRAME_MS)).transpose(1, 0, 2))
    enhanced = wpe_v8(
        spectra,
        taps=require_integer("taps", taps, 1),
        delay=require_integer("delay", delay, 1),
        iterations=require_integer("iterations", iterations, 1),
        inplace=True,
    )
    return istft(enhanced[:, 0], x.shape[1])
