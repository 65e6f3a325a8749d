"""Speech, a response and noise become a mixture and its references."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from ctfexp.acoustics.response import Response, cut_flight_time
from ctfexp.dsp.arrays import Real, as_channels, fit_length, require_rate
from ctfexp.errors import InputError, require_number
from ctfexp.traits import REFERENCES

EARLY_MS = {"early50": 50, "early64": 64}
_PEAK = 0.5


@dataclass(frozen=True)
class Arrival:
    """One talker's sound at the microphones."""

    reverberant: Real
    """`(channels, samples)`."""
    parts: dict[str, Real]
    """Of the first channel: the early ones, and the direct sound."""
    dry: Real
    """The speech, moved to the direct sound's time."""
    peak: float
    """Of the speech."""


@dataclass(frozen=True)
class Mixture:
    """Signals as long as the utterance, on one time axis."""

    microphones: Real
    """`(channels, samples)`: reverberant speech plus `noise`."""
    noise: Real
    references: dict[str, Real]
    """`(samples,)` for each of REFERENCES. All but `dry` are parts of the first channel."""
    gain_over_dry: float = 1.0
    """The microphones' gain, over that of `dry`."""


def mix(
    speech: ArrayLike, response: Response | ArrayLike, noise: ArrayLike, snr_db: float, fs: int
) -> Mixture:
    """Mix `speech` `(samples,)` through a response with `noise` `(channels, samples)`.

    The SNR in dB is reverberant speech power over noise power, over all channels; `inf` adds no
    noise. `fs` is in Hz. The response may be its taps `(channels, samples)`. One row of noise goes
    to every channel, and longer noise is cut.

    >>> import numpy as np
    >>> speech, *noise = np.random.default_rng(0).standard_normal((3, 16000))
    >>> mix(speech, [[1, 0, 0.5], [0, 1, 0.2]], noise, 10, 16000).microphones.shape
    (2, 16000)
    """
    require_rate(fs)
    if snr_db != math.inf:
        require_number("snr_db", snr_db, -math.inf)
    if not isinstance(response, Response):
        response = cut_flight_time(as_channels(response, name="the response"), fs)
    speech, noise = as_channels(speech, name="the speech"), as_channels(noise, name="the noise")
    if len(speech) > 1 or not speech.any():
        raise InputError(f"the speech must be one channel of sound; it has shape {speech.shape}")
    shape = len(response.taps), speech.shape[1]
    if len(noise) not in (1, shape[0]) or noise.shape[1] < shape[1]:
        raise InputError(f"the noise has shape {noise.shape}; expected {shape}")
    noise = np.broadcast_to(noise[:, : shape[1]], shape)
    return mix_talkers([arrival_of(speech[0], response, fs)], noise, snr_db)


def arrival_of(speech: Real, response: Response, fs: int) -> Arrival:
    """Of a talker who stays in one place."""
    samples, first = len(speech), response.taps[0]
    taps = {name: first[: response.arrival + ms * fs // 1000] for name, ms in EARLY_MS.items()}
    taps["direct"] = response.direct_taps(fs)
    return Arrival(
        signal.fftconvolve(speech[None], response.taps, axes=1)[:, :samples],
        {name: signal.fftconvolve(speech, each)[:samples] for name, each in taps.items()},
        fit_length(np.pad(speech, (response.arrival, 0)), samples),
        np.abs(speech).max(),
    )


def mix_talkers(
    talkers: Sequence[Arrival],
    noise: Real,
    snr_db: float,
    *,
    snr_against: Literal["reverberant", "direct"] = "reverberant",
) -> Mixture:
    """Of equally long signals.

    The SNR is of the `reverberant` speech in all channels, or of the `direct` sound in the first.
    """
    reverberant = np.sum([each.reverberant for each in talkers], axis=0)
    parts = {
        name: np.sum([each.parts[name] for each in talkers], axis=0) for name in REFERENCES[1:]
    }
    gain = _PEAK / np.abs(reverberant).max()
    reverberant *= gain
    if not noise.any():
        raise InputError("the noise is silent, so it cannot have an SNR. Use another recording")
    wanted, beside = reverberant, noise
    if snr_against == "direct":
        wanted, beside = gain * parts["direct"], noise[0]
    noise = noise * np.sqrt(np.sum(wanted**2) / np.sum(beside**2) / 10 ** (snr_db / 10))
    dry_gain = _PEAK / max(each.peak for each in talkers)
    references = {"dry": dry_gain * np.sum([each.dry for each in talkers], axis=0)}
    references |= {name: gain * part for name, part in parts.items()}
    return Mixture(reverberant + noise, noise, references, gain / dry_gain)
