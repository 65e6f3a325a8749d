"""A script that changes one of ctfexp's constants would get the scores of the unchanged code."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

from ctfexp._start import IMPORTED_AT
from ctfexp.errors import InputError

_LAYERS = tuple(
    f"ctfexp.{name}." for name in ("methods", "metrics", "dsp", "acoustics", "recordings")
)


def require_unpatched() -> None:
    for name, module in list(sys.modules.items()):
        path = Path(getattr(module, "__file__", None) or "") if name.startswith(_LAYERS) else None
        if path and path.is_file() and path.stat().st_mtime < IMPORTED_AT:
            for constant, value in _literals(path):
                if (
                    constant.isupper()
                    and isinstance(value, int | float | str | tuple)
                    and (getattr(module, constant, value) != value)
                ):
                    raise InputError(
                        f"this program changed {name}.{constant}, but workers and the cache go by "
                        "ctfexp's files. Edit the file, or make the change inside your own method"
                    )


def _literals(path: Path) -> Iterator[tuple[str, object]]:
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.Assign):
            try:
                value = ast.literal_eval(node.value)
            except ValueError:
                continue
            names = ast.unparse(node.targets[0]).strip("()").split(", ")
            yield from zip(names, value if len(names) > 1 else [value], strict=True)
