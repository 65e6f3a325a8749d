"""What a user may give as a guide, and GTCRN as a method of its own."""

import os
from pathlib import Path
from typing import Any

from ctfexp._fetching import Fetch, with_fetch
from ctfexp.dsp.arrays import Real, as_channels
from ctfexp.dsp.threads import thread_count
from ctfexp.errors import InputError
from ctfexp.files.search import checksum
from ctfexp.methods import _gtcrn
from ctfexp.methods._chain.guidance import Guide, ask

GivenGuide = Guide | str | Path
"""A function, the path of GTCRN's ONNX file, or `gtcrn` for the file that was fetched."""


def as_guide(given: GivenGuide, threads: int | None) -> Guide:
    if isinstance(given, str | os.PathLike):
        return _gtcrn.Gtcrn(given, thread_count(threads))
    if not callable(given):
        raise InputError(
            f"the guide must be '{_gtcrn.NAME}', the path of its ONNX file, or a function of a "
            f"signal and its rate, not {type(given).__name__}"
        )
    return given


def weights_in(parameter: str) -> Fetch:
    """For experiments, which record the weights' checksum and file their scores under it."""

    def fetch(settings: dict[str, Any], download: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        if (given := settings[parameter]) is None:
            return {}, {}
        as_guide(given, 1)  # Refuses a wrong file before any work.
        path = _gtcrn.locate(given)
        return {parameter: str(path)}, {"name": "GTCRN", "sha256": checksum(path)}

    return fetch


@with_fetch(weights_in("weights"))
def gtcrn(x: Real, fs: int, *, weights: str = _gtcrn.NAME, threads: int | None = None) -> Real:
    """The network's own output for the first channel, at the level that suits it best."""
    first = as_channels(x)[0]
    return ask(as_guide(weights, threads), first, fs) if first.any() else first
