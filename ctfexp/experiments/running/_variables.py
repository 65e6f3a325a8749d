"""Everywhere that a module keeps a value: in itself, in its classes, and in its functions."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType, ModuleType
from typing import Any, NamedTuple


class Variable(NamedTuple):
    value: Any
    assign: Callable[[Any], None]


def variables(module: ModuleType) -> dict[str, Variable]:
    """By keys such as `GAIN`, `Class.gain` and `function(default 0)`. The plain ones come first."""
    owners = {"": module} | {
        f"{name}.": value
        for name, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__
    }
    plain, hidden = {}, dict[str, Variable]()
    for prefix, owner in owners.items():
        for name, value in list(vars(owner).items()):
            is_method = prefix and hasattr(type(value), "__get__")
            if not (name.startswith("__") or isinstance(value, ModuleType) or is_method):
                plain[prefix + name] = Variable(value, partial(setattr, owner, name))
            function = value.__func__ if isinstance(value, staticmethod | classmethod) else value
            if isinstance(function, FunctionType) and function.__module__ == module.__name__:
                hidden.update(_in_function(prefix + name, function, set()))
    return plain | hidden


def _in_function(
    key: str, function: FunctionType, seen: set[FunctionType]
) -> Iterator[tuple[str, Variable]]:
    """A decorated function is one of the values in its wrapper."""
    seen.add(function)
    for place, variable in _places(function):
        if not isinstance(variable.value, FunctionType):
            yield f"{key}({place})", variable
        elif variable.value not in seen and variable.value.__module__ == function.__module__:
            yield from _in_function(f"{key}({place})", variable.value, seen)


def _places(function: FunctionType) -> Iterator[tuple[str, Variable]]:
    def set_default(index: int, value: Any) -> None:
        old = function.__defaults__ or ()
        function.__defaults__ = (*old[:index], value, *old[index + 1 :])

    for index, value in enumerate(function.__defaults__ or ()):
        yield f"default {index}", Variable(value, partial(set_default, index))
    for kind, values in (("default", function.__kwdefaults__ or {}), ("attribute", vars(function))):
        for name, value in values.items():
            yield f"{kind} {name}", Variable(value, partial(values.__setitem__, name))
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # It may be empty.
            assign = partial(setattr, cell, "cell_contents")
            yield f"outer {name}", Variable(cell.cell_contents, assign)
