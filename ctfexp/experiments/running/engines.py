"""Where tasks run: in local processes, or on a Dask cluster."""

import multiprocessing
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from ctfexp.errors import InputError, warn
from ctfexp.experiments.config.schema import EngineSettings, read_engine
from ctfexp.experiments.config.values import Config
from ctfexp.experiments.running.task import Result, Task, run_task
from ctfexp.experiments.running.worker import prepare_worker

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# glibc would hand each large temporary back to the system, and fault the next one in again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(256 << 20)}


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
    """joblib's process pool, one per worker: a crash breaks a whole pool, but only its own."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._idle: list[Any] = []
        self._busy: dict[Future[Result], Any] = {}

    def slots(self) -> int:
        return self._workers

    def submit(self, task: Task) -> Future[Result]:
        while True:
            pool = self._idle.pop() if self._idle else self._start()
            try:
                future: Future[Result] = pool.submit(run_task, task)
            except BrokenExecutor:  # Killed while idle.
                continue
            self._busy[future] = pool
            return future

    def collect(self, future: Future[Result]) -> Result | None:
        pool = self._busy.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            pool.shutdown()
            return None
        self._idle.append(pool)
        return future.result()

    def close(self) -> None:
        for pool in self._idle:
            pool.shutdown()
        for pool in self._busy.values():
            pool.shutdown(kill_workers=True)

    def _start(self) -> Any:
        # The timeout ends the workers of a run that was killed outright.
        return ProcessPoolExecutor(
            1, timeout=30, env=_ONE_THREAD | _KEEP_MEMORY, initializer=prepare_worker
        )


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
        local = {"n_workers": workers, "threads_per_worker": 1, "dashboard_address": None}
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
        self._client.close()


_children = threading.local()


def _run_in_child(task: Task) -> Result | None:
    if not hasattr(_children, "engine"):
        multiprocessing.current_process().daemon = False  # Dask's nanny forbids children.
        _children.engine = LocalEngine(1)
    engine: LocalEngine = _children.engine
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
