"""A user's own modules in a worker: every call finds them as the user's program has them.

A worker imports a module from its file. It then gets the values that the program has given the
module since, and gets them again before each call, so that no call depends on an earlier one.
"""

import inspect
import os
import pickle
import site
import sys
import sysconfig
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, reduce
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from ctfexp.errors import warn
from ctfexp.experiments.config._pickler import dumps
from ctfexp.experiments.running._variables import variables

Values = dict[str, bytes | str]
"""A module's `variables`, pickled. One that holds the same object as an earlier one has its key."""
_UNCHANGING = (bool, int, float, complex, str, bytes, type(None))


@dataclass(frozen=True)
class Program:
    """What a worker must know of the process that planned a run."""

    values: dict[str, Values] = field(default_factory=dict)
    """By module."""
    paths: tuple[str, ...] = ()
    folder: str | None = None
    id: str = ""
    """A worker that served another id may hold old modules, and is replaced."""


# By module: the import that was seen, its file's content, and its values at that time.
_first_seen: dict[str, tuple[ModuleSpec, bytes | None, Values]] = {}
# In a worker: what the program sent, and what each imported module starts a call with.
_sent: dict[str, Values] = {}
_starts: dict[str, Values] = {}


def this_program(*, with_values: bool) -> Program:
    modules = dict(sys.modules) if with_values else {}
    return Program(
        {
            name: _set_by_the_program(name, module, spec)
            for name, module in modules.items()
            if name != "__main__"
            and isinstance(spec := inspect.getattr_static(module, "__spec__", None), ModuleSpec)
            and _is_own(spec)
        },
        tuple(str(Path(path).absolute()) for path in sys.path if not _is_installed(path)),
        str(Path.cwd()),
        uuid.uuid4().hex,
    )


def _set_by_the_program(name: str, module: ModuleType, spec: ModuleSpec) -> Values:
    """All values. Of a module whose file was edited since, only those that are newer than it."""
    values, source = dict(_values(module)), None
    with suppress(OSError):
        source = Path(str(spec.origin)).read_bytes()
    if name not in _first_seen or _first_seen[name][0] is not spec:
        _first_seen[name] = spec, None if _was_edited(spec) else source, values
    _, imported, earlier = _first_seen[name]
    if imported == source:
        return values
    warn(
        f"{spec.origin} was edited after this program imported it. The run uses the file as it is "
        "now; after importlib.reload, values that the program sets on it apply again"
    )
    return {key: value for key, value in values.items() if value != earlier.get(key)}


def _was_edited(spec: ModuleSpec) -> bool:
    """An import leaves bytecode that is newer than the file."""
    with suppress(OSError):
        return Path(str(spec.origin)).stat().st_mtime > Path(str(spec.cached)).stat().st_mtime
    return False


def _values(module: ModuleType) -> Iterator[tuple[str, bytes | str]]:
    first_keys: dict[int, str] = {}
    for key, (value, _) in variables(module).items():
        if id(value) in first_keys and not isinstance(value, _UNCHANGING):
            yield key, first_keys[id(value)]
            continue
        with suppress(Exception):  # A lock or a loaded network stays the worker's own.
            yield key, dumps(value)
            first_keys[id(value)] = key


def _is_own(spec: ModuleSpec) -> bool:
    return (
        isinstance(spec.loader, SourceFileLoader)
        and spec.name.partition(".")[0] != "ctfexp"
        and not _is_installed(str(spec.origin))
        and not any(str(spec.origin) in _installed_files(folder) for folder in sys.path)
    )


@cache
def _installed_files(folder: str) -> frozenset[str]:
    """What pip put in a folder outside the environment, as a cluster's modules or `--target` do."""
    if _is_installed(folder):
        return frozenset()
    return frozenset(
        str(Path(folder, line.partition(",")[0]))
        for record in Path(folder).glob("*.dist-info/RECORD")
        for line in record.read_text("utf-8", "replace").splitlines()
    )


def _is_installed(path: str) -> bool:
    return (path + os.sep).startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(folder + os.sep for folder in folders)


def adopt(program: Program) -> None:
    """Make this process a worker of `program`."""
    sys.path += [path for path in program.paths if path not in sys.path]
    if program.folder:
        with suppress(OSError):  # A cluster's nodes need not have it.
            os.chdir(program.folder)
    _sent.update(program.values)
    if program.id and not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder())


def restore() -> None:
    """Undo what earlier calls did to the modules' values."""
    for name in list(_starts):
        if name in sys.modules:
            _restore(sys.modules[name])


def _restore(module: ModuleType, *, is_new: bool = False) -> None:
    now, found = dict(_values(module)), variables(module)
    restored: dict[str, object] = {}
    for key, start in _starts[module.__name__].items():
        has_changed = now.get(key, start) != start or (is_new and key not in now)
        if isinstance(start, bytes) and has_changed:
            restored[key] = pickle.loads(start)
        elif isinstance(start, str) and start in restored:
            restored[key] = restored[start]
        elif isinstance(start, str) and has_changed and start in found:
            restored[key] = found[start].value
        else:
            continue
        with suppress(AttributeError):  # An enumeration's members are fixed.
            if key in found:
                found[key].assign(restored[key])
            elif "(" not in key:
                *path, name = key.split(".")
                setattr(reduce(getattr, path, module), name, restored[key])


class _Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Stored bytecode misses an edit of the same length within a second."""
        return self.source_to_code(self.get_data(self.path), self.path)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _starts[module.__name__] = dict(_values(module)) | _sent.get(module.__name__, {})
        _restore(module, is_new=True)


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """The other finders' answer, as a package installed for editing has a finder of its own."""
        others = (finder for finder in sys.meta_path if finder is not self)
        spec = next(filter(None, (f.find_spec(fullname, path, target) for f in others)), None)
        if spec and _is_own(spec):
            spec.loader = _Loader(fullname, str(spec.origin))
        return spec
