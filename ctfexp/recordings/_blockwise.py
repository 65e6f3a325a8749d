"""A method on the blocks of one recording, around silences and microphones that drop out."""

from typing import TYPE_CHECKING

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Real
from ctfexp.errors import warn
from ctfexp.recordings._plan import TeamPlan
from ctfexp.recordings.blocks import OVERLAP_S
from ctfexp.recordings.screening import Screened, present, twin_of, usable_channels

if TYPE_CHECKING:
    from ctfexp.methods._chain.batch import BlockMethod

Turn = tuple[float, int]
"""From this second on, the speech comes from this place."""
_FADE_S = 0.01


class Enhancer:
    def __init__(self, team: TeamPlan, all_channels: bool) -> None:
        self.team, self.all_channels = team, all_channels
        self.turns: list[Turn] = []
        self._chain: BlockMethod | None = None
        self._chained: list[int] = []

    def enhance(self, block: Screened, start: int) -> Real:
        """The next block, which begins at the sample `start`."""
        # A microphone can drop out for a part of the recording.
        planned = self.team.channels
        kept = usable_channels(block.covariance, planned)[0] if planned else []
        rows = slice(None) if self.all_channels else (kept or planned or [0])[0]
        output = np.zeros((self.team.source.channels, block.samples)[not self.all_channels :])
        if block.bangs is not None:
            output += block.bangs[rows]
        if not kept:
            return output
        times = start + np.arange(block.samples)[block.sounding]
        enhanced = self._around_gaps(block.live, kept, times)
        if self.all_channels:
            enhanced = _every_row(block, kept, enhanced)
        output[..., block.sounding] = enhanced
        return output

    def _around_gaps(self, live: Real, kept: list[int], times: Indices) -> Real:
        """Where a recorder starts late or stops early, the other channels stand alone."""
        there = present(live[kept], self.team.source.fs) if len(kept) > 1 else None
        if there is None:
            return self._apply(live, kept, times)
        if self.all_channels:
            output = live[kept] * there
        else:
            output = live[np.array(kept)[there.argmax(axis=0)], np.arange(live.shape[1])]
        steady = np.flatnonzero(there.all(axis=1))
        if not steady.size:
            warn(f"parts of {self.team.source.name} lack a channel, and are left as they are")
        elif self.all_channels:
            output[steady] = self._apply(live, [kept[i] for i in steady])
        else:
            output = self._apply(live, [kept[i] for i in steady])
        shared = there.all(axis=0)
        if shared.any():
            from scipy import ndimage  # Slow to import, and seldom needed.

            fade = round(_FADE_S * self.team.source.fs)
            inner = ndimage.minimum_filter1d(shared.astype(float), fade + 1)
            weight = ndimage.uniform_filter1d(inner, fade)[shared]
            together = self._apply(live[:, shared], kept, times[shared])
            output[..., shared] += weight * (together - output[..., shared])
        return output

    def _apply(self, live: Real, kept: list[int], times: Indices | None = None) -> Real:
        """`times` are the samples' numbers in the recording. Without them, nothing is learnt."""
        source, recipe, noise = self.team.source, self.team.recipe, self.team.noise
        x = live if kept == list(range(len(live))) else live[kept]
        if len(kept) < recipe.least_channels:
            warn(f"parts of {source.name} have one usable channel, and are left as they are")
        elif live.shape[1] >= recipe.least_seconds(len(kept)) * source.fs:
            if times is None or not x.any() or not (chain := self._chain_for(kept)):
                return recipe.apply(x, source.fs, None if noise is None else noise[kept])
            output = chain.process(x, source.fs, len(x) if self.all_channels else 1)
            self._note(chain.turns, times)
            return output if self.all_channels else output[0]
        return x.copy() if self.all_channels else x[0].copy()

    def _chain_for(self, kept: list[int]) -> "BlockMethod | None":
        """It goes on with what it has learnt, for as long as the channels stay the same."""
        if self._chained != kept:
            has_more_blocks = len(self.team.source.bounds) > 1
            self._chain, self._chained = self.team.recipe.chain(remembers=has_more_blocks), kept
        return self._chain

    def _note(self, turns: list[Turn], times: Indices) -> None:
        """A block's turns take over from the last block's in the middle of their overlap."""
        fs = self.team.source.fs
        taken_over = times[0] / fs + OVERLAP_S / 2 if self.turns else 0
        self.turns = [turn for turn in self.turns if turn[0] < taken_over]
        for second, place in turns:
            start = max(taken_over, times[min(round(second * fs), len(times) - 1)] / fs)
            if self.turns and self.turns[-1][0] == start:
                self.turns.pop()
            if not self.turns or self.turns[-1][1] != place:
                self.turns.append((start, place))


def _every_row(block: Screened, kept: list[int], enhanced: Real) -> Real:
    """A copy of a channel gets that channel's output; a dead one stays as it is."""
    rows, covariance = block.live.copy(), block.covariance
    for m in range(len(rows)):
        twin = m if m in kept else twin_of(covariance, m, kept)
        if twin is not None:
            rows[m] = covariance[m, twin] / covariance[twin, twin] * enhanced[kept.index(twin)]
    return rows
