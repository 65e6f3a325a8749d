"""Users' noise recordings."""

from pathlib import Path

import numpy as np

from ctfexp.datasets._noise_files import first_sound
from ctfexp.dsp._activity import frame_powers, long_runs, without_frames, without_rumble
from ctfexp.dsp.arrays import Real
from ctfexp.dsp.resampling import resample
from ctfexp.errors import InputError
from ctfexp.files.reader import AudioFiles, open_audio

_EXCERPT_S = 60
_FRAME_S, _LONGEST_PAUSE_S, _PAUSE_DB = 0.005, 0.5, -50
_MOST_RUMBLE = 0.2
"""This share of the power costs the SNR 1 dB."""


def load_noise(path: Path, fs: int, seed: int) -> Real:
    """`(channels, samples)` at the rate `fs`: at most a minute, drawn by `seed`.

    Every second of it has sound: padding is cut off, and long pauses are shortened. It has no
    offset, and little power below the band that is scored.
    """
    audio = open_audio([path])
    length = min(audio.samples, _EXCERPT_S * audio.fs)
    start = int(np.random.default_rng(seed).integers(audio.samples - length + 1))
    noise = _excerpt(audio, start, length)
    if not np.ptp(noise[0]):
        noise = _excerpt(audio, first_sound(audio, 1), length)
    noise = _without_silence(noise, audio.fs)
    if not np.ptp(noise[0]):
        raise InputError(f"{path} is silent. Remove it from noise.root")
    noise = resample(noise - noise.mean(axis=1, keepdims=True), audio.fs, fs)
    return without_rumble(noise, fs, _MOST_RUMBLE)


def _excerpt(audio: AudioFiles, start: int, length: int) -> Real:
    parts, position = [], 0
    for chunk in audio.chunks():
        parts.append(chunk[:, max(0, start - position) : start + length - position].copy())
        position += chunk.shape[1]
        if position >= start + length:
            break
    return np.concatenate(parts, axis=1)


def _without_silence(noise: Real, fs: int) -> Real:
    """By the first channel, which is the one that is scored. Short pauses are part of a noise."""
    hop, longest = round(_FRAME_S * fs), round(_LONGEST_PAUSE_S / _FRAME_S)
    powers = frame_powers(noise[0], hop)
    is_quiet = powers <= 10 ** (_PAUSE_DB / 10) * powers.max(initial=0)
    if is_quiet.all():
        return noise
    in_long_pause, frames = long_runs(is_quiet, longest), np.arange(len(powers))
    sounding = frames[~is_quiet]
    since_sound = frames - np.maximum.accumulate(np.where(is_quiet, 0, frames))
    is_padding = (frames < sounding[0]) | (frames > sounding[-1])
    return without_frames(noise, in_long_pause & (is_padding | (since_sound > longest)), hop)
