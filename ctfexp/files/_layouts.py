"""Ogg stores surround channels in an order of its own. Everywhere else here, they have WAV's."""

import numpy as np

from ctfexp.dsp.arrays import Real

# Where Ogg keeps each of WAV's channels.
_IN_OGG = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}


def has_vorbis_order(head: bytes) -> bool:
    """Opus has it in mapping family 1 only. Its other families hold microphones or ambisonics."""
    start = head.find(b"OpusHead")
    return start < 0 or head[start + 18 : start + 19] == b"\1"


def from_vorbis(x: Real) -> Real:
    return x[_IN_OGG[len(x)]] if len(x) in _IN_OGG else x


def to_vorbis(x: Real) -> Real:
    return x[np.argsort(_IN_OGG[len(x)])] if len(x) in _IN_OGG else x
