"""A method and a metric from outside the package. See docs/extending.md."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.stft import istft, stft


def late_subtraction(x: Real, fs: int, *, t60: float | None, floor: float = 0.2) -> Real:
    """Subtract the power that is still ringing from 64 ms ago, in the first channel."""
    frame, hops = 512, 8
    spectrum = stft(x[0], frame)
    power = np.abs(spectrum) ** 2
    decay = 10 ** (-6 * hops * frame / 4 / fs / (t60 or 0.5))
    late = decay * np.pad(power, [(0, 0), (hops, 0)])[:, :-hops]
    gain = np.sqrt(np.maximum(1 - late / np.maximum(power, 1e-12 * power.max()), floor**2))
    return istft(gain * spectrum, x.shape[1])


def si_sdr(estimate: Real, reference: Real, fs: int) -> float:
    """Scale-invariant signal-to-distortion ratio in dB."""
    target = reference * (estimate @ reference) / (reference @ reference)
    return float(10 * np.log10(np.sum(target**2) / np.sum((estimate - target) ** 2)))
