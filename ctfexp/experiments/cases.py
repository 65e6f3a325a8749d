"""An experiment as its cases, each with its methods and metrics, and which keys affect them."""

import json
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, get_args

from ctfexp.catalogue import read_yaml, shipped_folder
from ctfexp.errors import InputError, MissingExtraError, require_choice, warn
from ctfexp.experiments import plugins
from ctfexp.experiments.compose import flattened, stop_drawing
from ctfexp.experiments.schema import (
    Config,
    Mirrored,
    MismatchConfig,
    RoomConfig,
    as_list,
    checked,
    merged,
)

_Plugin = TypeVar("_Plugin", plugins.Method, plugins.Metric)
_CASE_KEYS = (
    *("label", "mirrors", "source", "seed", "split", "utterances"),
    *("t60", "snr_db", "filter_ms", "channels"),
    *("methods", "metrics", "variants", "speech", "room", "noise", "rir", "recordings"),
    *("conversation", "motion", "mismatch", "draw", "snr_against"),
)
# What scenes of each source are not made from.
_UNREAD = {
    "simulated": {"rir", "recordings"},
    "measured": {"room", "recordings", "t60"},
    "recorded": {"room", "rir", "speech", "noise", "t60", "snr_db", "conversation"}
    | {"draw", "snr_against", "reference", "motion", "mismatch"},
    "none": {"room", "rir", "speech", "noise", "recordings", "t60", "snr_db", "filter_ms"},
}

_OF_A_POINT = ("noise.distance", "noise.angle_deg", "draw.noise_distance", "draw.noise_angle_deg")

# The room's other keys are readings of what the paper leaves open.
_GEOMETRY = ("size", "listener", "distance", "azimuths_deg", "head", "microphones")
_SOURCES = {"IV": ("measured", "simulated"), "V": ("recorded",), "Fig. 1": ("none",)}


@dataclass(frozen=True)
class Case:
    """A set of scenes and what is done with them. Most experiments have one, without a name."""

    name: str
    label: str
    mirrors: str | None
    config: Config
    methods: tuple[plugins.Method, ...]
    metrics: tuple[plugins.Metric, ...]

    @property
    def drawn(self) -> list[str]:
        """The columns of the scores whose values differ from scene to scene."""
        draw, is_by_rule = self.config.draw, isinstance(self.config.filter_ms, str)
        keys = {"t60": draw.t60, "snr_db": draw.snr_db, "filter_ms": draw.t60 and is_by_rule}
        return [key for key, is_drawn in keys.items() if is_drawn and self.config.is_mixed]


class Experiment:
    """A config, with all that its keys cannot check one by one."""

    def __init__(
        self, config: Config, functions: plugins.Functions | None = None, given: Any = ()
    ) -> None:
        """`given` are the user's overrides, each of which must take effect."""
        self.config, self._functions = config, functions or {}
        self.notices: list[str] = []
        """What a reader of the results should be told."""
        self._methods: dict[str, tuple[Mapping[str, Any], plugins.Method]] = {}
        self._metrics: dict[str, plugins.Metric] = {}
        self._check_names()
        self._optional_methods = list(self._at_hand(config.optional_methods, self._method))
        self._optional_metrics = list(self._at_hand(config.optional_metrics, self._metric))
        self.cases = [self._case(name, dict(keys or {})) for name, keys in config.cases.items()]
        self.cases = self.cases or [self._case("", {})]
        self._check_effect(dict(given))

    def _check_names(self) -> None:
        """A misspelt name in these places would only make something miss from the results."""
        config = self.config
        for group, described in (("method", config.method), ("metric", config.metric)):
            for name in described.keys() - {*config.methods, *config.metrics}:
                require_choice(group, name, (n for n in described if "_target_" in described[n]))
        for name, entries in config.method.items():
            if twin := entries.get("common_twin"):
                require_choice(f"method.{name}.common_twin", twin, method_names(config))
        for name in config.report.headline:
            require_choice("metric in report.headline", name, config.metric)
        for name in config.filter_ms if isinstance(config.filter_ms, dict) else ():
            require_choice("method in filter_ms", name, method_names(config))
        for key in config.fixed:
            require_choice("key in fixed", key.partition(".")[0], Config.model_fields)

    def _at_hand(self, names: list[str], make: Callable[[str], _Plugin]) -> Iterator[_Plugin]:
        """The optional ones whose packages and models are there."""
        for name in names:
            try:
                yield make(name)
            except MissingExtraError as error:
                self.notices.append(f"left out {name}: {error}")

    def _case(self, name: str, changes: dict[str, Any]) -> Case:
        for key in changes:
            require_choice(f"key of cases.{name}", key, _CASE_KEYS)
        label, mirrors = str(changes.pop("label", name)), changes.pop("mirrors", None)
        config = self.config
        if changes:
            changed = merged(config.plain(), changes)
            stop_drawing(changed, flattened(changes))
            config = checked(Config, changed, f"cases.{name}")
        methods = {m.name: m for m in (*self._methods_of(config), *self._optional_methods)}
        for system, described in config.systems.items():
            if system in methods:
                raise InputError(f"systems.{system} has the name of a method; choose another")
            methods[system] = plugins.make_system(system, described)
        metrics = {m.name: m for m in (*map(self._metric, config.metrics), *self._optional_metrics)}
        if mirrors is not None:
            require_choice(f"cases.{name}.mirrors", mirrors, get_args(Mirrored))
        return Case(name, label, mirrors, config, (*methods.values(),), (*metrics.values(),))

    def _methods_of(self, config: Config) -> Iterator[plugins.Method]:
        yield from map(self._method, config.methods)
        for name, variant in config.variants.items():
            base, changes = variant.get("of"), {k: v for k, v in variant.items() if k != "of"}
            require_choice(f"variants.{name}.of", base, config.method)
            if base not in config.methods:
                continue
            entries = {**config.method[base], "label": name, **changes}
            if name not in config.methods:
                yield self._method(name, entries)
                continue
            variant_of_that_name = plugins.make_method(name, entries, self._functions).function
            if name == base or variant_of_that_name != self._method(name).function:
                raise InputError(f"variants.{name} has a method's name; choose another")

    def _method(self, name: str, entries: Mapping[str, Any] | None = None) -> plugins.Method:
        """A name means the same in all cases."""
        if entries is None:
            require_choice("method", name, self.config.method)
            entries = self.config.method[name]
        if name not in self._methods:
            self._methods[name] = entries, plugins.make_method(name, entries, self._functions)
        if self._methods[name][0] != entries:
            raise InputError(f"variants.{name} differs between cases; give each its own name")
        return self._methods[name][1]

    def _metric(self, name: str) -> plugins.Metric:
        require_choice("metric", name, self.config.metric)
        if name not in self._metrics:
            is_asked = name in self.config.metrics or name not in self.config.optional_metrics
            entries = self.config.metric[name]
            self._metrics[name] = plugins.make_metric(name, entries, self._functions, is_asked)
        return self._metrics[name]

    def _check_effect(self, overrides: Mapping[str, Any]) -> None:
        """Refuse overrides that would not do what they say, and name those that reach nothing."""
        for key, value in overrides.items():
            path, cases = key.split("."), self.cases
            if path[0] == "cases" and path[2:]:
                path, cases = path[2:], [case for case in cases if case.name == path[1]]
            elif path[0] not in ("experiment", "cases"):
                self._check_against_cases(key, self.config.noise.kind if key == "noise" else value)
            if path[0] == "method" and path[1:] and path[1] not in self._methods:
                with suppress(MissingExtraError):
                    self._method(path[1]).function.check(f"method.{path[1]}")
            reasons = [_why_without_effect(path, case.config) for case in cases]
            # A variant that was asked for would be missing from the results. The rest is harmless,
            # and scripts pass one set of overrides to several experiments.
            if all(reasons) and path[0] == "variants":
                raise InputError(f"{key} would have no effect: {reasons[0]}. Add that to methods")
            if all(reasons):
                warn(f"{key} has no effect on this run: {reasons[0]}")
        swept = {"filter_ms" in m.function.accepts for case in self.cases for m in case.methods}
        if any(key.startswith("filter_ms") for key in overrides) and swept == {False}:
            raise InputError(
                "filter_ms would have no effect, as none of the methods has that length. It sets "
                "the filters of ctf and of wpe_swept, which is WPE with this axis"
            )

    def _check_against_cases(self, key: str, value: object) -> None:
        """A whole group counts by its `kind`."""
        cases, stated = self.config.cases, "noise.kind" if key == "noise" else key
        theirs = {name: flattened(keys or {}).get(stated, value) for name, keys in cases.items()}
        if overruling := [name for name in cases if as_list(theirs[name]) != as_list(value)]:
            cause = f"{self.config.experiment} sets {key} in its cases"
            remedy = f"Set cases.{overruling[0]}.{key}=..., or drop them with cases={{}}"
            if len(overruling) == len(cases):
                raise InputError(f"{cause}, so yours would have no effect. {remedy}")
            warn(f"{cause} {', '.join(overruling)}, and yours holds for the others. {remedy}")

    def in_use(self) -> dict[str, Any]:
        """The config as it is stored: without the methods, metrics and data that go unused."""
        configs, plain = [case.config for case in self.cases], self.config.plain()
        kept = {k: v for k, v in plain.items() if not all(_why_unread(k, each) for each in configs)}
        for group in ("method", "metric"):
            kept[group] = {n: plain[group][n] for each in configs for n in _chosen(group, each)}
        return kept

    @cached_property
    def twins_stand_in(self) -> bool:
        """Whether a method with a `common_twin` goes unscored against the common reference.

        That is so in the paper's experiments as they come, and where all methods aim alike.
        """
        report = self.config.report
        aims = {method.description.reference for case in self.cases for method in case.methods}
        is_papers = report.mirrors or any(case.mirrors for case in self.cases)
        return len(aims) == 1 or bool(is_papers and "methods" not in report.show_all)

    def report(self) -> dict[str, Any]:
        """As declared, but without published scores whose `conditions` are not the run's."""
        report: dict[str, Any] = self.config.plain()["report"]
        for part in (part for part in report.get("tables", []) if part.get("published")):
            stated = (flattened(json.loads(json.dumps(case.config.plain()))) for case in self.cases)
            conditions = flattened(part["published"].get("conditions", {})).items()
            if any(keys.get(key) != value for keys in stated for key, value in conditions):
                del part["published"]
        return report

    def departures(self) -> list[str]:
        """The keys in which the scenes are not made as the paper's were, apart from their axes."""
        config, mirrors = self.config, self.config.report.mirrors
        room = _papers_room("mird_twin" if mirrors == "IV" else "paper")
        papers = {f"room.{key}": getattr(room, key) for key in _GEOMETRY}
        papers |= {"noise.kind": "independent", "noise.spectrum": "speech", "speech.joined_s": None}
        papers |= {"conversation.talkers": None, "recordings.references": None, "reference": None}
        papers |= {"snr_against": "reverberant", "draw.of_the_room": [], "draw.snr_db": None}
        papers |= {"noise.point": False, "motion.speed_m_s": 0}
        papers |= {f"mismatch.{key}": value for key, value in MismatchConfig()}
        found = [] if config.source in _SOURCES.get(mirrors or "", ("simulated",)) else ["source"]
        changed = (key for key in papers if operator.attrgetter(key)(config) != papers[key])
        return found + [key for key in changed if not _why_without_effect(key.split("."), config)]


def method_names(config: Config) -> list[str]:
    """Every name that a method of this config can have, whether or not it is run."""
    variants = (n for case in config.cases.values() for n in (case or {}).get("variants") or ())
    return list(dict.fromkeys([*config.method, *config.variants, *variants, *config.systems]))


def _papers_room(name: str) -> RoomConfig:
    def entries_of(option: str) -> dict[str, Any]:
        entries = read_yaml(shipped_folder("conf") / "room" / f"{option}.yaml")
        bases = [entries_of(base) for base in entries.pop("defaults", []) if base != "_self_"]
        return {key: value for layer in (*bases, entries) for key, value in layer.items()}

    return checked(RoomConfig, entries_of(name))


def _why_unread(key: str, config: Config) -> str | None:
    if key in _UNREAD[config.source]:
        return f"its source is `{config.source}`"
    if key == "conversation" and config.conversation.talkers is None:
        return "its scenes are no conversations; give conversation.talkers"
    return None


def _why_without_effect(path: list[str], config: Config) -> str | None:
    """Of a key such as `["room", "distance"]`, in one case. None if it has an effect."""
    group, name = path[0], "".join(path[1:2])
    if group in ("noise", "snr_against") and config.snr_db == [math.inf] and not config.draw.snr_db:
        return _why_unread(group, config) or "it adds no noise; give snr_db"
    if ".".join(path) in _OF_A_POINT and not (config.noise.point and config.source == "simulated"):
        return "it needs noise.point=true in a simulated room"
    if path == ["room", "head"] and config.room.microphones:
        return "room.microphones take the head's place; give room.microphones=null"
    if group in ("method", "metric") and name and name not in _chosen(group, config):
        is_split = isinstance(config.metric.get(name, {}).get("model"), list)
        return None if is_split else f"{name} is not among its {group}s"
    if group == "variants" and name in config.variants:
        base = config.variants[name]["of"]
        return None if base in config.methods else f"{base} is not among the methods"
    return _why_unread(group, config)


def _chosen(group: str, config: Config) -> list[str]:
    return [*getattr(config, f"{group}s"), *getattr(config, f"optional_{group}s")]
