"""A talker who walks: the circle that is walked, and what the microphones hear of it.

A response changes with the source's place no faster than a wave of the highest frequency does. So
responses at close places along the path give all those between them, by the sampling theorem. Each
sample is sent from where the talker is at its time, which gives the Doppler shift too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal, special

from ctfexp.acoustics.mixing import EARLY_MS, Arrival
from ctfexp.acoustics.response import cut_flight_time
from ctfexp.acoustics.room import (
    Room,
    delayed,
    direct_s,
    filtered,
    images_and_gains,
    render,
    render_direct,
)
from ctfexp.dsp.arrays import SPEED_OF_SOUND, Real, fit_length
from ctfexp.errors import InputError

STEP_M = 0.015
"""Between two responses: 0.35 of a wavelength at 8 kHz."""
_REACH, _KAISER_BETA = 6, 5.65
"""The interpolation's steps to each side, and its window: exact to -60 dB up to that frequency."""
_FADE_M = 0.15
"""A head has only some directions measured. Over this distance it fades from one to the next."""
_RADII_M = (0.5, 1.2)
_WALL_M, _LISTENER_M = 0.3, 0.5
"""A talker comes no nearer, or if the start is that near, no nearer than half as far as there."""
_ATTEMPTS = 500


@dataclass(frozen=True)
class Walk:
    """Round a level circle, from the place of a room's source."""

    speed_m_s: float
    radius_m: float
    centre_deg: float
    """The direction in which the circle's centre lies from the start."""
    is_clockwise: bool

    @property
    def lap_m(self) -> float:
        return 2 * math.pi * self.radius_m

    def offsets(self, metres: Real | float) -> Real:
        """`(places, 3)` from the start, after so many metres."""
        turn = (-1 if self.is_clockwise else 1) * np.asarray(metres) / self.radius_m
        flat = self.radius_m * np.exp(1j * math.radians(self.centre_deg)) * (1 - np.exp(1j * turn))
        return np.stack([flat.real, flat.imag, np.zeros(flat.shape)], axis=-1)


def draw_walk(room: Room, speed_m_s: float, rng: np.random.Generator) -> Walk:
    """The whole circle fits the room, so that it is the same at every speed."""

    def distances(places: Real) -> Real:
        to_walls = np.minimum(places, room.size - places)[:, :2]
        to_receivers = np.linalg.norm(places[:, None] - room.receivers, axis=2)
        return np.array([to_walls.min(), to_receivers.min()])

    least = np.minimum((_WALL_M, _LISTENER_M), distances(room.source[None]) / 2)
    for _ in range(_ATTEMPTS):
        radius_m, centre_deg = round(rng.uniform(*_RADII_M), 2), round(rng.uniform(0, 360))
        walk = Walk(speed_m_s, radius_m, centre_deg, bool(rng.integers(2)))
        lap = room.source + walk.offsets(np.linspace(0, walk.lap_m, 360))
        if np.all(distances(lap) >= least):
            return walk
    raise InputError(
        f"every path from {room.source.round(2).tolist()} leaves the room or meets a microphone, "
        f"as a talker walks a circle of {2 * _RADII_M[0]:g} m or more: change room.size, "
        "room.distance or room.listener"
    )


def walked(speech: Real, room: Room, walk: Walk, fs: int, *, step_m: float = STEP_M) -> Arrival:
    """Its time axis is that of a talker who stays at the start."""
    anechoic = render_direct(room, fs)
    at_rest = cut_flight_time(anechoic, fs, anechoic=anechoic)
    flight = anechoic.shape[1] - at_rest.taps.shape[1]
    metres = walk.speed_m_s * np.arange(len(speech)) / fs
    places = round(walk.lap_m / step_m)
    step_m = walk.lap_m / places  # Further laps then use the same places.
    responses = _Responses(room, walk, fs)
    heard = np.zeros((len(anechoic) + len(EARLY_MS) + 1, flight + len(speech)))
    for place in range(places):
        if pieces := list(_said_near(place, places, speech, metres / step_m)):
            taps = responses.after(place * step_m)
        for start, piece in pieces:
            sound = signal.fftconvolve(piece[None], taps, axes=1)[:, : heard.shape[1] - start]
            heard[:, start : start + sound.shape[1]] += sound
    reverberant, parts = np.split(heard[:, flight:], [len(anechoic)])
    distances = np.linalg.norm(room.source + walk.offsets(metres) - room.receivers[0], axis=1)
    dry = delayed(speech, at_rest.arrival + (distances - distances[0]) * fs / SPEED_OF_SOUND)
    named = dict(zip([*EARLY_MS, "direct"], parts, strict=True))
    return Arrival(reverberant, named, dry, np.abs(speech).max())


def _said_near(place: int, places: int, speech: Real, steps: Real) -> Iterator[tuple[int, Real]]:
    """The speech's share that is sent from one place, on each lap, with its first sample."""
    for step in range(place - places, math.ceil(steps[-1]) + _REACH, places):
        start, stop = np.searchsorted(steps, [step - _REACH, step + _REACH])
        if speech[start:stop].any():
            away = steps[start:stop] - step
            window = special.i0(_KAISER_BETA * np.sqrt(1 - np.minimum(1, (away / _REACH) ** 2)))
            yield int(start), speech[start:stop] * np.sinc(away) * window / special.i0(_KAISER_BETA)


class _Responses:
    """Those along a walk."""

    def __init__(self, room: Room, walk: Walk, fs: int) -> None:
        self._room, self._walk, self._fs = room, walk, fs
        images, gains = images_and_gains(room, fs)
        distances = np.linalg.norm(images - np.c_[list(room.listener)], axis=0)
        reach_m = np.ptp(room.receivers, axis=0).sum() + 4 * walk.radius_m
        is_heard = distances < room.response_s * SPEED_OF_SOUND + reach_m
        self._images, self._gains = images.compress(is_heard, axis=1).astype(float), gains[is_heard]
        # An image in every second room along an axis is mirrored, and moves the other way.
        self._signs = 1 - 2 * (self._images // np.c_[list(room.size)] % 2)

    def after(self, metres: float) -> Real:
        """A row for each channel, and then the first one's early parts and its direct sound."""
        room, fs, source = self._room, self._fs, self._room.source + self._walk.offsets(metres)
        later_s = direct_s(room, source) - direct_s(room, room.source)
        taps = self._rendered(
            self._images, self._signs, self._gains, metres, room.response_s + later_s
        )
        alone = room.source[:, None], np.ones((3, 1)), np.ones(1)
        direct = self._rendered(*alone, metres, direct_s(room, source))[:1]
        cut = cut_flight_time(direct, fs, anechoic=direct)
        arrival = direct.shape[1] - cut.taps.shape[1] + cut.arrival
        both = filtered(np.vstack([taps, fit_length(direct, taps.shape[1])]), room, fs)
        since = np.arange(taps.shape[1]) - arrival
        early = [both[0] * (since < ms * fs // 1000) for ms in EARLY_MS.values()]
        return np.array([*both[:-1], *early, both[-1]])

    def _rendered(
        self, images: Real, signs: Real, gains: Real, metres: float, seconds: float
    ) -> Real:
        def moved(metres: float) -> Real:
            return np.asarray(images + signs * self._walk.offsets(metres)[:, None])

        if not self._room.head:
            return render(self._room, moved(metres), gains, self._fs, seconds)
        fade_m = self._walk.lap_m / round(self._walk.lap_m / _FADE_M)
        fades, share = divmod(metres / fade_m, 1)
        towards = np.hstack([moved(fades * fade_m), moved((fades + 1) * fade_m)])
        shared = np.r_[(1 - share) * gains, share * gains]
        return render(self._room, np.tile(moved(metres), 2), shared, self._fs, seconds, towards)
