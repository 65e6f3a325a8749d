"""How a built-in method or metric gets its model ready, once before a run."""

import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Fetch = Callable[[dict[str, Any], bool], tuple[dict[str, Any], dict[str, Any]]]
"""From the settings and whether it may download, to changed settings and what model it is."""


def download_folder() -> Path:
    """Where `ctfexp fetch` puts data sets and models, and where they are looked for."""
    if chosen := os.environ.get("CTFEXP_DATA"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "ctfexp"


def with_fetch(fetch: Fetch) -> Callable[[Function], Function]:
    def attach(function: Function) -> Function:
        vars(function)["fetch_model"] = fetch
        return function

    return attach


def fetched(
    function: Callable[..., Any], settings: Mapping[str, Any], *, download: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the function's `Fetch` gives. Both are empty if it has no model."""
    fetch: Fetch | None = getattr(function, "__dict__", {}).get("fetch_model")
    return fetch(with_defaults(function, settings), download) if fetch else ({}, {})


def with_defaults(function: Callable[..., Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    defaults = {name: p.default for name, p in inspect.signature(function).parameters.items()}
    return defaults | dict(settings)
