"""Compiled kernels, and threads over frames and bins for them to run in."""

import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from ctfexp.errors import require_integer

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def kernel(function: _Function) -> _Function:
    """Compile on first use and cache the code: beside the source, else in the user's cache.

    numba notices changes to a kernel's own file only, so kernels that call each other share one.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # Neither place can be written.
        vars(compiled)["_cache"] = _CodeCache(function)  # numba has no option for its class.
    return cast(_Function, compiled)


class _CodeCache(FunctionCache):  # type: ignore[misc]
    """A damaged or full cache costs a compilation, and never an error or old code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._index_files = f"*.{function.__name__}-*.nbi"

    def load_overload(self, *signature: Any) -> Any:
        try:
            return super().load_overload(*signature)
        except Exception:  # Unpickling can raise anything.
            return self._forget()

    def save_overload(self, *compiled: Any) -> None:
        try:
            super().save_overload(*compiled)
        except Exception:  # The index is written first, and may now name an older file of code.
            self._forget()

    def _forget(self) -> None:
        for path in Path(self.cache_path).glob(self._index_files):
            with suppress(OSError):
                path.unlink()


def available_cores() -> int:
    """joblib also knows a container's quota, but takes a tenth of a second to import."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """The count asked for, else the limit that a parallel parent has set, else all cores."""
    if threads is not None:
        return require_integer("threads", threads, 1)
    limits = (os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"))
    return min([available_cores(), *(int(n) for n in limits if n.isdigit() and int(n) > 0)])


def for_each_slice(work: Callable[[slice], None], length: int, size: int, threads: int) -> None:
    """Call `work` on slices that tile `range(length)`; each idle thread takes the next one.

    The slices do not depend on the thread count, so neither does the result.
    """
    count = max(1, round(length / size))
    slices = iter([slice(i * length // count, (i + 1) * length // count) for i in range(count)])

    errors: list[BaseException] = []

    def drain() -> None:
        try:
            for part in slices:
                work(part)
        except BaseException as error:
            errors.append(error)
            deque(slices, maxlen=0)

    # No helper waits for anything, so each ends by itself wherever an interrupt lands.
    helpers = [Thread(target=drain, daemon=True) for _ in range(min(threads, count) - 1)]
    try:
        for helper in helpers:
            helper.start()
        drain()
    finally:
        deque(slices, maxlen=0)
        for helper in filter(Thread.is_alive, helpers):
            helper.join()
    if errors:
        raise errors[0]
