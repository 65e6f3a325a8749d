"""Synthetic noises that need no download. Each gives `(samples,)` from a random generator."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from ctfexp.dsp.arrays import Real

_MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_C3_HZ = 130.8


def fan(samples: int, fs: int, rng: np.random.Generator) -> Real:
    """Rushing air that falls by 6 dB an octave from 400 Hz, and the blades' wavering tones."""
    band = signal.butter(1, (80, 400), "bandpass", fs=fs, output="sos")
    air = signal.sosfilt(band, rng.standard_normal(samples))
    waver = 1 + 0.005 * np.sin(2 * np.pi * rng.uniform(0.3, 1) * np.arange(samples) / fs)
    phase = 2 * np.pi * np.cumsum(rng.uniform(90, 180) * waver) / fs
    tones = sum(np.sin(n * phase + rng.uniform(0, 2 * np.pi)) / n for n in range(1, 7))
    return np.asarray(air / air.std() + 0.4 * tones)


def clatter(samples: int, fs: int, rng: np.random.Generator) -> Real:
    """Dishes and cutlery: six knocks a second, each a click and a few ringing modes."""
    sound, seconds = np.zeros(samples), np.arange(round(0.4 * fs)) / fs
    for start in rng.integers(samples, size=max(1, round(6 * samples / fs))):
        hertz = np.exp(rng.uniform(np.log(400), np.log(6000), (5, 1)))
        rings_s = rng.uniform(0.01, 0.08, (5, 1))
        modes = np.sum(np.sin(2 * np.pi * hertz * seconds) * np.exp(-seconds / rings_s), axis=0)
        click = 2 * rng.standard_normal(len(seconds)) * np.exp(-seconds / 0.008)
        _add(sound, start, 10 ** rng.uniform(-0.6, 0) * (modes + click))
    return sound


def music(samples: int, fs: int, rng: np.random.Generator) -> Real:
    """A chord on every fourth beat, a tune in half beats, and a cymbal on each beat."""
    sound, half_beat = np.zeros(samples), round(30 / rng.uniform(90, 130) * fs)
    tonic_hz, degree = _C3_HZ * 2 ** (rng.integers(7) / 12), 9

    def note(degree: int, half_beats: int) -> Real:
        octave, step = divmod(degree, len(_MAJOR_SCALE))
        hertz = tonic_hz * 2 ** (octave + _MAJOR_SCALE[step] / 12)
        seconds, harmonics = np.arange(half_beats * half_beat) / fs, np.c_[1:9]
        partials = np.sin(2 * np.pi * hertz * harmonics * seconds) / harmonics
        tone = partials[hertz * harmonics[:, 0] < fs / 2].sum(axis=0)
        envelope = np.minimum(seconds / 0.01, 1) * np.exp(-2 * seconds / seconds[-1])
        return np.asarray(tone * envelope * np.minimum(seconds[::-1] / 0.02, 1))

    for count, start in enumerate(range(0, samples, half_beat)):
        if count % 8 == 0:
            root = int(rng.choice([0, 3, 4, 5]))
            _add(sound, start, 0.6 * np.sum([note(root + n, 8) for n in (-7, 0, 2, 4)], axis=0))
        if count % 2 == 0:
            hiss = np.diff(rng.standard_normal(half_beat + 1))
            _add(sound, start, 0.3 * hiss * np.exp(-np.arange(half_beat) / (0.04 * fs)))
        degree = int(np.clip(degree + rng.integers(-2, 3), 6, 15))
        _add(sound, start, note(degree, 2))
    return sound


def _add(sound: Real, start: int, event: Real) -> None:
    sound[start : start + len(event)] += event[: len(sound) - start]


SOUNDS: dict[str, Callable[[int, int, np.random.Generator], Real]] = {
    "fan": fan,
    "clatter": clatter,
    "music": music,
}
