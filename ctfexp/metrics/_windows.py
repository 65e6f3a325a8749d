"""PESQ on a part of a scene, for following a live method over time."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import NoScoreError
from ctfexp.metrics.pesq import pesq


def pesq_between(
    estimate: Real,
    reference: Real,
    fs: int,
    *,
    true_turns: Sequence[tuple[float, int]] | None,
    start_s: float,
    stop_s: float,
    after_changes: bool = False,
) -> float:
    """Times count from the scene's start, or from each change of talker, giving the mean."""
    origins, scores = [start for start, _ in (true_turns or ())[1:]] if after_changes else [0.0], []
    for origin in origins:
        part = slice(round((origin + start_s) * fs), round((origin + stop_s) * fs))
        if 2 * len(reference[part]) > part.stop - part.start:
            with suppress(NoScoreError):
                scores.append(pesq(estimate[part], reference[part], fs))
    if not scores:
        raise NoScoreError(f"the scene has no speech from {start_s:g} to {stop_s:g} s")
    return float(np.mean(scores))
