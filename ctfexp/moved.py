"""The hook that keeps released names at their old paths.

A module that is gone is served by its new home, or by an adapter in `ctfexp._released`. A module
that has lost some names gets them from there, when they are first asked for.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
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
_MODULES = {
    **{f"experiments.{old}": f"experiments.{new}" for old, new in _IN_EXPERIMENTS.items()},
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
}
MOVED = {f"ctfexp.{old}": f"ctfexp.{new}" for old, new in _MODULES.items()}

# The names with an underscore are the `_target_` of configs that run folders hold.
_NAMES = {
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
    "ctfexp.report.figures": {
        "filter_length_figure": "_released.report.filter_length_figure",
        "snr_figure": "_released.report.snr_figure",
        "draw_curve": "report.panels.draw_curve",
        "panel_grid": "report.panels.panel_grid",
    },
    "ctfexp.report.published": {
        "TABLES": "_released.report.TABLES",
        "counterparts": "_released.report.counterparts",
        "published": "_released.report.published",
    },
    "ctfexp.report.sonograms": {"sonogram_figures": "_released.report.sonogram_figures"},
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


def keep_old_imports() -> None:
    if not any(isinstance(finder, _OldPaths) for finder in sys.meta_path):
        sys.meta_path.insert(0, _OldPaths())
