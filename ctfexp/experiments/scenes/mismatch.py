"""Microphones that differ from what the methods are told: in gain, in place and in their clocks."""

from dataclasses import dataclass, replace

import numpy as np

from ctfexp.acoustics.room import Room, delayed
from ctfexp.dsp.arrays import Real
from ctfexp.experiments.cache import generator
from ctfexp.experiments.schema import MismatchConfig

_MARGIN = 0.01
"""Of a signal, by which it is mirrored, so that a fast clock does not run out of sound."""


@dataclass(frozen=True)
class Mismatch:
    """Each microphone's errors. The first has none."""

    gains_db: tuple[float, ...]
    clocks_ppm: tuple[float, ...]
    """Positive for a fast clock, on which a sound comes ever later."""

    @classmethod
    def drawn(cls, bounds: MismatchConfig, channels: int, seed: str) -> "Mismatch | None":
        """Other bounds scale the same draw, and more channels keep those of the first."""
        if not (bounds.gain_db or bounds.clock_ppm):
            return None
        shares = np.vstack([[0, 0], generator(seed, "errors").uniform(-1, 1, (channels - 1, 2))])
        gains, clocks = (shares * [bounds.gain_db, bounds.clock_ppm]).T.tolist()
        return cls(tuple(gains), tuple(clocks))

    def amplified(self, x: Real) -> Real:
        return np.asarray(x * 10 ** (np.c_[list(self.gains_db)] / 20))

    def recorded(self, x: Real) -> Real:
        """`(channels, samples)` as these microphones give it. All start at the same moment."""
        x, samples = self.amplified(x), x.shape[1]
        for row, ppm in zip(x, self.clocks_ppm, strict=True):
            if ppm:
                longer = np.pad(row, (0, round(_MARGIN * samples)), "reflect")
                row[:] = delayed(longer, 1e-6 * ppm * np.arange(len(longer)))[:samples]
        return x


def misplaced(room: Room, bound_mm: float, seed: str) -> Room:
    """With each microphone but the first anywhere within that distance of its place."""
    rng, (first, *others) = generator(seed, "places"), room.microphones
    moved = [first]
    for place in others:
        direction, share = rng.standard_normal(3), rng.uniform() ** (1 / 3)
        x, y, z = (place + share * bound_mm / 1000 * direction / np.linalg.norm(direction)).tolist()
        moved.append((round(x, 7), round(y, 7), round(z, 7)))
    return replace(room, microphones=tuple(moved))
