"""What was decided for a recording, and its application block by block."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import warn
from ctfexp.recordings._output import Output
from ctfexp.recordings.blocks import join, split
from ctfexp.recordings.recipes import Recipe
from ctfexp.recordings.screening import Screened, present, twin_of, usable_channels
from ctfexp.recordings.source import Source

_FADE_S = 0.01


@dataclass(frozen=True)
class Treatment:
    """The treatment of one talker's channels."""

    source: Source
    recipe: Recipe
    channels: list[int]
    """The usable ones, the reference first."""
    noise: Real | None
    summary: str
    all_channels: bool = False
    others: tuple["Treatment", ...] = ()
    """Of further talkers, whose output is added."""
    untouched: Source | None = None
    """The channels that hear no talker, which `all_channels` hands on as they are."""
    _output: Output | None = None

    def pieces(self) -> Iterator[Real]:
        """The enhanced signal, in consecutive pieces `(samples,)` or `(channels, samples)`."""
        source = self.source
        parts = [map(each._enhance, each.source.blocks()) for each in (self, *self.others)]
        extra = [split(self.untouched.chunks(), source.bounds)] if self.untouched else []
        blocks = (sum(rest, first) for first, *rest in zip(*parts, *extra, strict=True))
        return join(blocks, len(source.bounds), source.fs)

    def _enhance(self, block: Screened) -> Real:
        # A microphone can drop out for a part of the recording.
        kept = usable_channels(block.covariance, self.channels)[0] if self.channels else []
        rows = slice(None) if self.all_channels else (kept or self.channels or [0])[0]
        output = np.zeros((self.source.channels, block.samples)[not self.all_channels :])
        if block.bangs is not None:
            output += block.bangs[rows]
        if not kept:
            return output
        enhanced = self._around_gaps(block.live, kept)
        if self.all_channels:
            enhanced = _every_row(block, kept, enhanced)
        output[..., block.sounding] = enhanced
        return output

    def _around_gaps(self, live: Real, kept: list[int]) -> Real:
        """Where a recorder starts late or stops early, the other channels stand alone."""
        there = present(live[kept], self.source.fs) if len(kept) > 1 else None
        if there is None:
            return self._apply(live, kept)
        if self.all_channels:
            output = live[kept] * there
        else:
            output = live[np.array(kept)[there.argmax(axis=0)], np.arange(live.shape[1])]
        steady = np.flatnonzero(there.all(axis=1))
        enhanced = self._apply(live, [kept[i] for i in steady]) if steady.size else None
        if enhanced is None:
            warn(f"parts of {self.source.name} lack a channel, and are left as they are")
        elif self.all_channels:
            output[steady] = enhanced
        else:
            output = enhanced
        shared = there.all(axis=0)
        if shared.any():
            from scipy import ndimage  # Slow to import, and seldom needed.

            fade = round(_FADE_S * self.source.fs)
            inner = ndimage.minimum_filter1d(shared.astype(float), fade + 1)
            weight = ndimage.uniform_filter1d(inner, fade)[shared]
            output[..., shared] += weight * (
                self._apply(live[:, shared], kept) - output[..., shared]
            )
        return output

    def _apply(self, live: Real, kept: list[int]) -> Real:
        fs, recipe = self.source.fs, self.recipe
        if len(kept) < recipe.least_channels:
            warn(f"parts of {self.source.name} have one usable channel, and are left as they are")
        elif live.shape[1] >= recipe.least_seconds(len(kept)) * fs:
            chosen = live if kept == list(range(len(live))) else live[kept]
            return recipe.apply(chosen, fs, None if self.noise is None else self.noise[kept])
        return live[kept] if self.all_channels else live[kept[0]].copy()


def _every_row(block: Screened, kept: list[int], enhanced: Real) -> Real:
    """A copy of a channel gets that channel's output; a dead one stays as it is."""
    rows, covariance = block.live.copy(), block.covariance
    for m in range(len(rows)):
        twin = m if m in kept else twin_of(covariance, m, kept)
        if twin is not None:
            rows[m] = covariance[m, twin] / covariance[twin, twin] * enhanced[kept.index(twin)]
    return rows
