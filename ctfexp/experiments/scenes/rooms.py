"""The acoustic conditions of an experiment: simulated, drawn for each utterance, or measured."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ctfexp.acoustics.response import hear_direct_sound, measure_t60, why_no_response
from ctfexp.acoustics.room import Room, require_anechoic
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.responses import MeasuredResponse, central_channels, list_responses
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, counted, warn
from ctfexp.experiments.cache import fingerprint, generator
from ctfexp.experiments.scenes.mismatch import misplaced
from ctfexp.experiments.scenes.scene import FS, Acoustics, SceneList, channel_counts
from ctfexp.experiments.schema import Config, DataSet, DrawConfig, located
from ctfexp.files.sofa import read_sofa

# T60s further apart than this are not those of one room.
_SAME_ROOM = 1.35
# At their defaults these are no part of a room's key, so scenes keep the ids that they had.
_LATER_OPTIONS = ("formula", "air_absorption", "high_pass_hz")

_GEOMETRY = ("size", "listener", "distance", "calibrate")
_ATTEMPTS = 200
_WALL_M = 0.3
"""No source is nearer to a wall."""
_OTHER_SEATS = 7
"""For babble and conversations, where the directions are drawn."""


@dataclass(frozen=True)
class RoomCondition:
    """One acoustic condition, and the responses from which each utterance draws one."""

    t60: float
    spacing_m: float | None
    channels: int
    choices: list[Acoustics]


def simulated_conditions(config: Config, found: SceneList) -> Iterator[RoomCondition]:
    given = config.room
    if given.name:
        found.mention(given.name, given.stand_in_for)
    options = given.model_dump(include={*_GEOMETRY, *_LATER_OPTIONS})
    room = Room(azimuth_deg=0, t60=0, microphones=tuple(given.microphones or ()), **options)
    if room.microphones:
        receivers = np.array(room.microphones)
    else:
        is_kemar = given.head == "kemar"
        head = bundled("kemar", "MIT_KEMAR_normal_pinna.sofa") if is_kemar else located(given.head)
        sofa = read_sofa(head)
        require_anechoic(sofa, head)
        receivers = sofa.receivers
        name, original = ("the MIT KEMAR head", None) if is_kemar else (head.name, "KEMAR")
        digest = found.use(DataSet(head, "sofa", name, original), [head])[head]
        room = replace(room, head=head, head_checksum=digest)
    spacing = float(np.linalg.norm(receivers[0] - receivers[1])) if len(receivers) > 1 else 0
    counts = channel_counts(config.channels, len(receivers), "the head or array")
    for t60 in config.t60[:1] if config.draw.t60 else config.t60:
        placed = [replace(room, t60=t60, azimuth_deg=azimuth) for azimuth in given.azimuths_deg]
        if not config.draw.of_the_room:  # Drawn rooms are checked as they are drawn.
            for each in placed:
                each.check()
        choices = list(map(acoustics_of, placed))
        yield from (RoomCondition(t60, spacing or None, count, choices) for count in counts)


def acoustics_of(room: Room) -> Acoustics:
    usual = [name for name in _LATER_OPTIONS if getattr(room, name) == getattr(Room, name)]
    key = fingerprint({k: v for k, v in vars(room).items() if k not in usual} | {"head": None})
    return Acoustics(key, room, ((room.head, room.head_checksum),) if room.head else ())


def uniform(span: tuple[float, float], *seed: object) -> float:
    return round(float(generator(*seed).uniform(*span)), 2)


def drawn_condition(condition: RoomCondition, draw: DrawConfig, seed: str) -> RoomCondition:
    """A condition in a room of its own. Where directions are drawn, the first is the talker's."""
    if not draw.of_the_room:
        return condition
    listed = [each.origin for each in condition.choices if isinstance(each.origin, Room)]
    if draw.azimuth_deg:
        listed = listed[:1] * (1 + _OTHER_SEATS)
    fault = None
    for attempt in range(_ATTEMPTS):
        try:
            furnished = (_furnished(room, draw, seed, attempt) for room in listed)
            rooms = [_seated(room, draw, seed, seat) for seat, room in enumerate(furnished)]
            return replace(condition, t60=rooms[0].t60, choices=list(map(acoustics_of, rooms)))
        except InputError as error:
            fault = error
    raise InputError(f"the ranges of `draw` give no room that can be built. The last: {fault}")


def _furnished(room: Room, draw: DrawConfig, seed: str, attempt: int) -> Room:
    """The T60 is drawn again only if the other keys find no way, so that its spread stays even."""
    if draw.t60:
        room = replace(room, t60=uniform(draw.t60, seed, "t60", attempt // 50))
    if draw.size:
        x, y, z = (uniform(side, seed, "size", n, attempt) for n, side in enumerate(draw.size))
        room = replace(room, size=(x, y, z))
    if draw.from_centre:
        x, y, z = (uniform(s, seed, "place", n, attempt) for n, s in enumerate(draw.from_centre))
        room = replace(room, listener=(room.size[0] / 2 + x, room.size[1] / 2 + y, z))
    return room


def _seated(room: Room, draw: DrawConfig, seed: str, seat: int) -> Room:
    for attempt in range(_ATTEMPTS if draw.distance or draw.azimuth_deg else 0):
        if draw.distance:
            distance = uniform(draw.distance, seed, "distance", seat, attempt // 20)
            room = replace(room, distance=distance)
        if draw.azimuth_deg:
            azimuth_deg = uniform(draw.azimuth_deg, seed, "angle", seat, attempt)
            room = replace(room, azimuth_deg=azimuth_deg)
        if _is_off_the_walls(room):
            break
    room.check()
    return room


def _is_off_the_walls(room: Room) -> bool:
    return bool(np.minimum(room.source, room.size - room.source)[:2].min() >= _WALL_M)


def with_misplaced_microphones(seat: Acoustics, bound_mm: float, seed: str) -> Acoustics:
    if not (bound_mm and isinstance(seat.origin, Room)):
        return seat
    room = misplaced(seat.origin, bound_mm, seed)
    room.check()
    return replace(acoustics_of(room), nominal=seat)


def noise_place(
    config: Config, seats: list[Acoustics], places: list[Acoustics], seed: str
) -> Acoustics:
    """Of a point noise: beside the first talker, or in a measured room where no talker sits."""
    noise, draw, room = config.noise, config.draw, seats[0].origin
    if not isinstance(room, Room):
        if not (free := [place for place in places if place not in seats]):
            raise InputError("noise.point needs a source position without a talker; add a response")
        return free[generator(seed, "noise place").integers(len(free))]
    distances = draw.noise_distance or (noise.distance, noise.distance)
    angles = draw.noise_angle_deg or (noise.angle_deg, noise.angle_deg)
    for attempt in range(_ATTEMPTS if draw.noise_distance or draw.noise_angle_deg else 1):
        distance = generator(seed, "noise distance", attempt // 20).uniform(*distances)
        angle = generator(seed, "noise angle", attempt).uniform(*angles)
        azimuths = (round(room.azimuth_deg + side * angle, 4) for side in (1, -1))
        sides = [replace(room, distance=round(distance, 4), azimuth_deg=each) for each in azimuths]
        placed = max(sides, key=lambda s: (_is_off_the_walls(s), s.clearance(s.source) > 0))
        if _is_off_the_walls(placed):
            break
    if placed.clearance(placed.source) <= 0:
        raise InputError(
            f"the noise lies at {placed.source.round(2).tolist()}, in or behind a wall, and on the "
            "talker's other side too: change noise.distance or noise.angle_deg"
        )
    placed.check()
    return acoustics_of(placed)


def measured_conditions(config: Config, found: SceneList) -> Iterator[RoomCondition]:
    source, channels, pattern = config.rir, config.channels, config.rir.pattern or "*"
    data = source.find("rir", "MIRD")
    listed = list_responses(data.root, data.layout, pattern=pattern)
    if not listed:
        raise InputError(
            f"{data.root} holds no {data.layout} responses that match "
            f"rir.pattern='{pattern}'. Check rir, rir.root and the pattern"
        )
    listed = _screened(_one_array(listed), source.channels, found)
    mono = [response for response in listed if response.channels == 1]
    if mono and isinstance(channels, list) and min(channels) > 1:
        raise InputError(
            f"channels={channels}, but {mono[0].paths[0]} is mono. To join a file for each "
            "microphone, put them in one folder with names such as seat1_ch1.wav and seat1_ch2.wav"
        )
    checksums = found.use(data, (path for response in listed for path in response.paths))
    found.data[-1]["channels"] = [m + 1 for m in listed[0].taken]
    first, second = sorted([*listed[0].taken, *listed[0].taken][:2])
    spacing = source.spacing_m or sum(listed[0].spacings_cm[first:second]) / 100 or None
    for t60, responses in _by_room(listed, source.t60):
        choices = []
        for response in responses:
            files = tuple((path, checksums[path]) for path in response.paths)
            key = fingerprint([digest for _, digest in files], response.layout, response.index)
            key = key if response.is_in_central_order else fingerprint(key, response.order)
            choices.append(Acoustics(key, response, files))
        for count in channel_counts(channels, min(len(r.taken) for r in responses), data.name):
            yield RoomCondition(t60, spacing, count, choices)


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
    as_listed = (sorted(room, key=listed.index) for room in rooms)
    found = [(round(statistics.median(t60s[r] for r in room[:5]), 2), room) for room in as_listed]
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


def _screened(
    listed: list[MeasuredResponse], asked: list[int] | None, found: SceneList
) -> list[MeasuredResponse]:
    """Each with its T60 and its order of channels. `asked` counts channels from one."""
    usable, faults = [], []
    for response in listed:
        if asked and max(asked) > response.channels:
            raise InputError(
                f"rir.channels={list(asked)}, but {response.paths[0]} has "
                f"{counted(response.channels, 'channel')}. Choose among those"
            )
        taps = response.load(FS)
        order = tuple(number - 1 for number in asked) if asked else _order(taps)
        if fault := _fault_of(taps, order):
            name = response.id if response.layout == "sofa" else response.paths[0]
            faults.append(f"{name} {fault}")
        else:
            usable.append(replace(response, order=order, t60=response.t60 or measure_t60(taps, FS)))
    found.skip(faults, len(usable), "rir")
    if not asked and (unusual := [each for each in usable if not each.is_in_central_order]):
        numbers = ", ".join(str(m + 1) for m in unusual[0].order)
        found.notices.append(
            f"some channels lack the direct sound in {counted(len(unusual), 'response')}. Those of "
            f"{unusual[0].id} are taken in the order {numbers}; choose with rir.channels"
        )
    return usable


def _order(taps: Real) -> tuple[int, ...]:
    """From the centre outward, but those that lack the direct sound last, and no silent one."""
    hears = hear_direct_sound(taps, FS)
    live = [m for m in central_channels(len(taps)) if taps[m].any()]
    return tuple(sorted(live, key=lambda m: not hears[m]))


def _fault_of(taps: Real, order: tuple[int, ...]) -> str | None:
    if why := why_no_response(taps, FS):
        return f"is no impulse response: {why}"
    if silent := [m for m in order if not taps[m].any()]:
        return f"is silent in channel {silent[0] + 1}"
    if not hear_direct_sound(taps, FS)[order[0]]:
        return f"lacks the direct sound in channel {order[0] + 1}, the first of rir.channels"
    return None
