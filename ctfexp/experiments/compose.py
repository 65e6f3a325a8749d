"""Overrides, from a command line or from Python, and the config that they make of the files."""

import itertools
import math
import os
import re
import shlex
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np
import yaml
from hydra import compose, initialize_config_dir, version
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, Quote, QuotedString
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ctfexp.catalogue import GROUPS, descriptions, read_yaml, shipped_folder, shipped_options
from ctfexp.errors import InputError, require_choice, warn
from ctfexp.experiments.schema import Axis, Config, as_list, checked, merged
from ctfexp.files.paths import find_files

Overrides = dict[str, Any]
"""Values by their key, such as `room.distance`."""
_PLUGINS: tuple[Literal["method", "metric"], ...] = ("method", "metric")
_OPEN_ENDED = (*_PLUGINS, "variants", "cases", "report", "draw", "systems", "filter_ms")
"""The keys below these are the user's to name."""
_REMOVABLE = ("variants", "cases", "systems")
_DRAWN_INSTEAD = {"t60": "t60", "snr_db": "snr_db", "distance": "room.distance"}
_DRAWN_INSTEAD |= {"size": "room.size", "azimuth_deg": "room.azimuths_deg"}
_DRAWN_INSTEAD |= {"from_centre": "room.listener", "noise_distance": "noise.distance"}
_DRAWN_INSTEAD |= {"noise_angle_deg": "noise.angle_deg"}
_MOST_RUNS = 1000
_AXES = ("t60", "snr_db", "filter_ms", "channels", "azimuths_deg")
_ONE_FOR_ALL = ("output", "workers", "engine", "name", "tune")
_PATH_KEY = re.compile(r"output|cache|.*\.(root|head|folder|weights|guide|references|transcripts)")
_RANGE = re.compile(r"\brange\([^()]*\)")
_OTHER_BASE = re.compile(r"[-+]?(0+[1-7][0-7]+|[1-9]\d*(:[0-5]?\d)+)")
_BUILT_IN = shipped_folder("conf")
# Hydra finds a primary config only in its first folder, which is the user's, or in its store.
_ROOT = "ctfexp_root"
ConfigStore.instance().store(_ROOT, {"defaults": ["ctfexp", "_self_"]})


class Composer:
    """The shipped configs, and those in a user's `config_dir`, which come first."""

    def __init__(self, config_dir: Path | None = None) -> None:
        if config_dir and not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder. Check the path")
        self.folder = (config_dir or _BUILT_IN).absolute()
        self._composed = cache(self._by_hydra)
        self.own: dict[str, list[str]] = defaultdict(list)
        """The user's options, by group."""
        self.is_users = config_dir is not None
        self.own_files: set[Path] = set()
        """Those of the user's that have been read so far."""
        for group in (*GROUPS, *_PLUGINS) if config_dir else ():
            for path in find_files(self.folder / group, (".yaml", ".yml")):
                if not re.fullmatch(r"[A-Za-z_][\w-]*\.yaml", path.name, re.ASCII):
                    raise InputError(f"rename {path} to letters, digits and _, with .yaml after")
                if (_BUILT_IN / group / path.name).exists():
                    warn(f"your {group}/{path.name} takes the place of the built-in one")
                self.own[group] += [path.stem] if path.parent.name == group else []

    def options(self, group: str) -> list[str]:
        return list(dict.fromkeys(shipped_options(group) + self.own[group]))

    def file_of(self, option: str, group: str = "experiment") -> dict[str, Any]:
        """What its own file says, without what it inherits."""
        folder = self.folder if option in self.own[group] else _BUILT_IN
        return dict(read_yaml(folder / group / f"{option}.yaml") or {})

    def config(self, overrides: Overrides, stored: Mapping[str, Any] | None = None) -> Config:
        """A user's own methods and metrics join the experiment's.

        The keys of a `stored` run take the place of an experiment's file, and nothing joins them.
        """
        overrides = {"experiment": "noise_free"} | overrides
        config = self._from_files(overrides)
        if stored:
            kept = {k: v for k, v in stored.items() if k not in GROUPS or k not in overrides}
            for group in _PLUGINS:
                config[group] |= from_python(group, kept.pop(group, {}))
            config = merged(config, from_python("the stored config", kept))
        for key, value in overrides.items():
            if key not in GROUPS:
                config = _with_value(config, key, value)
        for group in _PLUGINS:
            if f"{group}s" in overrides:
                _keep_to_the_named(config, f"{group}s", overrides)
            elif config["source"] != "none" and not stored:
                config[f"{group}s"] = [*as_list(config[f"{group}s"]), *self.own[group]]
        stop_drawing(config, overrides)
        with _explained("the config"):
            node = OmegaConf.create(config)
            resolved: Any = OmegaConf.to_container(node, resolve=True, throw_on_missing=True)
        _split_by_recogniser(resolved)
        return checked(Config, {"experiment": (stored or overrides)["experiment"]} | resolved)

    def _from_files(self, overrides: Overrides) -> dict[str, Any]:
        chosen = {group: overrides[group] for group in GROUPS if group in overrides}
        for group, option in chosen.items():
            require_choice(group, option, self.options(group))
        words = (f"{group}='{option}'" for group, option in chosen.items())
        # An experiment's keys are top-level ones, also without a line that says so.
        words = (word.replace("experiment=", "experiment@_global_=", 1) for word in words)
        config = deepcopy(self._composed(_ROOT, *words))
        if chosen["experiment"] in self.own["experiment"]:
            stated = flattened(self.file_of(chosen["experiment"]))
            config |= {key: {} for key in (*_REMOVABLE, "draw") if stated.get(key) == {}}
            stop_drawing(config, stated)
        for group in chosen.keys() & {"room", "noise"}:
            config[group] = self._as_chosen(group, chosen[group], config[group])
        for group in _PLUGINS:
            own = {n: self._composed(f"{group}/{n}").get(group, {}) for n in self.own[group]}
            changes = checked(dict[str, dict[str, Any]], config.get(group, {}), group)
            # A `_target_` names another function, which takes nothing over from its namesake.
            anew = {name: entries for name, entries in changes.items() if "_target_" in entries}
            described = deepcopy(merged(descriptions(group) | own, changes)) | anew
            given = (name for name in described if f"{group}.{name}._target_" in overrides)
            config[group] = described | {name: {} for name in given}
        return config

    def _as_chosen(self, group: str, option: str, composed: dict[str, Any]) -> dict[str, Any]:
        """The user's choice wins over an experiment's own keys. Half of a room would be no room."""
        chosen = deepcopy(self._composed(_ROOT, f"{group}='{option}'")[group])
        stated = {k: chosen[k] for k in self.file_of(option, group) if chosen.get(k) is not None}
        is_overruled = composed | stated != composed
        return dict(chosen) if group == "room" and is_overruled else composed | stated

    def _by_hydra(self, name: str, *words: str) -> dict[str, Any]:
        """Hydra has one state per process. That of a program which uses it too is put back."""
        state, base, job = GlobalHydra.instance(), version.getbase(), JobRuntime()
        theirs, their_job = state.hydra, job.conf.copy()
        state.clear()
        search = f"hydra.searchpath=[{_quote(f'file://{_BUILT_IN}')}]"
        what = f"the files of {' '.join(words).replace('@_global_', '') or name}"
        try:
            with _explained(what), initialize_config_dir(str(self.folder), version_base="1.3"):
                config = OmegaConf.to_container(compose(name, [search, *words]))
                read = self._own_files_of(name, [search, *words])
        finally:
            GlobalHydra.instance().hydra = theirs
            version.VersionBase.instance().version_base = base
            job.conf = their_job
        for path in read:
            _require_plain_numbers(path)
        self.own_files.update(read)
        return cast(dict[str, Any], config)

    def _own_files_of(self, name: str, words: list[str]) -> list[Path]:
        if not self.is_users:
            return []
        loader = GlobalHydra.instance().config_loader()
        layers = loader.compute_defaults_list(name, words, RunMode.RUN).defaults
        paths = (self.folder / f"{layer.config_path}.yaml" for layer in layers)
        return [path for path in paths if path.exists()]

    def sweep(
        self, words: Sequence[str], values: Mapping[str, Sequence[Any]] | None = None
    ) -> list[tuple[Overrides, dict[str, str]]]:
        """Each run of a multirun: its overrides, and as text the values of the swept keys.

        Python gives the `values` of further keys.
        """
        fixed, swept = Overrides(), dict[str, dict[str, Overrides]]()
        for key, listed in (values or {}).items():
            swept[key] = {str(value).replace(" ", ""): flattened({key: value}) for value in listed}
        for override in (_parse(word, multirun=True) for word in words):
            key, value = override.key_or_group, override.value()
            if not override.is_sweep_override():
                fixed |= _as_overrides(override)
                continue
            names = self.options(key)
            texts = value.filter(names) if isinstance(value, Glob) else _values(override)
            if not texts:
                raise InputError(f"cannot sweep {key}: {override.input_line} has no list of values")
            swept[key] = {text: _as_overrides(_hydras(f"{key}={text}")) for text in texts}
        for key in (key for key in swept if key.partition(".")[0] in _ONE_FOR_ALL):
            raise InputError(f"{key} cannot be swept, as all runs of a sweep share it")
        if math.prod(map(len, swept.values())) > _MOST_RUNS:
            raise InputError(f"the sweep has more runs than the limit of {_MOST_RUNS}. Split it")
        runs = []
        for choices in itertools.product(*(each.items() for each in swept.values())):
            overrides = fixed | {key: value for _, each in choices for key, value in each.items()}
            runs.append((overrides, dict(zip(swept, (text for text, _ in choices), strict=True))))
        return runs


def shipped_composer() -> Composer:
    """The same one until a file is edited, as Hydra takes a fifth of a second for each config."""
    return _composer_of(tuple(path.read_bytes() for path in _BUILT_IN.rglob("[!.]*.yaml")))


@lru_cache(maxsize=1)
def _composer_of(contents: tuple[bytes, ...]) -> Composer:
    return Composer()


def _require_plain_numbers(path: Path) -> None:
    """YAML reads 010 as eight, and 1:30 as ninety."""
    for event in yaml.parse(path.read_bytes()):
        is_plain = isinstance(event, yaml.ScalarEvent) and event.style is None
        if is_plain and _OTHER_BASE.fullmatch(event.value):
            raise InputError(
                f"{path}, line {event.start_mark.line + 1}: YAML does not read {event.value} "
                "as a decimal number. Write it without a leading zero, or quote it as text"
            )


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        cause = " ".join(str(error.__cause__ or error).split())
        raise InputError(f"{what} cannot be read: {cause}") from None


def _with_value(config: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    group, *inner = parts = key.split(".")
    if key in _PLUGINS:
        raise InputError(f"choose with a list, as '{key}s=[{value}]'")
    node: Any = config
    for depth, part in enumerate(parts[:1] if group in _OPEN_ENDED else parts):
        known = (".".join([*parts[:depth], n]) for n in (node if isinstance(node, dict) else ()))
        require_choice("key", ".".join(parts[: depth + 1]), known)
        node = node[part]
    if value is None and group in _REMOVABLE and len(inner) == 1:
        require_choice(f"entry of {group}", inner[0], config[group])
        del config[group][inner[0]]
        return config
    for part in reversed(parts):
        value = {part: value}
    return merged(config, value)


def _keep_to_the_named(config: dict[str, Any], key: str, given: Collection[str]) -> None:
    """What `methods=` or `metrics=` names is all that is run, and is in every table and figure."""
    if f"optional_{key}" not in given:
        config[f"optional_{key}"] = []
    if "report.show_all" not in given and not (key == "metrics" and "report.headline" in given):
        config["report"]["show_all"] = [*as_list(config["report"].get("show_all")), key]


def stop_drawing(config: dict[str, Any], given: Collection[str]) -> None:
    """A key that the user gives takes the place of the range that an experiment draws it from."""
    for key, replaced in _DRAWN_INSTEAD.items():
        if replaced in given and f"draw.{key}" not in given and isinstance(config["draw"], dict):
            config["draw"].pop(key, None)


def _split_by_recogniser(config: dict[str, Any]) -> None:
    """`metric.wer.model=[A,B]` gives a metric for each."""
    for name, entries in list(config["metric"].items()):
        is_built_in = str(entries.get("_target_")).startswith("ctfexp.metrics.wer.")
        if not (is_built_in and isinstance(entries.get("model"), list)):
            continue
        names = []
        for model in checked(Axis[str], entries["model"], f"metric.{name}.model"):
            short = model.rstrip("/").rpartition("/")[2]
            names.append(f"{name}_{re.sub(r'[^a-z0-9]+', '_', short.lower())}")
            label = f"{entries['_target_'][-3:].upper()} (%, {short})"
            config["metric"][names[-1]] = entries | {"model": model, "label": label}
        if len(set(names)) < len(names):
            raise InputError(f"two of metric.{name}.model end in the same name; rename a folder")
        for node in (config, config["report"], *filter(None, config["cases"].values())):
            for key in node.keys() & {"metrics", "optional_metrics", "headline"}:
                in_place = (names if old == name else [old] for old in as_list(node[key]))
                node[key] = list(itertools.chain(*in_place))


def flattened(keys: Mapping[Any, Any], parents: str = "") -> Overrides:
    """Nested keys as overrides."""
    found: Overrides = {}
    for name, value in keys.items():
        is_nested = isinstance(value, Mapping) and len(value) > 0
        found |= flattened(value, f"{parents}{name}.") if is_nested else {f"{parents}{name}": value}
    return found


def from_python(key: str, value: Any) -> Any:
    """A value as a YAML file could give it."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, bool | int | float):
        return value
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value).replace("${", "\\${")
    if isinstance(value, Mapping):
        return {name: from_python(key, item) for name, item in value.items()}
    if isinstance(value, Iterable):
        return [from_python(key, item) for item in value]
    raise InputError(f"{key} cannot be {value!r}; give numbers, text, paths, lists or dicts")


def from_words(words: Sequence[str]) -> Overrides:
    """In Hydra's grammar. A range on an axis becomes its list, and any other sweep is refused."""
    found: Overrides = {}
    for override in (_parse(word, multirun=False) for word in words):
        key, value = override.key_or_group, (override.input_line or "").partition("=")[2]
        is_axis = key.rpartition(".")[2] in _AXES and not key.startswith(_PLUGINS)
        if override.is_range_sweep() and is_axis:
            override = _hydras(f"{key}=[{','.join(_values(override))}]")
        if override.is_sweep_override():
            advice = "Sweep"
            if override.is_choice_sweep() and not re.match(r"\w+\(", value):
                advice = f"Write '{key}=[{value}]' or {_quoted_form(key, value)}, or sweep"
            raise InputError(f"{key}={value} has several values. {advice} with `ctfexp run -m`")
        found |= _as_overrides(override)
    return found


def _as_overrides(override: Override) -> Overrides:
    """A `+` in front changes nothing, as the schema knows which keys may be added."""
    return flattened({override.key_or_group: None if override.is_delete() else override.value()})


def _values(override: Override) -> list[str]:
    if override.is_range_sweep():
        # Hydra reverses a range wrongly unless its step divides it, and a list rightly.
        override = _hydras(_RANGE.sub(_spelt_out, override.input_line or ""))
    return list(override.sweep_string_iterator()) if override.is_discrete_sweep() else []


def _spelt_out(call: re.Match[str]) -> str:
    values = list(itertools.islice(_hydras(f"key={call[0]}").sweep_iterator(), _MOST_RUNS + 1))
    if not 0 < len(values) <= _MOST_RUNS:
        amount = f"more values than the limit of {_MOST_RUNS}" if values else "no values"
        raise InputError(f"{call[0]} has {amount}")
    # Hydra sums the steps, which leaves 0.30000000000000004.
    tidy = (float(f"{round(v, 12):.12g}") if isinstance(v, float) else v for v in values)
    return f"choice({','.join(map(str, tidy))})"


def _parse(word: str, *, multirun: bool) -> Override:
    given, equals, value = word.partition("=")
    key = given.lstrip("+~")
    if word.startswith("~") and not key.startswith(tuple(f"{group}." for group in _REMOVABLE)):
        raise InputError(f"{key} cannot be deleted; give it a value")
    if re.match(r"hydra[./]", key):
        raise InputError(f"{key} has no effect here; use output=DIR, workers=N or engine=dask")
    if not equals and not word.startswith("~"):
        raise InputError(f"'{word}' is not an override; write KEY=VALUE, as experiment=noise_free")
    # Paths are quoted, so that spaces, commas and brackets in them need no care.
    if _PATH_KEY.fullmatch(key) and value != "null" and not value.startswith(("'", '"')):
        may_sweep = multirun and key not in ("output", "cache") and "," in value
        word = word if may_sweep and not Path(value).exists() else f"{key}={_quote(value)}"
    return _hydras(word)


def _hydras(word: str) -> Override:
    try:
        return OverridesParser.create().parse_override(word)
    except HydraException:
        key, _, value = word.partition("=")
        raise InputError(
            f"Hydra cannot parse {word}. Write lists as 'key=[a,b]', and quote text: "
            f"{_quoted_form(key, value)}"
        ) from None


def _quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _quoted_form(key: str, value: str) -> str:
    word = f"{key}={_quote(value)}"
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'
