"""Stationary noise, independent between channels."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import fft

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.stft import stft


def long_term_spectrum(utterances: Iterable[Real]) -> Real:
    """The mean power in 257 bins, each utterance counting the same; the peak is one."""
    total = np.zeros(257)
    for utterance in utterances:
        power = np.mean(np.abs(stft(utterance, 512)) ** 2, axis=-1)
        total += power / power.sum()
    return total / float(total.max())


def shaped_noise(spectrum: Sequence[float], channels: int, samples: int, seed: int) -> Real:
    """Gaussian noise whose power follows `spectrum`, given evenly from 0 to half the rate.

    With one seed, more channels leave the first ones as they were.
    """
    length = fft.next_fast_len(samples, real=True)
    white = np.random.default_rng(seed).standard_normal((channels, length))
    power = np.interp(fft.rfftfreq(length), np.linspace(0, 0.5, len(spectrum)), spectrum)
    noise: Real = fft.irfft(fft.rfft(white) * np.sqrt(power), length)
    return noise[:, :samples]


def air_conditioning_spectrum() -> Real:
    """In 513 bins up to 8 kHz: the floor of the demonstration clips of WSJ0CAM-DEREVERB."""
    hertz = [31, 63, 125, 250, 500, 1000, 2000, 4000, 7000]
    levels_db = [18, 9, 7, 3, 0, 0, -4, -9, -16]
    octaves = np.log2(np.linspace(0, 8000, 513).clip(min=1))
    return np.asarray(10 ** (np.interp(octaves, np.log2(hertz), levels_db) / 10))
