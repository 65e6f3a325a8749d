"""Shoebox rooms with microphones or a dummy head, rendered from pyroomacoustics' image sources.

pyroomacoustics' own path for measured directivities filters every image on its own, which takes
a minute and 19 GB at T60 0.79 s. Here the images join one impulse train per measured direction,
and each train is filtered once.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal
from scipy.spatial import KDTree

from ctfexp.acoustics.response import Response, cut_flight_time, is_reverberant, measure_t60
from ctfexp.dsp.arrays import SPEED_OF_SOUND, Indices, Real, as_numbers, fit_length, require_rate
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.filters import resample
from ctfexp.dsp.stft import OVERLAP, frame_length, istft, stft
from ctfexp.errors import InputError
from ctfexp.files.paths import as_path
from ctfexp.files.sofa import Sofa, read_sofa
from ctfexp.traits import Limits, check_settings

Point = tuple[float, float, float]
_Number = Annotated[float, Limits(-math.inf)]

SINC_TAPS = 81
_SINC_PHASES = 512
LONGEST_RESPONSE_S = 10
"""A head's impulse trains take 90 MB for each second."""
# The image count grows with the cube of the order: this one needs about 4 GB.
_MAX_ORDER = 250
_RINGING_S = 0.25
"""Of the high-pass, after the direct sound."""
_CALIBRATIONS = 3
_STEP = np.radians(0.5)


@dataclass(frozen=True)
class Room:
    """A room, a listener who faces +x, and a source. Lengths are in metres.

    `size` and `listener` are `(3,)`, `microphones` is `(channels, 3)`, and `t60` is in seconds.

    >>> room = Room((5, 4, 3), (2, 2, 1.5), 1, 30, 0.3, microphones=[(0, 0, 0), (0, 0.1, 0)])
    >>> room.source.round(2).tolist()
    [2.87, 2.5, 1.5]
    """

    size: Point
    listener: Point
    distance: _Number
    azimuth_deg: _Number
    """Positive to the left."""
    t60: _Number
    head: Path | None = None
    """A SOFA file; without one, `microphones` are used."""
    head_checksum: str = ""
    microphones: tuple[Point, ...] = ()
    """Omnidirectional, relative to the listener."""
    calibrate: bool = False
    """Make the measured T60 equal `t60`, where Sabine's formula leaves it longer."""
    formula: Literal["sabine", "eyring"] = "sabine"
    """What gives the walls' absorption for `t60`; `eyring` gives less."""
    air_absorption: bool = False
    """ROOMSIM's rule at 50 % humidity: energy falls by 5.5e-4 kHz^1.7 per metre."""
    high_pass_hz: Annotated[float, Limits(1, 1000)] = 50.0
    """Every image has the same sign, so they pile up into an offset that no real room has."""

    @property
    def source(self) -> Real:
        angle = math.radians(self.azimuth_deg)
        x, y, z = self.listener
        ahead, left = self.distance * math.cos(angle), self.distance * math.sin(angle)
        return np.array([x + ahead, y + left, z])

    @property
    def receivers(self) -> Real:
        offsets = np.zeros((1, 3)) if self.head else np.array(self.microphones)
        return offsets + self.listener

    @property
    def shortest_t60(self) -> float:
        """Sabine's T60 with walls that absorb everything."""
        x, y, z = self.size
        return 24 * math.log(10) * x * y * z / (SPEED_OF_SOUND * 2 * (x * y + y * z + x * z))

    @property
    def order_per_second(self) -> float:
        """The reflection order that fills one second, by pyroomacoustics' rule."""
        a, b, _ = sorted(self.size)
        return SPEED_OF_SOUND * math.hypot(a, b) / (a * b)

    @property
    def absorption(self) -> float:
        """The share of energy that a wall takes."""
        sabine = self.shortest_t60 / self.t60
        return sabine if self.formula == "sabine" else -math.expm1(-sabine)

    @property
    def response_s(self) -> float:
        return self.distance / SPEED_OF_SOUND + 1.25 * self.t60

    def clearance(self, point: Real) -> float:
        """From the nearest wall, floor or ceiling; negative outside the room."""
        return float(np.minimum(point, self.size - point).min())

    def check(self) -> None:
        """Refuse a room that cannot be built."""
        check_settings(Room, vars(self))
        self._check_shapes()
        shape = " x ".join(f"{side:g}" for side in self.size)
        longest = _MAX_ORDER / self.order_per_second
        if not self.shortest_t60 < self.t60 <= longest:
            raise InputError(
                f"t60={self.t60:g} is out of reach in a {shape} m room: choose from "
                f"{self.shortest_t60:.3f} to {longest:.2f} s, or change room.size"
            )
        if self.response_s > LONGEST_RESPONSE_S:
            raise InputError(
                f"t60={self.t60:g} needs a response of {self.response_s:.1f} s, and the limit is "
                f"{LONGEST_RESPONSE_S} s: choose a shorter t60"
            )
        places = [(f"the source at {self.azimuth_deg:g} degrees", self.source)]
        for what, point in [("a microphone", point) for point in self.receivers] + places:
            if not self.clearance(point) > 0:
                raise InputError(
                    f"{what} lies at {np.round(point, 2).tolist()}, outside the {shape} m room: "
                    "change room.distance, room.listener or room.size"
                )
        if np.linalg.norm(self.receivers - self.source, axis=1).min() < 0.01:
            raise InputError("the source lies on a microphone: change room.distance")

    def _check_shapes(self) -> None:
        for name in ("size", "listener"):
            if as_numbers(getattr(self, name), f"room.{name}").shape != (3,):
                raise InputError(f"room.{name} must be three lengths in metres")
        shape = as_numbers(self.microphones, "room.microphones").shape
        if not self.head and (len(shape) != 2 or shape[1] != 3):
            raise InputError(
                f"room.microphones has shape {shape}; expected (microphones, 3), or a room.head"
            )


def simulate(room: Room, fs: int) -> Response:
    """The response at the head's ears or at the microphones, at `fs` in Hz.

    Its `taps` are `(channels, samples)`, and start 1 ms before the direct sound.

    >>> from ctfexp.acoustics.room import Room
    >>> room = Room((5, 4, 3), (2, 2, 1.5), 1, 30, 0.3, microphones=[(0, 0, 0), (0, 0.1, 0)])
    >>> len(simulate(room, 16000).taps)
    2
    """
    require_rate(fs)
    room.check()
    taps = filtered(render(room, *images_and_gains(room, fs), fs, room.response_s), room, fs)
    anechoic = render_direct(room, fs)
    response = cut_flight_time(taps, fs, anechoic=anechoic)
    start = taps.shape[1] - response.taps.shape[1]
    direct = filtered(fit_length(anechoic[:1], taps.shape[1]), room, fs)[0]
    return replace(response, exact_direct=direct[start : start + round(_RINGING_S * fs)])


def images_and_gains(room: Room, fs: int) -> tuple[Real, Real]:
    """Positions `(3, images)`, and what the walls leave of each."""
    absorption, order = room.absorption, math.ceil(room.order_per_second * room.t60 - 1)
    images, reflections = image_sources(room, order)
    for _ in range(_CALIBRATIONS if room.calibrate else 0):
        gains = math.sqrt(1 - absorption) ** reflections
        taps = filtered(render(room, images, gains, fs, room.response_s), room, fs)
        # Decay time is inversely proportional to -log(1 - absorption).
        absorption = 1 - (1 - absorption) ** (measure_t60(taps, fs) / room.t60)
    return images, math.sqrt(1 - absorption) ** reflections


def direct_s(room: Room, source: Real) -> float:
    """How long a rendering of the direct sound must be."""
    return float(np.linalg.norm(room.receivers - source, axis=1).max()) / SPEED_OF_SOUND + 0.02


def render_direct(room: Room, fs: int) -> Real:
    return render(room, room.source[:, None], np.ones(1), fs, direct_s(room, room.source))


def image_sources(room: Room, order: int) -> tuple[Real, NDArray[np.int32]]:
    """Positions `(3, images)` and the reflections that each has undergone."""
    import pyroomacoustics  # Slow to import, and not needed when the response is cached.

    box = pyroomacoustics.ShoeBox(room.size, max_order=order)
    box.add_source(room.source)
    box.add_microphone(room.receivers[0])
    box.image_source_model()
    return box.sources[0].images, box.sources[0].orders


def render(
    room: Room, images: Real, gains: Real, fs: int, seconds: float, towards: Real | None = None
) -> Real:
    """Sum the images at each receiver, with fractional delays. Adds 40 samples of latency.

    A head hears each from its own direction, or from that of its place in `towards`.
    """
    head = load_head(as_path(room.head, "room.head"), fs, room.head_checksum) if room.head else None
    samples = round(seconds * fs)
    channels = []
    for receiver in room.receivers:
        vectors = images - receiver[:, None]
        distances = np.sqrt(np.einsum("ij,ij->j", vectors, vectors))
        bearings = vectors if towards is None else towards - receiver[:, None]
        directions = head.nearest(bearings) if head else np.zeros(len(gains), np.intp)
        trains = np.zeros((len(head.responses) if head else 1, samples + SINC_TAPS))
        delays = distances * fs / SPEED_OF_SOUND
        _add_pulses(delays, gains / distances, directions, _sincs(), trains)
        channels.append(_filter_and_sum(trains, head.responses) if head else trains)
    return np.concatenate(channels)


def delayed(x: Real, delays: Real) -> Real:
    """`(samples,)` with each sample late by its own count of samples, which may be negative."""
    lead = math.ceil(max(0, -delays.min()))
    train = np.zeros((1, lead + len(x) + 2 * SINC_TAPS))
    places = lead + np.arange(len(x)) + delays
    _add_pulses(places, np.ascontiguousarray(x), np.zeros(len(x), np.intp), _sincs(), train)
    return train[0, lead + SINC_TAPS // 2 :][: len(x)]


@cache
def _sincs() -> Real:
    fractions = np.arange(_SINC_PHASES + 1)[:, None] / _SINC_PHASES
    return np.hanning(SINC_TAPS) * np.sinc(np.arange(SINC_TAPS) - SINC_TAPS // 2 - fractions)


@kernel
def _add_pulses(delays: Real, gains: Real, directions: Indices, sincs: Real, trains: Real) -> None:
    for i in range(len(delays)):
        whole, gain = int(delays[i]), gains[i]
        if whole + SINC_TAPS <= trains.shape[1]:
            pulse = sincs[round((delays[i] - whole) * _SINC_PHASES)]
            train = trains[directions[i], whole:]
            for n in range(SINC_TAPS):
                train[n] += gain * pulse[n]


def _filter_and_sum(trains: Real, responses: Real) -> Real:
    length = fft.next_fast_len(trains.shape[1] + responses.shape[-1], real=True)
    spectrum = np.zeros((responses.shape[1], length // 2 + 1), complex)
    for train, pair in zip(trains, responses, strict=True):
        if train.any():
            spectrum += fft.rfft(train, length) * fft.rfft(pair, length)
    return np.asarray(fft.irfft(spectrum, length)[:, : trains.shape[1]])


def absorb_in_air(taps: Real, fs: int) -> Real:
    """Damp each moment of a response by the air on a path that long."""
    frame = frame_length(fs, 8)
    spectra = stft(taps, frame)
    centres = (np.arange(spectra.shape[-1]) + 1 - OVERLAP / 2) * frame / OVERLAP
    metres = np.maximum(centres - SINC_TAPS // 2, 0) * SPEED_OF_SOUND / fs
    per_metre = 5.5e-4 * np.fft.rfftfreq(frame, 1000 / fs) ** 1.7
    return istft(spectra * np.exp(-np.outer(per_metre, metres) / 2), taps.shape[-1])


def filtered(taps: Real, room: Room, fs: int) -> Real:
    """By the high-pass, and by the air."""
    sections = signal.butter(2, room.high_pass_hz, "highpass", fs=fs, output="sos")
    passed: Real = signal.sosfilt(sections, taps)
    return absorb_in_air(passed, fs) if room.air_absorption else passed


@dataclass(frozen=True)
class Head:
    responses: Real
    """`(directions, ears, samples)`."""
    lookup: NDArray[np.intp]
    """The nearest measured direction, on a half-degree grid of azimuth and elevation."""

    def nearest(self, vectors: Real) -> NDArray[np.intp]:
        """The measured direction for each of `(3, count)`. A tree is too slow for millions."""
        x, y, z = vectors
        azimuth = np.rint((np.arctan2(y, x) + np.pi) / _STEP).astype(np.intp)
        elevation = np.rint((np.arctan2(z, np.hypot(x, y)) + np.pi / 2) / _STEP).astype(np.intp)
        return np.asarray(self.lookup[azimuth, elevation])


def require_anechoic(sofa: Sofa, path: Path) -> None:
    if is_reverberant(sofa.responses, sofa.fs):
        raise InputError(
            f"{path} holds a room's responses, and as room.head it would put a room within the "
            "room. Use it with source=measured rir=sofa rir.root=FILE"
        )


@lru_cache(maxsize=2)
def load_head(path: Path, fs: int, checksum: str = "") -> Head:
    """Read a SOFA head. `checksum` keeps a changed file out of the memo."""
    sofa = read_sofa(path)
    require_anechoic(sofa, path)
    count, ears, _ = sofa.responses.shape
    # Room for the resampler's ringing on both sides.
    margin = round(sofa.fs / 1000)
    padded = np.pad(sofa.responses.reshape(count * ears, -1), [(0, 0), (margin, margin)])
    responses = np.array([resample(row, sofa.fs, fs) for row in padded]) * sofa.fs / fs
    azimuth, elevation = np.mgrid[-360:361, -180:181] * _STEP
    across = np.cos(elevation)
    grid = np.stack([across * np.cos(azimuth), across * np.sin(azimuth), np.sin(elevation)], -1)
    directions = sofa.sources / np.linalg.norm(sofa.sources, axis=1, keepdims=True)
    return Head(responses.reshape(count, ears, -1), KDTree(directions).query(grid)[1])
