"""From tasks to the score table."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ctfexp.experiments.config._declared import read_declared
from ctfexp.experiments.running._crashes import CrashSearch
from ctfexp.experiments.running._export import files_of, geometry_of
from ctfexp.experiments.running.engines import Engine
from ctfexp.experiments.running.plan import Plan
from ctfexp.experiments.running.provenance import describe_run
from ctfexp.experiments.running.task import Result, Task, restore_audio
from ctfexp.experiments.running.upkeep import register
from ctfexp.experiments.running.windows import window_scores
from ctfexp.experiments.storage import store
from ctfexp.experiments.storage.exchange import AUDIO_FOLDER
from ctfexp.files.tables import write_csv

NOT_RUN = "not run"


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
    record |= {"complete": True} | _times(results, time.perf_counter() - start)
    scores = window_scores() if _is_of_windows(plan) else _score_table(plan, results)
    store.finish(plan.folder, plan.config, record, scores)
    if plan.tasks and plan.tasks[0].audio_folder:
        _write_manifest(plan, results)
    return store.load_run(plan.folder)


def _times(results: dict[str, Result], wall_seconds: float) -> dict[str, Any]:
    stages = sum((result.seconds for result in results.values()), Counter[str]())
    return {
        "wall_seconds": round(wall_seconds, 1),
        "worker_seconds": {stage: round(seconds, 2) for stage, seconds in stages.most_common()},
    }


def _is_of_windows(plan: Plan) -> bool:
    """The windows' own table is the one kind whose scores come from no scene."""
    kinds = [part.kind for part in read_declared(plan.report).tables]
    return "windows" in kinds and not plan.tasks


def execute(
    tasks: list[Task], engine: Engine, results: dict[str, Result], on_scene: Callable[[], None]
) -> None:
    """Fill `results`, by scene. A task that kills its worker is split to find the culprit."""
    queue: deque[Task] = deque()
    for task in tasks:
        results[task.scene.id] = Result()
        if _is_recalled(task, results[task.scene.id]):
            on_scene()
        else:  # On a first run, workers thus compile different kernels, and load each other's.
            queue.append(replace(task, jobs=task.jobs[::-1]) if len(queue) % 2 else task)
    open_parts, search = Counter(task.scene.id for task in queue), CrashSearch()
    for task, outcome in engine.run(queue):
        result = results[task.scene.id]
        if outcome is None:
            parts = search.after_crash(task, result)
        else:
            result.add(outcome)
            parts = search.after_success(task)
        queue.extendleft(parts)
        open_parts[task.scene.id] += len(parts) - 1
        if not open_parts[task.scene.id]:
            on_scene()


def _is_recalled(task: Task, result: Result) -> bool:
    """Take what the cache has of a task, and tell whether that is all."""
    lacking = [job for job in task.jobs if result.recall(job, task.cache)]
    return not lacking and (not task.audio_folder or restore_audio(task))


def export_scenes(
    plan: Plan, engine: Engine, on_scene: Callable[[], None]
) -> tuple[Path, list[str]]:
    """Write the scenes' audio alone. Returns the manifest, and a line per scene that failed."""
    results: dict[str, Result] = {}
    execute(
        [replace(task, jobs=(), saves_parts=True) for task in plan.tasks], engine, results, on_scene
    )
    errors = [f"{scene}: {result.error}" for scene, result in results.items() if result.error]
    return _write_manifest(plan, results, with_parts=True), errors


def _write_manifest(plan: Plan, results: dict[str, Result], *, with_parts: bool = False) -> Path:
    """List the saved audio: a row per scene, with paths relative to the manifest."""
    rows = []
    for task in (task for task in plan.tasks if not results[task.scene.id].error):
        files = files_of(task.scene, with_parts=with_parts)
        rows.append(_scene_columns(task) | files | geometry_of(task.scene))
    path = plan.folder / AUDIO_FOLDER / "manifest.csv"
    write_csv(path, pd.DataFrame(rows))
    return path


def _scene_columns(task: Task) -> dict[str, Any]:
    names = ("utterance", "repeat", "t60", "snr_db", "channels", "azimuth_deg", "distance")
    return {"scene": task.scene.id} | {name: getattr(task.scene, name) for name in names}


def _score_table(plan: Plan, results: dict[str, Result]) -> pd.DataFrame:
    by_case = plan.by_case if any(plan.by_case) else {"": plan.tasks}
    rows = [
        row | {"case": case}
        for case, tasks in by_case.items()
        for task in tasks
        for row in _score_rows(task, results.get(task.scene.id, Result()))
    ]
    return pd.DataFrame(rows, columns=list(store.COLUMNS))


def _score_rows(task: Task, result: Result) -> Iterator[dict[str, Any]]:
    measured = result.t60_measured and round(result.t60_measured, 3)
    scene = _scene_columns(task) | {"t60_measured": measured}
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
