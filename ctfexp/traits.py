"""What a method or metric says of itself, once, for experiments and for `enhance` alike."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin

from ctfexp.errors import counted, require_choice, require_integer, require_number

_Function = TypeVar("_Function", bound=Callable[..., Any])
Reference = Literal["dry", "early50", "early64", "direct"]
REFERENCES: tuple[Reference, ...] = get_args(Reference)
"""What a method can aim at."""
COMMON_REFERENCE: Reference = "early64"
FACT_NAMES = {
    "t60": "the T60",
    "noise": "the pure noise",
    "response": "the room's response",
    "direct_path": "the true direct path",
    "spacing_m": "the microphones' distance",
    "true_turns": "the true turns",
}
"""What a method can be told of a scene, and a blind one lacks."""
Fetched = tuple[dict[str, Any], dict[str, Any]]
"""The settings that name a model's files, and what a run's record says of that model."""
_signature = lru_cache(maxsize=32)(inspect.signature)  # A short recording would notice its time.


class Limits(NamedTuple):
    """Of a parameter that is `Annotated` with them."""

    low: float
    high: float = math.inf


Count = Annotated[int, Limits(1)]
Share = Annotated[float, Limits(0, 1)]
Seconds = Annotated[float, Limits(0.01)]


@dataclass(frozen=True)
class Setup:
    """How a method is set for some channels and seconds of sound."""

    settings: dict[str, Any]
    """The keyword arguments that it is then called with."""
    words: str
    """What will be done, for the user."""
    shortened: str = ""
    """Why the filter is shorter than the room calls for, if it is."""
    least_s: float = 0.25
    """The least sound that it can work on."""


@dataclass(frozen=True)
class Traits:
    least_channels: int = 1
    check: Callable[..., object] | None = None
    """Raises `InputError` for bad settings. It gets those that its parameters name."""
    compares_waveforms: bool = False
    """Of a metric that a shift by one sample would spoil. A signal in time is then not moved."""
    rate: Callable[[int], int] | None = None
    """Of a metric that is not always taken at 16 kHz: its rate, from that of the reference."""
    fetch: Callable[[dict[str, Any], bool], Fetched] | None = None
    """Gets a model ready before any work, from the settings and whether it may download."""
    setup: Callable[..., Setup] | None = None
    """Of a method: from the channels, the seconds, and the options that its keywords name."""
    chain: Callable[..., Any] | None = None
    """Of a method that learns from block to block: its class, which takes the same settings."""


def with_traits(**traits: Any) -> Callable[[_Function], _Function]:
    """Attach the fields of `Traits` to a function, which is otherwise left as it is.

    >>> @with_traits(least_channels=2)
    ... def difference(x, fs):
    ...     return x[0] - x[1]
    >>> difference.traits.least_channels
    2
    """

    def attach(function: _Function) -> _Function:
        vars(function)["traits"] = Traits(**traits)
        return function

    return attach


def traits_of(function: Callable[..., Any]) -> Traits:
    traits = getattr(function, "traits", None)
    return traits if isinstance(traits, Traits) else Traits()


def keywords_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return (_signature if inspect.isfunction(function) else inspect.signature)(function).parameters


def taken_by(function: Callable[..., Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Those for which the function has a parameter."""
    return {name: values[name] for name in keywords_of(function) if name in values}


def check_settings(function: Callable[..., Any], settings: Mapping[str, Any]) -> None:
    """Hold them to its parameters' `Literal` types and `Limits`, and run its own check."""
    for name, parameter in keywords_of(function).items():
        if name in settings and settings[name] is not parameter.default:
            _require_kind(name, settings[name], parameter.annotation)
    if check := traits_of(function).check:
        check(**taken_by(check, _with_defaults(function, settings)))


def _require_kind(name: str, value: Any, kind: Any) -> None:
    kind = get_args(kind)[0] if get_origin(kind) is Union else kind
    if get_origin(kind) is Literal:
        require_choice(name, value, get_args(kind))
    elif get_origin(kind) is Annotated and isinstance(limits := get_args(kind)[1], Limits):
        require: Any = require_integer if get_args(kind)[0] is int else require_number
        require(name, value, *limits)


def fetch_model(
    function: Callable[..., Any], settings: Mapping[str, Any], *, download: bool
) -> Fetched:
    """Both parts are empty if the function has no model."""
    fetch = traits_of(function).fetch
    return fetch(_with_defaults(function, settings), download) if fetch else ({}, {})


def shortening(used: int, wanted: int, unit: str, channels: int, seconds: float) -> str:
    """For `Setup.shortened`."""
    if used >= wanted:
        return ""
    return (
        f"{seconds:.2f} s of {counted(channels, 'channel')} is too little for a filter of {wanted} "
        f"{unit}; shortened to {used} {unit}"
    )


def _with_defaults(function: Callable[..., Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: each.default for name, each in keywords_of(function).items()} | dict(settings)


@dataclass(frozen=True)
class Scoring:
    """Which method is scored against which reference. A run stores it for its report."""

    own: Mapping[str, str]
    """The reference at which each method aims."""
    common: str
    """The reference against which methods are compared whatever they aim at."""
    against_common: list[str]
    """The methods that are scored against it. Each of the others has a twin that is."""
    papers_view: list[str]
    """The methods of a table that stands beside the paper's."""

    @classmethod
    def of(cls, methods: Mapping[str, Mapping[str, Any]], common: str) -> "Scoring":
        """From each method's description."""
        twins = {each["common_twin"] for each in methods.values()}
        originals = [name for name in methods if name not in twins]
        own = {name: each["reference"] for name, each in methods.items()}
        against_common = [n for n in methods if own[n] == common or not methods[n]["common_twin"]]
        papers = [name for name in originals if not methods[name].get("only_common")]
        return cls(own, common, against_common, papers or originals)

    def references(self, method: str) -> list[str]:
        common = [self.common] if method in self.against_common else []
        return list(dict.fromkeys([self.own[method], *common]))
