"""The life of a worker process. Nothing heavy is imported before it has been prepared."""

import gc
import multiprocessing
import signal
from contextlib import suppress
from multiprocessing.connection import Connection


def prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its workers itself.
    # Imports and compilation make many lasting objects, which need not be walked again and again.
    gc.set_threshold(100_000, 50, 100)


def serve(pipe: Connection) -> None:
    """Answer tasks until the pipe closes, as it also does if the parent is killed outright."""
    prepare_worker()
    multiprocessing.current_process().daemon = False  # A user's method may start processes.
    from ctfexp.experiments.running.task import run_task

    with suppress(EOFError, ConnectionError):
        while True:
            task = pipe.recv()
            try:
                answer: object = run_task(task)
            except Exception as error:
                answer = error
            pipe.send(answer)
    gc.freeze()  # Ending is then quick.
