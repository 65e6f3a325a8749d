"""Listening, before any method: which channel hears whom, and when.

It holds the output to one rule: speech that is plain in any channel is in it, at its time and near
its level. `_groups` tells which channels share sound, and `_levels` which of those must lead.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.likeness import SHORTEST_S, Sketch, decimation, thin
from ctfexp.errors import InputError
from ctfexp.recordings import _levels
from ctfexp.recordings._groups import Grouping
from ctfexp.recordings._levels import CELL, Levels
from ctfexp.recordings._shifting import shifted
from ctfexp.recordings.blocks import split

WINDOW_S = 30
"""Evidence is gathered over stretches this long, so offsets of up to about half are found."""
_DRIFT_S = 0.02
_FAINT = 0.01


@dataclass(frozen=True, kw_only=True)
class Heard:
    """Channels come in the order of preference that was given, but a team starts with its lead."""

    groups: list[list[int]]
    teams: list[list[int]]
    idle: dict[int, str] = field(default_factory=dict)
    """Each with the reason, as words that follow its name. They are in no group or team."""
    lags: dict[int, int] = field(default_factory=dict)
    """Samples by which a channel is behind the first of its group; absent if none."""
    echoed: list[int] = field(default_factory=list)
    """With several leads, those whose lag may be an echo's. Their talkers keep their time."""
    overhanging: list[int] = field(default_factory=list)
    """Leads with speech that would fall outside the recording if they were shifted into line."""
    drifting: list[int] = field(default_factory=list)
    """Channels whose lag changes over time."""
    bleed: dict[tuple[int, int], float] = field(default_factory=dict)
    """With several leads, by channel and lead: the share of that lead's speech that it gets."""
    turns: list[tuple[float, int]] = field(default_factory=list)
    """With several leads: from which second on which team has the speech."""
    has_speech: bool = False
    """Whether there was enough of it to tell. If not, all channels count as one array."""


def listen(chunks: Iterable[Real], samples: int, fs: int, order: list[int]) -> Heard:
    """Read a recording once. Of the channels in `order`, earlier ones are preferred as leads."""
    one_array = Heard(groups=[order], teams=[order])
    if len(order) == 1 or samples < SHORTEST_S * fs:
        return one_array
    factor = decimation(fs)
    grouping, levels = _gather(_windows(chunks, samples, fs), order, fs / factor)
    behind = {m: lag for group in grouping.groups() for m, lag in group.items()}
    overhanging = [m for m, lag in behind.items() if levels[m].overhangs(round(lag / CELL))]
    levels = {m: levels[m].earlier_by(round(lag / CELL)) for m, lag in behind.items()}

    idle = _idle_channels(grouping, levels)
    groups = [kept for group in grouping.groups() if (kept := [m for m in group if m not in idle])]
    if not groups:
        return one_array

    chosen = [m for group in groups for m in _levels.choose_leads({n: levels[n] for n in group})]
    leads = sorted(chosen, key=order.index)
    bleed = _levels.bleed(levels, leads) if len(leads) > 1 else {}
    turns = _levels.turns(levels, leads) if len(leads) > 1 else []
    lags = {m: factor * (behind[m] - behind[group[0]]) for group in groups for m in group}
    return Heard(
        groups=groups,
        teams=_teams(groups, leads, bleed),
        idle=idle,
        lags={m: lag for m, lag in lags.items() if lag},
        echoed=[m for m in leads if lags[m]] if len(leads) > 1 else [],
        overhanging=[m for m in leads if m in overhanging],
        drifting=grouping.drifting(_DRIFT_S * fs / factor),
        bleed=bleed,
        turns=[(cell * CELL * factor / fs, team) for cell, team in turns],
        has_speech=True,
    )


def lined_up(x: Real, fs: int) -> Real:
    """`(channels, samples)` without offsets, for a caller that needs one array and all of it."""
    order = list(range(len(x)))
    heard = listen([x], x.shape[1], fs, order)
    if strays := sorted(set(order) - set(heard.groups[0])):
        raise InputError(f"channel {strays[0] + 1} does not hear the others' talker. Leave it out")
    lags = {m: heard.lags.get(m, 0) for m in order}
    return np.concatenate(list(shifted([x], x.shape[1], lags)), axis=1) if heard.lags else x


def _windows(chunks: Iterable[Real], samples: int, fs: int) -> Iterator[Real]:
    """Stretches of whole cells, thinned to about 4 kHz."""
    factor = decimation(fs)

    def thinned() -> Iterator[Real]:
        rest = None
        for chunk in chunks:
            whole = chunk if rest is None else np.concatenate([rest, chunk], axis=1)
            yield thin(np.ascontiguousarray(whole), factor)
            left = whole.shape[1] % factor
            rest = whole[:, -left:] if left else None

    count, length = -(-samples // (WINDOW_S * fs)), samples // factor
    edges = [i * length // count // CELL * CELL for i in range(count)]
    return split(thinned(), list(itertools.pairwise([*edges, length])))


def _gather(
    windows: Iterable[Real], order: list[int], rate: float
) -> tuple[Grouping, dict[int, Levels]]:
    """All that is kept of the sound: how the channels compare, and each one's levels."""
    grouping, stretches = Grouping(order), []
    for window in windows:
        grouping.add([Sketch(row, rate) for row in window])
        stretches.append([_levels.levels_of(row) for row in window])
    return grouping, {m: _levels.joined([each[m] for each in stretches]) for m in order}


def _idle_channels(grouping: Grouping, levels: dict[int, Levels]) -> dict[int, str]:
    """Channels of music that add no speech, and whole groups without speech."""
    music = [m for m in levels if levels[m].plays_music]
    speaking = [levels[m] for m in levels if m not in music and levels[m].speaks]
    idle = {
        m: "holds music"
        for m in music
        if speaking and not _levels.is_sustained(_levels.own_speech(levels[m], speaking))
    }
    for group in grouping.groups():
        rest = [m for m in group if m not in idle]
        if rest and not any(grouping.moves[m] or levels[m].speaks for m in rest):
            is_faint = grouping.level[rest].max() <= _FAINT * grouping.level.max()
            reason = "is dead" if is_faint else "shares no sound with the others"
            idle |= dict.fromkeys(rest, reason)
    return idle


def _teams(
    groups: list[list[int]], leads: list[int], bleed: dict[tuple[int, int], float]
) -> list[list[int]]:
    """Every other channel helps the lead of its group that it hears best."""
    teams = {lead: [lead] for lead in leads}
    for group in groups:
        candidates = [m for m in group if m in leads]
        for helper in (m for m in group if m not in leads):
            teams[max(candidates, key=lambda lead: bleed.get((helper, lead), 0))].append(helper)
    return list(teams.values())
