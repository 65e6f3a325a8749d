"""How a run was asked for: its label, its command line, and the user's own files."""

import ast
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ctfexp.experiments.compose import Composer


@dataclass(frozen=True)
class Origin:
    label: str = ""
    """Tells its tables from those of any other run."""
    command: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """By their paths in a config folder that would serve again."""
    tuned: Mapping[str, Any] | None = None
    """Of a test: the `metric`, and the values that were `chosen` by it for each method."""


def targets_in(config: Any) -> Iterator[str]:
    """Every function that these keys name."""
    if isinstance(config, Mapping):
        yield from [str(config["_target_"])] if config.get("_target_") else []
        config = list(config.values())
    for part in config if isinstance(config, list | tuple) else ():
        yield from targets_in(part)


def own_files(composer: Composer, in_use: Sequence[Mapping[str, Any]]) -> dict[str, bytes]:
    """The YAML files and the modules of the user's own that these configs use."""
    files = {}
    for path in sorted(composer.own_files):
        name = path.relative_to(composer.folder)
        group = name.parent.name
        if group not in ("method", "metric") or any(name.stem in c[group] for c in in_use):
            files[name.as_posix()] = path.read_bytes()
    roots = [composer.folder, Path.cwd()] if composer.is_users else [Path.cwd()]
    _add_modules((target.rpartition(".")[0] for target in targets_in(in_use)), roots, files)
    return files


def _add_modules(names: Iterable[str], roots: list[Path], files: dict[str, bytes]) -> None:
    """Those that lie in these folders, with their packages and all that they import from there."""
    for parts in (name.split(".") for name in names if name.partition(".")[0] != "ctfexp"):
        stems = ("/".join(parts[:count]) for count in range(1, len(parts) + 1))
        for name in (stem + end for stem in stems for end in (".py", "/__init__.py") if stem):
            path = next((root / name for root in roots if (root / name).is_file()), None)
            if path and name not in files:
                files[name] = path.read_bytes()
                _add_modules(_imports(files[name], name.split("/")[:-1]), roots, files)


def _imports(source: bytes, package: list[str]) -> Iterator[str]:
    """Also those inside functions, which only a worker may have run."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except SyntaxError:  # An import that is never reached may name such a file.
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else []
            module = [*above, *filter(None, [node.module])]
            yield from (".".join([*module, alias.name]) for alias in node.names)
