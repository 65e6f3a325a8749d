"""Threads over frames and bins, for kernels that release the interpreter lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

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


@cache
def _pool(helpers: int, process: int) -> ThreadPoolExecutor:
    """One pool per process, as threads do not survive a fork."""
    return ThreadPoolExecutor(helpers, thread_name_prefix=f"ctfexp-{process}")


def for_each_slice(work: Callable[[slice], None], length: int, size: int, threads: int) -> None:
    """Call `work` on slices that tile `range(length)`; each idle thread takes the next one.

    The slices do not depend on the thread count, so neither does the result.
    """
    count = max(1, round(length / size))
    slices = iter([slice(i * length // count, (i + 1) * length // count) for i in range(count)])

    def drain() -> None:
        for part in slices:
            work(part)

    helpers = [_pool(threads - 1, os.getpid()).submit(drain) for _ in range(threads - 1)]
    try:
        drain()
    finally:
        wait(helpers)
    for helper in helpers:
        helper.result()
