"""Hydra's overrides to plain configs, with mistakes explained."""

import inspect
import itertools
import math
import re
import shlex
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from importlib import import_module, resources
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_dir, version
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ctfexp.errors import InputError, require_choice, warn
from ctfexp.experiments.config.values import as_list, merged, section
from ctfexp.workflows._recognisers import side_by_side, with_language
from ctfexp.workflows.own_configs import OPEN_ENDED, read_own_configs

_GROUPS = ("experiment", "speech", "room", "noise", "rir", "recordings", "engine")
_PLUGINS = ("method", "metric")
# Not "config", under which a program that uses Hydra itself may have stored a schema.
_PRIMARY = "ctfexp_primary"
_LAST_DEFAULT = "  - experiment:"
_MOST_RUNS = 10_000
_AXES = ("t60", "snr_db", "filter_ms", "channels", "azimuths_deg")
_DESCRIBING = (
    *("_target_", "label", "reference", "common_twin", "max_channels", "needs", "published_as"),
    *("only_common", "higher_is_better", "filter_ms"),
)
_ONE_FOR_ALL = ("output", "workers", "engine")
_CLEARED = re.compile(r"\+*(cases|variants|cases\.[^.=]+\.variants)=\{\s*\}")
_PATH_KEY = re.compile(r"output|cache|.*\.(root|head|folder|weights|guide|references|transcripts)")
_COMPOSE_ERRORS = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError)
_BUILT_IN = Path(str(resources.files("ctfexp.conf")))


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


class Composer:
    """The shipped configs, and those in a user's `config_dir`."""

    def __init__(self, config_dir: Path | None = None) -> None:
        if config_dir and not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder. Check the path")
        self._own = config_dir.absolute() if config_dir else None
        self._texts: dict[Path, str] = {}
        if self._own:
            self._texts = read_own_configs(self._own, (*_GROUPS, *_PLUGINS), _known_keys())
        for name in self._texts:
            if (_BUILT_IN / name).exists():
                warn(f"your {name} takes the place of the built-in one")

    def options(self, group: str) -> list[str]:
        return list(dict.fromkeys(_options(_BUILT_IN, group) + self._own_options(group)))

    def expand(
        self, words: Sequence[str], *, multirun: bool
    ) -> list[tuple[list[str], dict[str, str]]]:
        """Each run's overrides, and the values of the keys that are swept."""
        parsed = [_parse(word, multirun) for word in words]
        parsed = parsed if multirun else list(map(_range_as_axis, parsed))
        swept = [override for override in parsed if override.is_sweep_override()]
        if not swept:
            return [([override.input_line or "" for override in parsed], {})]
        if not multirun:
            key, _, value = (swept[0].input_line or "").partition("=")
            if not swept[0].is_choice_sweep() or value.startswith("choice("):
                raise InputError(f"{key}={value} has several values. Sweep with `ctfexp run -m`")
            raise InputError(
                f"{key}={value} has several values. Write a list as '{key}=[{value}]', text as "
                f"{_quoted_form(key, value)}, or sweep with `ctfexp run -m`"
            )
        keys = [override.key_or_group for override in swept]
        for key in keys:
            if key.partition(".")[0] in _ONE_FOR_ALL:
                raise InputError(f"{key} cannot be swept, as all runs of a sweep share it")
        try:
            choices = [_choices(override) for override in parsed]
        except HydraException as error:
            raise InputError(f"cannot sweep {', '.join(keys)}: {error}") from None
        if math.prod(map(len, choices)) > _MOST_RUNS:
            raise InputError(f"the sweep has more runs than the limit of {_MOST_RUNS}. Split it")
        runs = map(list, itertools.product(*choices))
        return [
            (run, {key_of(word): word.partition("=")[2] for word in run if key_of(word) in keys})
            for run in runs
        ]

    def config(self, overrides: list[str]) -> dict[str, Any]:
        """The resolved config. A user's own methods and metrics join the experiment's."""
        given = {key_of(word): word.partition("=")[2].strip("'\"") for word in overrides}
        for group in _GROUPS:
            if group in given:
                require_choice(group, given[group], self.options(group))
        try:
            config = self._compose(overrides)
        except _COMPOSE_ERRORS as error:
            self._name_the_key(overrides)
            raise InputError(" ".join(str(error.__cause__ or error).split("\n")[:2])) from None
        if any(word.startswith("+") for word in overrides):
            self._name_the_key(overrides)
        for key in ("cases", "variants"):  # A file's empty mapping is merged away too.
            if self._clears(given.get("experiment", ""), key, overrides):
                config[key] = {}
        own = {"methods": self._own_options("method"), "metrics": self._own_options("metric")}
        own["methods"] += ["external"] * (config["method"]["external"]["folder"] is not None)
        for key, names in own.items():
            if key not in given and config["source"] != "none" and names:
                config[key] = list(
                    dict.fromkeys([*as_list(key, config[key], may_be_empty=True), *names])
                )
            if key in given and f"optional_{key}" not in given:
                config[f"optional_{key}"] = []
        config = side_by_side(config)
        name = given.get("experiment", "noise_free")
        return {"experiment": name} | config | {"experiment": name}

    def _clears(self, experiment: str, key: str, overrides: list[str]) -> bool:
        text = self._texts.get(Path("experiment", f"{experiment}.yaml"), "{}")
        is_given = any(key_of(word).partition(".")[0] == key for word in overrides)
        return yaml.safe_load(text).get(key) == {} and not is_given

    def _own_options(self, group: str) -> list[str]:
        return sorted(name.stem for name in self._texts if name.parent == Path(group))

    def _compose(self, overrides: list[str]) -> dict[str, Any]:
        """Hydra reads the user's files from a tidied copy, and all others from where they are."""
        folders = [_BUILT_IN, *filter(None, [self._own])]
        extra = [f"hydra.searchpath=[{','.join(quote(f'file://{f}') for f in folders)}]"]
        # Hydra's time grows with every file, so it gets only the plug-ins that may be spoken of.
        words = set(re.findall(r"[\w-]+", " ".join([*overrides, *self._texts.values()])))
        handed = [
            (group, name)
            for group in _PLUGINS
            for name in self.options(group)
            if name in words or name in self._own_options(group)
        ]
        lines = "".join(f"  - {group}@{group}.{name}: '{name}'\n" for group, name in handed)
        text = (_BUILT_IN / "config.yaml").read_text("utf-8")
        primary = {Path(f"{_PRIMARY}.yaml"): text.replace(_LAST_DEFAULT, lines + _LAST_DEFAULT)}
        with tempfile.TemporaryDirectory(prefix="ctfexp-") as staged:
            for name, text in (self._texts | primary).items():
                Path(staged, name).parent.mkdir(parents=True, exist_ok=True)
                Path(staged, name).write_text(text, "utf-8")
            with _own_hydra(staged):
                composed = compose(_PRIMARY, extra + _clearing(list(map(with_language, overrides))))
                plain = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
        config = cast(dict[str, Any], plain)
        for group in _PLUGINS:
            rest = {n: e for n, e in _built_in(group).items() if (group, n) not in handed}
            config[group] = merged(deepcopy(rest), section(config, group))
        return config

    def _name_the_key(self, overrides: list[str]) -> None:
        """Refuse the first key that does not exist. Only parameters can be added with `+`."""
        try:
            known = self._compose([word for word in overrides if key_of(word) in _GROUPS])
        except _COMPOSE_ERRORS:
            return
        given = set(map(key_of, overrides))
        for word in overrides:
            key, node, parents = key_of(word), known, ""
            if key in ("method", "metric"):
                raise InputError(f"choose with a list, as '{key}s=[{word.partition('=')[2]}]'")
            open_ended = key.startswith(OPEN_ENDED) and key not in ("methods", "metrics")
            if word.startswith("+") and f"{key.rpartition('.')[0]}._target_" not in given:
                _require_parameter(known, key)
            if key in _GROUPS or (word.startswith("+") and open_ended):
                continue
            for part in key.split("."):
                if isinstance(node, dict):
                    require_choice("key", parents + part, (parents + name for name in node))
                    node, parents = node[part], f"{parents}{part}."


def _require_parameter(known: dict[str, Any], key: str) -> None:
    """Of a built-in function, also if this run does not call it."""
    group, name, parameter = [*key.split("."), "", ""][:3]
    entries = section(known[group], name) if group in _PLUGINS else {}
    module, _, function = str(entries.get("_target_")).rpartition(".")
    if parameter and module.startswith("ctfexp.") and parameter not in _DESCRIBING:
        names = inspect.signature(getattr(import_module(module), function)).parameters
        require_choice(f"parameter of {group}.{name}", parameter, names)


def _options(root: Path, group: str) -> list[str]:
    return sorted(p.stem for p in (root / group).glob("*.yaml") if not p.name.startswith("."))


@cache
def _built_in(group: str) -> dict[str, Any]:
    return {
        name: OmegaConf.to_container(
            OmegaConf.load(_BUILT_IN / group / f"{name}.yaml"), resolve=True
        )
        for name in _options(_BUILT_IN, group)
    }


@cache
def _known_keys() -> dict[str, Any]:
    """The shipped top-level keys, and under each group those of all its options."""
    known: dict[str, Any] = yaml.safe_load((_BUILT_IN / "config.yaml").read_bytes())
    for group in _GROUPS[1:]:
        for path in (_BUILT_IN / group).glob("*.yaml"):
            known = merged(known, {group: yaml.safe_load(path.read_bytes())})
    return known | dict.fromkeys(_PLUGINS)


@contextmanager
def _own_hydra(folder: str) -> Iterator[None]:
    """Hydra has one state per process. That of a program which uses it too is put back."""
    state, base, job = GlobalHydra.instance(), version.getbase(), JobRuntime()
    theirs, their_job = state.hydra, job.conf.copy()
    state.clear()
    try:
        with initialize_config_dir(folder, version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = theirs
        version.VersionBase.instance().version_base = base
        job.conf = their_job


def _choices(override: Override) -> list[str]:
    """The overrides that one with several values stands for."""
    if not override.is_sweep_override():
        return [override.input_line or ""]
    if not override.is_discrete_sweep():
        raise HydraException(f"{override.input_line} has no list of values")
    values = itertools.islice(override.sweep_string_iterator(), _MOST_RUNS + 1)
    return [f"{override.get_key_element()}={value}" for value in values]


def _range_as_axis(override: Override) -> Override:
    key = (override.input_line or "").partition("=")[0]
    is_axis = key_of(key).rpartition(".")[2] in _AXES and not key_of(key).startswith(_PLUGINS)
    if not (override.is_range_sweep() and is_axis):
        return override
    values = [word.partition("=")[2] for word in _choices(override)]
    if len(values) > _MOST_RUNS:
        raise InputError(f"{override.input_line} has more values than the limit of {_MOST_RUNS}")
    # Hydra sums the steps, which leaves 0.30000000000000004.
    return _parse(f"{key}=[{','.join(f'{float(value):.12g}' for value in values)}]", False)


def _clearing(overrides: list[str]) -> list[str]:
    """Hydra merges an empty mapping into what is there, so that is first made null."""
    words = []
    for word in overrides:
        cleared = _CLEARED.fullmatch(word)
        words += [f"++{cleared[1]}=null", f"++{cleared[1]}={{}}"] if cleared else [word]
    return words


def quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _quoted_form(key: str, value: str) -> str:
    word = f"{key}={quote(value)}"
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def _parse(word: str, multirun: bool) -> Override:
    """Paths are quoted here, so that spaces, commas and brackets in them need no care."""
    key, equals, value = word.partition("=")
    if word.startswith("~") and not word.startswith(("~variants.", "~cases.")):
        raise InputError(f"{key_of(word)} cannot be deleted; give it a value")
    if re.match(r"hydra[./]", key_of(word)):
        raise InputError(f"{key} has no effect here; use output=DIR, workers=N or engine=dask")
    if not equals and not word.startswith("~"):
        raise InputError(f"'{word}' is not an override; write KEY=VALUE, as experiment=noise_free")
    if _PATH_KEY.fullmatch(key_of(word)) and value != "null" and not value.startswith(("'", '"')):
        may_sweep = multirun and key not in ("output", "cache") and "," in value
        if not may_sweep or Path(value).exists():
            word = f"{key}={quote(value)}"
    try:
        return OverridesParser.create().parse_override(word)
    except HydraException:
        raise InputError(
            f"Hydra cannot parse {word}. Write lists as 'key=[a,b]', and quote text: "
            f"{_quoted_form(key, value)}"
        ) from None
