"""Treating: a plan carried out block by block, around silences and microphones that drop out."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ctfexp.dsp.arrays import Indices, Real, ratio
from ctfexp.dsp.compiled import thread_count
from ctfexp.dsp.stft import frame_length, istft, stft
from ctfexp.errors import warn
from ctfexp.recordings.plan import Options, RecordingPlan, TeamPlan
from ctfexp.recordings.source import (
    OVERLAP_S,
    Screened,
    join,
    present,
    split,
    twin_of,
    usable_channels,
)
from ctfexp.traits import Setup, taken_by

if TYPE_CHECKING:  # The paper's methods need not wait for the chains' imports.
    from ctfexp.methods.chain.blocks import Chain
    from ctfexp.methods.chain.places import Turn

_FADE_S = 0.01
_FRAME_MS, _BINS, _FRAMES = 32, 9, 13  # The region in which bleed is told from a talker.


class Treatment:
    """One pass over the recording."""

    def __init__(self, plan: RecordingPlan) -> None:
        self.plan = plan
        self._enhancers = [_Enhancer(team, plan.options) for team in plan.teams]

    @property
    def turns(self) -> "list[Turn]":
        """Of the leads if there are several, and else of the places that were found so far."""
        return self.plan.heard.turns or self._enhancers[0].turns

    def pieces(self) -> Iterator[Real]:
        """The enhanced signal, in consecutive pieces `(samples,)` or `(channels, samples)`."""
        source, untouched = self.plan.source, self.plan.untouched
        parts = [_blocks(enhancer) for enhancer in self._enhancers]
        if untouched:
            parts.append(split(untouched.chunks(), source.bounds))
        sums = (sum(rest, first) for first, *rest in zip(*parts, strict=True))
        return join(sums, len(source.bounds), source.fs)


class _Enhancer:
    """The method, on one team's blocks."""

    def __init__(self, team: TeamPlan, options: Options) -> None:
        self.team, self.options, self.all_channels = team, options, options.all_channels
        self.turns: list[Turn] = []
        self._chain: Chain | None = None
        self._chained: list[int] = []

    def enhance(self, block: Screened, start: int) -> Real:
        """The next block, which begins at the sample `start`."""
        # A microphone can drop out for a part of the recording.
        planned = self.team.channels
        kept = usable_channels(block.covariance, planned)[0] if planned else []
        rows = slice(None) if self.all_channels else (kept or planned or [0])[0]
        shape = self.team.source.channels, block.samples
        output = np.zeros(shape if self.all_channels else block.samples)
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
        source, options, noise = self.team.source, self.options, self.team.noise
        x = live if kept == list(range(len(live))) else live[kept]
        seconds, sample = x.shape[1] / source.fs, None if noise is None else noise[kept]
        setup = options.setup(len(x), seconds, self.team.t60, sample)
        if len(kept) < options.traits.least_channels:
            warn(f"parts of {source.name} have one usable channel, and are left as they are")
        elif seconds >= setup.least_s:
            if times is None or not x.any() or not (chain := self._chain_for(kept, setup)):
                shared = {"threads": options.threads, "all_channels": self.all_channels}
                settings = taken_by(options.function, shared) | setup.settings
                return options.function(x, source.fs, **settings)
            output = chain.process(x, source.fs, len(x) if self.all_channels else 1)
            self._note(chain.turns, times)
            return output if self.all_channels else output[0]
        return x.copy() if self.all_channels else x[0].copy()

    def _chain_for(self, kept: list[int], setup: Setup) -> "Chain | None":
        """It goes on with what it has learnt, for as long as the channels stay the same."""
        if (make := self.options.traits.chain) and self._chained != kept:
            threads = thread_count(self.options.threads)
            remembers = len(self.team.source.bounds) > 1
            self._chain = make(**setup.settings, threads=threads, remembers=remembers)
            self._chained = kept
        return self._chain

    def _note(self, turns: "list[Turn]", times: Indices) -> None:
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


def _blocks(enhancer: _Enhancer) -> Iterator[Real]:
    """One team's share of each block of the output."""
    team, source = enhancer.team, enhancer.team.source
    all_leads = split(team.all_leads.chunks(), source.bounds) if team.all_leads else None
    for block, (start, _) in zip(source.blocks(), source.bounds, strict=True):
        output = enhancer.enhance(block, start)
        if enhancer.all_channels:
            output[team.borrowed] = 0
            for m, n in team.copies.items():
                output[m] = ratio(block.covariance[m, n], block.covariance[n, n]) * output[n]
        elif all_leads and team.channels:
            output = _without_other_leads(output, next(all_leads), team)
        yield output


def _without_other_leads(output: Real, x: Real, team: TeamPlan) -> Real:
    """Weight each time and band by 1 / (1 + (suspected bleed / the lead's power)^2)."""
    from scipy import ndimage  # Slow to import, and needed for several microphones only.

    x, frame = x - x.mean(axis=1, keepdims=True), frame_length(team.source.fs, _FRAME_MS)

    def power_of(channel: int) -> Real:
        return np.abs(stft(x[channel], frame)) ** 2

    bleed = sum(share * power_of(other) for other, share in team.suspicions.items())
    own, suspected = (
        np.maximum(ndimage.uniform_filter(power, (_BINS, _FRAMES), mode="nearest"), 0)
        for power in (power_of(team.channels[0]), bleed)
    )
    gain = 1 - ratio(suspected, np.hypot(own, suspected)) ** 2
    return istft(gain * stft(output, frame), len(output))
