"""Paths as users give them."""

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ctfexp.errors import InputError

PathLike = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def as_path(path: Any, name: str = "the path") -> Path:
    try:
        return Path(os.fsdecode(path))
    except TypeError:
        raise InputError(f"{name} must be a string or a path, not {type(path).__name__}") from None


def as_paths(paths: object) -> list[Path]:
    """One path, or lists of them."""
    if isinstance(paths, str | bytes | io.IOBase) or not isinstance(paths, Iterable):
        return [as_path(paths)]
    if not (found := [path for each in paths for path in as_paths(each)]):
        raise InputError("no file is named; give the path of one")
    return found
