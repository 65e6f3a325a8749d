"""From settings to tasks. Every mistake that can be found without the work is refused here."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ctfexp._wording import counted
from ctfexp.acoustics.mixing import REFERENCES
from ctfexp.errors import InputError, MissingDataError, warn
from ctfexp.experiments.config._declared import report_of
from ctfexp.experiments.config._scoring import Scoring, aims_of, scoring_against, scoring_for
from ctfexp.experiments.config.groups import Recorded
from ctfexp.experiments.config.plugins import COMMON_REFERENCE, Method, Metric
from ctfexp.experiments.config.schema import Case, Settings, read_settings
from ctfexp.experiments.config.values import Config
from ctfexp.experiments.running._own_modules import this_program
from ctfexp.experiments.running._systems import SystemOutputs
from ctfexp.experiments.running.task import NO_REFERENCE, Job, Measurement, Task, run_task
from ctfexp.experiments.scenes.listing import SceneList, require_few
from ctfexp.experiments.scenes.scene import Scene
from ctfexp.experiments.scenes.sources import list_scenes
from ctfexp.experiments.storage.cache import Cache
from ctfexp.experiments.storage.exchange import AUDIO_FOLDER
from ctfexp.experiments.storage.store import GIVEN_REFERENCE
from ctfexp.experiments.storage.versions import code_version, fingerprint
from ctfexp.files.atomic import require_writable
from ctfexp.methods.ctf.pipeline import FRAME_MS, filter_ms_for, longest_filter_ms


@dataclass(frozen=True)
class Plan:
    config: Config
    """As it is stored. The work goes by `settings`."""
    folder: Path
    methods: list[Method]
    metrics: list[Metric]
    tasks: list[Task]
    """One for each scene, however many cases have it."""
    data: list[dict[str, Any]]
    settings: Settings | None = None
    by_case: dict[str, list[Task]] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    @property
    def experiment(self) -> str:
        return self.folder.name

    @property
    def report(self) -> Config:
        """What the config declares of it."""
        return report_of({"experiment": self.experiment, **self.config})


def make_plan(config: Settings | Config, output: Path, *, search_paths: Sequence[str] = ()) -> Plan:
    settings = config if isinstance(config, Settings) else read_settings(config)
    folder, cache = output / settings.experiment, Cache(settings.cache)
    require_writable(folder)
    require_writable(cache.root)
    audio = folder.absolute() / AUDIO_FOLDER if settings.save_audio else None
    version, notices = code_version(run_task.__module__), list(settings.notices)
    methods: dict[str, Method] = {}
    metrics: dict[str, Metric] = {}
    data: dict[str, dict[str, Any]] = {}
    by_case = {}
    listed = _scenes_by_case(settings.cases, notices)
    for case, found in listed:
        _warn_of_channels(case, listed)
        case = _applicable(case, found.scenes)
        if found.scenes and not case.metrics and not audio:
            raise InputError(
                "no metric applies; real recordings need recordings.references=DIR, or a metric "
                "without a reference, as srmr"
            )
        methods |= {method.name: method for method in case.methods}
        metrics |= {metric.name: metric for metric in case.metrics}
        for entry in found.data:
            data.setdefault(entry["name"], entry)["sha256"] |= entry["sha256"]
        lengths, scoring = _filter_lengths(case, found.scenes), scoring_of(case.methods, settings)
        systems = SystemOutputs(case.methods)
        by_case[case.name] = [
            Task(
                scene=scene,
                jobs=tuple(
                    _jobs(
                        case, scene, lengths[scene.t60, scene.channels], scoring, systems, version
                    )
                ),
                cache=cache,
                version=version,
                search_paths=tuple(search_paths),
                audio_folder=audio,
                time_limit_s=settings.time_limit_s,
            )
            for scene in found.scenes
        ]
    plugins: list[Method | Metric] = [*methods.values(), *metrics.values()]
    if own := [plugin.name for plugin in plugins if plugin.function.is_own]:
        warn(
            f"every run computes {', '.join(own)} again, as the cache cannot know all that your "
            "own code reads. Built-in scores of an unchanged output are reused"
        )
    program = this_program(with_values=bool(own))
    by_case = {n: [replace(task, program=program) for task in by_case[n]] for n in by_case}
    return Plan(
        config=settings.config,
        folder=folder,
        methods=list(methods.values()),
        metrics=list(metrics.values()),
        tasks=_merged(task for tasks in by_case.values() for task in tasks),
        data=list(data.values()),
        settings=settings,
        by_case=by_case,
        notices=tuple(notices),
    )


def scoring_of(methods: Iterable[Method], settings: Settings | None = None) -> Scoring:
    if settings and settings.reference:
        return scoring_against([method.name for method in methods], settings.reference)
    return scoring_for({method.name: aims_of(method) for method in methods}, COMMON_REFERENCE)


def _scenes_by_case(cases: Sequence[Case], notices: list[str]) -> list[tuple[Case, SceneList]]:
    """Cases whose data is absent are left out, unless that leaves none."""
    listed, absent = [], dict[str, list[str]]()
    for case in cases:
        try:
            listed.append((case, list_scenes(case.scenes)))
        except MissingDataError as error:
            absent.setdefault(str(error), []).append(case.label)
        require_few(sum(len(found.scenes) for _, found in listed))
    if not listed:
        raise MissingDataError(next(iter(absent)))
    notices += dict.fromkeys(notice for _, found in listed for notice in found.notices)
    notices += [f"left out {counted(len(labels), 'case')}: {why}" for why, labels in absent.items()]
    return listed


def _applicable(case: Case, scenes: list[Scene]) -> Case:
    """The case without the methods and metrics that its scenes cannot serve."""
    methods = tuple(method for method in case.methods if _is_served(method, scenes))
    for method in methods:
        for spacing_m in {scene.spacing_m for scene in scenes}:
            method.function.check(f"method.{method.name}", spacing_m=spacing_m)
    metrics = case.metrics
    if isinstance(case.scenes.source, Recorded):
        if not case.scenes.source.references:
            metrics = tuple(metric for metric in metrics if not metric.intrusive)
        if all(scene.transcript is None for scene in scenes):
            metrics = tuple(m for m in metrics if not (m.name in case.unasked and _reads_words(m)))
    return replace(case, methods=methods, metrics=metrics)


def _reads_words(metric: Metric) -> bool:
    return "transcript" in metric.function.accepts


def _is_served(method: Method, scenes: list[Scene]) -> bool:
    lacking = [need for need in method.needs if not all(scene.offers(need) for scene in scenes)]
    if lacking:
        warn(f"{method.name} is left out: it needs {lacking[0]}, which these scenes do not give")
    return not lacking and (not scenes or any(_takes(method, scene) for scene in scenes))


def _takes(method: Method, scene: Scene) -> bool:
    return method.least_channels <= scene.channels <= (method.max_channels or math.inf)


def _warn_of_channels(case: Case, listed: list[tuple[Case, SceneList]]) -> None:
    """A method that takes only some cases' channels shows that in the tables."""
    for method in case.methods:
        scenes = [s for other, found in listed if method in other.methods for s in found.scenes]
        if not scenes or any(_takes(method, scene) for scene in scenes):
            continue
        counts = {scene.channels for scene in scenes}
        reasons = []
        if min(counts) < method.least_channels:
            reasons.append(f"needs {method.least_channels} channels at least")
        if max(counts) > (method.max_channels or math.inf):
            reasons.append(f"takes {method.max_channels} channels at most")
        warn(f"{method.name} is left out: it {' and '.join(reasons)}")


def _jobs(
    case: Case,
    scene: Scene,
    lengths: Sequence[float | None],
    scoring: Scoring,
    systems: SystemOutputs,
    version: str,
) -> Iterator[Job]:
    transcript = scene.words if any(map(_reads_words, case.metrics)) else None
    # No transcript can fit turns that start and end in mid-sentence.
    has_words = not (scene.turns and scene.is_cut)

    def measurements(references: list[str]) -> tuple[Measurement, ...]:
        references = [GIVEN_REFERENCE] if scene.reference else references
        return tuple(
            Measurement(metric, reference, transcript if _reads_words(metric) else None)
            for metric in case.metrics
            if has_words or not _reads_words(metric)
            for reference in (references if metric.intrusive else [NO_REFERENCE])
        )

    used = {scoring.common, *scoring.own.values()}
    baseline = measurements([name for name in REFERENCES if name in used])
    yield Job(fingerprint(scene.id, version), None, None, baseline)
    for method in (systems.for_scene(m, scene) for m in case.methods if _takes(m, scene)):
        for length in lengths if "filter_ms" in method.function.accepts else [None]:
            key = fingerprint(scene.id, version, method.function.key, length)
            wanted = measurements(scoring.references(method.name))
            if method.ran_elsewhere:  # Reading its files is not its time.
                wanted = tuple(m for m in wanted if "time_method" not in m.metric.function.accepts)
            yield Job(key, method, length, wanted)


def _filter_lengths(
    case: Case, scenes: list[Scene]
) -> dict[tuple[float | None, int], Sequence[float | None]]:
    """By T60 and channel count. Lengths that follow from T60 are capped as in `enhance`."""
    seconds = statistics.median([scene.seconds or math.inf for scene in scenes] or [0])
    is_used = any("filter_ms" in method.function.accepts for method in case.methods)
    found: dict[tuple[float | None, int], Sequence[float | None]] = {}
    for t60, channels in {(scene.t60, scene.channels) for scene in scenes}:
        rule = case.filter_ms
        if isinstance(rule, tuple):
            wanted = list(rule)
        elif t60 is None:
            found[t60, channels] = [None]
            continue
        elif rule == "half_t60":
            wanted = [float(filter_ms_for(t60))]
        else:
            wanted = [
                float(FRAME_MS * n) for n in range(2, max(2, round(1000 * t60 / FRAME_MS)) + 1)
            ]
        longest = float(longest_filter_ms(channels, min(seconds, 3600)))
        if is_used and max(wanted) > longest:
            outcome = (
                "expect poor results" if isinstance(rule, tuple) else f"capped at {longest:g} ms"
            )
            warn(
                f"{seconds:.2f} s of {counted(channels, 'channel')} is too little for a filter of "
                f"{max(wanted):g} ms; {outcome}"
            )
            wanted = (
                wanted if isinstance(rule, tuple) else sorted({min(w, longest) for w in wanted})
            )
        found[t60, channels] = wanted
    return found


def _merged(tasks: Iterable[Task]) -> list[Task]:
    by_scene: dict[str, Task] = {}
    for task in tasks:
        first = by_scene.setdefault(task.scene.id, task)
        if first is not task:
            jobs = {(job.key, job.name): job for job in first.jobs}
            for job in task.jobs:
                known = jobs.get((job.key, job.name), job).measurements
                both = {m.key: m for m in (*known, *job.measurements)}
                jobs[job.key, job.name] = replace(job, measurements=tuple(both.values()))
            by_scene[task.scene.id] = replace(first, jobs=tuple(jobs.values()))
    return list(by_scene.values())
