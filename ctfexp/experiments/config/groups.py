"""The config groups that say what scenes are made of, as checked records."""

from dataclasses import dataclass, replace
from pathlib import Path

from ctfexp.acoustics.room import Room
from ctfexp.datasets import recordings, responses, speech
from ctfexp.dsp.arrays import MAX_CHANNELS
from ctfexp.errors import require_choice, require_integer, require_number
from ctfexp.experiments.config import values
from ctfexp.experiments.config.values import Config, Location

NOISE_KINDS = ("independent", "diffuse", "babble", "folder")


@dataclass(frozen=True, kw_only=True)
class Speech:
    location: Location
    max_s: float
    target_s: float = 4.0
    joined_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class Simulated:
    room: Room
    """Without its head, T60 and azimuth."""
    head: Path | None
    """A SOFA file, or None for KEMAR. Free microphones replace it."""
    azimuths_deg: tuple[float, ...]
    t60: tuple[float, ...]
    name: str | None
    stand_in_for: str | None


@dataclass(frozen=True, kw_only=True)
class Measured:
    location: Location
    pattern: str
    t60: float | None
    spacing_m: float | None
    channels: tuple[int, ...] | None = None
    """Counted from one, with the reference first."""


@dataclass(frozen=True, kw_only=True)
class Recorded:
    location: Location
    t60: float | None
    spacing_m: float | None
    pattern: str = "*"
    references: Path | None = None
    transcripts: Path | None = None
    reference_channel: int | None = None
    channels: tuple[int, ...] | None = None
    """Both are counted from one."""


@dataclass(frozen=True, kw_only=True)
class Noise:
    kind: str
    spectrum: str
    talkers: int
    location: Location | None
    snr_db: tuple[float, ...]
    is_diffuse: bool = False
    """Of recordings: only the first channel is taken, and made diffuse."""


def read_speech(config: Config) -> Speech:
    joined_s = values.section(config, "speech").get("joined_s")
    return Speech(
        joined_s=values.optional_number("speech.joined_s", joined_s, 1, 3600),
        max_s=require_number("speech.max_s", values.section(config, "speech").get("max_s", 8), 1),
        target_s=require_number(
            "speech.target_s",
            values.section(config, "speech").get("target_s") or Speech.target_s,
            1,
        ),
        location=values.location(config, "speech", speech.LAYOUTS, paper="TIMIT"),
    )


def read_simulated(config: Config) -> Simulated:
    get = values.section(config, "room").get
    room = Room(
        size=values.point("room.size", get("size"), 0.1),
        listener=values.point("room.listener", get("listener")),
        distance=require_number("room.distance", get("distance"), 0.01),
        azimuth_deg=0,
        t60=0,
        calibrate=values.flag("room.calibrate", get("calibrate", False)),
        formula=get("formula", Room.formula),
        air_absorption=values.flag("room.air_absorption", get("air_absorption", False)),
        high_pass_hz=require_number(
            "room.high_pass_hz", get("high_pass_hz", Room.high_pass_hz), 1, 1000
        ),
    )
    head = None
    if get("microphones") is not None:
        offsets = values.as_list("room.microphones", get("microphones"))
        room = replace(
            room, microphones=tuple(values.point("room.microphones", o) for o in offsets)
        )
    elif get("head", "kemar") != "kemar":
        head = values.as_path("room.head", get("head")).absolute()
    return Simulated(
        room=room,
        head=head,
        azimuths_deg=tuple(values.numbers("room.azimuths_deg", get("azimuths_deg"), -360, 360)),
        t60=tuple(values.numbers("t60", config["t60"], 0, 100)),
        name=values.optional_text(get("name")),
        stand_in_for=values.optional_text(get("stand_in_for")),
    )


def read_measured(config: Config) -> Measured:
    get = values.section(config, "rir").get
    return Measured(
        channels=_channel_numbers("rir.channels", get("channels")),
        location=values.location(config, "rir", responses.LAYOUTS, paper="MIRD"),
        pattern=str(get("pattern", "*")),
        t60=values.optional_number("rir.t60", get("t60"), 0.01, 10),
        spacing_m=values.optional_number("rir.spacing_m", get("spacing_m"), 0.001, 100),
    )


def read_recorded(config: Config) -> Recorded:
    get = values.section(config, "recordings").get

    def path(key: str) -> Path | None:
        given = get(key)
        return None if given is None else values.as_path(f"recordings.{key}", given).absolute()

    channel = get("reference_channel")
    if channel is not None:
        channel = require_integer("recordings.reference_channel", channel, 1, MAX_CHANNELS)
    return Recorded(
        reference_channel=channel,
        channels=_channel_numbers("recordings.channels", get("channels")),
        pattern=values.optional_text(get("pattern")) or "*",
        references=path("references"),
        transcripts=path("transcripts"),
        location=values.location(config, "recordings", recordings.LAYOUTS, paper="REVERB RealData"),
        t60=values.optional_number("recordings.t60", get("t60"), 0.01, 10),
        spacing_m=values.optional_number("recordings.spacing_m", get("spacing_m"), 0.001, 100),
    )


def _channel_numbers(key: str, given: object) -> tuple[int, ...] | None:
    if given is None:
        return None
    return tuple(require_integer(key, n, 1, MAX_CHANNELS) for n in values.as_list(key, given))


def read_noise(config: Config) -> Noise:
    get = values.section(config, "noise").get
    kind, spectrum = get("kind", "independent"), get("spectrum", "speech")
    require_choice("noise.kind", kind, NOISE_KINDS)
    require_choice("noise.spectrum", spectrum, ("speech", "white", "air_conditioning"))
    location = None
    if kind == "folder":
        location = values.location(config, "noise", ("folder",), paper="")
    return Noise(
        kind=kind,
        spectrum=spectrum,
        talkers=require_integer("noise.talkers", get("talkers", 6), 1, 64),
        location=location and replace(location, stand_in_for=None),
        snr_db=tuple(values.snrs(config["snr_db"])),
        is_diffuse=values.flag("noise.diffuse", get("diffuse", False)),
    )
