"""Speech, a response and noise become a mixture and its references."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ctfexp.acoustics.response import Response
from ctfexp.dsp.arrays import Real, fit_length
from ctfexp.errors import InputError

REFERENCES = ("dry", "early50", "early64")
_PEAK = 0.5


@dataclass(frozen=True)
class Mixture:
    """Signals as long as the utterance, on one time axis."""

    microphones: Real
    """`(channels, samples)`: reverberant speech plus `noise`."""
    noise: Real
    references: dict[str, Real]
    """`(samples,)` for each of REFERENCES. The early ones are parts of the first channel."""


def mix(speech: Real, response: Response, noise: Real, snr_db: float, fs: int) -> Mixture:
    """The SNR is reverberant speech power over noise power, over all channels."""
    samples = len(speech)
    reverberant = signal.fftconvolve(speech[None], response.taps, axes=1)[:, :samples]
    gain = _PEAK / np.abs(reverberant).max()
    reverberant *= gain
    if not noise.any():
        raise InputError("the noise is silent, so it cannot have an SNR. Use another recording")
    noise = noise * np.sqrt(np.sum(reverberant**2) / np.sum(noise**2) / 10 ** (snr_db / 10))
    dry = fit_length(np.pad(speech, (response.arrival, 0)), samples)
    references = {"dry": dry * _PEAK / np.abs(speech).max()}
    for early_ms in (50, 64):
        early = response.taps[0, : response.arrival + early_ms * fs // 1000]
        references[f"early{early_ms}"] = gain * signal.fftconvolve(speech, early)[:samples]
    return Mixture(reverberant + noise, noise, references)
