"""From tasks to the score table."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ctfexp.acoustics.mixing import REFERENCES
from ctfexp.experiments.config.schema import layout_of
from ctfexp.experiments.running.engines import Engine
from ctfexp.experiments.running.plan import Plan
from ctfexp.experiments.running.provenance import describe_run
from ctfexp.experiments.running.task import Result, Task, restore_audio
from ctfexp.experiments.running.upkeep import register
from ctfexp.experiments.running.windows import window_scores
from ctfexp.experiments.storage import store
from ctfexp.experiments.storage.exchange import AUDIO_FOLDER, MIXTURE, audio_name
from ctfexp.files.tables import write_csv

NOT_RUN = "not run"
_CRASHED = "the worker process crashed or was killed"


def run_plan(plan: Plan, engine: Engine, on_scene: Callable[[], None] = lambda: None) -> store.Run:
    """Run what the cache lacks, and store the experiment's folder.

    If the run stops early, the folder gets the scores so far, unless it already has some.
    """
    start = time.perf_counter()
    record = describe_run(plan)
    store.begin(plan.folder, plan.config, record)
    register(plan.tasks)
    results: dict[str, Result] = {}
    try:
        execute(plan.tasks, engine, results, on_scene)
    except (KeyboardInterrupt, ConnectionError):
        if not (plan.folder / store.SCORES).exists():
            store.finish(plan.folder, plan.config, record, _score_table(plan, results))
        raise
    stages = sum((result.seconds for result in results.values()), Counter[str]())
    record |= {
        "complete": True,
        "wall_seconds": round(time.perf_counter() - start, 1),
        "worker_seconds": {stage: round(seconds, 2) for stage, seconds in stages.most_common()},
    }
    # The windows' own table is the one kind whose scores come from no scene.
    of_windows = any(item.kind == "windows" for item in layout_of(record).tables) and not plan.tasks
    scores = window_scores() if of_windows else _score_table(plan, results)
    store.finish(plan.folder, plan.config, record, scores)
    if plan.tasks and plan.tasks[0].audio_folder:
        _write_manifest(plan, results)
    return store.load_run(plan.folder)


def execute(
    tasks: list[Task], engine: Engine, results: dict[str, Result], on_scene: Callable[[], None]
) -> None:
    """Fill `results`, by scene. A task that kills its worker is split to find the culprit."""
    queue: deque[Task] = deque()
    for task in tasks:
        result = results[task.scene.id] = Result()
        lacking = [job for job in task.jobs if result.recall(job, task.cache)]
        if lacking or (task.audio_folder and not restore_audio(task)):
            # On a first run, workers thus compile different kernels, and load each other's.
            queue.append(replace(task, jobs=task.jobs[::-1]) if len(queue) % 2 else task)
        else:
            on_scene()
    open_parts = Counter(task.scene.id for task in queue)
    # A job that crashed is tried without its scores, to tell the method from a metric.
    suspects: dict[int, Task] = {}
    for task, outcome in engine.run(queue):
        result, parts = results[task.scene.id], []
        suspect = suspects.pop(id(task), None)
        if outcome is not None:
            result.outcomes |= outcome.outcomes
            result.seconds += outcome.seconds
            result.t60_measured, result.error = outcome.t60_measured, outcome.error
            if suspect:
                (job,) = suspect.jobs
                parts = [
                    replace(task, jobs=(replace(job, measurements=(m,)),)) for m in job.measurements
                ]
        elif len(task.jobs) > 1:
            parts = [replace(task, jobs=(job,)) for job in task.jobs]
        elif task.jobs and len(task.jobs[0].measurements) > 1:
            parts = [replace(task, jobs=(replace(task.jobs[0], measurements=()),))]
            suspects[id(parts[0])] = task
        else:
            if not any(job.method for job in task.jobs):
                result.error = _CRASHED
            for job in (suspect or task).jobs:
                result.fail(job, _CRASHED + ", or passed the time limit" * bool(task.time_limit_s))
        queue.extendleft(parts)
        open_parts[task.scene.id] += len(parts) - 1
        if not open_parts[task.scene.id]:
            on_scene()


def export_scenes(
    plan: Plan, engine: Engine, on_scene: Callable[[], None]
) -> tuple[Path, list[str]]:
    """Write the scenes' audio alone. Returns the manifest, and a line per scene that failed."""
    results: dict[str, Result] = {}
    execute([replace(task, jobs=()) for task in plan.tasks], engine, results, on_scene)
    errors = [f"{scene}: {result.error}" for scene, result in results.items() if result.error]
    return _write_manifest(plan, results), errors


def _write_manifest(plan: Plan, results: dict[str, Result]) -> Path:
    """List the saved audio: a row per scene, with paths relative to the manifest."""
    rows = []
    for task in (task for task in plan.tasks if not results[task.scene.id].error):
        given = [store.GIVEN_REFERENCE] * bool(task.scene.reference)
        kinds = (MIXTURE, *(REFERENCES if task.scene.acoustics else given))
        rows.append(
            _scene_columns(task) | {kind: audio_name(kind, task.scene.id) for kind in kinds}
        )
    path = plan.folder / AUDIO_FOLDER / "manifest.csv"
    write_csv(path, pd.DataFrame(rows))
    return path


def _scene_columns(task: Task) -> dict[str, Any]:
    names = ("utterance", "repeat", "t60", "snr_db", "channels", "azimuth_deg", "distance")
    return {"scene": task.scene.id} | {name: getattr(task.scene, name) for name in names}


def _score_table(plan: Plan, results: dict[str, Result]) -> pd.DataFrame:
    def rows() -> Iterator[dict[str, Any]]:
        by_case = plan.by_case if any(plan.by_case) else {"": plan.tasks}
        for case, task in ((name, task) for name in by_case for task in by_case[name]):
            result = results.get(task.scene.id, Result())
            measured = result.t60_measured and round(result.t60_measured, 3)
            scene = _scene_columns(task) | {"t60_measured": measured, "case": case}
            for job in task.jobs:
                for measurement in job.measurements:
                    value, status = result.outcomes.get((job.key, measurement.key), (None, NOT_RUN))
                    yield scene | {
                        "method": job.name,
                        "filter_ms": job.filter_ms,
                        "reference": measurement.reference,
                        "metric": measurement.metric.name,
                        "value": value,
                        "status": status,
                        "weight": getattr(value, "weight", None),
                    }

    return pd.DataFrame(list(rows()), columns=list(store.COLUMNS))
