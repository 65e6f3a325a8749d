"""What a method or metric says of itself, once, for experiments and for `enhance` alike."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Traits:
    least_channels: int = 1
    check: Callable[..., object] | None = None
    """Raises `InputError` for bad settings. It gets those that its parameters name."""
    _fetch: Callable[[dict[str, Any], bool], tuple[dict[str, Any], dict[str, Any]]] | None = None
    """Gets a model ready, downloading it if it may. Returns changed settings, and provenance."""


def with_traits(
    *, least_channels: int = 1, check: Callable[..., object] | None = None, _fetch: Any = None
) -> Callable[[Function], Function]:
    """Attach `Traits` to a function, which is otherwise left as it is."""

    def attach(function: Function) -> Function:
        vars(function)["traits"] = Traits(least_channels, check, _fetch)
        return function

    return attach


def traits_of(function: Callable[..., Any]) -> Traits:
    traits = getattr(function, "traits", None)
    return traits if isinstance(traits, Traits) else Traits()


def check_settings(function: Callable[..., Any], settings: Mapping[str, Any]) -> None:
    """Run a function's own check on `settings`, and on its defaults for the rest."""
    if check := traits_of(function).check:
        values = _with_defaults(function, settings)
        check(**{name: values[name] for name in inspect.signature(check).parameters})


def _fetched(
    function: Callable[..., Any], settings: Mapping[str, Any], *, download: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    fetch = traits_of(function)._fetch
    return fetch(_with_defaults(function, settings), download) if fetch else ({}, {})


def _with_defaults(function: Callable[..., Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    defaults = {name: p.default for name, p in inspect.signature(function).parameters.items()}
    return defaults | dict(settings)
