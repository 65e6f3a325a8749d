"""The noise-only sample that a user gives, checked against the recording."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.likeness import SHORTEST_S, Sketch, decimation, thin
from ctfexp.errors import InputError
from ctfexp.recordings.screening import screen
from ctfexp.recordings.source import Source

_SHORTEST_NOISE_S = 0.1
_STRETCH_S = 0.05
_TOO_LOUD_DB = 6
# Babble and traffic move too, but less than one talker does.
_TALKER_MODULATION = 0.5


def quiet_power(x: Real, fs: int) -> float:
    """The power that the quietest fifth of `(channels, samples)` stays under."""
    length = min(round(_STRETCH_S * fs), x.shape[1])
    stretches = x[:, : x.shape[1] // length * length].reshape(len(x), -1, length)
    return float(np.quantile(np.mean(stretches**2, axis=(0, 2)), 0.2))


def require_usable(noise: Real, source: Source) -> None:
    if len(noise) not in (1, source.channels):
        raise InputError(
            f"the noise sample has {len(noise)} channels, and {source.name} has "
            f"{source.channels}. Give a sample with as many, or with one"
        )
    if noise.shape[1] < _SHORTEST_NOISE_S * source.fs:
        raise InputError(f"the noise sample is too short: give at least {_SHORTEST_NOISE_S} s")


def for_each_channel(noise: Real, source: Source) -> Real:
    """The sample without silences and clicks, with a row for each channel of the recording."""
    live = screen(noise, source.fs).live
    sample = live if live.size else np.zeros_like(noise)
    return np.broadcast_to(sample, (source.channels, sample.shape[1]))


def faults_of(sample: Real, source: Source, floor: float) -> str:
    """Why `(channels, samples)` cannot be this recording's noise, if it cannot.

    `floor` is the recording's `quiet_power` in the same channels. Noise cannot be above it, and a
    sample that is would have the speech removed.
    """
    factor, power, faults = decimation(source.fs), np.mean(sample**2), []
    sketch = Sketch(thin(sample[:1].copy(), factor)[0], source.fs / factor)
    if sample.shape[1] >= SHORTEST_S * source.fs and sketch.modulation > _TALKER_MODULATION:
        faults.append("seems to hold speech")
    if power > 10 ** (_TOO_LOUD_DB / 10) * floor > 0:
        excess = 10 * np.log10(power / floor)
        faults.append(f"is too loud to be the noise of {source.name}, by {excess:.0f} dB")
    return " and ".join(faults)
