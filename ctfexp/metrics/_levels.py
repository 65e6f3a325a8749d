"""Offsets and dead channels, which would spoil a score."""

from ctfexp.dsp.arrays import Real

_OFFSET = 0.1
_FAINT = 0.01


def centred(x: Real) -> Real:
    """Without an offset, such as that of unsigned samples. The mean of any sound is left."""
    return x - x.mean() if x.size and abs(x.mean()) > _OFFSET * x.std() else x


def far_louder(powers: Real) -> int | None:
    """The channel that a user probably meant, if the first is 20 dB under it."""
    return int(powers.argmax()) if powers[0] < _FAINT * powers.max() else None
