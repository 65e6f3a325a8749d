"""What ships with the package: its folders, and the YAML file of each method and metric."""

import inspect
import os
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from ctfexp.errors import InputError

GROUPS = ("experiment", "speech", "room", "noise", "rir", "recordings", "engine")
"""Of the config, beside the methods and the metrics."""
_PACKAGE = Path(__file__).parent


def shipped_folder(name: Literal["conf", "data"]) -> Path:
    """Inside an installed package, or beside it in a clone.

    Python that is started in a clone imports the clone, even if another copy is installed.
    """
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name


def download_folder() -> Path:
    """Where `ctfexp fetch` puts data sets and models, and where they are looked for."""
    if chosen := os.environ.get("CTFEXP_DATA"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "ctfexp"


def shipped_options(group: str) -> list[str]:
    return sorted(path.stem for path in (shipped_folder("conf") / group).glob("[!.]*.yaml"))


@cache
def descriptions(group: Literal["method", "metric"]) -> dict[str, dict[str, Any]]:
    """The one list of methods, or of metrics: the content of each one's file, by its name."""
    folder = shipped_folder("conf") / group
    return {name: read_yaml(folder / f"{name}.yaml") for name in shipped_options(group)}


def read_yaml(path: Path) -> Any:
    """The compiled loader, where PyYAML has it, is ten times as fast."""
    import yaml  # Not for `ctfexp --help`, which would take half as long again.

    return yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


@cache
def shipped_function(group: Literal["method", "metric"], name: str) -> Callable[..., Any]:
    return load_target(f"{group}.{name}", descriptions(group)[name]["_target_"])


def load_target(where: str, target: str) -> Callable[..., Any]:
    """The function that a line `_target_: module.function` names."""
    module, _, name = target.rpartition(".")
    if not module:
        raise InputError(f"{where} needs a line `_target_: module.function`")
    try:
        function: Callable[..., Any] = getattr(import_module(module), name)
        inspect.signature(function)
    except InputError:
        raise
    except Exception as error:  # A user's module can raise anything.
        raise InputError(
            f"{where}._target_ {target} cannot be loaded: {type(error).__name__}: {error}. "
            "Its module must be installed, in the working folder or in --config-dir"
        ) from None
    return function


def offered_methods() -> dict[str, dict[str, str]]:
    """Those that `enhance` offers, each with the help for its own options."""
    return {n: each["enhance"] for n, each in descriptions("method").items() if "enhance" in each}
