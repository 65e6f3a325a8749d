"""The entry point: it turns errors into one message and an exit status."""

import atexit
import errno
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from ctfexp.cli.arguments import parse
from ctfexp.cli.interrupts import acknowledge, ending_the_process, interrupt
from ctfexp.cli.pipes import say
from ctfexp.errors import InputError, InputWarning


def main(arguments: Sequence[str] | None = None) -> int:
    """0: done. 1: some tasks or files failed. 2: bad input or config. 130: interrupted."""
    if arguments is not None:
        return _run(list(arguments))
    with ending_the_process():
        return _run(sys.argv[1:])


def _run(arguments: list[str]) -> int:
    options = parse(arguments)
    if threading.current_thread() is threading.main_thread():
        # Unwinding on `kill` removes partial files and stops the workers.
        signal.signal(signal.SIGTERM, interrupt)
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
            module, _, function = options.handler.partition(":")
            status: int = getattr(import_module(f"ctfexp.cli.{module}"), function)(options)
            sys.stdout.flush()
        except InputError as error:
            say(f"error: {error}")
            return 2
        except BrokenPipeError:  # As in `ctfexp ... | head`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as error:
            say(f"error: {describe_os_error(error)}")
            return 1
        except KeyboardInterrupt:
            return acknowledge()
    return status


def describe_failure(error: Exception, name: object) -> str:
    """Of one file among many, which must not cost the others."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return describe_os_error(error)
    return f"{name} failed unexpectedly ({type(error).__name__}: {error}). Please report this"


def describe_os_error(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return (
            f"the disk is full, so {error.filename or 'the output'} cannot be written. What was "
            "stored before is whole. Free some space and run the command again"
        )
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)
