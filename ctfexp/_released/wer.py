"""Names from `ctfexp.metrics.wer`."""

from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.metrics._models import locate
from ctfexp.metrics._words import hear
from ctfexp.metrics.sounds import Sound


def model_folder(model: str) -> str:
    """Where a model is: the folder that was named, or its download, which is made if need be."""
    return str(locate(model).folder)


def transcribe(x: Real, fs: int, folder: str, *, language: str = "en") -> str:
    """Greedy decoding, so that the result is the same every time."""
    return hear(Sound(as_channels(x, name="the signal")[0], as_rate(fs)), locate(folder), language)
