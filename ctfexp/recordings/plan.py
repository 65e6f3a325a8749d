"""Planning: from what was heard and what was asked for, to what is done with each channel."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ctfexp.catalogue import descriptions, offered_methods, shipped_function
from ctfexp.dsp.alignment import SHORTEST_SKETCH_S, Sketch
from ctfexp.dsp.arrays import Real
from ctfexp.dsp.decay import SHORTEST_S, estimate_t60
from ctfexp.errors import InputError, require_choice, require_number, warn
from ctfexp.recordings.listen import Heard
from ctfexp.recordings.source import BLOCK_S, Source, coded_copies, screen, shifted, usable_channels
from ctfexp.traits import Setup, Traits, check_settings, keywords_of, taken_by, traits_of

_HELPFUL, _BLEEDING = 0.25, 1e-5
"""The shares of a lead's speech from which another lead helps it, and from which it harms it."""
_HEADROOM = 4.0  # In power: how far bleed can rise over its usual share.
_BLOCKS_FOR_T60 = 20
# The chains learn more from longer blocks. Their samples, in all channels, set their memory.
_LONGEST_BLOCK_S, _BLOCK_SAMPLES = 36, 2_000_000

_SHORTEST_NOISE_S = 0.1
_STRETCH_S = 0.05
_TOO_LOUD_DB = 6
# Babble and traffic move too, but less than one talker does.
_TALKER_MODULATION = 0.5


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `ctfexp.dereverberate`."""

    method: str
    t60: float | None = None
    noise: Real | None = None
    reference_channel: int | None = None
    use_channels: Sequence[int] | None = None
    keeps_everyone: bool = True
    """Not so for a channel that a list of segments names, as the others have their own."""
    threads: int | None = None
    all_channels: bool = False
    own: Mapping[str, Any] = field(default_factory=dict)
    """Those that only some methods have, if they were given."""

    def __post_init__(self) -> None:
        require_choice("method", self.method, offered_methods())
        if self.t60 is not None:
            require_number("t60, in seconds,", self.t60, 0.01, 5)
        check_settings(self.function, self.setup(2, BLOCK_S, SHORTEST_S).settings)
        for name, value in {"t60": self.t60, "noise": self.noise, **self.own}.items():
            if value is not None and not self.uses(name):
                warn(f"the method {self.method} makes no use of {name}")

    @cached_property
    def function(self) -> Callable[..., Real]:
        return shipped_function("method", self.method)

    @property
    def traits(self) -> Traits:
        return traits_of(self.function)

    @property
    def label(self) -> str:
        return str(descriptions("method")[self.method]["label"])

    def uses(self, option: str) -> bool:
        return bool(self.traits.setup and option in keywords_of(self.traits.setup))

    def setup(self, channels: int, seconds: float, t60: float, noise: Real | None = None) -> Setup:
        setup = self.traits.setup
        assert setup
        return setup(channels, seconds, **taken_by(setup, {**self.own, "t60": t60, "noise": noise}))


@dataclass(frozen=True, kw_only=True)
class TeamPlan:
    """What is done with one lead and its helpers."""

    source: Source
    """The recording on the lead's time axis. Channels that the team does not use are zero."""
    channels: list[int]
    """Those that the method gets, the lead first. There are none if all are silent."""
    t60: float
    setup: Setup
    """For the longest block."""
    noise: Real | None = None
    """The user's noise sample, with a row for each channel of the recording."""
    borrowed: list[int] = field(default_factory=list)
    """Other leads that serve as helpers. Their own teams give their output."""
    copies: dict[int, int] = field(default_factory=dict)
    """Channels that are dropped as coded copies, and of which."""
    suspicions: dict[int, float] = field(default_factory=dict)
    """By the other leads whose speech bleeds into this one; see `_suspicion`."""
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


@dataclass(frozen=True)
class RecordingPlan:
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


def plan_recording(source: Source, heard: Heard, options: Options) -> RecordingPlan:
    """This reads the recording once for each team. `enhance.py` says whether the plan is fit."""
    if options.traits.chain:
        block_s = max(_BLOCK_SAMPLES // (source.channels * source.fs), BLOCK_S)
        source = replace(source, block_s=min(block_s, _LONGEST_BLOCK_S))
    missed = []
    if (reference := options.reference_channel) is not None and not options.all_channels:
        missed = [team[0] for team in heard.teams if team[0] != reference]
        heard = _led_by(reference, heard)
    unused = [m for m in range(source.channels) if all(m not in team for team in heard.teams)]
    untouched = _only(source, dict.fromkeys(unused, 0)) if options.all_channels and unused else None
    teams = [_plan_team(source, team, heard, options) for team in heard.teams]
    return RecordingPlan(source, options, heard, teams, untouched, missed)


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
    bleeding = (m for m in other_leads if heard.bleed[lead, m] > _BLEEDING)
    suspicions = {m: _suspicion(heard.bleed[lead, m], heard.bleed[m, lead]) for m in bleeding}

    # The output goes by the first channel's time, which may be that of a camera's picture.
    origin = heard.lags[lead] if lead in heard.echoed else 0
    lags = {m: heard.lags.get(m, 0) - origin if m in group else 0 for m in range(whole.channels)}
    wanted = team + borrowed
    source = _only(whole, {m: lags[m] for m in wanted})

    takes_noise = options.noise is not None and options.uses("noise")
    needs_t60 = options.t60 is None and options.uses("t60")
    measured = _measure(source, wanted, with_t60=needs_t60, with_floor=takes_noise)
    channels, copies, dropped = _usable(wanted, measured)
    t60 = options.t60 or statistics.median(measured.t60s or [SHORTEST_S])
    plan = TeamPlan(
        source=source,
        channels=channels,
        t60=t60,
        setup=options.setup(max(1, len(channels)), measured.longest_s, t60),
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


def _usable(wanted: list[int], found: "_Survey") -> tuple[list[int], dict[int, int], list[str]]:
    """The channels that add something, the coded copies, and why each other one is dropped."""
    if not found.covariance.any():
        return [], {}, []
    channels, dropped = usable_channels(found.covariance, wanted)
    copies = {m: n for m, n in found.copies or () if m in channels and n in channels}
    dropped += [f"channel {m + 1} duplicates channel {n + 1}" for m, n in copies.items()]
    return [m for m in channels if m not in copies], copies, dropped


def _with_noise(plan: TeamPlan, noise: Real, floor: float) -> TeamPlan:
    """A sample above the `floor`, the recording's `_quiet_power`, would remove the speech."""
    source, faults = plan.source, []
    if len(noise) not in (1, source.channels):
        raise InputError(
            f"the noise sample has {len(noise)} channels, and {source.name} has "
            f"{source.channels}. Give a sample with as many, or with one"
        )
    if noise.shape[1] < _SHORTEST_NOISE_S * source.fs:
        raise InputError(f"the noise sample is too short: give at least {_SHORTEST_NOISE_S} s")
    live = screen(noise, source.fs).live
    sample = live if live.size else np.zeros_like(noise)
    sample = np.broadcast_to(sample, (source.channels, sample.shape[1]))
    used = sample[plan.channels]
    is_long = used.shape[1] >= SHORTEST_SKETCH_S * source.fs
    if is_long and Sketch.of(used[0], source.fs).modulation > _TALKER_MODULATION:
        faults.append("seems to hold speech")
    if floor and (excess_db := 10 * np.log10(np.mean(used**2) / floor + 1e-30)) > _TOO_LOUD_DB:
        faults.append(f"is too loud to be the noise of {source.name}, by {excess_db:.0f} dB")
    return replace(plan, noise=None if faults else sample, noise_faults=" and ".join(faults))


def _only(source: Source, lags: dict[int, int]) -> Source:
    """These channels, each that many samples earlier. The others are zero."""
    if len(lags) == source.channels and not any(lags.values()):
        return source
    return replace(source, chunks=lambda: shifted(source.chunks(), source.samples, lags))


@dataclass
class _Survey:
    covariance: Real
    """See `Screened`."""
    longest_s: float = 0.0
    """The most seconds of sound in a block."""
    clicks: int = 0
    t60s: list[float] = field(default_factory=list)
    """Of blocks that are spread over the recording."""
    floors: list[float] = field(default_factory=list)
    """Each block's `_quiet_power`."""
    copies: set[tuple[int, int]] | None = None
    """The coded copies that every block with both channels has."""


def _measure(source: Source, channels: list[int], *, with_t60: bool, with_floor: bool) -> _Survey:
    """Read the recording once."""
    every = -(-len(source.bounds) // _BLOCKS_FOR_T60)
    found = _Survey(np.zeros((source.channels, source.channels)))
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
            found.floors.append(_quiet_power(live[usable], source.fs))
    return found


def _suspicion(heard: float, returned: float) -> float:
    """The share of another microphone's power under which sound is taken for its bleed.

    `heard` is the usual share, and `returned` the other's. The two suspicions multiply to one at
    most, so two microphones' gains add up to one at least: they never both give way.
    """
    return heard * min(_HEADROOM, 1 / np.sqrt(heard * returned)) if heard * returned else heard


def _quiet_power(x: Real, fs: int) -> float:
    """The power that the quietest fifth of `(channels, samples)` stays under."""
    length = min(round(_STRETCH_S * fs), x.shape[1])
    stretches = x[:, : x.shape[1] // length * length].reshape(len(x), -1, length)
    return float(np.quantile(np.mean(stretches**2, axis=(0, 2)), 0.2))
