"""`ctfexp.recordings.noise_sample`."""

from ctfexp.dsp.arrays import Real
from ctfexp.errors import warn
from ctfexp.recordings._noise_sample import faults_of, for_each_channel, quiet_power, require_usable
from ctfexp.recordings.source import Source

__all__ = ["checked_sample", "quiet_power"]


def checked_sample(noise: Real, source: Source, channels: list[int], floor: float) -> Real | None:
    """The sample with a row for each channel, or None if it cannot be this recording's noise."""
    require_usable(noise, source)
    sample = for_each_channel(noise, source)
    if faults := faults_of(sample[channels], source, floor):
        warn(f"the noise sample {faults}; the noise is estimated instead")
        return None
    return sample
