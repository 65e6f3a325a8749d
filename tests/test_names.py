"""Names mean one thing, and one with an underscore is used by its own module alone."""

import ast
import re
import subprocess
import sys
from collections import Counter

import pytest
from helpers import ROOT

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


def test_a_class_name_means_one_thing():
    names = Counter(
        node.name.lstrip("_")
        for path in MODULES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef)
    )
    assert names["Stream"] == 1
    assert [name for name, count in names.items() if count > 1] == []


def test_no_module_has_a_private_name():
    assert not [path for path in MODULES if any(map(is_private, path.relative_to(ROOT).parts))]


def test_loading_scores_needs_no_heavy_library():
    program = "import sys, ctfexp; ctfexp.load('results/noise_free'); print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    assert "pandas" in imported
    assert not {"hydra", "numba", "matplotlib"} & set(imported)
