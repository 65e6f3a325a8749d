"""Treating: a plan carried out, block by block."""

from collections.abc import Iterator

import numpy as np

from ctfexp.dsp.arrays import Real, ratio
from ctfexp.recordings._bleed import without_bleed
from ctfexp.recordings._blockwise import Enhancer, Turn
from ctfexp.recordings._plan import Plan, TeamPlan
from ctfexp.recordings.blocks import join, split


class Treatment:
    """One pass over the recording."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._enhancers = [Enhancer(team, plan.options.all_channels) for team in plan.teams]

    @property
    def turns(self) -> list[Turn]:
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


def _blocks(enhancer: Enhancer) -> Iterator[Real]:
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
    x = x - x.mean(axis=1, keepdims=True)
    own, others = x[team.channels[0]], x[list(team.suspicions)]
    shares = np.array(list(team.suspicions.values()))
    return without_bleed(output, own, others, shares, team.source.fs)
