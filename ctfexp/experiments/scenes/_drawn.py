"""Rooms and noise levels that are drawn for each utterance."""

from dataclasses import replace

import numpy as np

from ctfexp.acoustics.room import Room
from ctfexp.errors import InputError
from ctfexp.experiments.config._draw import Draw, Range
from ctfexp.experiments.scenes.rooms import Setting, acoustics_of
from ctfexp.experiments.storage.versions import fingerprint

_ATTEMPTS = 200
_WALL_M = 0.3
"""No source is nearer to a wall."""
_OTHER_SEATS = 7
"""For babble and conversations, where the directions are drawn."""


def uniform(span: Range, *seed: object) -> float:
    """Each key has a generator of its own, so that drawing one more changes no other."""
    return round(float(np.random.default_rng(int(fingerprint(*seed), 16)).uniform(*span)), 2)


def drawn_setting(setting: Setting, draw: Draw, seed: str) -> Setting:
    """A setting in a room of its own. Where directions are drawn, the first is the talker's."""
    if not draw.of_the_room:
        return setting
    listed = [each.origin for each in setting.choices if isinstance(each.origin, Room)]
    if draw.azimuth_deg:
        listed = listed[:1] * (1 + _OTHER_SEATS)
    fault = None
    for attempt in range(_ATTEMPTS):
        try:
            rooms = [
                _seated(_furnished(room, draw, seed, attempt), draw, seed, seat)
                for seat, room in enumerate(listed)
            ]
        except InputError as error:
            fault = error
        else:
            choices = list(map(acoustics_of, rooms))
            return replace(setting, t60=rooms[0].t60, choices=choices)
    raise InputError(f"the ranges of `draw` give no room that can be built. The last: {fault}")


def _furnished(room: Room, draw: Draw, seed: str, attempt: int) -> Room:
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


def _seated(room: Room, draw: Draw, seed: str, seat: int) -> Room:
    for attempt in range(_ATTEMPTS if draw.distance or draw.azimuth_deg else 0):
        if draw.distance:
            distance = uniform(draw.distance, seed, "distance", seat, attempt // 20)
            room = replace(room, distance=distance)
        if draw.azimuth_deg:
            room = replace(
                room, azimuth_deg=uniform(draw.azimuth_deg, seed, "angle", seat, attempt)
            )
        if np.minimum(room.source, room.size - room.source)[:2].min() >= _WALL_M:
            break
    room.check()
    return room
