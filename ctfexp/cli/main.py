"""The entry point: it turns errors into one message and an exit status.

An interrupt ends the command: by unwinding, which tidies up, and failing that by force.
"""

import _thread
import atexit
import errno
import gc
import io
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NoReturn

from ctfexp.cli.arguments import parse
from ctfexp.cli.terminal import say
from ctfexp.errors import InputError, InputWarning

_INTERRUPTED_STATUS = 130
_REPEAT_S, _REPEATS = 3, 3
_owns_the_process = _interrupted = _signalled = False


def main(arguments: Sequence[str] | None = None) -> int:
    """0: done. 1: some tasks or files failed. 2: bad input or config. 130: interrupted."""
    if arguments is not None:
        return _run(list(arguments))
    with _ending_the_process():
        return _run(sys.argv[1:])


def _run(arguments: list[str]) -> int:
    options = parse(arguments)
    if threading.current_thread() is threading.main_thread():
        # Unwinding on `kill` removes partial files and stops the workers.
        signal.signal(signal.SIGTERM, _interrupt)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make a million lasting objects, which the collector would walk again and again.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    shown: set[str] = set()

    def show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show_warning
        try:
            module, function = options.handler
            status: int = getattr(import_module(f"ctfexp.cli.{module}"), function)(options)
            sys.stdout.flush()
        except InputError as error:
            say(f"error: {error}")
            return 2
        except BrokenPipeError:  # As in `ctfexp ... | head`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as error:
            say(f"error: {_describe_os_error(error)}")
            return 1
        except KeyboardInterrupt:
            return _acknowledge()
    return status


def describe_failure(error: Exception, name: object) -> str:
    """Of one file among many, which must not cost the others."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return _describe_os_error(error)
    return f"{name} failed unexpectedly ({type(error).__name__}: {error}). Please report this"


def _describe_os_error(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return (
            f"the disk is full, so {error.filename or 'the output'} cannot be written. What was "
            "stored before is whole. Free some space and run the command again"
        )
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


def _interrupt(*_: object) -> NoReturn:
    """The handler of SIGINT and SIGTERM."""
    global _signalled
    if _owns_the_process and not _signalled:
        _signalled = True
        _thread.start_new_thread(_insist, ())  # Unlike `threading`, this takes no lock.
    raise KeyboardInterrupt


def _acknowledge() -> int:
    global _interrupted
    _interrupted = True
    print("interrupted; finished work is kept", file=sys.stderr)
    return _INTERRUPTED_STATUS


@contextmanager
def _ending_the_process() -> Iterator[None]:
    """After an interrupt, wait for no thread that a library left half started."""
    global _owns_the_process
    _owns_the_process = True
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        yield
    except KeyboardInterrupt:
        _acknowledge()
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
        os._exit(_INTERRUPTED_STATUS)
