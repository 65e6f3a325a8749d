"""From a config to tasks. Every mistake that can be found without the work is refused here."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.acoustics.mixing import REFERENCES
from ctfexp.errors import InputError, require_choice, warn
from ctfexp.experiments import settings
from ctfexp.experiments.cache import Cache
from ctfexp.experiments.exchange import AUDIO_FOLDER, read_output
from ctfexp.experiments.plugins import (
    COMMON_REFERENCE,
    Method,
    Metric,
    make_method,
    make_metric,
)
from ctfexp.experiments.scene import Scene
from ctfexp.experiments.settings import Config
from ctfexp.experiments.sources import list_scenes
from ctfexp.experiments.task import NO_REFERENCE, Job, Measurement, Task, run_task
from ctfexp.experiments.versions import code_version, fingerprint
from ctfexp.files.atomic import require_writable
from ctfexp.methods.ctf.pipeline import FRAME_MS, filter_ms_for

_FILTER_RULES = ("half_t60", "up_to_t60")


@dataclass(frozen=True)
class Plan:
    config: Config
    folder: Path
    methods: list[Method]
    metrics: list[Metric]
    tasks: list[Task]
    data: list[dict[str, Any]]

    @property
    def experiment(self) -> str:
        return self.folder.name


def make_plan(config: Config, output: Path, *, search_paths: Sequence[str] = ()) -> Plan:
    folder = output / str(config["experiment"])
    cache = Cache(settings.as_path("cache", config["cache"]).absolute())
    require_writable(folder)
    require_writable(cache.root)
    audio = (
        folder.absolute() / AUDIO_FOLDER
        if settings.flag("save_audio", config["save_audio"])
        else None
    )
    filter_ms = _filter_rule(config["filter_ms"])
    methods, metrics = list(_methods(config)), _metrics(config)
    found = list_scenes(config)
    methods = [method for method in methods if _is_served(method, found.scenes)]
    if config["source"] == "recorded":
        metrics = [metric for metric in metrics if not metric.intrusive]
    if found.scenes and not metrics and not audio:
        raise InputError("no metric applies; real recordings need one without a reference, as srmr")
    for method in methods:
        _try_settings(method, found.scenes)

    version = code_version(run_task.__module__)
    wanted = [(method, _measurements(metrics, method.references)) for method in methods]
    used = {COMMON_REFERENCE}.union(*(method.references for method in methods))
    baseline = _measurements(metrics, [name for name in REFERENCES if name in used])
    tasks = []
    for scene in found.scenes:
        jobs = [Job(fingerprint(scene.id, version), None, None, baseline)]
        for method, measurements in wanted:
            if scene.channels > (method.max_channels or math.inf):
                continue
            swept = "filter_ms" in method.function.accepts
            for length in _filter_lengths(filter_ms, scene.t60) if swept else [None]:
                key = fingerprint(scene.id, version, method.function.key, length)
                jobs.append(Job(key, method, length, measurements))
        tasks.append(Task(scene, tuple(jobs), cache, version, tuple(search_paths), audio))
    return Plan(config, folder, methods, metrics, tasks, found.data)


def _methods(config: Config) -> Iterator[Method]:
    known = config["method"]
    names = settings.as_list("methods", config["methods"], may_be_empty=True)
    for name in names:
        require_choice("method", name, known)
        yield make_method(name, known[name])
    if not isinstance(config["variants"], dict):
        raise InputError("variants must be {name: {of: METHOD, PARAMETER: VALUE}}")
    for name, variant in config["variants"].items():
        changes = dict(variant) if isinstance(variant, dict) else {}
        base = changes.pop("of", None)
        require_choice(f"variants.{name}.of", base, known)
        if name in known:
            raise InputError(f"variants.{name} has a method's name; choose another")
        if base in names:
            yield make_method(name, {**known[base], "label": name, **changes})


def _metrics(config: Config) -> list[Metric]:
    names = settings.as_list("metrics", config["metrics"], may_be_empty=True)
    for name in names:
        require_choice("metric", name, config["metric"])
    return [make_metric(name, config["metric"][name]) for name in names]


def _measurements(metrics: list[Metric], references: list[str]) -> tuple[Measurement, ...]:
    return tuple(
        Measurement(metric, reference)
        for metric in metrics
        for reference in (references if metric.intrusive else [NO_REFERENCE])
    )


def _filter_rule(value: object) -> str | list[float]:
    if isinstance(value, str):
        require_choice("filter_ms rule (or give a list, as [128,256])", value, _FILTER_RULES)
        return value
    return settings.numbers("filter_ms", value, 1, 2048)


def _filter_lengths(rule: str | list[float], t60: float | None) -> Sequence[float | None]:
    if isinstance(rule, list):
        return rule
    if t60 is None:
        return [None]
    if rule == "half_t60":
        return [float(filter_ms_for(t60))]
    return [float(FRAME_MS * taps) for taps in range(2, max(2, round(1000 * t60 / FRAME_MS)) + 1)]


def _is_served(method: Method, scenes: list[Scene]) -> bool:
    lacking = [need for need in method.needs if not all(scene.offers(need) for scene in scenes)]
    if lacking:
        warn(f"{method.name} is left out: it needs {lacking[0]}, which these scenes do not give")
    elif scenes and min(scene.channels for scene in scenes) > (method.max_channels or math.inf):
        warn(f"{method.name} is left out: it takes {method.max_channels} channels at most")
    else:
        return True
    return False


def _try_settings(method: Method, scenes: list[Scene]) -> None:
    """Run a built-in method on a scrap of noise, so that its own checks see its settings.

    Users' methods are left to the workers, where a crash does no harm.
    """
    function = method.function
    if function.target == f"{read_output.__module__}.{read_output.__name__}":
        folder = function.parameters["folder"]
        if folder is None or not Path(str(folder)).is_dir():
            raise InputError(f"method.{method.name}.folder must name a folder, not {folder}")
    elif scenes and function.target.startswith("ctfexp.methods."):
        scene = min(scenes, key=lambda scene: scene.channels)
        scrap = np.random.default_rng(0).standard_normal((scene.channels, 1000))
        try:
            function(
                scrap, 1000, t60=0.2, response=scrap[:, :64], spacing_m=scene.spacing_m, threads=1
            )
        except InputError as error:
            raise InputError(f"method.{method.name}: {error}") from None
