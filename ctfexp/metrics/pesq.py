"""Perceptual evaluation of speech quality (ITU-T P.862), through the `pesq` package."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ctfexp.dsp.arrays import Real, as_rate
from ctfexp.errors import InputError, NoScoreError
from ctfexp.metrics.signals import FS, prepare_pair
from ctfexp.traits import with_traits

try:
    import pesq as p862
except Exception as error:  # As after an upgrade of NumPy.
    raise InputError(
        f"the package pesq cannot be imported ({error}). Build it again: pip install "
        "--force-reinstall --no-deps --no-cache-dir pesq"
    ) from None

# The C code keeps at most 50 utterances, and writes out of bounds on more.
_LONGEST_S = 15
NARROW_FS = 8000
"""Signals at this rate or a lower one are scored at it."""
_WIDE_BAND_HZ = 7000


def narrow_rate(fs: int) -> int:
    """PESQ has a mode of its own for telephone speech."""
    return NARROW_FS if as_rate(fs) <= NARROW_FS else FS


def _wide_rate(fs: int) -> int:
    if as_rate(fs) < 2 * _WIDE_BAND_HZ:
        raise NoScoreError(f"sound at {fs} Hz is not wide-band; use pesq_nb")
    return FS


@with_traits(rate=narrow_rate)
def pesq(estimate: Real, reference: Real, fs: int) -> float:
    """The raw narrow-band score, -0.5 to 4.5, which the paper reports: P.862.1 inverted.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(pesq(x[0], x[0], fs), 1)
    4.5
    """
    mapped = _segment_scores(estimate, reference, fs, "nb")
    return float(np.mean((4.6607 - np.log(4 / (mapped - 0.999) - 1)) / 1.4945))


@with_traits(rate=narrow_rate)
def pesq_nb(estimate: Real, reference: Real, fs: int) -> float:
    """Narrow-band MOS-LQO (P.862.1).

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(pesq_nb(x[0], x[0], fs), 1)
    4.5
    """
    return float(np.mean(_segment_scores(estimate, reference, fs, "nb")))


@with_traits(rate=_wide_rate)
def pesq_wb(estimate: Real, reference: Real, fs: int) -> float:
    """Wide-band MOS-LQO (P.862.2).

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(pesq_wb(x[0], x[0], fs), 1)
    4.6
    """
    return float(np.mean(_segment_scores(estimate, reference, fs, "wb")))


def _segment_scores(estimate: Real, reference: Real, fs: int, mode: str) -> Real:
    """Scores of equal segments of 15 s at most, leaving out those without speech."""
    rate = narrow_rate(fs) if mode == "nb" else _wide_rate(fs)
    estimate, reference = prepare_pair(estimate, reference, fs, rate=rate)
    count = math.ceil(len(reference) / (_LONGEST_S * rate))
    references = np.array_split(reference, count)
    quiet = 1e-4 * max(np.var(part) for part in references)
    scores = []
    for degraded, clean in zip(np.array_split(estimate, count), references, strict=True):
        if np.var(clean) <= quiet:
            continue
        if not degraded.any():
            raise NoScoreError("the signal is silent for a whole segment of speech")
        try:
            scores.append(p862.pesq(rate, clean, degraded, mode))
        except (p862.NoUtterancesError, p862.BufferTooShortError):
            continue
    if not scores:
        raise NoScoreError("PESQ found no utterance in the reference")
    return np.array(scores)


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
    """Of a part of a scene. Times count from its start, or from each change of talker."""
    origins, scores = [start for start, _ in (true_turns or ())[1:]] if after_changes else [0.0], []
    for origin in origins:
        part = slice(round((origin + start_s) * fs), round((origin + stop_s) * fs))
        if 2 * len(reference[part]) > part.stop - part.start:
            with suppress(NoScoreError):
                scores.append(pesq(estimate[part], reference[part], fs))
    if not scores:
        raise NoScoreError(f"the scene has no speech from {start_s:g} to {stop_s:g} s")
    return float(np.mean(scores))
