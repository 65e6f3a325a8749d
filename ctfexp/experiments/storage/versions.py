"""Fingerprints of values and of code, from which cache keys are made."""

import ast
import hashlib
import json
import sys
from collections.abc import Mapping
from functools import cache, lru_cache
from importlib import metadata, util
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from ctfexp.moved import MOVED


def fingerprint(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def code_version(module: str) -> str:
    """A fingerprint of a module's source and of all that it imports, directly or not.

    Installed libraries count by their version. The module's own package, ctfexp and anything
    that is not installed count by their source. No code is run.
    """
    own = {"ctfexp", module.partition(".")[0]}
    parts: dict[str, object] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        name = MOVED.get(name, name)
        top = name.partition(".")[0]
        if name in parts or top in sys.stdlib_module_names:
            continue
        if top not in own and (versions := _installed_versions(top)):
            parts[top] = versions
        elif (spec := _find(name)) is not None and spec.has_location and spec.origin:
            content = Path(spec.origin).read_bytes()
            parts[name] = hashlib.sha256(content).hexdigest()
            pending += _imports(content, spec.parent) if spec.origin.endswith(".py") else ()
            if top != "ctfexp" and "." in name:  # A user's __init__.py may set things up.
                pending.append(name.rpartition(".")[0])
    return fingerprint(parts)


def is_findable(module: str) -> bool:
    return _find(module) is not None


@cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()


@cache
def _installed_versions(top: str) -> list[str]:
    spec = _find(top)
    places = Path(spec.origin).parts if spec and spec.origin else ()
    if not {"site-packages", "dist-packages"} & set(places):
        return []
    try:  # Most packages have their distribution's name; the full index takes a second to build.
        return [metadata.version({"yaml": "PyYAML"}.get(top, top))]
    except metadata.PackageNotFoundError:
        return sorted({metadata.version(name) for name in _distributions().get(top, [])})


def _find(name: str) -> ModuleSpec | None:
    """Like `importlib.util.find_spec`, but without importing the parent packages."""
    return _find_own(name) if name.partition(".")[0] == "ctfexp" else _search(name)


@cache
def _find_own(name: str) -> ModuleSpec | None:
    """Our own files may be edited while a process lives, but do not move."""
    return _search(name)


def _search(name: str) -> ModuleSpec | None:
    parent = name.rpartition(".")[0]
    if not parent:
        try:
            return util.find_spec(name)
        except ValueError:
            return None
    package = _find(parent)
    locations = package.submodule_search_locations if package else None
    if not locations:
        return None
    try:
        return PathFinder.find_spec(name, list(locations))
    except KeyError:  # A namespace package wants its parent imported; find it under its last name.
        return PathFinder.find_spec(name.rpartition(".")[2], list(locations))


@lru_cache(maxsize=1024)
def _imports(source: bytes, parent: str | None) -> tuple[str, ...]:
    try:
        tree = ast.parse(source)
    except SyntaxError:  # Importing it will say so, with the line.
        return ()
    names: list[str] = []
    pending: list[ast.AST] = [tree]
    for node in pending:  # Imports are statements, so no expression is entered.
        pending += (
            child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr)
        )
        if isinstance(node, ast.Import):
            names += (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (parent or not node.level):
            base = util.resolve_name("." * node.level + (node.module or ""), parent)
            names += (base, *(f"{base}.{alias.name}" for alias in node.names))
    return tuple(names)
