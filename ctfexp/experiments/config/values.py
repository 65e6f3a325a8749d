"""Checks of single values in a composed config."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from ctfexp.acoustics.room import Point
from ctfexp.datasets.locations import bundled, download_folder
from ctfexp.errors import InputError, MissingDataError, require_choice, require_number

Config: TypeAlias = Mapping[str, Any]
"""As Hydra composed it, and as it is stored. `schema.read_settings` checks it."""


def as_list(key: str, value: object, *, may_be_empty: bool = False) -> list[Any]:
    """A single value counts as a list of one, and repeats are dropped."""
    values = value if isinstance(value, list) else [value]
    if not values and not may_be_empty:
        raise InputError(f"{key} is empty; give at least one value")
    return [item for i, item in enumerate(values) if item not in values[:i]]


def names(key: str, value: object) -> tuple[str, ...]:
    return tuple(map(str, as_list(key, value, may_be_empty=True)))


def numbers(key: str, value: object, low: float, high: float) -> list[float]:
    return [require_number(key, item, low, high) for item in as_list(key, value)]


def optional_number(key: str, value: object, low: float, high: float) -> float | None:
    return None if value is None else require_number(key, value, low, high)


def snrs(value: object) -> list[float]:
    noise_free = ("inf", math.inf)
    return list(
        dict.fromkeys(
            math.inf
            if item in noise_free
            else require_number("snr_db, unless inf,", item, -60, 200)
            for item in as_list("snr_db", value)
        )
    )


def flag(key: str, value: object) -> bool:
    require_choice(f"value of {key}", str(value).lower(), ("true", "false"))
    return str(value).lower() == "true"


def point(key: str, value: object, low: float = -1000) -> Point:
    if not isinstance(value, list) or len(value) != 3:
        raise InputError(f"{key} must be [x,y,z] in metres, not {value!r}")
    x, y, z = (require_number(key, item, low, 1000) for item in value)
    return x, y, z


def as_path(key: str, value: object) -> Path:
    if not isinstance(value, str | int) or isinstance(value, bool) or value == "":
        raise InputError(f"{key} must be a path, not {value!r}; quote it as \"{key}='PATH'\"")
    return Path(str(value)).expanduser()


@dataclass(frozen=True)
class DataSet:
    root: Path
    layout: str
    name: str
    stand_in_for: str | None


@dataclass(frozen=True, kw_only=True)
class Location:
    """Where a config group says that its data is."""

    group: str
    layout: str
    root: Path | None
    default_root: str | None
    name: str | None
    stand_in_for: str | None

    def find(self) -> DataSet:
        """A root that was given must exist; a default one may be absent."""
        group, root, name, default = self.group, self.root, self.name, self.default_root
        if root is not None:
            if not root.exists():
                raise InputError(f"{group}.root={root} does not exist. Check the path")
        elif default == "bundled":
            root, name = bundled("speech"), "the bundled speech"
        else:
            root = download_folder() / str(default)
            if default is None or not root.exists():
                fetch = f"Run `ctfexp fetch {default}`, or name" if default else "Name"
                raise MissingDataError(
                    f"{name or 'the data'} is absent. {fetch} your copy with `{group}.root=DIR`"
                    + ("" if self.layout == "folder" else f"; `{group}=folder` reads a stand-in")
                )
        root = root.absolute()
        return DataSet(root, self.layout, name or root.resolve().name, self.stand_in_for)


def location(config: Config, group: str, layouts: tuple[str, ...], *, paper: str) -> Location:
    entries = section(config, group)
    layout, root = entries.get("layout", "folder"), entries.get("root")
    require_choice(f"{group}.layout", layout, layouts)
    return Location(
        group=group,
        layout=layout,
        root=None if root is None else as_path(f"{group}.root", root),
        default_root=entries.get("default_root"),
        name=optional_text(entries.get("name")),
        stand_in_for=paper if flag(f"{group}.stand_in", entries.get("stand_in", True)) else None,
    )


def section(config: Config, key: str) -> Config:
    """The mapping under a key; empty if the key is absent."""
    entries = config.get(key)
    if entries is not None and not isinstance(entries, Mapping):
        raise InputError(f"{key} must hold `key: value` lines, not {entries!r}")
    return entries or {}


def require_name(what: str, name: str) -> None:
    """Refuse what cannot be a file's name everywhere."""
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"'{name}' cannot be {what}; use letters, digits and underscores")


def optional_text(value: object) -> str | None:
    return None if value in (None, "") else str(value)


def merged(base: Config, changes: Config) -> dict[str, Any]:
    """`base` with `changes`, nested mappings key by key."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if nested else value
    return result
