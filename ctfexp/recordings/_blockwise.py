"""A method on the blocks of one recording, around silences and microphones that drop out."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ctfexp.dsp.arrays import Real
from ctfexp.errors import warn
from ctfexp.recordings.blocks import OVERLAP_S
from ctfexp.recordings.recipes import Recipe, _WpeMwf
from ctfexp.recordings.screening import Screened, present, twin_of, usable_channels
from ctfexp.recordings.source import Source

if TYPE_CHECKING:
    from ctfexp.methods.wpe_mwf._chain import Chain

Turn = tuple[float, int]
"""From this second on, the speech comes from this place."""
_FADE_S = 0.01


class Enhancer:
    def __init__(
        self,
        source: Source,
        recipe: Recipe,
        channels: list[int],
        noise: Real | None,
        all_channels: bool,
    ) -> None:
        self.source, self.recipe, self.channels = source, recipe, channels
        self.noise, self.all_channels = noise, all_channels
        self.turns: list[Turn] = []
        self._chain: Chain | None = None
        self._chained: list[int] = []

    def enhance(self, block: Screened, start: int) -> Real:
        """The next block, which begins at the sample `start`."""
        # A microphone can drop out for a part of the recording.
        kept = usable_channels(block.covariance, self.channels)[0] if self.channels else []
        rows = slice(None) if self.all_channels else (kept or self.channels or [0])[0]
        output = np.zeros((self.source.channels, block.samples)[not self.all_channels :])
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

    def _around_gaps(self, live: Real, kept: list[int], times: NDArray[np.int_]) -> Real:
        """Where a recorder starts late or stops early, the other channels stand alone."""
        there = present(live[kept], self.source.fs) if len(kept) > 1 else None
        if there is None:
            return self._apply(live, kept, times)
        if self.all_channels:
            output = live[kept] * there
        else:
            output = live[np.array(kept)[there.argmax(axis=0)], np.arange(live.shape[1])]
        steady = np.flatnonzero(there.all(axis=1))
        if not steady.size:
            warn(f"parts of {self.source.name} lack a channel, and are left as they are")
        elif self.all_channels:
            output[steady] = self._apply(live, [kept[i] for i in steady])
        else:
            output = self._apply(live, [kept[i] for i in steady])
        shared = there.all(axis=0)
        if shared.any():
            from scipy import ndimage  # Slow to import, and seldom needed.

            fade = round(_FADE_S * self.source.fs)
            inner = ndimage.minimum_filter1d(shared.astype(float), fade + 1)
            weight = ndimage.uniform_filter1d(inner, fade)[shared]
            together = self._apply(live[:, shared], kept, times[shared])
            output[..., shared] += weight * (together - output[..., shared])
        return output

    def _apply(self, live: Real, kept: list[int], times: NDArray[np.int_] | None = None) -> Real:
        """`times` are the samples' numbers in the recording. Without them, nothing is learnt."""
        fs, recipe = self.source.fs, self.recipe
        chosen = live if kept == list(range(len(live))) else live[kept]
        if len(kept) < recipe.least_channels:
            warn(f"parts of {self.source.name} have one usable channel, and are left as they are")
        elif live.shape[1] >= recipe.least_seconds(len(kept)) * fs:
            if isinstance(recipe, _WpeMwf) and times is not None and chosen.any():
                return self._follow(recipe, chosen, kept, times)
            return recipe.apply(chosen, fs, None if self.noise is None else self.noise[kept])
        return chosen.copy() if self.all_channels else chosen[0].copy()

    def _follow(self, recipe: _WpeMwf, x: Real, kept: list[int], times: NDArray[np.int_]) -> Real:
        """WPE-MWF goes on with what it has learnt, for as long as the channels stay the same."""
        if self._chain is None or self._chained != kept:
            self._chain, self._chained = recipe.chain(remembers=len(self.source.bounds) > 1), kept
        fs = self.source.fs
        output = self._chain.process(x, fs, len(x) if self.all_channels else 1)
        taken_over = times[0] / fs + OVERLAP_S / 2 if self.turns else 0
        self.turns = [turn for turn in self.turns if turn[0] < taken_over]
        for second, place in self._chain.turns:
            start = max(taken_over, times[min(round(second * fs), len(times) - 1)] / fs)
            if self.turns and self.turns[-1][0] == start:
                self.turns.pop()
            if not self.turns or self.turns[-1][1] != place:
                self.turns.append((start, place))
        return output if self.all_channels else output[0]


def _every_row(block: Screened, kept: list[int], enhanced: Real) -> Real:
    """A copy of a channel gets that channel's output; a dead one stays as it is."""
    rows, covariance = block.live.copy(), block.covariance
    for m in range(len(rows)):
        twin = m if m in kept else twin_of(covariance, m, kept)
        if twin is not None:
            rows[m] = covariance[m, twin] / covariance[twin, twin] * enhanced[kept.index(twin)]
    return rows
