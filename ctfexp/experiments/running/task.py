"""The work of one scene, as a worker does it."""

import hashlib
import math
import random
import sys
import time
import timeit
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ctfexp.dsp._arrays import as_array
from ctfexp.dsp.arrays import Real
from ctfexp.errors import NoScoreError
from ctfexp.experiments.config.plugins import UNPROCESSED, Function, Method, Metric, require_code
from ctfexp.experiments.running import _own_modules
from ctfexp.experiments.running._export import parts_of, write_transcript
from ctfexp.experiments.running._scored import ScoredOutput
from ctfexp.experiments.running.time_limit import TimeLimitError, time_limit
from ctfexp.experiments.scenes.scene import FS, Scene, SceneAudio, render
from ctfexp.experiments.storage.cache import Cache, StorageError
from ctfexp.experiments.storage.exchange import MIXTURE, write_signals
from ctfexp.experiments.storage.versions import fingerprint
from ctfexp.metrics._readings import SceneLevel
from ctfexp.metrics.pooled import Pooled

OK = "ok"
FAILED, NO_VALUE = "failed: ", "no value: "
NO_REFERENCE = "none"

Outcome = tuple[float | None, str]
"""A value and `ok`, or None and the reason."""


@dataclass(frozen=True)
class Measurement:
    metric: Metric
    reference: str
    transcript: str | None = None
    """For a metric that asks for it."""

    @property
    def key(self) -> str:
        key = f"{self.metric.function.key}:{self.reference}"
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
class Task:
    scene: Scene
    jobs: tuple[Job, ...]
    cache: Cache
    version: str
    """Of ctfexp's code and its libraries."""
    search_paths: tuple[str, ...] = ()
    """Where users' own modules are."""
    audio_folder: Path | None = None
    time_limit_s: float | None = None
    """For each call of a method or a metric."""
    program: _own_modules.Program = field(default_factory=_own_modules.Program, repr=False)
    saves_parts: bool = False
    """With the audio, all that the mixture is made of."""

    @property
    def runs_own_code(self) -> bool:
        """Whether a method or a metric of it is a user's."""
        functions = [job.method.function for job in self.jobs if job.method]
        functions += [each.metric.function for job in self.jobs for each in job.measurements]
        return any(function.is_own for function in functions)


@dataclass
class Result:
    outcomes: dict[tuple[str, str], Outcome] = field(default_factory=dict)
    """By the keys of job and measurement."""
    t60_measured: float | None = None
    seconds: Counter[str] = field(default_factory=Counter)
    error: str | None = None
    """Why the scene itself could not be made."""

    def add(self, other: "Result") -> None:
        """Take in the result of another part of the scene's work."""
        self.outcomes |= other.outcomes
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
        for measurement in job.measurements:
            if stored := record.get(output + measurement.key):
                self.outcomes[job.key, measurement.key] = _restored(*stored)
            else:
                lacking.append(measurement)
        return lacking

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds.update({stage: time.perf_counter() - start})


def _restored(value: float | None, status: str, weight: float | None = None) -> Outcome:
    return value if value is None or weight is None else Pooled(value, weight), status


def run_task(task: Task) -> Result:
    """Compute what the cache lacks. Failures become outcomes; only a `StorageError` escapes."""
    sys.path += [path for path in task.search_paths if path not in sys.path]
    _own_modules.adopt(task.program)
    _use_one_thread()
    result = Result()
    try:
        require_code(__name__, task.version)
        with result.timing("scenes"):
            audio = render(task.scene, task.cache, task.version)
    except StorageError:
        raise
    except Exception as error:
        result.error = _describe(error)
        for job in task.jobs:
            result.fail(job, result.error)
        return result
    _save_audio(task, {MIXTURE: audio.microphones, **audio.references})
    if task.saves_parts and task.audio_folder:
        _save_audio(task, parts_of(audio))
        write_transcript(task.audio_folder, task.scene)
    for job in task.jobs:
        try:
            _run_job(task, job, audio, result)
        except StorageError:
            raise
        except (Exception, SystemExit, TimeLimitError) as error:
            result.fail(job, _describe(error))
    result.t60_measured = audio.t60_measured
    return result


def restore_audio(task: Task) -> bool:
    """Write a task's audio from cached outputs, which needs no worker. False if any is missing."""
    jobs = [job for job in task.jobs if job.method]
    outputs = [task.cache.load_arrays("outputs", job.key) for job in jobs]
    if not jobs or None in outputs:
        return False
    audio = render(task.scene, task.cache, task.version)
    named = {
        _audio_name(task, job): out["output"] for job, out in zip(jobs, outputs, strict=True) if out
    }
    _save_audio(task, {MIXTURE: audio.microphones, **audio.references, **named})
    return True


def _audio_name(task: Task, job: Job) -> str:
    several = sum(other.name == job.name for other in task.jobs) > 1
    return f"{job.name}_{job.filter_ms:g}ms" if several else job.name


@cache
def _use_one_thread() -> None:
    """Workers already fill the cores, and a threaded BLAS would round differently."""
    threadpool_limits(1)


def _run_job(task: Task, job: Job, audio: SceneAudio, result: Result) -> None:
    if job.measurements and not result.recall(job, task.cache) and not task.audio_folder:
        return
    with result.timing(job.name):
        output = _output(task, job, audio)
    if job.method:
        _save_audio(task, {_audio_name(task, job): output})
    content = "" if job.is_reusable else hashlib.sha256(output.tobytes()).hexdigest()

    scored = ScoredOutput(output, audio)
    finished: dict[str, object] = {"t60_measured": audio.t60_measured}
    for measurement in result.recall(job, task.cache, output=content):
        reference, metric = measurement.reference, measurement.metric
        level = SceneLevel(audio.over_dry if reference == "dry" else 1, job.method is None)
        facts: dict[str, Any] = {
            "scene_level": level,
            "true_turns": deepcopy(audio.context.get("true_turns")),
        }
        facts["time_method"] = partial(_seconds, task, job, audio)
        with result.timing("alignment"):
            signals = (output,) if reference == NO_REFERENCE else scored.against(reference, metric)
            lack = scored.lack_for(metric)
        with result.timing(metric.name):
            outcome = (
                (None, NO_VALUE + lack) if lack else _measure(task, measurement, signals, facts)
            )
        value, status = outcome
        result.outcomes[job.key, measurement.key] = value, status
        # A failure is tried again by the next run.
        if metric.function.is_reusable and not status.startswith(FAILED):
            finished[content + measurement.key] = value, status, getattr(value, "weight", None)
    require_code(__name__, task.version)  # A module may have been imported since the last check.
    # If two runs write at once, one addition is lost and is computed again; none turns wrong.
    task.cache.save_record(job.key, task.cache.load_record(job.key) | finished)


def _output(task: Task, job: Job, audio: SceneAudio) -> Real:
    if job.method is None:
        return np.array(audio.microphones[0])
    stored = task.cache.load_arrays("outputs", job.key) if job.is_reusable else None
    if stored is None:
        output = _method_call(task, job.method, job.filter_ms, audio)()
        stored = {"output": _checked(output, audio.microphones.shape[1])}
        if job.is_reusable:
            require_code(__name__, task.version)
            task.cache.save_arrays("outputs", job.key, **stored)
    return stored["output"].astype(np.float64)


def _method_call(
    task: Task, method: Method, filter_ms: float | None, audio: SceneAudio
) -> Callable[[], Any]:
    """With copies of all that it is told."""
    scene = task.scene
    context = dict.fromkeys(("noise", "response", "direct_path", "true_turns"))
    context |= deepcopy(audio.context)
    return partial(
        _call, task, method.function, audio.microphones.copy(), FS, **context, t60=scene.t60,
        filter_ms=filter_ms, spacing_m=scene.spacing_m, scene=scene.id, seed=scene.seed, threads=1,
    )  # fmt: skip


def _seconds(task: Task, job: Job, audio: SceneAudio) -> float:
    """The quicker of two calls made for the purpose, so that no compiling or loading counts."""
    if job.method is None:
        return 0.0
    calls = [_method_call(task, job.method, job.filter_ms, audio) for _ in range(2)]
    return min(timeit.timeit(call, number=1) for call in calls)


def _call(task: Task, function: Function, /, *arguments: Any, **context: Any) -> Any:
    """A user's function starts from the same state, whatever this worker did before."""
    if function.is_own:
        function.load()  # An import may draw random numbers too.
        _own_modules.restore()
        random.seed(task.scene.seed)
        np.random.seed(task.scene.seed)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            torch.manual_seed(task.scene.seed)
    with time_limit(task.time_limit_s):
        return function(*arguments, **context)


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
    task: Task, measurement: Measurement, signals: tuple[Real, ...], facts: dict[str, Any]
) -> Outcome:
    try:
        copies, function = (signal.copy() for signal in signals), measurement.metric.function
        value = _call(task, function, *copies, FS, transcript=measurement.transcript, **facts)
        value = value if isinstance(value, Pooled) else float(value)
    except NoScoreError as error:
        return None, f"{NO_VALUE}{error}"
    except (Exception, SystemExit, TimeLimitError) as error:
        return None, FAILED + _describe(error)
    return (value, OK) if math.isfinite(value) else (None, f"{NO_VALUE}the metric gave {value}")


def _save_audio(task: Task, signals: dict[str, Real]) -> None:
    if task.audio_folder:
        try:
            write_signals(task.audio_folder, task.scene.id, signals.items(), FS)
        except OSError as error:
            raise StorageError(error.errno, error.strerror, str(task.audio_folder)) from None


def _describe(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]
