"""The acoustic conditions of an experiment, simulated or measured."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ctfexp.acoustics.head import require_anechoic
from ctfexp.acoustics.room import Room
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.responses import MeasuredResponse, list_responses
from ctfexp.errors import InputError, warn
from ctfexp.experiments.config.groups import Measured, Simulated
from ctfexp.experiments.config.values import DataSet
from ctfexp.experiments.scenes._responses import screened
from ctfexp.experiments.scenes.listing import SceneList, channel_counts
from ctfexp.experiments.scenes.scene import Acoustics
from ctfexp.experiments.storage.versions import fingerprint
from ctfexp.files.sofa import read_sofa

# T60s further apart than this are not those of one room.
_SAME_ROOM = 1.35
# At their defaults these are no part of a room's key, so scenes keep the ids that they had.
_LATER_OPTIONS = ("formula", "air_absorption", "high_pass_hz")


@dataclass(frozen=True)
class Setting:
    """One acoustic condition, and the responses from which each utterance draws one."""

    t60: float
    spacing_m: float | None
    channels: int
    choices: list[Acoustics]


def simulated(
    source: Simulated, channels: tuple[int, ...] | None, found: SceneList, *, check: bool = True
) -> Iterator[Setting]:
    """Without `check`, the rooms need not be possible, as parts of them are yet to be drawn."""
    room = source.room
    if source.name:
        found.mention(source.name, source.stand_in_for)
    if room.microphones:
        receivers = np.array(room.microphones)
    else:
        head = source.head or bundled("kemar", "MIT_KEMAR_normal_pinna.sofa")
        sofa = read_sofa(head)
        require_anechoic(sofa, head)
        receivers = sofa.receivers
        name, original = (head.name, "KEMAR") if source.head else ("the MIT KEMAR head", None)
        digest = found.use(DataSet(head, "sofa", name, original), [head])[head]
        room = replace(room, head=head, head_checksum=digest)
    spacing = float(np.linalg.norm(receivers[0] - receivers[1])) if len(receivers) > 1 else 0
    counts = channel_counts(channels, len(receivers), "the head or array")
    for t60 in source.t60:
        placed = [replace(room, t60=t60, azimuth_deg=azimuth) for azimuth in source.azimuths_deg]
        for each in placed if check else ():
            each.check()
        choices = list(map(acoustics_of, placed))
        yield from (Setting(t60, spacing or None, count, choices) for count in counts)


def acoustics_of(room: Room) -> Acoustics:
    return Acoustics(_key(room), room, ((room.head, room.head_checksum),) if room.head else ())


def _key(room: Room) -> str:
    usual = [name for name in _LATER_OPTIONS if getattr(room, name) == getattr(Room, name)]
    return fingerprint(
        {k: value for k, value in vars(room).items() if k not in usual} | {"head": None}
    )


def measured(
    source: Measured, channels: tuple[int, ...] | None, found: SceneList
) -> Iterator[Setting]:
    data = source.location.find()
    listed = list_responses(data.root, data.layout, pattern=source.pattern)
    if not listed:
        raise InputError(
            f"{data.root} holds no {data.layout} responses that match "
            f"rir.pattern='{source.pattern}'. Check rir, rir.root and the pattern"
        )
    listed = screened(_one_array(listed), source.channels, found)
    _require_an_array(listed, channels)
    checksums = found.use(data, (path for response in listed for path in response.paths))
    found.data[-1]["channels"] = [m + 1 for m in listed[0].taken]
    spacing = source.spacing_m or _stated_spacing_m(listed[0])
    for t60, responses in _by_room(listed, source.t60):
        choices = []
        for response in responses:
            files = tuple((path, checksums[path]) for path in response.paths)
            key = fingerprint([digest for _, digest in files], response.layout, response.index)
            key = key if response.is_in_central_order else fingerprint(key, response.order)
            choices.append(Acoustics(key, response, files))
        for count in channel_counts(channels, min(len(r.taken) for r in responses), data.name):
            yield Setting(t60, spacing, count, choices)


def _stated_spacing_m(response: MeasuredResponse) -> float | None:
    """Between the first two channels that are taken."""
    first, second = sorted([*response.taken, *response.taken][:2])
    return sum(response.spacings_cm[first:second]) / 100 or None


def _require_an_array(listed: list[MeasuredResponse], channels: tuple[int, ...] | None) -> None:
    mono = [response for response in listed if response.channels == 1]
    if mono and channels and min(channels) > 1:
        raise InputError(
            f"channels={list(channels)}, but {mono[0].paths[0]} is mono. To join a file for each "
            "microphone, put them in one folder with names such as seat1_ch1.wav and seat1_ch2.wav"
        )


def _one_array(listed: list[MeasuredResponse]) -> list[MeasuredResponse]:
    """A full copy of MIRD has three arrays. The widest is the one that `ctfexp fetch` brings."""
    arrays = sorted({response.spacings_cm for response in listed})
    if len(arrays) > 1:
        names = ["-".join(f"{gap:g}" for gap in gaps) for gaps in arrays]
        warn(
            f"rir.root holds {len(arrays)} arrays, and {names[-1]} is used; choose another as in "
            f"rir.pattern='*0.610s*_{names[0]}_2m_*'"
        )
    return [response for response in listed if response.spacings_cm == arrays[-1]]


def _by_room(
    listed: list[MeasuredResponse], given: float | None
) -> list[tuple[float, list[MeasuredResponse]]]:
    """Responses of like T60, each group with its own: a condition for every room."""
    t60s = {response: response.t60 or 0.0 for response in listed}
    rooms: list[list[MeasuredResponse]] = []
    for response in sorted(listed, key=t60s.__getitem__):
        if not rooms or t60s[response] > _SAME_ROOM * t60s[rooms[-1][0]] + 0.02:
            rooms.append([])
        rooms[-1].append(response)
    found = []
    for members in map(set, rooms):
        responses = [response for response in listed if response in members]
        found.append((round(statistics.median(t60s[r] for r in responses[:5]), 2), responses))
    summary = ", ".join(f"{t60:g} s ({len(rs)}, as {rs[0].id})" for t60, rs in found)
    if given is None:
        if len(found) > 1:
            warn(f"rir.root holds several rooms, and each is a condition: T60 {summary}")
        return found
    if any(not given / _SAME_ROOM <= t60 <= given * _SAME_ROOM for t60, _ in found):
        warn(
            f"rir.t60={given:g} is used for all responses, but they have T60 {summary}; "
            "choose with rir.pattern, or give rir.t60=null"
        )
    return [(given, listed)]
