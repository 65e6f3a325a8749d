"""Where tasks run: in local processes, or on a Dask cluster.

A new worker imports this module first, so nothing heavy is imported here.
"""

from __future__ import annotations

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any, cast

import joblib
from joblib.externals.loky.backend.process import LokyProcess

from ctfexp.errors import InputError, require_extra, warn

if TYPE_CHECKING:
    from ctfexp.experiments.schema import EngineConfig
    from ctfexp.experiments.task import Result, Task


_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# glibc would hand each large temporary back to the system, and fault the next one in again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(256 << 20)}
_LAST_WORDS_S = 3
_IDLE_S = 60  # For so long a worker waits for the next run, as starting one takes seconds.
_idle: list[_Child] = []


class Engine:
    """Local processes of joblib's kind, which do not import the user's script again."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._busy: dict[Future[Result], _Child] = {}

    def run(self, queue: deque[Task]) -> Iterator[tuple[Task, Result | None]]:
        """Yield tasks as they end, with None if their worker died. The queue may grow meanwhile."""
        running: dict[Future[Result], Task] = {}
        while queue or running:
            slots = self.slots()
            while queue and len(running) < slots:
                running[self.submit(queue[0])] = queue[0]
                queue.popleft()
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), self.collect(future)

    def slots(self) -> int:
        """How many tasks may run at once. It raises if the waiting ones can never run."""
        return self._workers

    def submit(self, task: Task) -> Future[Result]:
        """A child that has run other code, ours or a user's, holds its modules, and is replaced."""
        code = task.version, task.program.id if task.program else None
        try:  # The threads of a Dask worker share the idle ones.
            while not (child := _idle.pop()).can_serve(code):
                child.stop(gently=True)
        except IndexError:
            child = _Child(code)
        future = child.submit(task)
        self._busy[future] = child
        return future

    def collect(self, future: Future[Result]) -> Result | None:
        error, child = future.exception(), self._busy.pop(future)
        if isinstance(error, BrokenExecutor):
            child.stop(gently=False)
            return None
        child.idle_since = time.monotonic()
        _idle.append(child)
        return future.result()

    def close(self) -> None:
        while self._busy:
            self._busy.popitem()[1].stop(gently=False)
        for child in [child for child in _idle if child.code[1]]:
            _idle.remove(child)
            child.stop(gently=True)


class _Child:
    """One process and a pipe to it. A pool would hold locks, on which an interrupt can hang."""

    def __init__(self, code: tuple[str, str | None]) -> None:
        self.code, self.idle_since = code, 0.0
        self._pipe, far_end = multiprocessing.Pipe()
        environment = _ONE_THREAD | _KEEP_MEMORY
        self.process = LokyProcess(target=_serve, args=(far_end,), env=environment, daemon=True)
        with far_end:
            self.process.start()

    def can_serve(self, code: tuple[str, str | None]) -> bool:
        is_waiting = time.monotonic() - self.idle_since < _IDLE_S - _LAST_WORDS_S
        return code == self.code and is_waiting and bool(self.process.is_alive())

    def submit(self, task: Task) -> Future[Result]:
        future: Future[Result] = Future()

        def exchange() -> None:
            try:
                self._pipe.send(task)
                # A process that the task started may keep the pipe open after a crash.
                while not self._pipe.poll(1):
                    if not self.process.is_alive():
                        raise EOFError
                answer = self._pipe.recv()
            except (EOFError, OSError):
                answer = BrokenExecutor()
            except Exception as error:
                answer = error
            (future.set_exception if isinstance(answer, Exception) else future.set_result)(answer)

        threading.Thread(target=exchange, daemon=True).start()
        return future

    def stop(self, *, gently: bool) -> None:
        if gently:
            self._pipe.close()
            self.process.join(_LAST_WORDS_S)
        if self.process.is_alive():
            os.kill(self.process.pid, signal.SIGKILL)
            self.process.join()


def _serve(pipe: Connection) -> None:
    """Answer tasks until none comes or the pipe closes, as it also does if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its workers itself.
    # Imports and compilation make many lasting objects, which need not be walked again and again.
    gc.set_threshold(100_000, 50, 100)
    multiprocessing.current_process().daemon = False  # A user's method may start processes.
    from ctfexp.experiments.task import run_task

    with suppress(EOFError, ConnectionError):
        while pipe.poll(_IDLE_S):
            task = pipe.recv()
            try:
                answer: object = run_task(task)
            except Exception as error:
                answer = error
            pipe.send(answer)
    gc.freeze()  # Ending is then quick.


class DaskEngine(Engine):
    """Workers must see the data and the cache under the same paths as the client.

    Each runs its tasks in a child process. A crash thus costs no worker and no other task.
    """

    def __init__(self, config: EngineConfig, workers: int) -> None:
        address, start_timeout_s = config.address, config.start_timeout_s
        require_extra("engine=dask", "dask", "distributed")
        from distributed import Client

        # Local workers are threads. Processes would import the user's script again.
        local: dict[str, Any] = {"n_workers": workers, "threads_per_worker": 1, "processes": False}
        local |= {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
        if not address:  # It would fill the log of a program that has one.
            logging.getLogger("distributed").setLevel(logging.WARNING)
        try:
            self._client = Client(address, timeout=10) if address else Client(**local)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        self._lost_timeout_s = patience_s = config.lost_timeout_s
        if not self._client.nthreads():
            patience_s = start_timeout_s
            warn(f"the Dask cluster has no workers yet; waiting up to {start_timeout_s:g} s")
        self._deadline = time.monotonic() + patience_s

    def slots(self) -> int:
        if threads := self._client.nthreads():
            self._deadline = time.monotonic() + self._lost_timeout_s
        elif time.monotonic() > self._deadline:
            raise ConnectionError(
                "the Dask cluster has no worker left. Start workers and give the same command "
                "again; finished work is kept"
            )
        return 2 * max(1, sum(threads.values()))

    def submit(self, task: Task) -> Future[Result]:
        return cast("Future[Result]", self._executor.submit(_run_in_child, task))

    def collect(self, future: Future[Result]) -> Result | None:
        from distributed import KilledWorker

        if future.cancelled():
            raise ConnectionError("the connection to the Dask scheduler was lost")
        return None if isinstance(future.exception(), KilledWorker) else future.result()

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        for engine in list(_in_dask):
            engine.close()
        self._client.close()


_in_dask: set[Engine] = set()
"""The engines of the tasks that this process is running for a cluster."""


def _run_in_child(task: Task) -> Result | None:
    multiprocessing.current_process().daemon = False  # Dask's nanny forbids children.
    _in_dask.add(engine := Engine(1))
    try:
        return engine.collect(engine.submit(task))
    finally:
        _in_dask.discard(engine)


def make_engine(config: EngineConfig, workers: int | None) -> Engine:
    workers = workers or joblib.cpu_count()
    return Engine(workers) if config.name == "joblib" else DaskEngine(config, workers)
