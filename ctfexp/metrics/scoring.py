"""`ctfexp.score`: several measures of one signal."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctfexp._fetching import fetched
from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.errors import InputError, NoScoreError, require_choice, require_integer, warn
from ctfexp.metrics._checking import checked_span
from ctfexp.metrics._coverage import lack
from ctfexp.metrics._levels import far_louder
from ctfexp.metrics._words import DEFAULT_MODEL, OF_WORDS, compare, error_rate
from ctfexp.metrics.signals import FS
from ctfexp.metrics.sounds import Sound, pairs, segments
from ctfexp.traits import check_settings, traits_of

# Each measure's module, imported on first use.
_MODULES = {
    "srmr": "srmr",
    "srmr_original": "srmr",
    "pesq": "pesq",
    "pesq_nb": "pesq",
    "pesq_wb": "pesq",
    "lsd": "lsd",
    "stoi": "stoi",
    "fwsegsnr": "fwsegsnr",
    "llr": "llr",
    "cepstral_distance": "cepstral_distance",
}
METRICS = tuple(_MODULES)
"""Those that are scored unless others are asked for."""
_MODULES |= {"srmr_fast": "srmr", "wer": "wer", "cer": "wer", "dnsmos": "dnsmos"}
_MODULES |= {"estoi": "estoi", "si_sdr": "si_sdr"}
ALL_METRICS = tuple(_MODULES)
_AUDIBLE = 1e-4
"""A segment's power, over that of the loudest frame."""


def metric_function(name: str) -> Callable[..., float]:
    require_choice("metric", name, ALL_METRICS)
    function: Callable[..., float] = getattr(
        import_module(f"ctfexp.metrics.{_MODULES[name]}"), name
    )
    return function


def is_intrusive(function: Callable[..., float]) -> bool:
    """Whether a measure compares with a reference."""
    return "reference" in inspect.signature(function).parameters


def choose_metrics(metrics: Sequence[str] | None, *, has_reference: bool) -> list[str]:
    """Check the measures asked for, or list all that apply."""
    if metrics is None:
        return [m for m in METRICS if has_reference or not is_intrusive(metric_function(m))]
    names = [metrics] if isinstance(metrics, str) else list(metrics)
    for name in names:
        if is_intrusive(metric_function(name)) and not has_reference:
            raise InputError(f"{name} needs a reference; give one, or use srmr")
    return names


def require_ready(
    names: Sequence[str], asr_model: str | None, *, language: str | None = None
) -> None:
    """Refuse a measure whose package is absent, and download its model."""
    settings = {"language": language} | ({"model": asr_model} if asr_model else {})
    if (asr_model or language) and not set(OF_WORDS) & set(names):
        warn("the recogniser and the language have no effect without the metric wer or cer")
    for name in names:
        check_settings(metric_function(name), settings)
        fetched(metric_function(name), settings, download=True)


def score(
    estimate: ArrayLike,
    fs: int,
    *,
    reference: ArrayLike | None = None,
    metrics: Sequence[str] | None = None,
    reference_fs: int | None = None,
    transcript: str | None = None,
    asr_model: str | None = None,
    language: str | None = None,
    channel: int | None = None,
) -> dict[str, float | None]:
    """Score the first row of a signal, or `channel`: `{metric: value}`, by default with `METRICS`.

    The reference may differ in length, delay and gain, and in rate if `reference_fs` is given.
    A measure that is undefined, as on silence, gives None and an `InputWarning` that says why.
    `wer` and `cer` need the `transcript`. `asr_model` is their recogniser, as a name on Hugging
    Face or a folder, and `language` a code such as `de`.

    Signals are `(samples,)` or `(channels, samples)`, and rates are in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> list(score(x[0], fs, reference=x[1], metrics=["pesq", "srmr"]))
    ['pesq', 'srmr']
    """
    names = choose_metrics(metrics, has_reference=reference is not None)
    if transcript is None and (spoken := [name for name in names if name in OF_WORDS]):
        raise InputError(f"{spoken[0]} needs what was said; give transcript=")
    require_ready(names, asr_model, language=language)
    signal = Sound(_row(estimate, "the estimate", channel), as_rate(fs))
    clean = None
    if reference is not None:
        clean = Sound(_row(reference, "the reference", None), as_rate(reference_fs or fs))
    return score_sounds(
        signal, clean, names, transcript=transcript, asr_model=asr_model, language=language
    )


def _row(x: ArrayLike, name: str, channel: int | None) -> Real:
    rows = as_channels(x, name=name)
    if channel is None and len(rows) > 1:
        warn(f"{name} has {len(rows)} rows, and only row 0 is scored; score a batch row by row")
        if (better := far_louder(rows.var(axis=1))) is not None:
            warn(f"row 0 of {name} is far quieter than row {better}, and may be dead")
    chosen: Real = rows[require_integer("channel", channel or 0, 0, len(rows) - 1)]
    return chosen


def score_sounds(
    signal: Sound,
    reference: Sound | None,
    names: Sequence[str],
    *,
    transcript: str | None = None,
    asr_model: str | None = None,
    language: str | None = None,
    on_words: Callable[[str, str], object] | None = None,
) -> dict[str, float | None]:
    """The work of `score`, on checked input. `on_words` gets the scored words, and those heard."""
    scores = _Scores(names)
    span = checked_span(signal, reference) if reference else None
    if spoken := [name for name in names if name in OF_WORDS]:  # A transcript cannot be cut.
        try:
            words = compare(spoken, signal, transcript, asr_model or DEFAULT_MODEL, language)
            if on_words:
                on_words(*words)
            scores.values |= {name: [error_rate(name, words)] for name in spoken}
        except NoScoreError as error:
            scores.reasons |= dict.fromkeys(spoken, str(error))
    of_sound = [name for name in scores.values if name not in OF_WORDS]
    if reference and span and (why := lack(signal.levels, reference.levels, span[0])):
        scores.reasons |= dict.fromkeys(of_sound, f"{why}. If it is an excerpt, cut the reference")
        return scores.means()
    compared = [name for name in of_sound if is_intrusive(metric_function(name))]
    if alone := [name for name in of_sound if name not in compared]:
        for start, stop in segments(0, signal.seconds):
            scores.add(alone, signal.part(start, stop, FS), FS)
    if reference and span:
        _compare(signal, reference, span, compared, scores)
    return scores.means()


class _Scores:
    """Each measure's values for the segments of a signal, and why some have none."""

    def __init__(self, names: Sequence[str]) -> None:
        self.values: dict[str, list[float]] = {name: [] for name in names}
        self.reasons: dict[str, str] = {}

    def add(self, names: Sequence[str], *arguments: Any) -> None:
        for name in names:
            try:
                self.values[name].append(metric_function(name)(*arguments))
            except NoScoreError as error:
                self.reasons[name] = str(error)

    def means(self) -> dict[str, float | None]:
        """A lone value stays as it is, with any weight that it has."""
        means: dict[str, float | None] = {}
        for name, found in self.values.items():
            if not found:
                warn(f"no {name}: {self.reasons[name]}")
            elif name in self.reasons:
                warn(f"{name} leaves out some segments: {self.reasons[name]}")
            means[name] = float(np.mean(found)) if found[1:] else next(iter(found), None)
        return means


def _compare(
    signal: Sound,
    reference: Sound,
    span: tuple[float, float, float],
    names: Sequence[str],
    scores: _Scores,
) -> None:
    by_treatment = defaultdict(list)
    for name in names:
        try:
            exact = traits_of(metric_function(name)).compares_waveforms
            by_treatment[_rate_for(name, reference.fs), exact].append(name)
        except NoScoreError as error:
            scores.reasons[name] = str(error)
    audible = _AUDIBLE * reference.levels.max(initial=0)
    for (rate, exact), alike in by_treatment.items():
        for estimate, clean in pairs(signal, reference, span, rate, exact=exact):
            if not np.ptp(estimate) and np.var(clean) > audible:  # The mean would rise without it.
                scores.values |= {name: [] for name in alike}
                scores.reasons |= dict.fromkeys(alike, "the signal is silent for a whole segment")
                break
            scores.add(alike, estimate, clean, rate)


def _rate_for(name: str, reference_fs: int) -> int:
    """PESQ has a mode of its own for telephone speech, and no wide-band value there."""
    if _MODULES[name] != "pesq":
        return FS
    from ctfexp.metrics.pesq import NARROW_FS, require_wide_band

    if name == "pesq_wb":
        require_wide_band(reference_fs)
    return NARROW_FS if reference_fs <= NARROW_FS else FS
