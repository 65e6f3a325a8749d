"""Modules that have moved since release 0.1, and are still imported under their old names."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_IN_EXPERIMENTS = {
    "settings": "config.values",
    "plugins": "config.plugins",
    "scene": "scenes.scene",
    "sources": "scenes.sources",
    "plan": "running.plan",
    "task": "running.task",
    "run": "running.run",
    "engines": "running.engines",
    "windows": "running.windows",
    "provenance": "running.provenance",
    "cache": "storage.cache",
    "store": "storage.store",
    "exchange": "storage.exchange",
    "versions": "storage.versions",
}
MOVED = {
    f"ctfexp.experiments.{old}": f"ctfexp.experiments.{new}" for old, new in _IN_EXPERIMENTS.items()
}


class _OldNames(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: object = None, target: object = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        """The old name gets the very same module, so classes and patches are shared."""
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def keep_old_imports() -> None:
    if not any(isinstance(finder, _OldNames) for finder in sys.meta_path):
        sys.meta_path.insert(0, _OldNames())
