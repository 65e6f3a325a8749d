"""Hydra's overrides to plain configs, with mistakes explained."""

import inspect
import re
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_dir, version
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ctfexp._bundled import bundled_folder
from ctfexp.errors import InputError, require_choice, warn
from ctfexp.experiments.config import pickled
from ctfexp.experiments.config._draw import REPLACED
from ctfexp.experiments.config.values import as_list, merged, section
from ctfexp.workflows import _overrides
from ctfexp.workflows._overrides import key_of as key_of
from ctfexp.workflows._overrides import quote as quote
from ctfexp.workflows._recognisers import side_by_side, with_language
from ctfexp.workflows.own_configs import OPEN_ENDED, read_own_configs

_GROUPS = ("experiment", "speech", "room", "noise", "rir", "recordings", "engine")
_PLUGINS = ("method", "metric")
_NEWER_NAMES = ("wpe_swept", "wpe_published", "wpd", "estoi", "si_sdr", "rtf")
"""Users may have had these first, with a `_target_` in an override or in an experiment."""
# Not "config", under which a program that uses Hydra itself may have stored a schema.
_PRIMARY = "ctfexp_primary"
_LAST_DEFAULT = "  - experiment:"
_DESCRIBING = (
    *("_target_", "label", "reference", "common_twin", "max_channels", "needs", "published_as"),
    *("only_common", "higher_is_better", "filter_ms"),
)
_CLEARED = re.compile(r"\+*(cases|variants|draw|systems|cases\.[^.=]+\.variants)=\{\s*\}")
_COMPOSE_ERRORS = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError)
_BUILT_IN = bundled_folder("conf")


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

    def says_on_request(self, experiment: str) -> bool:
        """From its own file, as composing an experiment takes a fifth of a second."""
        name = Path("experiment", f"{experiment}.yaml")
        text = self._texts.get(name) or (_BUILT_IN / name).read_text("utf-8")
        return bool(re.search(r"^on_request: true\s*$", text, re.MULTILINE))

    def expand(
        self, words: Sequence[str], *, multirun: bool
    ) -> list[tuple[list[str], dict[str, str]]]:
        """Each run's overrides, and the values of the keys that are swept."""
        if multirun:
            return _overrides.multirun(
                words, lambda key: self.options(key) if key in _GROUPS else []
            )
        return [(_overrides.single_run(words), {})]

    def config(self, overrides: list[str]) -> dict[str, Any]:
        """The resolved config. A user's own methods and metrics join the experiment's."""
        given = {key_of(word): word.partition("=")[2].strip("'\"") for word in overrides}
        for group in given.keys() & set(_GROUPS):
            require_choice(group, given[group], self.options(group))
        config, name = self._checked(overrides), given.get("experiment", "noise_free")
        for key in ("cases", "variants", "draw"):  # A file's empty mapping is merged away too.
            if self._clears(name, key, overrides):
                config[key] = {}
        for key in ("methods", "metrics"):
            if key in given:
                _keep_to_the_named(config, key, given)
            elif config["source"] != "none":
                self._add_own(config, key)
        _stop_drawing(config, given)
        return {"experiment": name} | side_by_side(config) | {"experiment": name}

    def _checked(self, overrides: list[str]) -> dict[str, Any]:
        try:
            config = self._compose(overrides)
        except _COMPOSE_ERRORS as error:
            self._name_the_key(overrides)
            raise InputError(" ".join(str(error.__cause__ or error).split("\n")[:2])) from None
        if any(word.startswith("+") for word in overrides):
            self._name_the_key(overrides)
        return config

    def _add_own(self, config: dict[str, Any], key: str) -> None:
        names = self._own_options(key.removesuffix("s"))
        if key == "methods" and config["method"]["external"]["folder"] is not None:
            names.append("external")
        if names:
            config[key] = list(
                dict.fromkeys([*as_list(key, config[key], may_be_empty=True), *names])
            )

    def _clears(self, experiment: str, key: str, overrides: list[str]) -> bool:
        text = self._texts.get(Path("experiment", f"{experiment}.yaml"), "{}")
        is_given = any(key_of(word).partition(".")[0] == key for word in overrides)
        return yaml.safe_load(text).get(key) == {} and not is_given

    def _own_options(self, group: str) -> list[str]:
        return sorted(name.stem for name in self._texts if name.parent == Path(group))

    def _compose(self, overrides: list[str]) -> dict[str, Any]:
        spoken_of = self._spoken_of(overrides)
        handed = [plugin for plugin in spoken_of if not self._is_defined_anew(*plugin, overrides)]
        config = self._by_hydra(_primary(handed), overrides)
        for group in _PLUGINS:
            theirs = section(config, group)
            rest = {
                n: e for n, e in _built_in(group).items() if "_target_" not in section(theirs, n)
            }
            config[group] = merged(deepcopy(rest), theirs)
        return config

    def _is_defined_anew(self, group: str, name: str, overrides: list[str]) -> bool:
        """Whether the user's own function has this name, and is to inherit no built-in keys."""
        key = f"{group}.{name}"
        own = [word for word in overrides if key_of(word) in (key, f"{key}._target_")]
        if any(pickled.PREFIX in word for word in own):
            return True
        if name not in _NEWER_NAMES or name in self._own_options(group):
            return False
        files = (yaml.safe_load(text).get(group) for text in self._texts.values())
        inline = (each.get(name) for each in files if isinstance(each, dict))
        is_inline = any(isinstance(entries, dict) and "_target_" in entries for entries in inline)
        return is_inline or any(word.startswith("+") and "_target_" in word for word in own)

    def _spoken_of(self, overrides: list[str]) -> list[tuple[str, str]]:
        """Hydra's time grows with every file, so it gets only these methods and metrics."""
        words = set(re.findall(r"[\w-]+", " ".join([*overrides, *self._texts.values()])))
        return [
            (group, name)
            for group in _PLUGINS
            for name in self.options(group)
            if name in words or name in self._own_options(group)
        ]

    def _by_hydra(self, primary: str, overrides: list[str]) -> dict[str, Any]:
        """It reads the user's files from a tidied copy, and all others from where they are."""
        folders = [_BUILT_IN, *filter(None, [self._own])]
        extra = [f"hydra.searchpath=[{','.join(quote(f'file://{f}') for f in folders)}]"]
        with tempfile.TemporaryDirectory(prefix="ctfexp-") as staged:
            for name, text in (self._texts | {Path(f"{_PRIMARY}.yaml"): primary}).items():
                Path(staged, name).parent.mkdir(parents=True, exist_ok=True)
                Path(staged, name).write_text(text, "utf-8")
            with _own_hydra(staged):
                composed = compose(_PRIMARY, extra + _clearing(list(map(with_language, overrides))))
                plain = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
        return cast(dict[str, Any], plain)

    def _name_the_key(self, overrides: list[str]) -> None:
        """Refuse the first key that does not exist. Only parameters can be added with `+`."""
        try:
            known = self._compose([word for word in overrides if key_of(word) in _GROUPS])
        except _COMPOSE_ERRORS:
            return
        given = set(map(key_of, overrides))
        for word in overrides:
            key = key_of(word)
            if key in _PLUGINS:
                raise InputError(f"choose with a list, as '{key}s=[{word.partition('=')[2]}]'")
            open_ended = key.startswith(OPEN_ENDED) and key not in ("methods", "metrics")
            if word.startswith("+") and f"{key.rpartition('.')[0]}._target_" not in given:
                _require_parameter(known, key)
            if key not in _GROUPS and not (word.startswith("+") and open_ended):
                _require_key(known, key)


def _keep_to_the_named(config: dict[str, Any], key: str, given: Collection[str]) -> None:
    """What `methods=` or `metrics=` names is all that is run, and is in every table and figure."""
    if f"optional_{key}" not in given:
        config[f"optional_{key}"] = []
    if "report.show_all" not in given and not (key == "metrics" and "report.headline" in given):
        shown = as_list(
            "report.show_all", section(config, "report").get("show_all") or [], may_be_empty=True
        )
        config["report"] = {**section(config, "report"), "show_all": [*shown, key]}


def _stop_drawing(config: dict[str, Any], given: Collection[str]) -> None:
    """A key that the user gives takes the place of the range that an experiment draws it from."""
    for key in section(config, "draw").keys() & REPLACED.keys():
        if REPLACED[key] in given and f"draw.{key}" not in given:
            del config["draw"][key]


def _primary(plugins: list[tuple[str, str]]) -> str:
    """The text of `config.yaml`, with these among its defaults."""
    lines = "".join(f"  - {group}@{group}.{name}: '{name}'\n" for group, name in plugins)
    text = (_BUILT_IN / "config.yaml").read_text("utf-8")
    return text.replace(_LAST_DEFAULT, lines + _LAST_DEFAULT)


def _require_key(node: Any, key: str) -> None:
    parents = ""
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


def _clearing(overrides: list[str]) -> list[str]:
    """Hydra merges an empty mapping into what is there, so that is first made null."""
    words = []
    for word in overrides:
        cleared = _CLEARED.fullmatch(word)
        words += [f"++{cleared[1]}=null", f"++{cleared[1]}={{}}"] if cleared else [word]
    return words
