"""A limit on the time that a call may take in a worker."""

import faulthandler
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_GRACE_S = 3


class TimeLimitError(BaseException):
    """Not an `Exception`, so that a method's own `except` does not swallow it."""


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise inside the block when the time is up. Code that does not listen ends the process."""
    if seconds is None:
        yield
        return

    def interrupt(*_: object) -> None:
        raise TimeLimitError(f"no result within the time limit of {seconds:g} s")

    previous = signal.signal(signal.SIGALRM, interrupt)
    with Path(os.devnull).open("w") as nowhere:
        faulthandler.dump_traceback_later(seconds + _GRACE_S, exit=True, file=nowhere)
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            faulthandler.cancel_dump_traceback_later()
            signal.signal(signal.SIGALRM, previous)
