"""Hydra's overrides to plain configs, with mistakes explained."""

import re
import shlex
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_dir
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ctfexp.errors import InputError, require_choice
from ctfexp.files.text import read_text

_GROUPS = ("experiment", "speech", "room", "noise", "rir", "recordings", "engine")
_PATH_KEY = re.compile(r"output|cache|.*\.(root|head|folder)")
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
        if self._own:
            for group in (*_GROUPS, "method", "metric"):
                for name in self._own_options(group):
                    _check_own_file(self._own / group / f"{name}.yaml", group)

    def options(self, group: str) -> list[str]:
        return _options(_BUILT_IN, group) + self._own_options(group)

    def expand(
        self, words: Sequence[str], *, multirun: bool
    ) -> list[tuple[list[str], dict[str, str]]]:
        """Each run's overrides, and the values of the keys that are swept."""
        parsed = [_parse(word, multirun) for word in words]
        swept = [override for override in parsed if override.is_sweep_override()]
        if not swept:
            return [([override.input_line or "" for override in parsed], {})]
        if not multirun:
            key, _, value = (swept[0].input_line or "").partition("=")
            raise InputError(
                f"{key}={value} has several values. Write a list as '{key}=[{value}]', text as "
                f"{_quoted_form(key, value)}, or sweep with `ctfexp run -m`"
            )
        keys = [override.key_or_group for override in swept]
        try:
            (runs,) = BasicSweeper.split_arguments(parsed, None)
        except HydraException as error:
            raise InputError(f"cannot sweep {', '.join(keys)}: {error}") from None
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
        own = {"methods": self._own_options("method"), "metrics": self._own_options("metric")}
        own["methods"] += ["external"] * (config["method"]["external"]["folder"] is not None)
        for key, names in own.items():
            if key not in given and config["source"] != "none":
                config[key] = list(dict.fromkeys([*config[key], *names]))
        return {"experiment": given.get("experiment", "noise_free")} | config

    def _own_options(self, group: str) -> list[str]:
        return _options(self._own, group) if self._own else []

    def _compose(self, overrides: list[str]) -> dict[str, Any]:
        extra = [
            f"+{g}@{g}.{name}={name}" for g in ("method", "metric") for name in self._own_options(g)
        ]
        if self._own:
            extra.append(f"hydra.searchpath=[{_quote(f'file://{self._own}')}]")
        with initialize_config_dir(str(_BUILT_IN), version_base="1.3"):
            composed = compose("config", extra + overrides)
            plain = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
        return cast(dict[str, Any], plain)

    def _name_the_key(self, overrides: list[str]) -> None:
        """Refuse the first key that does not exist. Only parameters can be added with `+`."""
        try:
            known = self._compose([word for word in overrides if key_of(word) in _GROUPS])
        except _COMPOSE_ERRORS:
            return
        for word in overrides:
            key, node, parents = key_of(word), known, ""
            if key in ("method", "metric"):
                raise InputError(f"choose with a list, as '{key}s=[{word.partition('=')[2]}]'")
            open_ended = key.startswith(("method.", "metric.", "variants"))
            if key in _GROUPS or (word.startswith("+") and open_ended):
                continue
            for part in key.split("."):
                if isinstance(node, dict):
                    require_choice("key", parents + part, (parents + name for name in node))
                    node, parents = node[part], f"{parents}{part}."


def _options(root: Path, group: str) -> list[str]:
    return sorted(p.stem for p in (root / group).glob("*.yaml") if not p.name.startswith("."))


def _check_own_file(path: Path, group: str) -> None:
    if path.stem in _options(_BUILT_IN, group):
        raise InputError(f"{path} has the name of a built-in {group}; rename it")
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]*", path.stem):
        raise InputError(f"rename {path}: use letters, digits and underscores, a letter first")
    try:
        content = yaml.safe_load(read_text(path, allow_utf16=False))
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold `key: value` lines")


def _quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _quoted_form(key: str, value: str) -> str:
    word = f"{key}={_quote(value)}"
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def _parse(word: str, multirun: bool) -> Override:
    """Paths are quoted here, so that spaces, commas and brackets in them need no care."""
    key, equals, value = word.partition("=")
    if word.startswith("~") and not word.startswith("~variants."):
        raise InputError(f"{key_of(word)} cannot be deleted; give it a value")
    if re.match(r"hydra[./]", key_of(word)):
        raise InputError(f"{key} has no effect here; use output=DIR, workers=N or engine=dask")
    if not equals and not word.startswith("~"):
        raise InputError(f"'{word}' is not an override; write KEY=VALUE, as experiment=noise_free")
    if _PATH_KEY.fullmatch(key_of(word)) and value != "null" and not value.startswith(("'", '"')):
        may_sweep = multirun and key not in ("output", "cache") and "," in value
        if not may_sweep or Path(value).exists():
            word = f"{key}={_quote(value)}"
    try:
        return OverridesParser.create().parse_override(word)
    except HydraException:
        raise InputError(
            f"Hydra cannot parse {word}. Write lists as 'key=[a,b]', and quote text: "
            f"{_quoted_form(key, value)}"
        ) from None
