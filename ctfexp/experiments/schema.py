"""The keys of a config, with their types and ranges. All that follows reads these records."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar, cast

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from ctfexp import errors
from ctfexp.catalogue import download_folder
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.splits import Split
from ctfexp.dsp.arrays import MAX_CHANNELS
from ctfexp.traits import COMMON_REFERENCE, Reference

_Item = TypeVar("_Item")


def as_list(value: object) -> list[Any]:
    """A single value counts as a list of one, and repeats are dropped."""
    items = [] if value is None else list(value) if isinstance(value, list | tuple) else [value]
    return [item for i, item in enumerate(items) if item not in items[:i]]


def _ends(value: object) -> object:
    """One number is a range without width."""
    ends = list(value) if isinstance(value, list | tuple) else [value]
    return ends * 2 if len(ends) == 1 else ends


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise errors.InputError(f"give the lowest value and then the highest, not {list(ends)}")
    return ends


def _file_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise errors.InputError(f"'{name}' cannot be a name; use letters, digits and _")
    return name


def _snr(value: object) -> float:
    is_quiet = value in ("inf", math.inf)
    return math.inf if is_quiet else errors.require_number("unless inf, it", value, -60, 200)


Some = Annotated[list[_Item], BeforeValidator(as_list)]
Axis = Annotated[list[_Item], Field(min_length=1), BeforeValidator(as_list)]
Range = Annotated[tuple[_Item, _Item], BeforeValidator(_ends), AfterValidator(_ascending)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1), BeforeValidator(lambda n: str(n) if isinstance(n, bool) else n)]
Text = Annotated[str, Field(min_length=1)]
Name = Annotated[str, AfterValidator(_file_name)]
Mirrored = Literal["Fig. 1", "II", "Figs. 2 to 4", "III", "Fig. 5", "IV", "V"]
"""The paper's figures and tables, in its order."""
_Channel = Annotated[Count, Field(le=MAX_CHANNELS)]
_Metres = Annotated[Number, Field(ge=-1000, le=1000)]
_Length = Annotated[Number, Field(ge=0.01, le=1000)]
_Degrees = Annotated[Number, Field(ge=-360, le=360)]
_T60 = Annotated[Number, Field(ge=0.01, le=100)]
_NoiseKind = Literal["independent", "diffuse", "babble", "folder", "fan", "clatter", "music"]
_FilterMs = Annotated[Number, Field(ge=1, le=2048)]
_Point = tuple[_Metres, _Metres, _Metres]


def checked(kind: type[_Item], value: object, where: str = "") -> _Item:
    """The value as that type, or an error that names the key at fault."""
    try:
        return cast(_Item, _adapter(kind).validate_python(value))
    except ValidationError as failure:
        error = max(failure.errors(), key=lambda each: len(each["loc"]))
    keys, node = [where] if where else [], value
    for part in error["loc"]:  # It also has places in lists, and the names of alternatives.
        if isinstance(node, Mapping) and (part in node or error["type"] == "missing"):
            keys.append(str(part))
            node = node.get(part)
    key, message = ".".join(keys), error["msg"]
    if error["type"] == "literal_error":
        errors.require_choice(key, error["input"], re.findall(r"'(.*?)'", error["ctx"]["expected"]))
    if error["type"] == "missing":
        raise errors.InputError(f"{key} {'is missing' if node is None else 'has too few values'}")
    if message.startswith("Input should"):
        demand = message.removeprefix("Input should")
        raise errors.InputError(f"{key} must{demand}, not {error['input']!r}")
    cause = str(error.get("ctx", {}).get("error") or f"{message}; it is {node!r}")
    raise errors.InputError(f"{key}: {cause}" if key else cause)


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def located(path: str) -> Path:
    return Path(path).expanduser().absolute()


class Keys(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: object) -> object:
        if isinstance(given, Mapping) and cls.model_config.get("extra") != "allow":
            for key in given:
                errors.require_choice("key", key, cls.model_fields)
        return given


@dataclass(frozen=True)
class DataSet:
    root: Path
    layout: str
    name: str
    stand_in_for: str | None


class DataConfig(Keys):
    """Where a config group says that its data is."""

    layout: str = "folder"
    root: Text | None = None
    default_root: str | None = None
    name: str | None = None
    stand_in: bool = True

    def find(self, group: str, papers: str | None) -> DataSet:
        """A root that was given must exist; a default one may be absent."""
        name, default = self.name, self.default_root
        if self.root is not None:
            if not (root := located(self.root)).exists():
                raise errors.InputError(f"{group}.root={self.root} does not exist. Check the path")
        elif default == "bundled":
            root, name = bundled("speech").absolute(), "the bundled speech"
        elif default is None or not (root := download_folder().absolute() / default).exists():
            fetch = f"Run `ctfexp fetch {default}`, or name" if default else "Name"
            raise errors.MissingDataError(
                f"{name or 'the data'} is absent. {fetch} your copy with `{group}.root=DIR`"
                + ("" if self.layout == "folder" else f"; `{group}=folder` reads a stand-in")
            )
        stands_for = papers if self.stand_in else None
        return DataSet(root, self.layout, name or root.resolve().name, stands_for)


class SpeechConfig(DataConfig):
    layout: Literal["timit", "librispeech", "folder"] = "folder"
    max_s: Number = Field(8.0, ge=1)
    target_s: Number | None = Field(None, ge=1)
    joined_s: Number | None = Field(None, ge=1, le=3600)
    judged_utterances: Count | None = None


class NoiseConfig(DataConfig):
    kind: _NoiseKind = "independent"
    spectrum: Literal["speech", "white", "air_conditioning"] = "speech"
    talkers: Count = Field(6, le=64)
    diffuse: bool = False
    point: bool = False
    distance: _Length = 1.5
    angle_deg: _Degrees = 60

    @model_validator(mode="after")
    def _require_one_place(self) -> Self:
        if self.point and (self.kind == "babble" or self.diffuse):
            what = "babble" if self.kind == "babble" else "noise.diffuse=true"
            raise errors.InputError(f"{what} comes from many places; give noise.point=false")
        return self


class MotionConfig(Keys):
    speed_m_s: Number = Field(default=0, ge=0, le=3)


class MismatchConfig(Keys):
    gain_db: Number = Field(default=0, ge=0, le=40)
    position_mm: Number = Field(default=0, ge=0, le=1000)
    clock_ppm: Number = Field(default=0, ge=0, le=2000)
    t60_factor: Number = Field(default=1, ge=0.1, le=10)


class _ArrayConfig(DataConfig):
    pattern: Text | None = None
    t60: Number | None = Field(None, ge=0.01, le=10)
    spacing_m: Number | None = Field(None, ge=0.001, le=100)
    channels: Axis[_Channel] | None = None
    """Counted from one, with the reference first."""


class RirConfig(_ArrayConfig):
    layout: Literal["mird", "air", "sofa", "folder"] = "folder"


class RecordingsConfig(_ArrayConfig):
    layout: Literal["reverb", "folder"] = "folder"
    references: Text | None = None
    reference_channel: _Channel | None = None
    transcripts: Text | None = None


class RoomConfig(Keys):
    size: tuple[_Length, _Length, _Length]
    listener: _Point
    distance: _Length
    azimuths_deg: Axis[_Degrees]
    head: Text = "kemar"
    microphones: Axis[_Point] | None = None
    calibrate: bool = False
    formula: Literal["sabine", "eyring"] = "sabine"
    air_absorption: bool = False
    high_pass_hz: Number = Field(50.0, ge=1, le=1000)
    name: str | None = None
    stand_in_for: str | None = None


class ConversationConfig(Keys):
    talkers: Count | None = Field(le=16)
    seats: Count | list[Number] | None
    turn_s: Range[Annotated[Number, Field(ge=0.1, le=600)]] | None
    overlap: Number = Field(ge=0, le=0.5)
    seconds: Number = Field(ge=1, le=600)

    @model_validator(mode="after")
    def _count_the_seats(self) -> Self:
        if self.talkers and self.seats is not None:
            count = len(self.seats) if isinstance(self.seats, list) else self.seats
            errors.require_integer("the count of conversation.seats", count, 1, self.talkers)
        return self


class DrawConfig(Keys):
    """Ranges from which each utterance gets its own room and noise level."""

    t60: Range[_T60] | None = None
    snr_db: Range[Annotated[Number, Field(ge=-100, le=200)]] | None = None
    distance: Range[_Length] | None = None
    azimuth_deg: Range[_Degrees] | None = None
    size: tuple[Range[_Length], Range[_Length], Range[_Length]] | None = None
    from_centre: tuple[Range[_Metres], Range[_Metres], Range[_Metres]] | None = None
    """The listener's place, from the middle of the floor."""
    noise_distance: Range[_Length] | None = None
    noise_angle_deg: Range[_Degrees] | None = None

    @property
    def of_the_room(self) -> list[str]:
        return [key for key, span in self if span and not key.startswith(("snr_db", "noise_"))]


class EngineConfig(Keys):
    name: Literal["joblib", "dask"]
    address: str | None = None
    start_timeout_s: Number = Field(3600, ge=0)
    lost_timeout_s: Number = Field(30, ge=0)


class SystemConfig(Keys):
    """A folder of outputs that were made elsewhere."""

    folder: Text
    label: str | None = None
    reference: Reference = COMMON_REFERENCE
    channels: Count | None = None


class Part(Keys):
    """A table or a figure. Its other keys are options, which its function knows."""

    model_config = ConfigDict(extra="allow")
    kind: str | None = None
    target: str | None = Field(None, alias="_target_")
    name: Name | None = None
    caption: str | None = None
    repeats_summary: bool = False
    """Then it is left out beside a summary, unless it is the paper's own figure."""

    @model_validator(mode="after")
    def _require_a_function(self) -> Self:
        if (self.kind is None) == (self.target is None):
            raise errors.InputError("each entry needs either a `kind` or a `_target_`")
        return self

    @property
    def options(self) -> dict[str, Any]:
        return self.model_extra or {}


def _spelt_out(key: str) -> BeforeValidator:
    """A mapping may be given by its main value alone."""
    return BeforeValidator(lambda given: given if isinstance(given, Mapping) else {key: given})


class ReportConfig(Keys):
    title: str | None = None
    place: Number = Field(100, ge=0)
    mirrors: Mirrored | None = None
    """The paper's table or figure beside which the results stand, if they have its conditions."""
    headline: Some[str] = []
    show_all: Some[Literal["methods", "metrics"]] = []
    footer: bool = True
    labels: dict[str, Any] = {}
    """Of a multirun's keys, each by its whole name or its last part."""
    tables: Some[Annotated[Part, _spelt_out("kind")]] = []
    figures: Some[Annotated[Part, _spelt_out("kind")]] = []


class Config(Keys):
    """See conf/ctfexp.yaml, which has the defaults."""

    experiment: Name
    name: Name | None
    output: Text | None
    cache: Text
    overwrite: bool
    workers: Count | None = Field(le=1024)
    engine: EngineConfig
    time_limit_s: Number | None = Field(ge=0.01, le=1e7)
    save_audio: bool

    source: Literal["simulated", "measured", "recorded", "none"]
    seed: Annotated[int, Field(ge=0, strict=True)]
    split: Split | None
    tune: Text | None
    utterances: Count | None
    t60: Axis[_T60]
    snr_db: Axis[Annotated[float, BeforeValidator(_snr)]]
    snr_against: Literal["reverberant", "direct"]
    channels: Axis[_Channel] | Literal["all"] | None
    speech: SpeechConfig
    room: RoomConfig
    noise: NoiseConfig
    rir: RirConfig
    recordings: RecordingsConfig
    conversation: ConversationConfig
    motion: MotionConfig
    mismatch: MismatchConfig
    draw: DrawConfig

    methods: Some[str]
    optional_methods: Some[str]
    method: dict[Name, dict[str, Any]]
    variants: dict[Name, dict[str, Any]]
    systems: dict[Name, Annotated[SystemConfig, _spelt_out("folder")]]
    filter_ms: Literal["half_t60", "up_to_t60"] | Axis[_FilterMs] | dict[Name, _FilterMs]
    metrics: Some[str]
    optional_metrics: Some[str]
    metric: dict[str, dict[str, Any]]
    reference: Reference | None
    align: bool

    cases: dict[str, dict[str, Any] | None]
    report: ReportConfig
    fixed: Some[str]
    without_data: Some[str]
    needs_corpus: str | None
    on_request: bool

    @model_validator(mode="after")
    def _check_the_draw(self) -> Self:
        if self.source == "measured" and self.draw.of_the_room:
            key = f"draw.{self.draw.of_the_room[0]}"
            raise errors.InputError(f"{key} needs source=simulated; remove it with {key}=null")
        if self.draw.t60 and self.filter_ms == "up_to_t60":
            raise errors.InputError("with draw.t60, filter_ms=up_to_t60 differs; give a list")
        return self

    @model_validator(mode="after")
    def _require_a_geometry(self) -> Self:
        """Walking and misplacing need responses at places that nobody has measured."""
        keys = {"motion.speed_m_s": self.motion.speed_m_s}
        keys |= {"mismatch.position_mm": self.mismatch.position_mm}
        for key in (key for key, value in keys.items() if value):
            if self.source in ("measured", "recorded"):
                raise errors.InputError(
                    f"{key} needs source=simulated, as a {self.source} room has responses only "
                    "between the places at which it was measured"
                )
        if self.mismatch.position_mm and not self.room.microphones:
            raise errors.InputError(
                "mismatch.position_mm needs free microphones, as a head's ears are where they were "
                "measured. Give room=array or room.microphones"
            )
        return self

    @property
    def folder_name(self) -> str:
        return self.name or self.experiment

    @property
    def is_mixed(self) -> bool:
        return self.source in ("simulated", "measured")

    def plain(self) -> dict[str, Any]:
        """As a YAML file has it."""
        return self.model_dump(by_alias=True, exclude_unset=True)


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes`, nested mappings key by key. An empty one clears what is there."""
    result = dict(base)
    for key, value in changes.items():
        nested = value and isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if nested else value
    return result
