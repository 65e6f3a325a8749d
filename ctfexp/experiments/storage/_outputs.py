"""A file that another system made, as a method's output."""

from pathlib import Path

from ctfexp.dsp.arrays import Real, fit_length
from ctfexp.dsp.resampling import resample
from ctfexp.files.reader import read_audio


def read_system(x: Real, fs: int, *, path: Path | str = "") -> Real:
    """Its first channel, as long as the mixture."""
    output, own_fs = read_audio(path)
    return fit_length(resample(output[0], own_fs, fs), x.shape[1])
