"""Users' noise recordings."""

from pathlib import Path

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.resampling import resample
from ctfexp.errors import InputError
from ctfexp.files.reader import open_audio

_EXCERPT_S = 60


def load_noise(path: Path, fs: int, seed: int) -> Real:
    """`(channels, samples)` at the rate `fs`, without offset: at most a minute, drawn by `seed`."""
    audio = open_audio([path])
    length = min(audio.samples, _EXCERPT_S * audio.fs)
    start = int(np.random.default_rng(seed).integers(audio.samples - length + 1))
    parts, position = [], 0
    for chunk in audio.chunks():
        parts.append(chunk[:, max(0, start - position) : start + length - position].copy())
        position += chunk.shape[1]
        if position >= start + length:
            break
    noise = np.concatenate(parts, axis=1)
    if not np.ptp(noise, axis=1).all():
        raise InputError(f"{path} has a silent channel or minute. Remove it from noise.root")
    return resample(noise - noise.mean(axis=1, keepdims=True), audio.fs, fs)
