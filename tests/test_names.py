"""A name with an underscore is used by its own module alone, and old shapes by no module."""

import ast
import re
from importlib import import_module

import pytest
from helpers import ROOT

from ctfexp import moved

MODULES = sorted((ROOT / "ctfexp").rglob("*.py"))
# Public names of the standard library that happen to start with an underscore.
NOT_PRIVATE = {"_asdict", "_exit", "_fields", "_replace"}


def is_private(name):
    return bool(name) and re.fullmatch(r"_[^_].*", name) and name not in NOT_PRIVATE


def is_module(package, name):
    path = ROOT.joinpath(*package.split("."), name)
    return path.is_dir() or path.with_suffix(".py").is_file()


def borrowed_names(source):
    """The private names that a module uses and does not define."""
    imported, used, defined = set(), set(), set()
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.ImportFrom(module=module, names=names):
                imported |= {each.name for each in names if not is_module(module, each.name)}
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.arg(arg=name):
                defined.add(name)
            case ast.Name(id=name, ctx=ast.Store()):
                defined.add(name)
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                defined.add(name)
            case ast.Attribute(attr=name) | ast.keyword(arg=name):
                used.add(name)
            case ast.Call(func=ast.Name(id="getattr"), args=[_, ast.Constant(value=name), *_]):
                used.add(name)
    return set(filter(is_private, imported | (used - defined)))


def imported_paths(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{each.name}" for each in node.names)


@pytest.mark.parametrize(
    "source",
    ["from ctfexp.errors import _a", "errors._a()", "x._a = 1", "f(_a=1)", "getattr(x, '_a', 0)"],
)
def test_each_kind_of_borrowing_is_seen(source):
    assert borrowed_names(source) == {"_a"}


def test_no_module_uses_the_private_name_of_another():
    found = {path.relative_to(ROOT): borrowed_names(path.read_text()) for path in MODULES}
    assert {str(path): names for path, names in found.items() if names} == {}


def test_no_config_names_a_private_function():
    configs = "\n".join(path.read_text() for path in (ROOT / "conf").rglob("*.yaml"))
    targets = re.findall(r"_target_: [\w.]+\.(\w+)", configs)
    assert "wpe_mwf" in targets
    assert not list(filter(is_private, targets))


def test_only_the_tests_of_releases_use_old_shapes():
    old = {*moved.MOVED, *(f"{m}.{name}" for m, names in moved._NAMES.items() for name in names)}
    folders = ("ctfexp", "scripts", "examples", "tests")
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        if not {"_released", "released"} & set(path.relative_to(ROOT).parts):
            paths = set(imported_paths(path.read_text()))
            assert not {p for p in paths if p in old or "._released" in p}, path


def test_old_names_come_with_a_star_import():
    for module, names in moved._NAMES.items():
        found = {}
        exec(f"from {module} import *", found)
        for name in (name for name in names if not is_private(name)):
            assert found[name] is getattr(import_module(module), name)
