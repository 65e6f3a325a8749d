"""Listening, before any method: which channel hears whom, and when.

It holds the output to one rule: speech that is plain in any channel is in it, at its time and near
its level. `_Grouping` tells which channels share sound, and `levels.py` which of those must lead.
"""

import itertools
import statistics
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ctfexp.dsp import alignment
from ctfexp.dsp.arrays import Real
from ctfexp.dsp.filters import decimate
from ctfexp.errors import InputError, InputWarning, warn
from ctfexp.files.paths import names_a_microphone
from ctfexp.files.reader import open_audio
from ctfexp.recordings.faults import Faults
from ctfexp.recordings.levels import (
    CELL,
    Levels,
    bleed_of,
    choose_leads,
    is_sustained,
    joined_levels,
    levels_of,
    own_speech,
    turns_of,
)
from ctfexp.recordings.source import Source, shifted, split

WINDOW_S = 30
"""Evidence is gathered over stretches this long, so offsets of up to about half are found."""
_DRIFT_S = 0.02
_FAINT = 0.01

_STRETCH_S = 1.0
_IN_LINE_S = 0.025
"""The two talkers' lags differ by twice the sound's way between their microphones."""
_SIGNIFICANT_PEAK = 5.0

_SAME_LENGTH_S = 0.02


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


def listen(
    chunks: Iterable[Real], samples: int, fs: int, order: list[int], trusted: Collection[int] = ()
) -> Heard:
    """Read a recording once. Of the channels in `order`, earlier ones are preferred as leads.

    Those that are `trusted` are not left out for a fault.
    """
    one_array = Heard(groups=[order], teams=[order])
    if len(order) == 1 or samples < alignment.SHORTEST_SKETCH_S * fs:
        return one_array
    factor = alignment.decimation(fs)
    grouping, faults, levels = _gather(_windows(chunks, samples, fs), order, fs / factor)
    behind = {m: lag for group in grouping.groups() for m, lag in group.items()}
    overhanging = [m for m, lag in behind.items() if levels[m].overhangs(round(lag / CELL))]
    levels = {m: levels[m].earlier_by(round(lag / CELL)) for m, lag in behind.items()}

    idle = _idle_channels(grouping, levels)
    # Out of line, every channel is at times louder than the others.
    in_line = [group for group in grouping.groups() if not any(group.values())]
    for group in in_line:
        faulty = {m: why for m, why in faults.unusable().items() if m in group and m not in trusted}
        # A gale can part a microphone from its group.
        array = order if group.keys() <= faults.in_the_array else group
        idle |= faulty if set(array) - idle.keys() - faulty.keys() else {}
    groups = [kept for group in grouping.groups() if (kept := [m for m in group if m not in idle])]
    if not groups:
        return one_array

    disturbed = faults.disturbed.intersection(itertools.chain(*in_line))
    able = ([first, *(m for m in rest if m not in disturbed)] for first, *rest in groups)
    chosen = [m for group in able for m in choose_leads({n: levels[n] for n in group})]
    leads = sorted(chosen, key=order.index)
    bleed = bleed_of(levels, leads) if len(leads) > 1 else {}
    turns = turns_of(levels, leads) if len(leads) > 1 else []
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


def lined_up(x: Real, fs: int) -> tuple[Real, list[int]]:
    """For a caller that needs one array: its usable rows without offsets, and their numbers."""
    order = list(range(len(x)))
    heard = listen([x], x.shape[1], fs, order)
    if strays := sorted(set(order) - set(heard.groups[0]) - heard.idle.keys()):
        raise InputError(f"channel {strays[0] + 1} does not hear the others' talker. Leave it out")
    for m, why in heard.idle.items():
        warn(f"channel {m + 1} {why}, and is left out")
    lags = {m: heard.lags.get(m, 0) for m in order}
    x = np.concatenate(list(shifted([x], x.shape[1], lags)), axis=1) if heard.lags else x
    return x[heard.groups[0]], heard.groups[0]


def are_one_array(paths: list[Path]) -> bool:
    """Numbered files can also be takes or parts, so they must share their sound."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            audio = open_audio(paths)
            lengths = [track.samples for track in audio.tracks]
            named_as_one = names_a_microphone(paths[0])
            alike = max(lengths) - min(lengths) <= _SAME_LENGTH_S * audio.fs
            if audio.channels != len(paths) or not (named_as_one or alike):
                return False
            heard = listen(audio.chunks(), audio.samples, audio.fs, list(range(len(paths))))
    except InputError:  # Each file's own job will say what is wrong with it.
        return False
    # Microphones that are named as such may each have a talker, but must share the room's sound.
    is_plain_array = heard.has_speech and not heard.idle and not heard.lags
    return len(heard.groups) == 1 and (named_as_one or is_plain_array)


class _Grouping:
    """Each stretch's findings on pairs of channels, of which the majority decides."""

    def __init__(self, order: list[int]) -> None:
        self.order = order
        self.moves = dict.fromkeys(order, False)
        """Whether a channel's level ever moves as that of speech does."""
        self.level = np.zeros(max(order) + 1)
        self._lags: dict[tuple[int, int], list[int]] = defaultdict(list)
        self._against: Counter[tuple[int, int]] = Counter()

    def add(self, sketches: list[alignment.Sketch]) -> None:
        """Each channel is compared with earlier ones only until one matches."""
        for index, m in enumerate(self.order):
            self.moves[m] |= sketches[m].is_speech
            self.level[m] += sketches[m].spread
            for n in self.order[:index]:
                pair = sketches[n], sketches[m]
                # A pause tells nothing; nor does a recorder that was stopped, or a muted line.
                if not any(s.is_speech for s in pair) or not all(s.spread for s in pair):
                    continue
                lag = alignment.lag_between(*pair)
                if lag is not None:
                    self._lags[n, m].append(lag)
                    break
                self._against[n, m] += 1

    def groups(self) -> list[dict[int, int]]:
        """Channels that share sound, each with its lag behind the first, in decimated samples."""
        groups: list[dict[int, int]] = []
        for m in self.order:
            lags = ((group, n, self._lag(n, m)) for group in groups for n in group)
            matches = [(group, group[n] + lag) for group, n, lag in lags if lag is not None]
            matches += [(group, 0) for group in groups if self._is_untold(list(group), m)]
            if matches:
                matches[0][0][m] = matches[0][1]
            else:
                groups.append({m: 0})
        return groups

    def drifting(self, by: float) -> list[int]:
        """Channels whose lag varies by more decimated samples than that."""
        often = ((m, lags) for (_, m), lags in self._lags.items() if len(lags) > 3)
        return sorted({m for m, lags in often if np.ptp(np.quantile(lags, [0.2, 0.8])) > by})

    def _is_untold(self, group: list[int], m: int) -> bool:
        """Two steady channels were never compared, and may be an array in loud noise."""
        tried = any((n, m) in self._lags or (n, m) in self._against for n in group)
        both_live = self.level[m] and self.level[group[0]]
        return bool(both_live and not tried and not (self.moves[m] and self.moves[group[0]]))

    def _lag(self, n: int, m: int) -> int | None:
        found = self._lags.get((n, m), [])
        return statistics.median_low(found) if len(found) > self._against[n, m] else None


def _windows(chunks: Iterable[Real], samples: int, fs: int) -> Iterator[Real]:
    """Stretches of whole cells, decimated to about 4 kHz."""
    factor = alignment.decimation(fs)

    def decimated() -> Iterator[Real]:
        rest = None
        for chunk in chunks:
            whole = chunk if rest is None else np.concatenate([rest, chunk], axis=1)
            yield decimate(np.ascontiguousarray(whole), factor)
            left = whole.shape[1] % factor
            rest = whole[:, -left:] if left else None

    count, length = -(-samples // (WINDOW_S * fs)), samples // factor
    edges = [i * length // count // CELL * CELL for i in range(count)]
    return split(decimated(), list(itertools.pairwise([*edges, length])))


def _gather(
    windows: Iterable[Real], order: list[int], rate: float
) -> tuple[_Grouping, Faults, dict[int, Levels]]:
    """All that is kept of the sound: how the channels compare, and each one's levels."""
    grouping, faults, stretches = _Grouping(order), Faults(order), []
    for window in windows:
        grouping.add([alignment.Sketch(row, rate) for row in window])
        faults.add(window, rate)
        stretches.append([levels_of(row) for row in window])
    return grouping, faults, {m: joined_levels([each[m] for each in stretches]) for m in order}


def _idle_channels(grouping: _Grouping, levels: dict[int, Levels]) -> dict[int, str]:
    """Channels of music that add no speech, and whole groups without speech."""
    music = [m for m in levels if levels[m].plays_music]
    speaking = [levels[m] for m in levels if m not in music and levels[m].speaks]
    adds_speech = {m: not speaking or is_sustained(own_speech(levels[m], speaking)) for m in music}
    idle = {m: "holds music" for m in music if not adds_speech[m]}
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


def without_false_echoes(heard: Heard, source: Source) -> Heard:
    """Tell a recorder that started late from an echo, by reading the recording again.

    An echo on a line delays one talker. A late recorder shifts both, so that after the shift each
    talker's bleed is in line with their own microphone.
    """
    if not heard.echoed:
        return heard
    leads = [team[0] for team in heard.teams]
    partners = {m: [n for n in leads if n in group] for group in heard.groups for m in group}
    stretches = _stretches(heard, source)
    chunks = shifted(source.chunks(), source.samples, {m: heard.lags.get(m, 0) for m in leads})
    findings: dict[tuple[int, int], list[bool]] = defaultdict(list)
    for x, talker in zip(split(chunks, list(stretches)), stretches.values(), strict=True):
        for other in partners[talker]:
            if other != talker and x[other].any():
                findings[talker, other].append(_are_in_line(x[[talker, other]], source.fs))

    def is_heard(talker: int, other: int) -> bool:
        return 2 * sum(findings[talker, other]) > len(findings[talker, other])

    late = {m for m in leads for n in partners[m] if is_heard(m, n) and is_heard(n, m)}
    # A shorter lag is in line as it is, and may be the sound's way between the microphones.
    late = {m for m in late if abs(heard.lags.get(m, 0)) > _IN_LINE_S * source.fs}
    return replace(heard, echoed=[m for m in heard.echoed if m not in late])


def _stretches(heard: Heard, source: Source) -> dict[tuple[int, int], int]:
    """The turns in equal pieces, by their first and last sample, each with its lead."""
    length, found = round(_STRETCH_S * source.fs), {}
    edges = [*(round(second * source.fs) for second, _ in heard.turns), source.samples]
    for start, stop, (_, team) in zip(edges, edges[1:], heard.turns, strict=False):
        for first in range(start, stop - length + 1, length):
            found[first, first + length] = heard.teams[team][0]
    return found


def _are_in_line(pair: Real, fs: int) -> bool:
    factor = alignment.decimation(fs)
    decimated = decimate(pair - pair.mean(axis=1, keepdims=True), factor).astype(float)
    own, other = decimated * np.hanning(decimated.shape[1]) ** 0.25
    strength = np.abs(alignment.cross_correlation(other, own, len(own), floor=0))
    reach = round(_IN_LINE_S * fs / factor)
    peak = max(strength[:reach].max(), strength[-reach:].max())
    return bool(peak > _SIGNIFICANT_PEAK * alignment.scatter_of(strength))
