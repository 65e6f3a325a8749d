"""The noise-only sample that a user gives, checked against the recording."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.likeness import SHORTEST_S, Sketch, decimation, thin
from ctfexp.errors import InputError, warn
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


def checked_sample(noise: Real, source: Source, channels: list[int], floor: float) -> Real | None:
    """The sample with a row for each channel, or None if it cannot be this recording's noise.

    `floor` is the recording's `quiet_power` in `channels`. Noise cannot be above it, and a sample
    that is would have the speech removed.
    """
    if len(noise) not in (1, source.channels):
        raise InputError(
            f"the noise sample has {len(noise)} channels, and {source.name} has "
            f"{source.channels}. Give a sample with as many, or with one"
        )
    if noise.shape[1] < _SHORTEST_NOISE_S * source.fs:
        raise InputError(f"the noise sample is too short: give at least {_SHORTEST_NOISE_S} s")
    live = screen(noise, source.fs).live
    sample = live if live.size else np.zeros_like(noise)
    sample = np.broadcast_to(sample, (source.channels, sample.shape[1]))
    used, factor, faults = sample[channels], decimation(source.fs), []
    sketch = Sketch(thin(used[:1].copy(), factor)[0], source.fs / factor)
    if used.shape[1] >= SHORTEST_S * source.fs and sketch.modulation > _TALKER_MODULATION:
        faults.append("seems to hold speech")
    if np.mean(used**2) > 10 ** (_TOO_LOUD_DB / 10) * floor > 0:
        excess = 10 * np.log10(np.mean(used**2) / floor)
        faults.append(f"is too loud to be the noise of {source.name}, by {excess:.0f} dB")
    if not faults:
        return sample
    warn(f"the noise sample {' and '.join(faults)}; the noise is estimated instead")
    return None
