"""Functions that are passed as objects, as from a notebook, on their way to a worker."""

import functools
import hashlib
import io
import pickle
import sys
from collections.abc import Callable
from typing import Any

import cloudpickle

from ctfexp.errors import InputError

PREFIX = "<python>."
"""Of the `_target_` that stands for such a function in a stored config."""
_MEMOISED = type(functools.cache(int))
_helpers: dict[int, Callable[..., Any]] = {}


def dump(function: Callable[..., Any], where: str) -> tuple[bytes, str]:
    """The function with the values that it uses, as bytes, and their fingerprint."""
    try:
        code = _dumps(function)
    except Exception as error:  # An object's own pickling can raise anything.
        raise InputError(
            f"{where} uses something that cannot be sent to a worker ({error}). Make or open that "
            "inside the function"
        ) from None
    return code, hashlib.sha256(code).hexdigest()[:32]


def load(code: bytes) -> Callable[..., Any]:
    """A new copy each time, so that one call's changes to its values do not reach the next."""
    function: Callable[..., Any] = pickle.loads(code)
    return function


def _dumps(value: object) -> bytes:
    content = io.BytesIO()
    _Pickler(content).dump(value)
    return content.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle sends a `functools.cache` function by name, which fails for a script's own."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _MEMOISED):
            home = sys.modules.get(value.__module__) if value.__module__ != "__main__" else None
            if getattr(home, getattr(value, "__qualname__", ""), None) is not value:
                return _memoised, (id(value), value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _memoised(identity: int, function: Callable[..., Any], options: Any) -> Callable[..., Any]:
    """One for all calls in a worker, so that a network is still loaded once."""
    return _helpers.setdefault(identity, functools.lru_cache(**options)(function))
