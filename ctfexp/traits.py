"""What a method or metric says of itself, once, for experiments and for `enhance` alike."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from ctfexp._fetching import with_defaults

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Traits:
    least_channels: int = 1
    check: Callable[..., object] | None = None
    """Raises `InputError` for bad settings. It gets those that its parameters name."""
    compares_waveforms: bool = False
    """Of a metric that a shift by one sample would spoil. A signal in time is then not moved."""


def with_traits(
    *,
    least_channels: int = 1,
    check: Callable[..., object] | None = None,
    compares_waveforms: bool = False,
) -> Callable[[Function], Function]:
    """Attach `Traits` to a function, which is otherwise left as it is.

    >>> @with_traits(least_channels=2)
    ... def difference(x, fs):
    ...     return x[0] - x[1]
    >>> difference.traits.least_channels
    2
    """

    def attach(function: Function) -> Function:
        vars(function)["traits"] = Traits(least_channels, check, compares_waveforms)
        return function

    return attach


def traits_of(function: Callable[..., Any]) -> Traits:
    traits = getattr(function, "traits", None)
    return traits if isinstance(traits, Traits) else Traits()


def check_settings(function: Callable[..., Any], settings: Mapping[str, Any]) -> None:
    """Run a function's own check on `settings`, and on its defaults for the rest."""
    if check := traits_of(function).check:
        values = with_defaults(function, settings)
        check(**{name: values[name] for name in inspect.signature(check).parameters})
