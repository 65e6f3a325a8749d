"""Users' noise recordings, and whether a file can serve as one."""

from pathlib import Path

import numpy as np

from ctfexp.dsp import filters
from ctfexp.dsp.arrays import PAPER_FS, Real
from ctfexp.errors import InputError
from ctfexp.files.reader import AudioFiles, open_audio

_EXCERPT_S = 60
_FRAME_S, _LONGEST_PAUSE_S, _PAUSE_DB = 0.005, 0.5, -50
_MOST_RUMBLE = 0.2
"""This share of the power costs the SNR 1 dB."""

_SHORTEST_S = 0.05
_LEAST_IN_BAND = 1e-5
"""Of a stretch's power. Less is what leaks from a drift or from ultrasound."""
_DEAD = 1e-3
"""A channel with so little of the loudest one's power would have another SNR than its scene."""


def load_noise(path: Path, fs: int, seed: int, half: int | None = None) -> Real:
    """`(channels, samples)` at the rate `fs`: at most a minute, drawn by `seed`, of `half` 0 or 1.

    Every second of it has sound: padding is cut off, and long pauses are shortened. It has no
    offset, and little power below the band that is scored.
    """
    audio = open_audio([path])
    span = _span(audio, half)
    length = min(len(span), _EXCERPT_S * audio.fs)
    start = span.start + int(np.random.default_rng(seed).integers(len(span) - length + 1))
    noise = _excerpt(audio, start, length)
    if not np.ptp(noise[0]):
        start = first_sound(audio, 1, half)
        noise = _excerpt(audio, start, min(length, span.stop - start))
    noise = _without_silence(noise, audio.fs)
    if not np.ptp(noise[0]):
        raise InputError(f"{path} is silent. Remove it from noise.root")
    noise = filters.resample(noise - noise.mean(axis=1, keepdims=True), audio.fs, fs)
    return filters.without_rumble(noise, fs, _MOST_RUMBLE)


def _span(audio: AudioFiles, half: int | None) -> range:
    middle = audio.samples // 2
    return range(audio.samples) if half is None else range(half * middle, (half + 1) * middle)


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
    powers = filters.frame_powers(noise[0], hop)
    is_quiet = powers <= 10 ** (_PAUSE_DB / 10) * powers.max(initial=0)
    if is_quiet.all():
        return noise
    in_long_pause, frames = filters.long_runs(is_quiet, longest), np.arange(len(powers))
    sounding = frames[~is_quiet]
    since_sound = frames - np.maximum.accumulate(np.where(is_quiet, 0, frames))
    is_padding = (frames < sounding[0]) | (frames > sounding[-1])
    dropped = in_long_pause & (is_padding | (since_sound > longest))
    return filters.without_frames(noise, dropped, hop)


def first_sound(audio: AudioFiles, channels: int, half: int | None = None) -> int:
    """The sample near which the first `channels` all have sound in the band that is scored."""
    span, name = _span(audio, half), audio.name if half is None else f"half of {audio.name}"
    if len(span) < _SHORTEST_S * audio.fs:
        raise InputError(f"{name} is shorter than {1000 * _SHORTEST_S:g} ms")
    position, total = 0, np.zeros(channels)
    for chunk in audio.chunks():
        inside = chunk[:channels, max(0, span.start - position) : max(0, span.stop - position)]
        total += _power_in_band(inside, audio.fs) if inside.size else 0
        if np.all(total > _DEAD * total.max()):
            return max(position, span.start)
        position += chunk.shape[1]
    where = f"channel {np.argmin(total) + 1} of {name}" if total.any() else name
    raise InputError(f"{where} is silent from {filters.LOWEST_HZ} Hz to {PAPER_FS / 2000:g} kHz")


def _power_in_band(x: Real, fs: int) -> Real:
    centred = (x - x.mean(axis=1, keepdims=True)) * (np.ptp(x, axis=1, keepdims=True) > 0)
    power = np.abs(np.fft.rfft(centred * np.hanning(x.shape[1]))) ** 2
    hertz = np.fft.rfftfreq(x.shape[1], 1 / fs)
    inside = power[:, (hertz >= filters.LOWEST_HZ) & (hertz <= PAPER_FS / 2)].sum(axis=1)
    return np.where(inside > _LEAST_IN_BAND * power.sum(axis=1), inside, 0.0)
