"""Where tasks run: in local processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from joblib.externals.loky.backend.process import LokyProcess

from ctfexp.errors import InputError, warn
from ctfexp.experiments.config.schema import EngineSettings, read_engine
from ctfexp.experiments.config.values import Config
from ctfexp.experiments.running._worker import serve
from ctfexp.experiments.running.task import Result, Task

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# glibc would hand each large temporary back to the system, and fault the next one in again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(256 << 20)}
_LAST_WORDS_S = 3


class Engine(ABC):
    def run(self, queue: deque[Task]) -> Iterator[tuple[Task, Result | None]]:
        """Yield tasks as they end, with None if their worker died. The queue may grow meanwhile."""
        running: dict[Future[Result], Task] = {}
        while queue or running:
            while queue and len(running) < self.slots():
                running[self.submit(queue[0])] = queue[0]
                queue.popleft()
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), self.collect(future)
            self.watch()

    def watch(self) -> None:  # noqa: B027 (most engines need none)
        """Called about once a second; raises if the waiting tasks can never run."""

    @abstractmethod
    def slots(self) -> int: ...

    @abstractmethod
    def submit(self, task: Task) -> Future[Result]: ...

    @abstractmethod
    def collect(self, future: Future[Result]) -> Result | None: ...

    @abstractmethod
    def close(self) -> None: ...


class LocalEngine(Engine):
    """Processes of joblib's kind, which do not import the user's script again."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._all: list[_Child] = []
        self._busy: dict[Future[Result], _Child] = {}

    def slots(self) -> int:
        return self._workers

    def submit(self, task: Task) -> Future[Result]:
        """A child that has run a user's code for one plan holds that plan's modules."""
        program = task.program.id if task.runs_own_code else None
        for child in [child for child in self._all if child not in self._busy.values()]:
            if child.process.is_alive() and (not program or child.program in (None, program)):
                break
            self._stop(child)
        else:
            self._all.append(child := _Child())
            child.start()
        child.program = program or child.program
        future = child.submit(task)
        self._busy[future] = child
        return future

    def collect(self, future: Future[Result]) -> Result | None:
        error, child = future.exception(), self._busy.pop(future)
        if isinstance(error, BrokenExecutor):
            self._stop(child)
            return None
        return future.result()

    def close(self) -> None:
        for child in list(self._all):
            self._stop(child)

    def _stop(self, child: "_Child") -> None:
        child.stop(gently=child not in self._busy.values())
        self._all.remove(child)


class _Child:
    """One process and a pipe to it. A pool would hold locks, on which an interrupt can hang."""

    def __init__(self) -> None:
        self.program: str | None = None
        self._pipe, self._far_end = multiprocessing.Pipe()
        self.process = LokyProcess(
            target=serve, args=(self._far_end,), env=_ONE_THREAD | _KEEP_MEMORY, daemon=True
        )

    def start(self) -> None:
        with self._far_end:
            self.process.start()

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
            (future.set_result if isinstance(answer, Result) else future.set_exception)(answer)

        threading.Thread(target=exchange, daemon=True).start()
        return future

    def stop(self, *, gently: bool) -> None:
        if gently and self.process.pid:
            self._pipe.close()
            self.process.join(_LAST_WORDS_S)
        if self.process.is_alive():
            os.kill(self.process.pid, signal.SIGKILL)
            self.process.join()


class DaskEngine(Engine):
    """Workers must see the data and the cache under the same paths as the client.

    Each runs its tasks in a child process. A crash thus costs no worker and no other task.
    """

    def __init__(
        self,
        address: str | None,
        workers: int,
        *,
        start_timeout_s: float = 3600,
        lost_timeout_s: float = 30,
    ) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("engine=dask needs the extra: pip install '.[dask]'") from None
        # Local workers are threads. Processes would import the user's script again.
        local: dict[str, Any] = {"n_workers": workers, "threads_per_worker": 1, "processes": False}
        local |= {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
        if not address:  # It would fill the log of a program that has one.
            logging.getLogger("distributed").setLevel(logging.WARNING)
        self._children: list[LocalEngine] = [] if address else _all_children
        try:
            self._client = Client(address, timeout=10) if address else Client(**local)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at engine.address={address}: {error}"
            ) from None
        self._executor = self._client.get_executor(pure=False)
        if not self._client.nthreads():
            warn(
                f"the Dask cluster has no workers yet; waiting up to {start_timeout_s:g} s for one"
            )
        self._lost_timeout_s = lost_timeout_s
        self._deadline = time.monotonic() + start_timeout_s

    def watch(self) -> None:
        if self._client.nthreads():
            self._deadline = time.monotonic() + self._lost_timeout_s
        elif time.monotonic() > self._deadline:
            raise ConnectionError(
                "the Dask cluster has no worker left. Start workers and give the same command "
                "again; finished work is kept"
            )

    def slots(self) -> int:
        return 2 * max(1, sum(self._client.nthreads().values()))

    def submit(self, task: Task) -> Future[Result]:
        future: Future[Result] = self._executor.submit(_run_in_child, task)
        return future

    def collect(self, future: Future[Result]) -> Result | None:
        from distributed import KilledWorker

        if future.cancelled():
            raise ConnectionError("the connection to the Dask scheduler was lost")
        return None if isinstance(future.exception(), KilledWorker) else future.result()

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        while self._children:
            self._children.pop().close()
        self._client.close()


_children = threading.local()
_all_children: list[LocalEngine] = []


def _run_in_child(task: Task) -> Result | None:
    if not hasattr(_children, "engine"):
        multiprocessing.current_process().daemon = False  # Dask's nanny forbids children.
        _children.engine = LocalEngine(1)
        _all_children.append(_children.engine)
    engine: LocalEngine = _children.engine
    if _children.__dict__.setdefault("version", task.version) != task.version:
        engine.close()  # Its child may hold the code of before an edit or an upgrade.
        _children.version = task.version
    return engine.collect(engine.submit(task))


def make_engine(config: EngineSettings | Config) -> Engine:
    engine = config if isinstance(config, EngineSettings) else read_engine(config)
    if engine.name == "joblib":
        return LocalEngine(engine.workers)
    return DaskEngine(
        engine.address,
        engine.workers,
        start_timeout_s=engine.start_timeout_s,
        lost_timeout_s=engine.lost_timeout_s,
    )
