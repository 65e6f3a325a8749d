"""`ctfexp.score`: several measures of one signal."""

import inspect
from collections.abc import Callable, Sequence
from importlib import import_module

from numpy.typing import ArrayLike

from ctfexp.dsp.alignment import align
from ctfexp.dsp.arrays import as_channels, as_rate
from ctfexp.dsp.resampling import resample
from ctfexp.errors import InputError, NoScoreError, require_choice, warn
from ctfexp.metrics.signals import FS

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


def metric_function(name: str) -> Callable[..., float]:
    require_choice("metric", name, METRICS)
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


def score(
    estimate: ArrayLike,
    fs: int,
    *,
    reference: ArrayLike | None = None,
    metrics: Sequence[str] | None = None,
    reference_fs: int | None = None,
) -> dict[str, float | None]:
    """Score the first channel of a signal: `{metric: value}`, by default with all that apply.

    The reference may differ in length, delay and gain, and in rate if `reference_fs` is given.
    A measure that is undefined, as on silence, gives None and an `InputWarning` that says why.
    """
    names = choose_metrics(metrics, has_reference=reference is not None)
    signal = resample(as_channels(estimate, name="the estimate")[0], as_rate(fs), FS)
    pair = None
    if reference is not None:
        clean = as_channels(reference, name="the reference")[0]
        pair = align(signal, resample(clean, as_rate(reference_fs or fs), FS))
    scores: dict[str, float | None] = {}
    for name in names:
        function = metric_function(name)
        try:
            scores[name] = function(*(pair if pair and is_intrusive(function) else [signal]), FS)
        except NoScoreError as error:
            scores[name] = None
            warn(f"no {name}: {error}")
    return scores
