"""The hook that keeps released names at their old paths.

A module that is gone is served by its new home, or by an adapter in `ctfexp._released`. A module
that has lost some names gets them from there, when they are first asked for.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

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
_IN_REPORT = (
    *("comparison_tables", "curves", "figures", "gain_tables", "kinds", "multirun", "published"),
    *("sonograms", "study_tables"),
)
_MODULES = {
    **{f"experiments.{old}": f"experiments.{new}" for old, new in _IN_EXPERIMENTS.items()},
    "experiments.config.layout": "_released.layout",
    "experiments.running.worker": "experiments.running._worker",
    "files.ffmpeg": "_released.ffmpeg",
    "files.kaldi": "_released.kaldi",
    "methods.wpe_mwf.postfilter": "_released.wpe_mwf",
    "methods.wpe_mwf.reverberation": "_released.wpe_mwf",
    "methods.wpe_mwf.spatial": "_released.wpe_mwf",
    "recordings.channels": "_released.channels",
    "recordings.enhance": "_released.enhance",
    "recordings.jobs": "_released.jobs",
    "recordings.noise_sample": "_released.noise_sample",
    "recordings.recipes": "_released.recipes",
    "recordings.treatment": "_released.enhance",
    **dict.fromkeys((f"report.{name}" for name in _IN_REPORT), "_released.report"),
    "report.results": "_released.results",
}
MOVED = {f"ctfexp.{old}": f"ctfexp.{new}" for old, new in _MODULES.items()}

# The names with an underscore are the `_target_` of configs that run folders hold.
_NAMES = {
    "ctfexp.experiments.config.schema": {"layout_of": "_released.layout.layout_of"},
    "ctfexp.experiments.config.values": {"data_set": "_released.experiments.data_set"},
    "ctfexp.experiments.storage.versions": {"is_findable": "_released.experiments.is_findable"},
    "ctfexp.methods.wpe_mwf.pipeline": {
        "FRAME_MS": "_released.wpe_mwf.FRAME_MS",
        "least_gain": "_released.wpe_mwf.least_gain",
        "_told_the_turns": "methods._chain.batch.told_the_turns",
    },
    "ctfexp.metrics.lsd": {"_unscaled": "metrics._readings.unscaled_lsd"},
    "ctfexp.metrics.wer": {
        "model_folder": "_released.wer.model_folder",
        "transcribe": "_released.wer.transcribe",
    },
    "ctfexp.report.agreement": {"readings_table": "_released.report.readings_table"},
}


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if fullname in MOVED:
            return ModuleSpec(fullname, self)
        spec = PathFinder.find_spec(fullname, path) if fullname in _NAMES else None
        if spec:
            spec.loader = _WithOldNames(fullname, str(spec.origin))
        return spec

    def exec_module(self, module: ModuleType) -> None:
        """The old name gets the very same module, so classes and patches are shared."""
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        old = _NAMES[module.__name__]
        offered = vars(module).pop("__all__", vars(module))

        def look_up(name: str) -> object:
            if name == "__all__":  # For `import *`.
                return [each for each in (*offered, *old) if not each.startswith("_")]
            if name not in old:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            home, _, new_name = old[name].rpartition(".")
            return getattr(import_module(f"ctfexp.{home}"), new_name)

        vars(module)["__getattr__"] = look_up


def with_released_attributes(adapter: str) -> Callable[[_Class], _Class]:
    """Attributes that a class lacks are those of what this function in `_released` makes of it."""
    module, _, function = f"ctfexp._released.{adapter}".rpartition(".")

    def look_up(self: object, name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(getattr(import_module(module), function)(self), name)

    def attach(cls: _Class) -> _Class:
        cls.__getattr__ = look_up  # type: ignore[attr-defined]
        return cls

    return attach


def keep_old_imports() -> None:
    if not any(isinstance(finder, _OldPaths) for finder in sys.meta_path):
        sys.meta_path.insert(0, _OldPaths())
