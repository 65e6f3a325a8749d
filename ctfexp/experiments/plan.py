"""From an experiment to tasks. Every mistake that can be found without the work is refused here."""

import itertools
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ctfexp.datasets.recordings import partners_in
from ctfexp.errors import InputError, MissingDataError, counted, enumerated, warn
from ctfexp.experiments.cache import Cache, code_version, fingerprint
from ctfexp.experiments.cases import Case, Experiment
from ctfexp.experiments.origin import Origin
from ctfexp.experiments.plugins import Method, Metric
from ctfexp.experiments.scenes.mixtures import list_mixtures
from ctfexp.experiments.scenes.recorded import list_recorded
from ctfexp.experiments.scenes.scene import Scene, SceneList, require_few
from ctfexp.experiments.schema import Config, located
from ctfexp.experiments.store import AUDIO_FOLDER, GIVEN_REFERENCE, NO_REFERENCE
from ctfexp.experiments.task import Job, Measurement, Program, Task
from ctfexp.files.paths import MEDIA_SUFFIXES, checksum, require_writable
from ctfexp.methods.ctf.pipeline import FRAME_MS, LONGEST_FILTER_MS, ctf, filter_length_ms
from ctfexp.traits import COMMON_REFERENCE, REFERENCES, Scoring, traits_of

_LISTINGS: dict[str, Any] = {"recorded": list_recorded, "none": lambda config: SceneList()}


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    folder: Path
    by_case: dict[str, list[Task]]
    methods: list[Method]
    metrics: list[Metric]
    """Those that the scenes can serve."""
    data: list[dict[str, Any]]
    notices: list[str]
    swept: Mapping[str, str]
    """Of a multirun: the values that tell this run from the others."""
    origin: Origin = field(default_factory=Origin)

    @property
    def config(self) -> Config:
        return self.experiment.config

    @cached_property
    def tasks(self) -> list[Task]:
        """One for each scene, however many cases have it."""
        by_scene: dict[str, Task] = {}
        for task in itertools.chain(*self.by_case.values()):
            first = by_scene.setdefault(task.scene.id, task)
            if first is not task:
                jobs = {(job.key, job.name): job for job in first.jobs}
                for job in task.jobs:
                    known = jobs.get((job.key, job.name), job).measurements
                    both = {m.key: m for m in (*known, *job.measurements)}
                    jobs[job.key, job.name] = replace(job, measurements=tuple(both.values()))
                by_scene[task.scene.id] = replace(first, jobs=tuple(jobs.values()))
        return list(by_scene.values())


def make_plan(
    experiment: Experiment,
    output: Path,
    swept: Mapping[str, str] | None = None,
    program: Program | None = None,
) -> Plan:
    """Plans that share a `program` can share their workers."""
    config, notices = experiment.config, list(experiment.notices)
    folder, store = output / config.folder_name, Cache(located(config.cache))
    require_writable(folder)
    require_writable(store.root)
    listed = scenes_by_case(experiment.cases, notices)
    _warn_of_channels(listed)
    listed = [(_applicable(case, found.scenes), found) for case, found in listed]
    methods = {method.name: method for case, _ in listed for method in case.methods}
    metrics = {metric.name: metric for case, _ in listed for metric in case.metrics}
    plugins: list[Method | Metric] = [*methods.values(), *metrics.values()]
    if own := [plugin.name for plugin in plugins if plugin.function.is_own]:
        warn(
            f"every run computes {', '.join(own)} again, as the cache cannot know all that your "
            "own code reads. Built-in scores of an unchanged output are reused"
        )
    version, program = code_version(), (program or Program.current()) if own else None
    audio_folder = folder.absolute() / AUDIO_FOLDER if config.save_audio else None
    shared = store, version, program, audio_folder, config.time_limit_s
    by_case, data = {}, dict[str, dict[str, Any]]()
    for case, found in listed:
        jobs = _Jobs(case, found.scenes, scoring_of(case.methods, experiment), version)
        by_case[case.name] = [Task(scene, (*jobs.of(scene),), *shared) for scene in found.scenes]
        for entry in found.data:
            data.setdefault(entry["name"], entry)["sha256"] |= entry["sha256"]
    used = list(methods.values()), list(metrics.values()), list(data.values())
    return Plan(experiment, folder, by_case, *used, notices, swept or {})


def scoring_of(methods: Iterable[Method], experiment: Experiment) -> Scoring:
    """With a `reference`, all are scored against it, whatever they aim at."""
    described = {method.name: dict(method.description) for method in methods}
    if reference := experiment.config.reference:
        aim = {"reference": reference, "common_twin": None}
        return Scoring.of(dict.fromkeys(described, aim), reference)
    scoring = Scoring.of(described, COMMON_REFERENCE)
    return scoring if experiment.twins_stand_in else replace(scoring, against_common=[*described])


def scenes_by_case(cases: Sequence[Case], notices: list[str]) -> list[tuple[Case, SceneList]]:
    """Cases whose data is absent are left out, unless that leaves none."""
    listed, absent = [], dict[str, list[str]]()
    for case in cases:
        try:
            listing = _LISTINGS.get(case.config.source, list_mixtures)
            listed.append((case, listing(case.config)))
        except MissingDataError as error:
            absent.setdefault(str(error), []).append(case.label)
        require_few(sum(len(found.scenes) for _, found in listed))
    if not listed:
        raise MissingDataError(next(iter(absent)))
    for case, found in listed:
        if case.config.split and found.scenes:
            found.mention(f"the {case.config.split} split")
    notices += dict.fromkeys(notice for _, found in listed for notice in found.notices)
    notices += [f"left out {counted(len(labels), 'case')}: {why}" for why, labels in absent.items()]
    return listed


def _warn_of_channels(listed: list[tuple[Case, SceneList]]) -> None:
    """A method that takes only some cases' channels shows that in the tables."""
    for name, method in {m.name: m for case, _ in listed for m in case.methods}.items():
        served = (found for case, found in listed if name in (m.name for m in case.methods))
        counts = {scene.channels for found in served for scene in found.scenes}
        if counts and not any(map(method.takes, counts)):
            most = method.description.max_channels
            if min(counts) < method.least_channels:
                warn(f"{name} is left out: it needs {method.least_channels} channels at least")
            else:
                warn(f"{name} is left out: it takes {most} channels at most")


def _applicable(case: Case, scenes: list[Scene]) -> Case:
    """The case without the methods and metrics that its scenes cannot serve."""
    methods, config, metrics = [], case.config, case.metrics
    for method in case.methods:
        needs = method.description.needs
        if lacking := [need for need in needs if not all(scene.offers(need) for scene in scenes)]:
            warn(f"{method.name} is left out: it needs {lacking[0]}, which these scenes lack")
        elif not scenes or any(method.takes(scene.channels) for scene in scenes):
            methods.append(method)
            for spacing_m in {scene.spacing_m for scene in scenes}:
                method.function.check(f"method.{method.name}", spacing_m=spacing_m)
    if config.source == "recorded":
        if not config.recordings.references:
            metrics = tuple(metric for metric in metrics if not metric.is_intrusive)
        if all(scene.transcript is None for scene in scenes):
            metrics = tuple(m for m in metrics if m.name in config.metrics or not m.reads_words)
    if scenes and not metrics and not config.save_audio:
        raise InputError(
            "no metric applies; real recordings need recordings.references=DIR, or a metric "
            "without a reference, as srmr"
        )
    return replace(case, methods=tuple(methods), metrics=metrics)


class _Jobs:
    """What is done with each scene of a case."""

    def __init__(self, case: Case, scenes: list[Scene], scoring: Scoring, version: str) -> None:
        self._case, self._scoring, self._version = case, scoring, version
        self._seconds = statistics.median([scene.seconds or 3600 for scene in scenes] or [0])
        self._outputs = {m.name: partners_in(m.outputs) for m in case.methods if m.outputs}
        self._lengths: dict[tuple[str, float | None, int], Sequence[float | None]] = {}

    def of(self, scene: Scene) -> Iterator[Job]:
        case, scoring, aligns = self._case, self._scoring, self._case.config.align
        transcript = scene.words if any(metric.reads_words for metric in case.metrics) else None
        # No transcript can fit turns that start and end in mid-sentence.
        has_words = not (scene.turns and scene.is_cut)

        def measurements(references: Sequence[str]) -> tuple[Measurement, ...]:
            references = [GIVEN_REFERENCE] if scene.reference else references
            return tuple(
                Measurement(metric, reference, transcript if metric.reads_words else None, aligns)
                for metric in case.metrics
                if has_words or not metric.reads_words
                for reference in (references if metric.is_intrusive else [NO_REFERENCE])
            )

        used = [name for name in REFERENCES if name in (scoring.common, *scoring.own.values())]
        yield Job(fingerprint(scene.id, self._version), None, None, measurements(used))
        for method in (method for method in case.methods if method.takes(scene.channels)):
            wanted = measurements(scoring.references(method.name))
            where = method.name, scene.told_t60, scene.channels
            if method.outputs:  # Reading its files is not its time.
                method = self._with_its_file(method, scene)
                wanted = tuple(m for m in wanted if "time_method" not in m.metric.function.accepts)
            if where not in self._lengths:
                self._lengths[where] = self._filter_lengths(method, scene)
            for length in self._lengths[where]:
                key = fingerprint(scene.id, self._version, method.function.key, length)
                yield Job(key, method, length, wanted)

    def _with_its_file(self, system: Method, scene: Scene) -> Method:
        name = scene.name
        is_a_file = Path(name).suffix.lower() in MEDIA_SUFFIXES
        try:
            path = self._outputs[system.name].of(Path(name if is_a_file else f"{name}.wav"))
        except InputError as error:
            raise InputError(
                f"systems.{system.name}: {error}. Every scene needs one output of its own name"
            ) from None
        key = fingerprint(system.function.key, checksum(path))
        function = replace(system.function, parameters={"path": path}, key=key)
        return replace(system, function=function)

    def _filter_lengths(self, method: Method, scene: Scene) -> Sequence[float | None]:
        """As they will be used, by the rule that `enhance` follows too."""
        function, rule = method.function, self._case.config.filter_ms
        if isinstance(rule, dict):
            rule = [rule[method.name]] if method.name in rule else "half_t60"
        t60 = function.parameters.get("t60", scene.told_t60)
        if "filter_ms" not in function.accepts or (t60 is None and isinstance(rule, str)):
            return [None]
        if isinstance(rule, list):
            asked, setup = rule, traits_of(function.load()).setup
        else:  # These lengths are CTF's, so that other methods share its axis.
            asked = [FRAME_MS * n for n in range(2, max(2, round(1000 * t60 / FRAME_MS)) + 1)]
            asked = [filter_length_ms(t60)] if rule == "half_t60" else asked
            asked, setup = [min(ms, LONGEST_FILTER_MS) for ms in asked], traits_of(ctf).setup
        if not setup:
            return asked
        setups = [setup(scene.channels, self._seconds, t60=t60 or 0, filter_ms=ms) for ms in asked]
        used = [float(each.settings["filter_ms"]) for each in setups]
        if isinstance(rule, list) and len(set(used)) < len(used):
            lengths = enumerated([f"{ms:g}" for ms in used])
            raise InputError(
                f"filter_ms would give filters of {lengths} ms, as a filter has whole frames, for "
                f"CTF of {FRAME_MS} ms, and a short signal limits it. Give lengths that differ"
            )
        if shortened := [each.shortened for each in setups if each.shortened]:
            warn(shortened[-1])
        return list(dict.fromkeys(used))
