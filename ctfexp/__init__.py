"""Blind multichannel dereverberation with convolutive transfer functions."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ctfexp.experiments.store import load
    from ctfexp.methods.live.stream import Stream
    from ctfexp.metrics.scoring import score
    from ctfexp.recordings.enhance import dereverberate
    from ctfexp.workflows.python import figures, run, scenes

__version__ = "0.5.0"
__all__ = ["Stream", "__version__", "dereverberate", "figures", "load", "run", "scenes", "score"]

# Imported on first use, so that each waits only for the libraries that it needs.
_HOMES = {
    "Stream": "ctfexp.methods.live.stream",
    "dereverberate": "ctfexp.recordings.enhance",
    "figures": "ctfexp.workflows.python",
    "load": "ctfexp.experiments.store",
    "run": "ctfexp.workflows.python",
    "scenes": "ctfexp.workflows.python",
    "score": "ctfexp.metrics.scoring",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ctfexp' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
