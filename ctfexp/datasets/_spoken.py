"""The part of a file in which somebody speaks."""

from typing import NamedTuple

import numpy as np

from ctfexp.dsp._activity import long_runs, without_frames
from ctfexp.dsp.arrays import Mask, Real
from ctfexp.dsp.likeness import Sketch, decimation, thin
from ctfexp.files.reader import AudioFiles

_HOP_S = 0.5
_LONG_PAUSE_HOPS = 4
_RANGE_DB = 35
"""What is further under the loudest speech is the room."""


class Spoken(NamedTuple):
    samples: Real
    """Of the strongest channel with speech, without its long pauses."""
    has_speech: bool
    dropped_s: float


def read_spoken(audio: AudioFiles, max_s: float) -> Spoken:
    """At most `max_s`. No more of the file is read than that needs."""
    wanted = round(max_s * audio.fs)
    limit = wanted + round(_LONG_PAUSE_HOPS * _HOP_S * audio.fs)
    while True:
        found = _spoken_in(audio.read(limit=limit), audio.fs, wanted)
        if limit >= audio.samples or (found.has_speech and len(found.samples) > wanted):
            return found._replace(samples=found.samples[:wanted])
        limit *= 4


def _spoken_in(channels: Real, fs: int, wanted: int) -> Spoken:
    hop = round(_HOP_S * fs)
    strongest_first = channels[np.argsort(-channels[:, :wanted].var(axis=1), kind="stable")]
    for channel in strongest_first:
        if (speaking := _speaking(channel, fs, hop)).any():
            kept = without_frames(channel, long_runs(~speaking, _LONG_PAUSE_HOPS), hop)
            return Spoken(kept, True, (len(channel) - len(kept)) / fs)
    return Spoken(strongest_first[0], False, 0.0)


def _speaking(x: Real, fs: int, hop: int) -> Mask:
    """For each hop, whether a second that holds it moves as speech does, and is loud enough."""
    factor, peak = decimation(fs), np.abs(x).max() or 1
    thinned = thin(x[None] / peak, factor)[0]
    starts = np.arange(max(1, len(x) // hop - 1)) * hop // factor
    seconds = [Sketch(thinned[n : n + 2 * hop // factor], fs / factor) for n in starts]
    levels = np.array([each.spread if each.is_speech else 0.0 for each in seconds])
    is_loud = levels > 10 ** (-_RANGE_DB / 20) * levels.max()
    return np.asarray(np.r_[is_loud, False] | np.r_[False, is_loud])
