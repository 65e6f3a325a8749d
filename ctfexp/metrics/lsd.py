"""Log-spectral distance."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.stft import OVERLAP, stft
from ctfexp.metrics.signals import blocks, prepare_pair
from ctfexp.traits import check_settings

Scaling = Literal["energy", "peak"]
Floor = Literal["own", "reference"]
_FRAME = 512
_RANGE_DB = 50


def lsd(
    estimate: Real, reference: Real, fs: int, *, scaling: Scaling = "energy", floor: Floor = "own"
) -> float:
    """The mean over frames of the RMS difference of two log spectrograms, in dB. Lower is better.

    scaling: both signals get the same `energy`, or the same `peak`.
    floor: each spectrogram is floored 50 dB below its `own` peak, or below the `reference`'s.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(lsd(x[0], x[0], fs), 1)
    0.0
    """
    check_settings(lsd, locals())
    order = 2 if scaling == "energy" else np.inf
    pair = prepare_pair(estimate, reference, fs)
    for x in pair:
        x /= np.linalg.norm(x, order)
    return _spectral_distance(*pair, floor)


class SceneLevel(NamedTuple):
    gain: float
    """What puts a signal at its level against the reference, had the response a peak of one."""
    is_microphone: bool


def unscaled_lsd(
    estimate: Real, reference: Real, fs: int, *, scene_level: SceneLevel, outputs: bool = False
) -> float:
    """A reading of the paper: the microphone, and with `outputs` those too, keep their level."""
    if not (scene_level.is_microphone or outputs):
        return lsd(estimate, reference, fs)
    return _spectral_distance(scene_level.gain * estimate, reference, "own")


def _spectral_distance(estimate: Real, reference: Real, floor: str) -> float:
    pair, depth = (estimate, reference), 10 ** (-_RANGE_DB / 20)
    peaks = [max(block.max() for block in _magnitudes(x)) for x in pair]
    floors = depth * peaks[floor != "own"], depth * peaks[1]
    distances = []
    for first, second in zip(*map(_magnitudes, pair), strict=True):
        difference = 20 * np.log10(np.maximum(first, floors[0]) / np.maximum(second, floors[1]))
        distances.append(np.sqrt(np.mean(difference**2, axis=0)))
    return float(np.mean(np.concatenate(distances)))


def _magnitudes(x: Real) -> Iterator[Real]:
    """The columns of `abs(stft(x))`, a block at a time."""
    hop, reach = _FRAME // OVERLAP, OVERLAP - 1
    for block in blocks(-(-len(x) // hop) + reach):
        first = max(0, block.start - reach)
        spectra = stft(x[first * hop : block.stop * hop], _FRAME)
        yield np.abs(spectra[:, block.start - first : block.stop - first])
