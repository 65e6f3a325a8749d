"""`ctfexp.recordings.channels`."""

from collections.abc import Iterable
from dataclasses import dataclass

from ctfexp.dsp.arrays import Real
from ctfexp.recordings._listen import WINDOW_S, lined_up, listen
from ctfexp.recordings._shifting import shifted

__all__ = ["WINDOW_S", "Arrangement", "arrange", "lined_up", "shifted"]


@dataclass(frozen=True)
class Arrangement:
    talkers: list[list[int]]
    """For each microphone that must be heard, the channels that belong with it."""
    lags: dict[int, int]
    """Samples by which a channel is behind the first that it shares sound with; absent if none."""
    strangers: dict[int, str]
    """Channels that hear no talker, and how to say so."""
    drifting: list[int]
    heard: bool = False
    """Whether there was enough speech to tell."""


def arrange(chunks: Iterable[Real], samples: int, fs: int, order: list[int]) -> Arrangement:
    """Read a recording once. Without evidence against it, all channels are one array."""
    heard = listen(chunks, samples, fs, order)
    talkers = [sorted(team, key=order.index) for team in heard.teams]
    return Arrangement(talkers, heard.lags, heard.idle, heard.drifting, heard.has_speech)
