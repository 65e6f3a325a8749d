"""Blind multichannel dereverberation with convolutive transfer functions."""

from importlib import import_module
from typing import TYPE_CHECKING

from ctfexp import _start, moved  # noqa: F401 (importing `_start` notes the time)

if TYPE_CHECKING:
    from ctfexp.methods._live.stream import Stream
    from ctfexp.metrics.scoring import score
    from ctfexp.recordings._enhance import dereverberate
    from ctfexp.workflows.python import figures, load, run

__version__ = "0.4.0"
__all__ = ["Stream", "__version__", "dereverberate", "figures", "load", "run", "score"]

moved.keep_old_imports()

# Imported on first use, so that `ctfexp --help` does not wait for NumPy and numba.
_HOMES = {"dereverberate": "ctfexp.recordings._enhance", "score": "ctfexp.metrics.scoring"}
_HOMES |= dict.fromkeys(("figures", "load", "run"), "ctfexp.workflows.python")
_HOMES["Stream"] = "ctfexp.methods._live.stream"


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ctfexp' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
