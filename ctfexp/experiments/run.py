"""From a plan to its run folder: the scores, the record of where they came from, and any audio."""

import hashlib
import json
import platform
import re
import subprocess
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

import ctfexp
from ctfexp.acoustics.room import Room
from ctfexp.catalogue import descriptions
from ctfexp.dsp.compiled import available_cores
from ctfexp.dsp.stft import PAPER_WINDOWS, window_response
from ctfexp.errors import counted, warn
from ctfexp.experiments import store
from ctfexp.experiments.cache import libraries
from ctfexp.experiments.engines import Engine
from ctfexp.experiments.plan import Plan, scoring_of
from ctfexp.experiments.plugins import Method, Metric
from ctfexp.experiments.scenes.render import part_names
from ctfexp.experiments.scenes.scene import Scene
from ctfexp.experiments.task import Result, Task, restore_audio
from ctfexp.files.text import write_csv
from ctfexp.traits import FACT_NAMES, REFERENCES

_CRASHED = "the worker process crashed or was killed"
_MOST_NAMED = 10
_Advance = Callable[[int], object]
_Results = dict[str, Result]
"""By scene."""


def run_plan(plan: Plan, engine: Engine, on_scene: _Advance, *, with_summary: bool) -> store.Run:
    """Run what the cache lacks, and store the experiment's folder.

    If the run stops early, the folder gets the scores so far, unless it already has some.
    """
    start, config = time.perf_counter(), plan.experiment.in_use()
    record = _record(plan) | {"with_summary": with_summary}
    store.begin(plan.folder, config, record, plan.origin.files)
    if plan.tasks:
        plan.tasks[0].cache.note_use(sorted({job.key for task in plan.tasks for job in task.jobs}))
    results: _Results = {}
    try:
        _execute(plan.tasks, engine, results, on_scene)
    except (KeyboardInterrupt, ConnectionError):
        if not (plan.folder / store.SCORES).exists():
            store.finish(plan.folder, config, record, _score_table(plan, results))
        raise
    stages = sum((result.seconds for result in results.values()), Counter[str]())
    record |= {
        "complete": True,
        "notices": [*plan.notices, *_misfits(plan, results)],
        "moved_ms": _moved_ms(plan, results),
        "wall_seconds": round(time.perf_counter() - start, 1),
        "worker_seconds": {stage: round(seconds, 2) for stage, seconds in stages.most_common()},
    }
    # The windows' own table is the one kind whose scores come from no scene.
    is_of_windows = not plan.tasks and any(p.kind == "windows" for p in plan.config.report.tables)
    scores = _window_scores() if is_of_windows else _score_table(plan, results)
    store.finish(plan.folder, config, record, scores)
    if plan.tasks and plan.config.save_audio:
        _write_manifest(plan, results, with_parts=False)
    return store.load_run(plan.folder)


def export_scenes(plan: Plan, engine: Engine, on_scene: _Advance) -> tuple[Path, list[str]]:
    """Write the scenes' audio alone. Returns the manifest, and a line per scene that failed."""
    results: _Results = {}
    tasks = [replace(task, jobs=(), saves_parts=True) for task in plan.tasks]
    _execute(tasks, engine, results, on_scene)
    errors = [f"{scene}: {result.error}" for scene, result in results.items() if result.error]
    return _write_manifest(plan, results, with_parts=True), errors


def _execute(tasks: list[Task], engine: Engine, results: _Results, on_scene: _Advance) -> None:
    """Fill `results`, by scene. A task that kills its worker is split to find the culprit."""
    queue: deque[Task] = deque()
    for task in tasks:
        result = results[task.scene.id] = Result()
        lacking = [job for job in task.jobs if result.recall(job, task.cache)]
        if not lacking and (not task.audio_folder or restore_audio(task)):
            on_scene(1)
        else:  # On a first run, workers thus compile different kernels, and load each other's.
            queue.append(replace(task, jobs=task.jobs[::-1]) if len(queue) % 2 else task)
    open_parts = Counter(task.scene.id for task in queue)
    for task, outcome in engine.run(queue):
        if outcome:
            results[task.scene.id].add(outcome)
        parts = [] if outcome else _after_crash(task, results[task.scene.id])
        queue.extendleft(parts)
        open_parts[task.scene.id] += len(parts) - 1
        if not open_parts[task.scene.id]:
            on_scene(1)


def _after_crash(task: Task, result: Result) -> list[Task]:
    """The smaller parts to try. What cannot be split is the culprit, and fails in `result`."""
    jobs = list(task.jobs)
    if len(jobs) == 1:
        jobs = [replace(jobs[0], measurements=(each,)) for each in jobs[0].measurements]
    if len(jobs) > 1:
        return [replace(task, jobs=(job,)) for job in jobs]
    if not any(job.method for job in task.jobs):
        result.error = _CRASHED
    for job in task.jobs:
        result.fail(job, _CRASHED + (", or passed the time limit" if task.time_limit_s else ""))
    return []


def _misfits(plan: Plan, results: _Results) -> Iterator[str]:
    """Scores against a cut, a dead or another recording's reference would look like true ones."""
    faulty: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for scene, job in ((task.scene, job) for task in plan.tasks for job in task.jobs):
        if faults := results[scene.id].faults.get(job.key):
            faulty[job.name][scene.name] = faults
    for method, by_file in faulty.items():
        whose = "" if method == store.UNPROCESSED else f" of {method}"
        for name in list(by_file)[:_MOST_NAMED]:
            warn(f"{name}{whose}: {'; '.join(by_file[name])}")
        files = counted(len(by_file), "output" if whose else "recording")
        first = next(iter(by_file))
        yield f"the scores of {files}{whose}, such as {first}, may mislead: {by_file[first][0]}"


def _moved_ms(plan: Plan, results: _Results) -> dict[str, float] | None:
    """The most by which each of the user's methods and systems was aligned; None if none could be.

    The built-in ones have no latency.
    """
    if not plan.config.align:
        return None
    moved: dict[str, float] = {}
    for scene, job in ((task.scene, job) for task in plan.tasks for job in task.jobs):
        if job.method and (job.method.outputs or job.method.function.is_own):
            known = results[scene.id].moved_s
            seconds = (known.get((job.key, each.key), 0) for each in job.measurements)
            moved[job.name] = max(moved.get(job.name, 0), 1000 * max(seconds, default=0))
    return {name: round(ms, 3) for name, ms in moved.items() if ms}


def _takes(plan: Plan) -> dict[str, str]:
    """Recordings with the same words or the same reference, each with the first of them."""
    firsts: dict[str, str] = {}
    takes = {}
    for scene in (task.scene for task in plan.tasks if not task.scene.acoustics):
        words = " ".join(re.findall(r"\w+", (scene.transcript or "").casefold()))
        if said := words or (scene.reference and scene.reference[1]):
            takes[scene.utterance] = firsts.setdefault(said, scene.utterance)
    return {take: first for take, first in takes.items() if take != first}


def _score_table(plan: Plan, results: _Results) -> pd.DataFrame:
    by_case = ((case, task) for case, tasks in plan.by_case.items() for task in tasks)
    rows = []
    for case, task in by_case:
        result = results.get(task.scene.id, Result())
        measured = result.t60_measured and round(result.t60_measured, 3)
        scene = scene_columns(task.scene) | {"t60_measured": measured, "case": case}
        for job, each in ((j, m) for j in task.jobs for m in j.measurements):
            value, status = result.outcomes.get((job.key, each.key), (None, store.NOT_RUN))
            system = {"method": job.name, "filter_ms": job.filter_ms}
            measure = {"reference": each.reference, "metric": each.metric.name}
            outcome = {"value": value, "status": status, "weight": getattr(value, "weight", None)}
            rows.append(scene | system | measure | outcome)
    return pd.DataFrame(rows, columns=list(store.COLUMNS))


def scene_columns(scene: Scene) -> dict[str, Any]:
    names = ("utterance", "repeat", "t60", "snr_db", "channels", "azimuth_deg", "distance")
    return {"scene": scene.id} | {name: getattr(scene, name) for name in names}


def _window_scores() -> pd.DataFrame:
    """Each window's first zero and highest side lobe, as rows of a score table."""
    rows = []
    for name in PAPER_WINDOWS:
        bins, level = window_response(name)
        zero = np.argmax((np.diff(level) > 0) & (level[:-1] < -20))
        rows.append({"method": name, "metric": "first_zero_bins", "value": bins[zero]})
        rows.append({"method": name, "metric": "side_lobe_db", "value": level[zero:].max()})
    table = pd.DataFrame(rows, columns=list(store.COLUMNS))
    return table.assign(scene="window", reference=store.NO_REFERENCE, status=store.OK, case="")


def _write_manifest(plan: Plan, results: _Results, *, with_parts: bool) -> Path:
    """List the saved audio: a row per scene, with paths relative to the manifest."""
    rows = []
    for task in (task for task in plan.tasks if not results[task.scene.id].error):
        scene = task.scene
        given = [store.GIVEN_REFERENCE] if scene.reference else []
        references = REFERENCES if scene.acoustics else given
        kinds = [store.MIXTURE, *references, *(part_names(scene) if with_parts else ())]
        files = {kind: store.audio_name(kind, scene.id) for kind in kinds}
        if with_parts and scene.words is not None:
            files["transcript"] = f"transcript/{scene.id}.txt"
        rows.append(scene_columns(task.scene) | files | geometry(scene))
    path = plan.folder / store.AUDIO_FOLDER / "manifest.csv"
    write_csv(path, pd.DataFrame(rows))
    return path


def geometry(scene: Scene) -> dict[str, Any]:
    """Positions in metres as JSON, or the names of measured responses and their channels."""
    origins = [seat.origin for seat in scene.seats]
    columns: dict[str, Any] = {}
    if rooms := [origin for origin in origins if isinstance(origin, Room)]:
        columns["room_size"] = rooms[0].size
        columns["microphones"] = rooms[0].receivers[: scene.channels].round(6).tolist()
        columns["source_distances"] = [room.distance for room in rooms]
        columns["sources"] = [room.source.round(4).tolist() for room in rooms]
    elif measured := [origin for origin in origins if not isinstance(origin, Room)]:
        columns["measured_responses"] = [response.id for response in measured]
        columns["measured_channels"] = [m + 1 for m in measured[0].taken[: scene.channels]]
    if scene.noise_field and scene.noise_field.point:
        place = scene.noise_field.point.origin
        columns["noise_source"] = (
            place.source.round(4).tolist() if isinstance(place, Room) else place.id
        )
    if scene.walks:
        columns["walks"] = list(map(asdict, scene.walks))
    if scene.mismatch:
        columns |= asdict(scene.mismatch)
    if scene.t60_factor != 1:
        columns["told_t60"] = scene.told_t60
    if scene.turns:
        columns["turns"] = [(t.talker + 1, t.start_s, t.seconds) for t in scene.turns]
    return {name: json.dumps(value) for name, value in columns.items()}


def _record(plan: Plan) -> dict[str, Any]:
    """Where the numbers came from. It names no host, and no path that the user did not type."""
    config, cases = plan.config, plan.experiment.cases
    return {
        "experiment": config.experiment,
        "name": config.folder_name,
        "label": plan.origin.label or config.folder_name,
        "command": plan.origin.command,
        "own_files": {n: hashlib.sha256(c).hexdigest() for n, c in plan.origin.files.items()},
        "split": config.split,
        "tune": config.tune,
        "tuned": plan.origin.tuned,
        "complete": False,
        "seed": config.seed,
        "swept": plan.swept,
        "report": plan.experiment.report(),
        "cases": {c.name: {"label": c.label, "mirrors": c.mirrors} for c in cases if c.name},
        "notices": plan.notices,
        "departures": plan.experiment.departures(),
        "scoring": asdict(scoring_of(plan.methods, plan.experiment)),
        "drawn": {case.name: case.drawn for case in cases if case.drawn},
        "takes": _takes(plan),
        "methods": {m.name: _described(m) | {"told": _told(m, plan)} for m in plan.methods},
        "metrics": {metric.name: _described(metric) for metric in plan.metrics},
        "commit": commit(),
        "python": platform.python_version(),
        "packages": {"ctfexp": ctfexp.__version__, **libraries(extras=True)},
        "hardware": hardware(),
        "data": plan.data,
    }


def _told(method: Method, plan: Plan) -> list[str]:
    """The facts of a scene that it gets, and that a blind method would lack."""
    asked = method.function.accepts - method.function.parameters.keys()
    return [f for f in FACT_NAMES if f in asked and any(t.scene.offers(f) for t in plan.tasks)]


def _described(plugin: Method | Metric) -> dict[str, Any]:
    description, function = plugin.description, plugin.function
    keys = {"reference", "common_twin", "only_common", "higher_is_better", "published_as"}
    stated = description.model_dump(include=keys & type(description).model_fields.keys())
    stated |= {"label": description.label or plugin.name, "code": function.version}
    if isinstance(plugin, Metric):
        stated["built_in"] = plugin.name in descriptions("metric") and function.is_reusable
    return stated | ({"model": function.model} if function.model else {})


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return f"{model[1] if model else platform.machine()}, {available_cores()} cores"


@cache
def commit() -> str | None:
    """That of a checkout, marked if its code is edited; else the one that pip installed."""
    root = Path(ctfexp.__file__).parent.parent
    git = partial(subprocess.check_output, cwd=root, text=True, stderr=subprocess.DEVNULL)
    if (root / ".git").exists():
        try:
            edited = git(["git", "status", "--porcelain", "ctfexp", "conf", "data"])
            return str(git(["git", "rev-parse", "HEAD"])).strip() + ("+edited" if edited else "")
        except (OSError, subprocess.CalledProcessError):
            return None
    origin = json.loads(metadata.distribution("ctfexp").read_text("direct_url.json") or "{}")
    return cast(str | None, origin.get("vcs_info", {}).get("commit_id"))
