"""Speech, a response and noise become a mixture and its references."""

from collections.abc import Sequence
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
    over_dry: float = 1.0
    """The factor that makes the microphones `dry` through a response whose peak is one."""


def mix(speech: Real, response: Response, noise: Real, snr_db: float, fs: int) -> Mixture:
    """The SNR is reverberant speech power over noise power, over all channels."""
    return mix_talkers([(speech, response)], noise, snr_db, fs)


def mix_talkers(
    talkers: Sequence[tuple[Real, Response]], noise: Real, snr_db: float, fs: int
) -> Mixture:
    """Of equally long signals, each from its own place."""
    samples = len(talkers[0][0])
    reverberant, dry = np.zeros((len(talkers[0][1].taps), samples)), np.zeros(samples)
    early = {50: np.zeros(samples), 64: np.zeros(samples)}
    for speech, response in talkers:
        reverberant += signal.fftconvolve(speech[None], response.taps, axes=1)[:, :samples]
        dry += fit_length(np.pad(speech, (response.arrival, 0)), samples)
        for early_ms, part in early.items():
            taps = response.taps[0, : response.arrival + early_ms * fs // 1000]
            part += signal.fftconvolve(speech, taps)[:samples]
    gain = _PEAK / np.abs(reverberant).max()
    reverberant *= gain
    if not noise.any():
        raise InputError("the noise is silent, so it cannot have an SNR. Use another recording")
    noise = noise * np.sqrt(np.sum(reverberant**2) / np.sum(noise**2) / 10 ** (snr_db / 10))
    loudest = max(np.abs(speech).max() for speech, _ in talkers)
    references = {"dry": dry * _PEAK / loudest}
    references |= {f"early{early_ms}": gain * part for early_ms, part in early.items()}
    over_dry = _PEAK / loudest / gain / np.abs(talkers[0][1].taps[0]).max()
    return Mixture(reverberant + noise, noise, references, over_dry)
