"""Methods and metrics as their YAML files describe them, built in or a user's own."""

import inspect
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from ctfexp._fetching import fetched
from ctfexp.acoustics.mixing import REFERENCES
from ctfexp.errors import InputError, MissingExtraError, require_choice, require_integer
from ctfexp.experiments.config import pickled
from ctfexp.experiments.config._targets import load_target
from ctfexp.experiments.config.values import flag
from ctfexp.experiments.storage._installed import libraries
from ctfexp.experiments.storage.versions import code_version, fingerprint
from ctfexp.files.search import checksum, find_files
from ctfexp.metrics.scoring import is_intrusive
from ctfexp.traits import check_settings, traits_of

UNPROCESSED = "unprocessed"
COMMON_REFERENCE = "early64"
CONTEXT = (
    "t60",
    "filter_ms",
    "noise",
    "response",
    "direct_path",
    "spacing_m",
    "scene",
    "seed",
    "threads",
    "true_turns",
)
"""What a method can learn of a scene, by having a keyword parameter of that name."""

_OF_METRICS = ("transcript", "scene_level", "true_turns", "time_method")
_JUDGES = ("ctfexp.metrics.wer.", "ctfexp.metrics.dnsmos.")
_imported_versions: dict[str, str] = {}
# The one built-in function that opens files which no parameter names.
_READS_FILES = "exchange.read_output"


def require_code(module: str, version: str) -> None:
    """A worker that outlives an edit, or has other libraries, must not file under the new key."""
    now = code_version(module)
    if not _imported_versions.setdefault(module, now) == now == version:
        raise RuntimeError(
            "the worker has another version of ctfexp, or of a library that it uses. Run again; "
            "on a cluster, install the same on every machine and restart the workers"
        )


@dataclass(frozen=True)
class Function:
    """A function and its settings, in a form that can travel to a worker."""

    target: str
    parameters: Mapping[str, Any]
    accepts: frozenset[str]
    version: str
    key: str
    """Covers the parameters, and for a built-in function its code and the files that they name."""
    code: bytes | None = None
    """The function itself, if it was passed as an object and not named by `target`."""

    def __call__(self, *arguments: Any, **context: Any) -> Any:
        return self.load()(*arguments, **self.settings(context))

    @property
    def is_own(self) -> bool:
        return not self.target.startswith("ctfexp.")

    @property
    def is_reusable(self) -> bool:
        """Whether `key` covers all that a call uses. Of a user's code that cannot be known."""
        is_a_time = "time_method" in self.accepts
        return not (self.is_own or self.target.endswith(_READS_FILES) or is_a_time)

    @property
    def module(self) -> str:
        return self.target.rpartition(".")[0]

    def load(self) -> Callable[..., Any]:
        if self.code is not None:
            return pickled.load(self.code)
        function: Callable[..., Any] = getattr(
            import_module(self.module), self.target.rpartition(".")[2]
        )
        return function

    def settings(self, context: Mapping[str, Any]) -> dict[str, Any]:
        return {
            **{k: value for k, value in context.items() if k in self.accepts},
            **self.parameters,
        }

    def check(self, where: str, **context: Any) -> None:
        """Let the function refuse its settings before any work; see `ctfexp.traits`."""
        try:
            check_settings(self.load(), self.settings(context))
        except MissingExtraError:
            raise
        except InputError as error:
            raise InputError(f"{where}: {error}") from None


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    function: Function
    reference: str
    common_twin: str | None
    """The method that takes this one's place in the comparison with one common reference."""
    max_channels: int | None
    needs: tuple[str, ...]
    least_channels: int = 1
    published_as: str | None = None
    """The paper's method beside whose values this one's stand, if that has another name."""
    only_common: bool = False
    """Kept out of the paper's own tables."""
    model: Mapping[str, Any] = field(default_factory=dict)
    """The name and checksum of its network."""
    outputs: Path | None = None
    """The folder of a system that ran elsewhere."""

    @property
    def ran_elsewhere(self) -> bool:
        return bool(self.outputs) or self.function.target.endswith(_READS_FILES)

    @property
    def references(self) -> list[str]:
        common = [] if self.common_twin else [COMMON_REFERENCE]
        return list(dict.fromkeys([self.reference, *common]))


@dataclass(frozen=True)
class Metric:
    name: str
    label: str
    function: Function
    higher_is_better: bool
    intrusive: bool
    published_as: str | None = None
    model: Mapping[str, Any] = field(default_factory=dict)
    """The name and revision of its recogniser."""
    compares_waveforms: bool = False


Functions = Mapping[str, Callable[..., Any]]
"""Functions that were passed as objects, by the `_target_` that stands for them."""


def make_method(name: str, config: Mapping[str, Any], functions: Functions | None = None) -> Method:
    where, entries = f"method.{name}", dict(config)
    if name == UNPROCESSED or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"'{name}' cannot be a method's name; rename its YAML file")
    if "filter_ms" in entries:
        raise InputError(f"{where}.filter_ms is an axis of the experiment: use filter_ms=[...]")
    label = str(entries.pop("label", None) or name)
    reference = entries.pop("reference", COMMON_REFERENCE)
    require_choice(f"{where}.reference", reference, REFERENCES)
    twin, most = entries.pop("common_twin", None), entries.pop("max_channels", None)
    most = None if most is None else require_integer(f"{where}.max_channels", most, 1)
    needs = entries.pop("needs", [])
    needs = tuple(needs) if isinstance(needs, list) else (needs,)
    for need in needs:
        require_choice(f"entry of {where}.needs", need, CONTEXT)
    published_as = entries.pop("published_as", None)
    only_common = flag(f"{where}.only_common", entries.pop("only_common", False))
    target = _resolve(where, entries, functions)
    function = _bind(where, target, entries, positional=2, context=CONTEXT)
    function, model = _with_model(function, target, download=False)
    if model:
        function = replace(function, key=fingerprint(function.key, libraries("guide")))
    return Method(
        name=name,
        label=label,
        function=function,
        reference=reference,
        common_twin=twin,
        max_channels=most,
        needs=needs,
        least_channels=traits_of(target).least_channels,
        published_as=published_as,
        only_common=only_common,
        model=model,
    )


def make_metric(
    name: str,
    config: Mapping[str, Any],
    functions: Functions | None = None,
    *,
    download: bool = True,
) -> Metric:
    where, entries = f"metric.{name}", dict(config)
    label, higher = str(entries.pop("label", None) or name), entries.pop("higher_is_better", True)
    require_choice(f"{where}.higher_is_better", str(higher), ("True", "False"))
    published_as, target = entries.pop("published_as", None), _resolve(where, entries, functions)
    intrusive = is_intrusive(target)
    function = _bind(where, target, entries, positional=2 + intrusive, context=_OF_METRICS)
    function.check(where)
    function, model = _with_model(function, target, download=download)
    if function.target.startswith(_JUDGES):
        function = replace(
            function, key=fingerprint(function.key, libraries("asr"), libraries("judges"))
        )
    of_waveforms = traits_of(target).compares_waveforms
    return Metric(name, label, function, higher, intrusive, published_as, model, of_waveforms)


def _with_model(
    function: Function, target: Callable[..., Any], *, download: bool
) -> tuple[Function, dict[str, Any]]:
    changes, model = fetched(target, function.parameters, download=download)
    if not model:  # A recogniser's folder has no revision, and its files are in the key already.
        return function, model
    parameters, key = {**function.parameters, **changes}, fingerprint(function.key, model)
    return replace(function, parameters=parameters, key=key), model


def _resolve(
    where: str, entries: Mapping[str, Any], functions: Functions | None
) -> Callable[..., Any]:
    if functions and entries.get("_target_") in functions:
        return functions[entries["_target_"]]
    return load_target(where, str(entries.get("_target_", "")))


def _bind(
    where: str,
    function: Callable[..., Any],
    entries: Mapping[str, Any],
    *,
    positional: int,
    context: tuple[str, ...],
) -> Function:
    target = entries["_target_"]
    parameters = {key: value for key, value in entries.items() if key != "_target_"}
    signature = inspect.signature(function)
    names = list(signature.parameters)[positional:]
    if all(p.kind != p.VAR_KEYWORD for p in signature.parameters.values()):
        for key in parameters:
            require_choice(f"parameter of {where}", key, names)
    accepts = frozenset(context).intersection(names)
    try:
        signature.bind(*[None] * positional, **{**dict.fromkeys(accepts), **parameters})
    except TypeError as error:
        raise InputError(f"{where}: {target}{signature} cannot be called: {error}") from None
    named: list[Path] = []
    located = {key: _locate(key, value, named) for key, value in parameters.items()}
    code, module = None, target.rpartition(".")[0]
    if target.startswith(pickled.PREFIX):
        code, version = pickled.dump(function, where)
    elif target.startswith("ctfexp."):
        version = code_version(module)
    else:  # For the run's record alone.
        file = getattr(import_module(module), "__file__", None)
        version = checksum(Path(file))[:32] if file and Path(file).is_file() else ""
    bound = Function(target, located, accepts, version, fingerprint(target, parameters), code)
    if not bound.is_reusable:
        return bound
    files = (file for path in named for file in (find_files(path, None) or [path]))
    contents = [(file.name, checksum(file)) for file in files if file.is_file()]
    return replace(bound, key=fingerprint(bound.key, contents, version))


def _locate(key: str, value: Any, named: list[Path]) -> Any:
    """Note each file or folder that a parameter names, and make its path absolute."""
    if isinstance(value, dict):
        return {name: _locate(str(name), item, named) for name, item in value.items()}
    if isinstance(value, list):
        return [_locate(key, item, named) for item in value]
    is_path = key.endswith(("folder", "dir", "path", "root", "file", "model"))
    if not (isinstance(value, str) and value and (is_path or re.search(r"\w/|\.\w", value))):
        return value
    path = Path(value).expanduser()
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a long text)
        return value
    named.append(path)
    return str(path.absolute())
