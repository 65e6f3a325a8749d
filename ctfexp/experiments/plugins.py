"""Methods and metrics as their YAML files describe them, built in or a user's own."""

import hashlib
import importlib
import inspect
import io
import pickle
import sys
import sysconfig
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Literal, cast, get_args

import cloudpickle
from pydantic import ConfigDict, Field

from ctfexp import traits
from ctfexp.catalogue import load_target
from ctfexp.dsp.arrays import Real, fit_length
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, MissingExtraError, require_choice, warn
from ctfexp.experiments.cache import code_version, fingerprint, libraries
from ctfexp.experiments.schema import Count, Keys, Some, SystemConfig, checked, located
from ctfexp.experiments.store import UNPROCESSED
from ctfexp.files.paths import checksum
from ctfexp.files.reader import read_audio

Fact = Literal[
    "t60", "filter_ms", "noise", "response", "direct_path", "spacing_m", "scene", "seed", "threads",
    "true_turns",
]  # fmt: skip
"""What a method can learn of a scene, by having a keyword parameter of that name."""
_FACTS_OF_METRICS = ("transcript", "scene_level", "true_turns", "time_method")
IN_PYTHON = "<python>."
"""Starts the `_target_` that stands for a function which was passed as an object."""
Functions = Mapping[str, Callable[..., Any]]
"""Those functions, by their `_target_`."""
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_MEMOISED = type(cache(int))
_memoised_in_this_worker: dict[int, Callable[..., Any]] = {}
_sources: dict[Path, str] = {}
"""The checksum of each of the user's modules, when it was last seen."""


class _Described(Keys):
    """Its other keys are the function's keyword arguments."""

    model_config = ConfigDict(extra="allow")
    target: str = Field("", alias="_target_")
    label: str | None = None


class MethodDescription(_Described):
    reference: traits.Reference = traits.COMMON_REFERENCE
    common_twin: str | None = None
    """The method that takes this one's place in the comparison with one common reference."""
    only_common: bool = False
    """Kept out of the paper's own tables."""
    published_as: Literal["ctf", "wpe", "cdr"] | None = None
    max_channels: Count | None = None
    needs: Some[Fact] = []
    enhance: dict[str, str] | None = None
    """The help for its own options, if `ctfexp enhance` offers it."""


class MetricDescription(_Described):
    higher_is_better: bool = True
    published_as: str | None = None


@dataclass(frozen=True)
class Function:
    """A function and its settings, in a form that can travel to a worker."""

    target: str
    parameters: Mapping[str, Any]
    accepts: frozenset[str]
    """The facts that it asks for."""
    version: str
    key: str
    """Covers the parameters, and for a built-in function its code and its model."""
    code: bytes | None
    """A user's own function, with the values that it uses."""
    model: Mapping[str, Any]
    """What the record says of its network."""

    @property
    def is_own(self) -> bool:
        return self.code is not None

    @property
    def is_reusable(self) -> bool:
        """Whether `key` covers all that a call uses. Of a user's code that cannot be known."""
        return not (self.is_own or "time_method" in self.accepts)

    def load(self) -> Callable[..., Any]:
        """A user's own is a new copy each time, so that no call's changes reach the next."""
        function = pickle.loads(self.code) if self.code else load_target(self.target, self.target)
        return cast(Callable[..., Any], function)

    def settings(self, facts: Mapping[str, Any]) -> dict[str, Any]:
        return {name: facts[name] for name in self.accepts & facts.keys()} | dict(self.parameters)

    def check(self, where: str, **facts: Any) -> None:
        """Let the function refuse its settings before any work; see `ctfexp.traits`."""
        try:
            traits.check_settings(self.load(), self.settings(facts))
        except MissingExtraError:
            raise
        except InputError as error:
            raise InputError(f"{where}: {error}") from None


@dataclass(frozen=True)
class Method:
    name: str
    description: MethodDescription
    function: Function
    least_channels: int
    outputs: Path | None = None
    """The folder of a system that ran elsewhere."""

    def takes(self, channels: int) -> bool:
        return self.least_channels <= channels <= (self.description.max_channels or channels)


@dataclass(frozen=True)
class Metric:
    name: str
    description: MetricDescription
    function: Function
    is_intrusive: bool

    @property
    def reads_words(self) -> bool:
        return "transcript" in self.function.accepts


def make_method(name: str, entries: Mapping[str, Any], functions: Functions) -> Method:
    where = f"method.{name}"
    if name == UNPROCESSED:
        raise InputError(f"'{name}' cannot be a method's name; rename its YAML file")
    if "filter_ms" in entries:
        raise InputError(f"{where}.filter_ms is an axis of the experiment: use filter_ms=[...]")
    described = checked(MethodDescription, entries, where)
    target = _function_of(where, described, functions)
    function = _bind(where, target, described, 2, download=False)
    return Method(name, described, function, traits.traits_of(target).least_channels)


def make_metric(
    name: str, entries: Mapping[str, Any], functions: Functions, download: bool
) -> Metric:
    where = f"metric.{name}"
    described = checked(MetricDescription, entries, where)
    target = _function_of(where, described, functions)
    is_intrusive = "reference" in traits.keywords_of(target)
    signals = 3 if is_intrusive else 2
    function = _bind(where, target, described, signals, download=download)
    function.check(where)
    return Metric(name, described, function, is_intrusive)


def make_system(name: str, system: SystemConfig) -> Method:
    """Each scene's file is named when the scenes are known."""
    if not (folder := located(system.folder)).is_dir():
        raise InputError(f"systems.{name}={folder} is not a folder. Check the path")
    entries = {"_target_": f"{__name__}.read_output", "only_common": True, "label": system.label}
    entries |= {"reference": system.reference, "max_channels": system.channels}
    method = make_method(name, entries, {})
    return replace(method, least_channels=system.channels or 1, outputs=folder)


def read_output(x: Real, fs: int, *, path: Path | str = "") -> Real:
    """A system's output as a method: the file's first channel, as long as the mixture."""
    output, own_fs = read_audio(path)
    return fit_length(resample(output[0], own_fs, fs), x.shape[1])


def _function_of(where: str, described: _Described, functions: Functions) -> Callable[..., Any]:
    if not described.target.startswith("ctfexp."):
        _reload_edited_modules()
    return functions.get(described.target) or load_target(where, described.target)


def _bind(
    where: str, function: Callable[..., Any], described: _Described, positional: int, download: bool
) -> Function:
    target, given = described.target, described.model_extra or {}
    facts = get_args(Fact) if isinstance(described, MethodDescription) else _FACTS_OF_METRICS
    signature = inspect.signature(function)
    names = list(signature.parameters)[positional:]
    if all(p.kind != p.VAR_KEYWORD for p in signature.parameters.values()):
        for key in given:
            require_choice(f"parameter of {where}", key, names)
    accepts = frozenset(facts).intersection(names)
    try:
        signature.bind(*[None] * positional, **{**dict.fromkeys(accepts), **given})
    except TypeError as error:
        raise InputError(f"{where}: {target}{signature} cannot be called: {error}") from None
    changes, model = traits.fetch_model(function, given, download=download)
    key, code = fingerprint(target, given, model), None
    if target.startswith("ctfexp."):
        version = code_version()

        is_learned = model or target.endswith("dnsmos")
        key = fingerprint(key, version, libraries(extras=True) if is_learned else None)
    else:
        code = _pickled(function, where)
        source = getattr(inspect.getmodule(function), "__file__", None)
        is_a_file = source and Path(source).is_file() and not target.startswith(IN_PYTHON)
        version = checksum(Path(str(source))) if is_a_file else hashlib.sha256(code).hexdigest()
    return Function(target, given | changes, accepts, version[:32], key, code, model)


def _pickled(function: Callable[..., Any], where: str) -> bytes:
    """With the user's modules by value, so that a worker has their variables as they are now."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [m for name, m in list(sys.modules.items()) if name not in registered and _is_own(m)]
    _reload_edited_modules()  # This notes those that were imported just now.
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        code = _dumps(function)
        pickle.loads(code)
        return code
    except Exception as error:  # An object's own pickling can raise anything.
        cause = " ".join(str(error).split())
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        code = _dumps(function)
    except Exception:
        raise InputError(
            f"{where} uses something that cannot be sent to a worker ({cause}). Make or open that "
            "inside the function"
        ) from None
    warn(
        f"the variables that {where} uses cannot be sent to a worker ({cause}), so each worker "
        "imports its module from the file, and keeps it from call to call"
    )
    return code


def _reload_edited_modules() -> None:
    """A notebook holds a user's module as it was imported, whatever its file says by now."""
    for module in list(filter(_is_own, sys.modules.values())):
        if (path := Path(module.__file__ or "")).is_file():
            if _sources.get(path, digest := checksum(path)) != digest and module.__spec__:
                warn(f"{path.name} was edited after its import, and is imported again")
                importlib.reload(module)
            _sources[path] = digest


def _is_own(module: object) -> bool:
    """Whether it is neither ours nor an installed library's."""
    name, file = (inspect.getattr_static(module, key, None) for key in ("__name__", "__file__"))
    if not (inspect.ismodule(module) and isinstance(file, str) and sys.modules.get(name) is module):
        return False
    is_installed = file.startswith(_STANDARD_LIBRARY) or "-packages" in file
    return not is_installed and name.partition(".")[0] not in ("ctfexp", "__main__")


def _dumps(value: object) -> bytes:
    content = io.BytesIO()
    _Pickler(content).dump(value)
    return content.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle sends a `functools.cache` function by name, even if its module goes by value."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _MEMOISED):
            home = value.__module__
            is_sent = home == "__main__" or home in cloudpickle.list_registry_pickle_by_value()
            if is_sent or "<locals>" in getattr(value, "__qualname__", ""):
                return _memoised, (id(value), value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _memoised(identity: int, function: Callable[..., Any], options: Any) -> Callable[..., Any]:
    """One for all calls in a worker, so that a network is still loaded once."""
    return _memoised_in_this_worker.setdefault(identity, lru_cache(**options)(function))
