"""The step before any method: which channel hears whom, and when.

It holds the output to one rule: speech that is plain in any channel is in it, at its time and near
its level. `_links` tells which channels share sound, and `_hearing` which of those must be heard.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.likeness import SHORTEST_S, Sketch, decimation, thin
from ctfexp.errors import InputError
from ctfexp.recordings import _hearing
from ctfexp.recordings._hearing import CELL, Ear
from ctfexp.recordings._links import Links
from ctfexp.recordings.blocks import split

WINDOW_S = 30
"""Evidence is gathered over stretches this long, so offsets of up to about half are found."""
_DRIFT_S = 0.02
_FAINT = 0.01


@dataclass(frozen=True)
class Arrangement:
    talkers: list[list[int]]
    """For each microphone that must be heard, the channels that belong with it."""
    lags: dict[int, int]
    """Samples by which a channel is behind the first that it shares sound with; absent if none."""
    strangers: dict[int, str]
    """Channels that hear no talker, and how to say so."""
    drifting: list[int]
    heard: bool = False
    """Whether there was enough speech to tell."""
    _leads: list[int] = field(default_factory=list, repr=False)
    """Those microphones. Without them, each is the first of its channels."""
    _bleed: dict[tuple[int, int], float] = field(default_factory=dict, repr=False)
    """By channel and talker's microphone: the share of that talker's power that it gets."""
    _linked: list[list[int]] = field(default_factory=list, repr=False)
    """The channels that share sound, in the order that was asked for."""
    _turns: list[tuple[float, int]] = field(default_factory=list, repr=False)
    """With several talkers: the seconds from which each speaks."""


def arrange(chunks: Iterable[Real], samples: int, fs: int, order: list[int]) -> Arrangement:
    """Read a recording once. Without evidence against it, all channels are one array."""
    if len(order) == 1 or samples < SHORTEST_S * fs:
        return Arrangement([order], {}, {}, [])
    links, stretches, factor = Links(order), [], decimation(fs)
    for window in _windows(chunks, samples, fs):
        links.add([Sketch(row, fs / factor) for row in window])
        stretches.append([_hearing.listen(row) for row in window])
    groups = links.groups()
    ears = {
        m: _hearing.joined([each[m] for each in stretches]).earlier_by(round(lag / CELL))
        for group in groups
        for m, lag in group.items()
    }
    strangers = _strangers(groups, ears, links)
    linked = [kept for group in groups if (kept := [m for m in group if m not in strangers])]
    if not linked:
        return Arrangement([order], {}, {}, [])

    leads = [_hearing.choose_leads({m: ears[m] for m in group}) for group in linked]
    every_lead = [m for m in order if any(m in each for each in leads)]
    bleed = _hearing.bleed(ears, every_lead) if len(every_lead) > 1 else {}
    turns = _hearing.turns(ears, every_lead) if bleed else []
    talkers = {lead: [lead] for lead in every_lead}
    for group, own in zip(linked, leads, strict=True):
        for m in (m for m in group if m not in own):
            talkers[max(own, key=lambda lead: bleed.get((m, lead), 0))].append(m)
    behind = {m: lag for group in groups for m, lag in group.items()}
    lags = {m: factor * (behind[m] - behind[group[0]]) for group in linked for m in group}
    return Arrangement(
        [sorted(group, key=order.index) for group in talkers.values()],
        {m: lag for m, lag in lags.items() if lag},
        strangers,
        links.drifting(_DRIFT_S * fs / factor),
        heard=True,
        _leads=every_lead,
        _bleed=bleed,
        _linked=linked,
        _turns=[(cell * CELL * factor / fs, talker) for cell, talker in turns],
    )


def _strangers(groups: list[dict[int, int]], ears: dict[int, Ear], links: Links) -> dict[int, str]:
    """Channels of music, and groups without speech."""
    music = [m for m, ear in ears.items() if ear.plays_music]
    talking = [ears[m] for m in ears if m not in music and ears[m].speaks]
    reasons = {
        m: "holds music"
        for m in music
        if talking and not _hearing.is_sustained(_hearing.own_speech(ears[m], talking))
    }
    for group in ([m for m in group if m not in reasons] for group in groups):
        if group and not any(links.moves[m] or ears[m].speaks for m in group):
            faint = links.level[group].max() <= _FAINT * links.level.max()
            reasons |= dict.fromkeys(
                group, "is dead" if faint else "shares no sound with the others"
            )
    return reasons


def lined_up(x: Real, fs: int) -> Real:
    """`(channels, samples)` without offsets, for a caller that needs one array and all of it."""
    order = list(range(len(x)))
    found = arrange([x], x.shape[1], fs, order)
    if strays := sorted(set(order) - set((found._linked or found.talkers)[0])):
        raise InputError(f"channel {strays[0] + 1} does not hear the others' talker. Leave it out")
    lags = {m: found.lags.get(m, 0) for m in order}
    return np.concatenate(list(shifted([x], x.shape[1], lags)), axis=1) if found.lags else x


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


def shifted(chunks: Iterable[Real], samples: int, lags: dict[int, int]) -> Iterator[Real]:
    """`samples` in which each row of `lags` comes that much earlier. Other rows are zero."""
    # Every row is a queue: one that is early starts with zeros, and one that is late drops some.
    queues: dict[int, Real] = {m: np.zeros(max(0, -lag)) for m, lag in lags.items()}
    surplus = {m: max(0, lag) for m, lag in lags.items()}
    rows = 0
    for chunk in chunks:
        rows = len(chunk)
        for m in lags:
            queues[m] = np.concatenate([queues[m], chunk[m, surplus[m] :]])
            surplus[m] = max(0, surplus[m] - chunk.shape[1])
        if ready := min(samples, *map(len, queues.values())):
            yield _take(queues, rows, ready)
            samples -= ready
    if samples:
        yield _take(queues, rows, samples)


def _take(queues: dict[int, Real], rows: int, count: int) -> Real:
    out = np.zeros((rows, count))
    for m, queue in queues.items():
        out[m, : len(queue)], queues[m] = queue[:count], queue[count:]
    return out
