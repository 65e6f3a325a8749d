"""The work of one scene, as a worker does it."""

import faulthandler
import hashlib
import math
import os
import random
import signal
import sys
import time
import timeit
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, get_args

import numpy as np
from threadpoolctl import threadpool_limits

from ctfexp.dsp.arrays import Real, as_array
from ctfexp.errors import NoScoreError, collected_warnings
from ctfexp.experiments.cache import Cache, StorageError, code_version, fingerprint
from ctfexp.experiments.plugins import Fact, Method, Metric
from ctfexp.experiments.scenes.render import SceneAudio, render_scene, signals_of
from ctfexp.experiments.scenes.scene import Scene
from ctfexp.experiments.store import (
    FAILED,
    GIVEN_REFERENCE,
    NO_REFERENCE,
    NO_VALUE,
    OK,
    UNPROCESSED,
    audio_name,
    output_kind,
)
from ctfexp.files.paths import write_file
from ctfexp.files.writer import write_audio
from ctfexp.metrics.lsd import SceneLevel
from ctfexp.metrics.pooled import Pooled
from ctfexp.metrics.scoring import Pair, Sound
from ctfexp.traits import COMMON_REFERENCE

Outcome = tuple[float | None, str]
"""A value and `ok`, or None and the reason."""
_GRACE_S = 3  # After the time limit, for a call that does not listen to the alarm.


@dataclass(frozen=True)
class Measurement:
    metric: Metric
    reference: str
    transcript: str | None = None
    """For a metric that asks for it."""
    aligns: bool = True

    @property
    def key(self) -> str:
        key = f"{self.metric.function.key}:{self.reference}:{self.aligns}"
        return key if self.transcript is None else f"{key}:{fingerprint(self.transcript)}"


@dataclass(frozen=True)
class Job:
    """One output of a scene, and the scores wanted of it."""

    key: str
    method: Method | None
    """None for the microphone signal."""
    filter_ms: float | None
    measurements: tuple[Measurement, ...]

    @property
    def name(self) -> str:
        return self.method.name if self.method else UNPROCESSED

    @property
    def is_reusable(self) -> bool:
        return self.method is None or self.method.function.is_reusable


@dataclass(frozen=True)
class Program:
    """What a worker needs of the program that planned a run, to call its functions."""

    paths: tuple[str, ...]
    folder: str
    id: str
    """A worker that served another may hold old modules, and is replaced."""

    @classmethod
    def current(cls) -> "Program":
        paths = tuple(str(Path(path).absolute()) for path in sys.path)
        return cls(paths, str(Path.cwd()), uuid.uuid4().hex)


@dataclass(frozen=True)
class Task:
    scene: Scene
    jobs: tuple[Job, ...]
    cache: Cache
    version: str
    """Of ctfexp's code and its libraries."""
    program: Program | None = None
    """If a method or a metric is a user's own."""
    audio_folder: Path | None = None
    time_limit_s: float | None = None
    """For each call of a method or a metric."""
    saves_parts: bool = False
    """With the audio, all that the mixture is made of."""


@dataclass
class Result:
    outcomes: dict[tuple[str, str], Outcome] = field(default_factory=dict)
    """By the keys of job and measurement."""
    faults: dict[str, list[str]] = field(default_factory=dict)
    """By job: how a file that was given does not fit its reference."""
    moved_s: dict[tuple[str, str], float] = field(default_factory=dict)
    """As the outcomes: how far the output was moved into line with its reference."""
    t60_measured: float | None = None
    seconds: Counter[str] = field(default_factory=Counter)
    error: str | None = None
    """Why the scene itself could not be made."""

    def add(self, other: "Result") -> None:
        """Take in the result of another part of the scene's work."""
        self.outcomes |= other.outcomes
        self.faults |= other.faults
        self.moved_s |= other.moved_s
        self.seconds += other.seconds
        self.t60_measured, self.error = other.t60_measured, other.error

    def fail(self, job: Job, reason: str) -> None:
        for measurement in job.measurements:
            self.outcomes.setdefault((job.key, measurement.key), (None, FAILED + reason))

    def recall(self, job: Job, cache: Cache, *, output: str = "") -> list[Measurement]:
        """Take what the cache has of a job, and return what it lacks.

        The scores of a method that is computed anew are filed under its `output`'s digest.
        """
        record, lacking = cache.load_record(job.key), []
        self.t60_measured = record.get("t60_measured", self.t60_measured)
        self.faults[job.key] = record.get("faults", [])
        for measurement in job.measurements:
            if stored := record.get(output + measurement.key):
                value, status, weight, self.moved_s[job.key, measurement.key] = stored
                value = value if weight is None else Pooled(value, weight)
                self.outcomes[job.key, measurement.key] = value, status
            else:
                lacking.append(measurement)
        return lacking

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds.update({stage: time.perf_counter() - start})


def run_task(task: Task) -> Result:
    """Compute what the cache lacks. Failures become outcomes; only a `StorageError` escapes."""
    if task.program:
        sys.path += [path for path in task.program.paths if path not in sys.path]
        with suppress(OSError):  # A cluster's nodes need not have it.
            os.chdir(task.program.folder)
    _use_one_thread()
    result = Result()
    try:
        _require_code(task.version)
        with result.timing("scenes"), collected_warnings() as faults:
            audio = render_scene(task.scene, task.cache, task.version)
    except StorageError:
        raise
    except Exception as error:
        result.error = _describe(error)
        for job in task.jobs:
            result.fail(job, result.error)
        return result
    _save_audio(task, audio.fs, signals_of(task.scene, audio, with_parts=task.saves_parts))
    if task.saves_parts and task.audio_folder and (text := task.scene.words) is not None:
        write_file(task.audio_folder / "transcript" / f"{task.scene.id}.txt", f"{text}\n")
    for job in task.jobs:
        try:
            _run_job(task, job, audio, result, [] if task.scene.acoustics else faults)
        except StorageError:
            raise
        except (Exception, SystemExit, _TimeLimitError) as error:
            result.fail(job, _describe(error))
    result.t60_measured = audio.t60_measured
    return result


def restore_audio(task: Task) -> bool:
    """Write a task's audio from cached outputs, which needs no worker. False if any is missing."""
    jobs = [job for job in task.jobs if job.method]
    outputs = [task.cache.load_arrays("outputs", job.key) for job in jobs]
    if not jobs or None in outputs:
        return False
    with collected_warnings():  # The cache has them too.
        audio = render_scene(task.scene, task.cache, task.version)
    named = {_audio_name(task, j): o["output"] for j, o in zip(jobs, outputs, strict=True) if o}
    _save_audio(task, audio.fs, signals_of(task.scene, audio, with_parts=False) | named)
    return True


def _audio_name(task: Task, job: Job) -> str:
    several = sum(other.name == job.name for other in task.jobs) > 1
    return output_kind(job.name, job.filter_ms if several else None)


_use_one_thread = cache(partial(threadpool_limits, 1))
"""Workers already fill the cores, and a threaded BLAS would round differently."""
_imported_version = cache(code_version)


def _require_code(version: str) -> None:
    """A worker that outlives an edit, or has other libraries, must not file under the new key."""
    if not _imported_version() == code_version() == version:
        raise RuntimeError(
            "the worker has another version of ctfexp, or of a library that it uses. Run again; "
            "on a cluster, install the same on every machine and restart the workers"
        )


def _run_job(task: Task, job: Job, audio: SceneAudio, result: Result, misfits: list[str]) -> None:
    if job.measurements and not result.recall(job, task.cache) and not task.audio_folder:
        return
    with result.timing(job.name):
        output = _output(task, job, audio)
    if job.method:
        _save_audio(task, audio.fs, {_audio_name(task, job): output})
    sound = Sound(output, audio.fs)
    aligns = all(measurement.aligns for measurement in job.measurements)
    cleans = {name: Sound(clean, audio.fs) for name, clean in audio.references.items()}
    pairs = {name: Pair(sound, clean, aligns=aligns) for name, clean in cleans.items()}
    # What needs no reference still has no score if the output lacks much of the speech.
    unreferenced = Pair(sound, mixture=Sound(audio.microphones[0], audio.fs))
    pairs[NO_REFERENCE] = pairs.get(GIVEN_REFERENCE) or pairs.get(COMMON_REFERENCE) or unreferenced
    content = "" if job.is_reusable else hashlib.sha256(output.tobytes()).hexdigest()
    lacking = result.recall(job, task.cache, output=content)
    with collected_warnings() as faults:
        if job.method and job.method.outputs:
            pairs[NO_REFERENCE].check()
    result.faults[job.key] = faults if job.method else misfits
    finished: dict[str, object] = {"faults": result.faults[job.key]}
    finished["t60_measured"] = audio.t60_measured
    for measurement in lacking:
        pair, function = pairs[measurement.reference], measurement.metric.function
        with result.timing(measurement.metric.name):
            value, status = _measure(task, job, measurement, pair, audio)
        moved_s = pair.moved_s(function.load()) if status == OK else 0.0
        result.outcomes[job.key, measurement.key] = value, status
        result.moved_s[job.key, measurement.key] = moved_s
        # A failure is tried again by the next run.
        if function.is_reusable and not status.startswith(FAILED):
            weight = getattr(value, "weight", None)
            finished[content + measurement.key] = value, status, weight, moved_s
    _require_code(task.version)  # A module may have been imported since the last check.
    # If two runs write at once, one addition is lost and is computed again; none turns wrong.
    task.cache.save_record(job.key, task.cache.load_record(job.key) | finished)


def _output(task: Task, job: Job, audio: SceneAudio) -> Real:
    if job.method is None:
        return np.array(audio.microphones[0])
    stored = task.cache.load_arrays("outputs", job.key) if job.is_reusable else None
    if stored is None:
        output = _method_call(task, job, audio)()
        stored = {"output": _checked(output, audio.microphones.shape[1])}
        if job.is_reusable:
            _require_code(task.version)
            task.cache.save_arrays("outputs", job.key, **stored)
    return stored["output"].astype(np.float64)


def _method_call(task: Task, job: Job, audio: SceneAudio) -> Callable[[], Any]:
    """With copies of all that it is told."""
    scene, method, filter_ms = task.scene, job.method, job.filter_ms
    assert method
    facts: dict[str, Any] = dict.fromkeys(get_args(Fact)) | deepcopy(audio.facts)
    facts |= {"t60": scene.told_t60, "spacing_m": scene.spacing_m, "filter_ms": filter_ms}
    facts |= {"scene": scene.id, "seed": scene.seed, "threads": 1}
    function = partial(method.function.load(), **method.function.settings(facts))
    return partial(_call, task, function, audio.microphones.copy(), audio.fs)


def _seconds(task: Task, job: Job, audio: SceneAudio) -> float:
    """The quicker of two calls made for the purpose, so that no compiling or loading counts."""
    if job.method is None:
        return 0.0
    calls = [_method_call(task, job, audio) for _ in range(2)]
    return min(timeit.timeit(call, number=1) for call in calls)


def _checked(output: object, samples: int) -> Real:
    """In single precision, as stored, so that a fresh output scores exactly like a cached one."""
    array = as_array(output, "the output")
    if array.shape != (samples,) or array.dtype.kind not in "fiu":
        raise ValueError(f"expected ({samples},) real samples, got {array.shape} of {array.dtype}")
    single = array.astype(np.float32)
    if not np.isfinite(single).all():
        raise ValueError("the output holds NaN or infinity")
    return single


def _measure(
    task: Task, job: Job, measurement: Measurement, pair: Pair, audio: SceneAudio
) -> Outcome:
    level = audio.over_dry if measurement.reference == "dry" else 1
    facts = {
        "transcript": measurement.transcript,
        "scene_level": SceneLevel(level, job.method is None),
        "true_turns": deepcopy(audio.facts.get("true_turns")),
        "time_method": partial(_seconds, task, job, audio),
    }
    try:
        metric = measurement.metric.function.load()
        function = partial(metric, **measurement.metric.function.settings(facts))
        value = pair.score(metric, partial(_call, task, function))
        value = Pooled(value, value.weight) if isinstance(value, Pooled) else float(value)
    except NoScoreError as error:
        return None, f"{NO_VALUE}{error}"
    except (Exception, SystemExit, _TimeLimitError) as error:
        return None, FAILED + _describe(error)
    return (value, OK) if math.isfinite(value) else (None, f"{NO_VALUE}the metric gave {value}")


def _call(task: Task, function: Callable[..., Any], *arguments: Any) -> Any:
    """A user's function starts from the same random state, whatever this worker did before."""
    if task.program:
        random.seed(task.scene.seed)
        np.random.seed(task.scene.seed)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            torch.manual_seed(task.scene.seed)
    with _time_limit(task.time_limit_s):
        return function(*arguments)


class _TimeLimitError(BaseException):
    """Not an `Exception`, so that a method's own `except` does not swallow it."""


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    """Raise inside the block when the time is up. Code that does not listen ends the process."""
    if seconds is None:
        yield
        return

    def interrupt(*_: object) -> None:
        raise _TimeLimitError(f"no result within the time limit of {seconds:g} s")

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


def _save_audio(task: Task, fs: int, signals: Mapping[str, Real]) -> None:
    for kind, samples in signals.items() if task.audio_folder else ():
        try:
            write_audio(Path(str(task.audio_folder), audio_name(kind, task.scene.id)), samples, fs)
        except OSError as error:
            raise StorageError(error.errno, error.strerror, str(task.audio_folder)) from None


def _describe(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]
