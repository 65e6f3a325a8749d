"""What a method's settings need to know of a team's channels."""

from dataclasses import dataclass, field

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.decay import estimate_t60
from ctfexp.recordings._copies import coded_copies
from ctfexp.recordings._noise_sample import quiet_power
from ctfexp.recordings.screening import usable_channels
from ctfexp.recordings.source import Source

_BLOCKS_FOR_T60 = 20


@dataclass
class Measured:
    covariance: Real
    """See `slope_covariance`."""
    longest_s: float = 0.0
    """The most seconds of sound in a block."""
    clicks: int = 0
    t60s: list[float] = field(default_factory=list)
    """Of blocks that are spread over the recording."""
    floors: list[float] = field(default_factory=list)
    """Each block's `quiet_power`."""
    copies: set[tuple[int, int]] | None = None
    """The coded copies that every block with both channels has."""


def measure(source: Source, channels: list[int], *, with_t60: bool, with_floor: bool) -> Measured:
    """Read the recording once."""
    every = -(-len(source.bounds) // _BLOCKS_FOR_T60)
    found = Measured(np.zeros((source.channels, source.channels)))
    for index, block in enumerate(source.blocks()):
        live, own = block.live, block.covariance
        found.covariance += own
        found.clicks += block.clicks
        found.longest_s = max(found.longest_s, live.shape[1] / source.fs)
        if not own.any():
            continue
        usable = usable_channels(own, channels)[0]
        if len(usable) > 1 and found.copies != set():
            copies = coded_copies(live, source.fs, usable)
            found.copies = copies if found.copies is None else found.copies & copies
        if with_t60 and len(found.t60s) * every <= index:
            found.t60s.append(estimate_t60(live[usable[:2]], source.fs))
        if with_floor:
            found.floors.append(quiet_power(live[usable], source.fs))
    return found
