"""Whether a file can serve as noise. No more of it is read than that needs."""

import numpy as np

from ctfexp.dsp._activity import LOWEST_HZ
from ctfexp.dsp.arrays import PAPER_FS, Real
from ctfexp.errors import InputError
from ctfexp.files.reader import AudioFiles

_SHORTEST_S = 0.05
_LEAST_IN_BAND = 1e-5
"""Of a stretch's power. Less is what leaks from a drift or from ultrasound."""
_DEAD = 1e-3
"""A channel with so little of the loudest one's power would have another SNR than its scene."""


def first_sound(audio: AudioFiles, channels: int) -> int:
    """The sample near which the first `channels` all have sound in the band that is scored."""
    if audio.samples < _SHORTEST_S * audio.fs:
        raise InputError(f"{audio.name} is shorter than {1000 * _SHORTEST_S:g} ms")
    position, total = 0, np.zeros(channels)
    for chunk in audio.chunks():
        total += _power_in_band(chunk[:channels], audio.fs)
        if np.all(total > _DEAD * total.max()):
            return position
        position += chunk.shape[1]
    where = f"channel {np.argmin(total) + 1} of {audio.name}" if total.any() else audio.name
    raise InputError(f"{where} is silent from {LOWEST_HZ} Hz to {PAPER_FS / 2000:g} kHz")


def _power_in_band(x: Real, fs: int) -> Real:
    centred = (x - x.mean(axis=1, keepdims=True)) * (np.ptp(x, axis=1, keepdims=True) > 0)
    power = np.abs(np.fft.rfft(centred * np.hanning(x.shape[1]))) ** 2
    hertz = np.fft.rfftfreq(x.shape[1], 1 / fs)
    inside = power[:, (hertz >= LOWEST_HZ) & (hertz <= PAPER_FS / 2)].sum(axis=1)
    return np.where(inside > _LEAST_IN_BAND * power.sum(axis=1), inside, 0.0)
