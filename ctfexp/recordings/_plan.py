"""Planning: from what was heard and what was asked for, to what is done with each channel."""

import statistics
from dataclasses import dataclass, field, replace

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.decay import SHORTEST_S
from ctfexp.recordings import _noise_sample
from ctfexp.recordings._bleed import suspicion
from ctfexp.recordings._listen import Heard
from ctfexp.recordings._measure import Measured, measure
from ctfexp.recordings._recipes import Options, Recipe, Unnamed, block_seconds, make_recipe, uses
from ctfexp.recordings._shifting import shifted
from ctfexp.recordings.screening import usable_channels
from ctfexp.recordings.source import Source

_HELPFUL, _BLEEDING = 0.25, 1e-5
"""The shares of a lead's speech from which another lead helps it, and from which it harms it."""


@dataclass(frozen=True, kw_only=True)
class TeamPlan:
    """What is done with one lead and its helpers."""

    source: Source
    """The recording on the lead's time axis. Channels that the team does not use are zero."""
    channels: list[int]
    """Those that the method gets, the lead first. There are none if all are silent."""
    recipe: Recipe
    noise: Real | None = None
    """The user's noise sample, with a row for each channel of the recording."""
    borrowed: list[int] = field(default_factory=list)
    """Other leads that serve as helpers. Their own teams give their output."""
    copies: dict[int, int] = field(default_factory=dict)
    """Channels that are dropped as coded copies, and of which."""
    suspicions: dict[int, float] = field(default_factory=dict)
    """By the other leads whose speech bleeds into this one; see `suspicion`."""
    all_leads: Source | None = None
    """As `source`, with those leads in it."""

    # What the user is told.
    dropped: list[str] = field(default_factory=list)
    """Why each of the team's other channels is of no use."""
    longest_s: float = 0.0
    """The most seconds of sound in a block."""
    has_clicks: bool = False
    noise_faults: str = ""
    """Why the noise sample is set aside, if it is."""

    @property
    def least_s(self) -> float:
        return self.recipe.least_seconds(len(self.channels))


@dataclass(frozen=True, kw_only=True)
class Plan:
    source: Source
    options: Options
    heard: Heard
    """Narrowed to one team, if the user named the reference channel."""
    teams: list[TeamPlan]
    """Their outputs are added."""
    untouched: Source | None = None
    """The idle channels, which `all_channels` hands on as they are."""
    missed: list[int] = field(default_factory=list)
    """Leads that are left out, because the user named another reference channel."""


def make_plan(source: Source, heard: Heard, options: Options) -> Plan:
    """This reads the recording once for each team. `_messages` says whether the plan is fit."""
    source = replace(source, block_s=block_seconds(options.method, source.channels, source.fs))
    missed = []
    if not isinstance(options.reference_channel, Unnamed) and not options.all_channels:
        reference = int(options.reference_channel)
        missed = [team[0] for team in heard.teams if team[0] != reference]
        heard = _led_by(reference, heard)
    hands_on = options.all_channels and heard.idle
    return Plan(
        source=source,
        options=options,
        heard=heard,
        teams=[_plan_team(source, team, heard, options) for team in heard.teams],
        untouched=_only(source, dict.fromkeys(heard.idle, 0)) if hands_on else None,
        missed=missed,
    )


def _led_by(lead: int, heard: Heard) -> Heard:
    """That channel is the only lead, and the rest of its team are its helpers."""
    team = next((team for team in heard.teams if lead in team), [])
    team = [lead, *(m for m in team if m != lead)]
    idle = {m: reason for m, reason in heard.idle.items() if m != lead}
    lags = {m: lag for m, lag in heard.lags.items() if m in team}
    return replace(heard, teams=[team], idle=idle, lags=lags, echoed=[], turns=[])


def _plan_team(whole: Source, team: list[int], heard: Heard, options: Options) -> TeamPlan:
    lead = team[0]
    group = next((group for group in heard.groups if lead in group), team)
    other_leads = [other[0] for other in heard.teams if other is not team]
    borrowed = [m for m in other_leads if m in group and heard.bleed[m, lead] > _HELPFUL]
    suspicions = {
        m: suspicion(heard.bleed[lead, m], heard.bleed[m, lead])
        for m in other_leads
        if heard.bleed[lead, m] > _BLEEDING
    }

    # The output goes by the first channel's time, which may be that of a camera's picture.
    origin = heard.lags[lead] if lead in heard.echoed else 0
    lags = {m: heard.lags.get(m, 0) - origin if m in group else 0 for m in range(whole.channels)}
    wanted = team + borrowed
    source = _only(whole, {m: lags[m] for m in wanted})

    takes_noise = options.noise is not None and uses(options.method, "noise")
    needs_t60 = options.t60 is None and uses(options.method, "t60")
    measured = measure(source, wanted, with_t60=needs_t60, with_floor=takes_noise)
    channels, copies, dropped = _usable(wanted, measured)
    plan = TeamPlan(
        source=source,
        channels=channels,
        recipe=make_recipe(
            options, options.t60 or statistics.median(measured.t60s or [SHORTEST_S])
        ),
        borrowed=borrowed,
        copies=copies,
        suspicions=suspicions,
        all_leads=_only(whole, lags) if suspicions else None,
        dropped=dropped,
        longest_s=measured.longest_s,
        has_clicks=measured.clicks > 0,
    )
    if options.noise is not None and measured.floors:
        return _with_noise(plan, options.noise, statistics.median(measured.floors))
    return plan


def _usable(wanted: list[int], measured: Measured) -> tuple[list[int], dict[int, int], list[str]]:
    """The channels that add something, the coded copies, and why each other one is dropped."""
    if not measured.covariance.any():
        return [], {}, []
    channels, dropped = usable_channels(measured.covariance, wanted)
    copies = {m: n for m, n in measured.copies or () if m in channels and n in channels}
    dropped += [f"channel {m + 1} duplicates channel {n + 1}" for m, n in copies.items()]
    return [m for m in channels if m not in copies], copies, dropped


def _with_noise(plan: TeamPlan, noise: Real, floor: float) -> TeamPlan:
    _noise_sample.require_usable(noise, plan.source)
    sample = _noise_sample.for_each_channel(noise, plan.source)
    faults = _noise_sample.faults_of(sample[plan.channels], plan.source, floor)
    return replace(plan, noise=None if faults else sample, noise_faults=faults)


def _only(source: Source, lags: dict[int, int]) -> Source:
    """These channels, each that many samples earlier. The others are zero."""
    if len(lags) == source.channels and not any(lags.values()):
        return source
    return replace(source, chunks=lambda: shifted(source.chunks(), source.samples, lags))
