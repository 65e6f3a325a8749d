"""An interrupt ends the command: by unwinding, which tidies up, and failing that by force."""

import _thread
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

STATUS = 130
_REPEAT_S, _REPEATS = 3, 3
_owns_the_process = _interrupted = _signalled = False


def interrupt(*_: object) -> NoReturn:
    """The handler of SIGINT and SIGTERM."""
    global _signalled
    if _owns_the_process and not _signalled:
        _signalled = True
        _thread.start_new_thread(_insist, ())  # Unlike `threading`, this takes no lock.
    raise KeyboardInterrupt


def acknowledge() -> int:
    global _interrupted
    _interrupted = True
    print("interrupted; finished work is kept", file=sys.stderr)
    return STATUS


@contextmanager
def ending_the_process() -> Iterator[None]:
    """After an interrupt, wait for no thread that a library left half started."""
    global _owns_the_process
    _owns_the_process = True
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except KeyboardInterrupt:
        acknowledge()
    finally:
        if _interrupted or _signalled:  # A library may have turned it into another error.
            with suppress(OSError, ValueError):
                sys.stdout.flush()
            _end()


def _insist() -> None:
    """A destructor or a callback can swallow an interrupt, and tidying up can wait for ever."""
    for _ in range(_REPEATS):
        time.sleep(_REPEAT_S)
        os.kill(os.getpid(), signal.SIGTERM)
    _end()


def _end() -> NoReturn:
    try:
        if multiprocessing := sys.modules.get("multiprocessing"):
            for child in multiprocessing.active_children():
                os.kill(child.pid, signal.SIGKILL)
    finally:
        os._exit(STATUS)
