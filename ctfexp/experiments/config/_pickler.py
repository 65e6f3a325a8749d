"""Pickling by value, as cloudpickle does it, for memoised functions too."""

import functools
import io
import sys
from collections.abc import Callable
from typing import Any

import cloudpickle

_MEMOISED = type(functools.cache(int))
_helpers: dict[int, Callable[..., Any]] = {}


def dumps(value: object) -> bytes:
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
