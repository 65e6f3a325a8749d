"""Threads over frames and bins, for kernels that release the interpreter lock."""

import os
from collections import deque
from collections.abc import Callable
from threading import Thread

from ctfexp.errors import require_integer


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
