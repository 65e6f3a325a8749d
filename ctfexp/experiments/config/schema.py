"""The one place where a composed config is checked. All that follows reads these records."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ctfexp._bundled import bundled_folder
from ctfexp.acoustics.mixing import REFERENCES, SNR_AGAINST
from ctfexp.dsp.arrays import MAX_CHANNELS
from ctfexp.dsp.threads import available_cores
from ctfexp.errors import (
    InputError,
    MissingExtraError,
    require_choice,
    require_integer,
    require_number,
)
from ctfexp.experiments.config import groups, values
from ctfexp.experiments.config._conversation import Conversation, read_conversation
from ctfexp.experiments.config._declared import Declared, read_declared, read_mirrors, report_of
from ctfexp.experiments.config._draw import Draw, read_draw
from ctfexp.experiments.config._systems import read_systems
from ctfexp.experiments.config.groups import Measured, Noise, Recorded, Simulated, Speech
from ctfexp.experiments.config.plugins import Method, Metric, make_method, make_metric
from ctfexp.experiments.config.values import Config

SOURCES = ("simulated", "measured", "recorded", "none")
_PUBLISHED = ("ctf", "wpe", "cdr")
_FILTER_RULES = ("half_t60", "up_to_t60")
_NOISE_KEYS = ("kind", "spectrum", "talkers", "root", "name", "diffuse")
_CASE_KEYS = (
    *("label", "mirrors", "source", "seed", "utterances", "t60", "snr_db", "filter_ms", "channels"),
    *("methods", "metrics", "variants", "speech", "room", "noise", "rir", "recordings"),
    *("conversation", "draw", "snr_against"),
)


@dataclass(frozen=True, kw_only=True)
class SceneSettings:
    source: Simulated | Measured | Recorded | None
    speech: Speech | None
    noise: Noise | None
    """Both are None where nothing is mixed."""
    channels: tuple[int, ...] | None
    utterances: int | None
    seed: int
    conversation: Conversation | None = None
    draw: Draw = field(default_factory=Draw)
    snr_against: str = "reverberant"
    takes_all_channels: bool = False
    """Of each real recording, however many those are."""


@dataclass(frozen=True, kw_only=True)
class Case:
    """A set of scenes and what is done with them. Most experiments have one, without a name."""

    name: str
    label: str
    mirrors: str | None
    scenes: SceneSettings
    methods: tuple[Method, ...]
    metrics: tuple[Metric, ...]
    filter_ms: str | tuple[float, ...]
    unasked: tuple[str, ...] = ()
    """Those of its metrics that are only optional."""

    @property
    def drawn(self) -> list[str]:
        """The columns of the scores whose values differ from scene to scene."""
        draw, is_by_rule = self.scenes.draw, isinstance(self.filter_ms, str)
        keys = {"t60": draw.t60, "snr_db": draw.snr_db, "filter_ms": draw.t60 and is_by_rule}
        return [key for key, is_drawn in keys.items() if is_drawn]


@dataclass(frozen=True, kw_only=True)
class EngineSettings:
    name: str
    workers: int
    address: str | None
    start_timeout_s: float
    lost_timeout_s: float


@dataclass(frozen=True, kw_only=True)
class Settings:
    experiment: str
    cases: tuple[Case, ...]
    layout: Declared
    engine: EngineSettings
    cache: Path
    save_audio: bool
    time_limit_s: float | None
    needs_corpus: str | None
    """The data on whose stand-ins `reproduce` does not run this experiment."""
    without_data: tuple[str, ...]
    """Overrides with which `reproduce` runs it if its data is absent."""
    notices: tuple[str, ...]
    """What a reader of the results should be told."""
    config: Config
    """What all this was read from, kept to be stored."""
    reference: str | None = None
    """Against which every method is scored, whatever it aims at."""


class _Optional(NamedTuple):
    methods: tuple[Method, ...]
    metrics: tuple[Metric, ...]


def read_settings(
    config: Config, functions: Mapping[str, Callable[..., Any]] | None = None
) -> Settings:
    """`functions` are methods and metrics that were passed as objects, by their `_target_`."""
    experiment, notices = str(config["experiment"]), list[str]()
    plugins = _Plugins(config, functions or {})
    plugins.check_unused()
    optional = _Optional(
        tuple(plugins.available_methods(notices)), tuple(plugins.available_metrics(notices))
    )
    cases = []
    for name in values.section(config, "cases") or [""]:
        changes = values.section(values.section(config, "cases"), name)
        for key in changes:
            require_choice(f"key of cases.{name}", key, _CASE_KEYS)
        for group in changes.keys() & {
            "speech",
            "room",
            "noise",
            "rir",
            "recordings",
            "conversation",
        }:
            known = dict.fromkeys([*config[group], *_NOISE_KEYS * (group == "noise")])
            for key in values.section(changes, group):
                require_choice(f"key of cases.{name}.{group}", key, known)
        cleared: dict[str, Any] = {"variants": {}} if changes.get("variants") == {} else {}
        cases.append(_case(str(name), values.merged(config, changes) | cleared, plugins, optional))
    layout = read_declared(report_of(config))
    _check_names(config, layout, [method for case in cases for method in case.methods])
    if (reference := config.get("reference")) is not None:
        require_choice("reference", reference, REFERENCES)
    return Settings(
        reference=reference,
        experiment=experiment,
        cases=tuple(cases),
        layout=layout,
        engine=read_engine(config),
        cache=values.as_path("cache", config["cache"]).absolute(),
        save_audio=values.flag("save_audio", config["save_audio"]),
        time_limit_s=values.optional_number("time_limit_s", config.get("time_limit_s"), 0.01, 1e7),
        needs_corpus=values.optional_text(config.get("needs_corpus")),
        without_data=values.names("without_data", config.get("without_data", [])),
        notices=tuple(notices),
        config=config,
    )


def _check_names(config: Config, layout: Declared, methods: list[Method]) -> None:
    """A misspelt name in these places would only make something miss from the report."""
    for method in methods:
        if method.published_as:
            require_choice(f"method.{method.name}.published_as", method.published_as, _PUBLISHED)
        if method.common_twin:
            twins = method_names(config)
            require_choice(f"method.{method.name}.common_twin", method.common_twin, twins)
    for name in layout.headline:
        require_choice("metric in report.headline", name, [*config["metric"], *_shipped("metric")])
    for key in values.as_list("fixed", config.get("fixed", []), may_be_empty=True):
        require_choice("key in fixed", str(key).partition(".")[0], {*config, *_CASE_KEYS})


def method_names(config: Config) -> list[str]:
    """Every name that a method of this config can have, whether or not it is run."""
    cases = [config, *filter(None, values.section(config, "cases").values())]
    variants = [name for case in cases for name in case.get("variants") or ()]
    systems = values.section(config, "systems")
    return list(dict.fromkeys([*config["method"], *variants, *systems, *_shipped("method")]))


def _shipped(group: str) -> list[str]:
    return sorted(file.stem for file in (bundled_folder("conf") / group).iterdir())


def read_engine(config: Config) -> EngineSettings:
    get, asked = values.section(config, "engine").get, config["workers"]
    require_choice("engine", get("name"), ("joblib", "dask"))
    return EngineSettings(
        name=str(get("name")),
        workers=available_cores() if asked is None else require_integer("workers", asked, 1, 1024),
        address=values.optional_text(get("address")),
        start_timeout_s=require_number("engine.start_timeout_s", get("start_timeout_s", 3600), 0),
        lost_timeout_s=require_number("engine.lost_timeout_s", get("lost_timeout_s", 30), 0),
    )


def read_scene_settings(config: Config) -> SceneSettings:
    require_choice("source", config["source"], SOURCES)
    readers: dict[str, Callable[[Config], Simulated | Measured | Recorded | None]] = {
        "simulated": groups.read_simulated,
        "measured": groups.read_measured,
        "recorded": groups.read_recorded,
        "none": lambda _: None,
    }
    mixed = config["source"] in ("simulated", "measured")
    channels, utterances = config["channels"], config["utterances"]
    require_choice("snr_against", config.get("snr_against", SceneSettings.snr_against), SNR_AGAINST)
    if channels == "all":
        channels = None
    elif channels is not None:
        listed = values.as_list("channels", channels)
        channels = tuple(require_integer("channels", count, 1, MAX_CHANNELS) for count in listed)
    return SceneSettings(
        source=readers[config["source"]](config),
        speech=groups.read_speech(config) if mixed else None,
        noise=groups.read_noise(config) if mixed else None,
        channels=channels,
        utterances=None if utterances is None else require_integer("utterances", utterances, 1),
        seed=require_integer("seed", config["seed"], 0),
        conversation=read_conversation(config) if mixed else None,
        draw=read_draw(config) if mixed else Draw(),
        snr_against=config.get("snr_against", SceneSettings.snr_against),
        takes_all_channels=config["channels"] == "all",
    )


def _case(name: str, config: Config, plugins: "_Plugins", optional: _Optional) -> Case:
    rule = config.get("filter_ms", "half_t60")
    if isinstance(rule, str):
        require_choice("filter_ms rule (or give a list, as [128,256])", rule, _FILTER_RULES)
    else:
        rule = tuple(values.numbers("filter_ms", rule, 1, 2048))
    scenes = read_scene_settings(config)
    if scenes.draw.t60 and rule == "up_to_t60":
        raise InputError(
            "with draw.t60, each scene would have other lengths; give filter_ms a list"
        )
    names = values.as_list("metrics", config["metrics"], may_be_empty=True)
    methods = {method.name: method for method in (*plugins.methods(config), *optional.methods)}
    for system in read_systems(config):
        if methods.setdefault(system.name, system) is not system:
            raise InputError(f"systems.{system.name} has the name of a method; choose another")
    unasked = [metric for metric in optional.metrics if metric.name not in names]
    return Case(
        name=name,
        label=str(config.get("label", name)) if name else "",
        mirrors=read_mirrors(f"cases.{name}.mirrors", config.get("mirrors") if name else None),
        methods=tuple(methods.values()),
        metrics=(*map(plugins.metric, names), *unasked),
        scenes=scenes,
        filter_ms=rule,
        unasked=tuple(metric.name for metric in unasked),
    )


class _Plugins:
    """The methods and metrics of one experiment. A name means the same in all of its cases."""

    def __init__(self, config: Config, functions: Mapping[str, Callable[..., Any]]) -> None:
        self._config, self._functions = config, functions
        self._methods: dict[str, tuple[Config, Method]] = {}
        self._metrics: dict[str, Metric] = {}

    def check_unused(self) -> None:
        """Settings under a misspelt name would be those of a function that is never called."""
        for group in ("method", "metric"):
            entries = {
                name: values.section(self._config[group], name) for name in self._config[group]
            }
            named = [name for name in entries if "_target_" in entries[name]]
            chosen = values.as_list(group, self._config[f"{group}s"], may_be_empty=True)
            for name in entries.keys() - {*named, *chosen}:
                require_choice(group, name, named)

    def methods(self, config: Config) -> Iterator[Method]:
        known = config["method"]
        names = values.as_list("methods", config["methods"], may_be_empty=True)
        for name in names:
            require_choice("method", name, known)
            yield self._method(name, values.section(known, name))
        if not isinstance(config["variants"], dict):
            raise InputError("variants must be {name: {of: METHOD, PARAMETER: VALUE}}")
        for name, variant in config["variants"].items():
            changes = dict(variant) if isinstance(variant, dict) else {}
            base = changes.pop("of", None)
            require_choice(f"variants.{name}.of", base, known)
            if base in names:
                entries = {**known[base], "label": name, **changes}
                if name not in names:
                    yield self._method(name, entries)
                elif (
                    name == base
                    or make_method(name, entries, self._functions).function
                    != self._methods[name][1].function
                ):
                    raise InputError(f"variants.{name} has a method's name; choose another")

    def metric(self, name: str, *, download: bool = True) -> Metric:
        require_choice("metric", name, self._config["metric"])
        if name not in self._metrics:
            entries = values.section(self._config["metric"], name)
            self._metrics[name] = make_metric(name, entries, self._functions, download=download)
        return self._metrics[name]

    def available_methods(self, notices: list[str]) -> Iterator[Method]:
        """Those of `optional_methods` whose packages and weights are at hand."""
        listed, known = self._config.get("optional_methods", []), self._config["method"]
        for name in values.as_list("optional_methods", listed, may_be_empty=True):
            require_choice("method", name, known)
            try:
                yield self._method(name, values.section(known, name))
            except MissingExtraError as error:
                notices.append(f"left out {name}: {error}")

    def available_metrics(self, notices: list[str]) -> Iterator[Metric]:
        """Those of `optional_metrics` whose packages and models are at hand."""
        listed = self._config.get("optional_metrics", [])
        for name in values.as_list("optional_metrics", listed, may_be_empty=True):
            try:
                yield self.metric(name, download=name in self._config["metrics"])
            except MissingExtraError as error:
                notices.append(str(error))

    def _method(self, name: str, entries: Config) -> Method:
        if name not in self._methods:
            self._methods[name] = entries, make_method(name, entries, self._functions)
        if self._methods[name][0] != entries:
            raise InputError(f"variants.{name} differs between cases; give each its own name")
        return self._methods[name][1]
