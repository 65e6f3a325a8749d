"""The words of a command line, in Hydra's grammar, as the overrides of each run."""

import itertools
import math
import re
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, Quote, QuotedString
from hydra.errors import HydraException

from ctfexp.errors import InputError

Options = Callable[[str], list[str]]
"""Of a config group; empty for any other key."""

_MOST_RUNS = 10_000
_AXES = ("t60", "snr_db", "filter_ms", "channels", "azimuths_deg")
_ONE_FOR_ALL = ("output", "workers", "engine")
_PATH_KEY = re.compile(r"output|cache|.*\.(root|head|folder|weights|guide|references|transcripts)")
_RANGE = re.compile(r"\brange\([^()]*\)")


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def single_run(words: Sequence[str]) -> list[str]:
    """A range on an axis becomes its list. Any other sweep is refused."""
    overrides = [_range_as_axis(_parse(word, multirun=False)) for word in words]
    for override in overrides:
        if override.is_sweep_override():
            raise InputError(_has_several_values(override))
    return [override.input_line or "" for override in overrides]


def multirun(words: Sequence[str], options: Options) -> list[tuple[list[str], dict[str, str]]]:
    """Each run's overrides, and the values of the keys that are swept."""
    parsed = [_parse(word, multirun=True) for word in words]
    keys = [override.key_or_group for override in parsed if override.is_sweep_override()]
    for key in keys:
        if key.partition(".")[0] in _ONE_FOR_ALL:
            raise InputError(f"{key} cannot be swept, as all runs of a sweep share it")
    choices = [_choices(override, options) for override in parsed]
    if math.prod(map(len, choices)) > _MOST_RUNS:
        raise InputError(f"the sweep has more runs than the limit of {_MOST_RUNS}. Split it")
    return [
        (list(run), {key_of(word): word.partition("=")[2] for word in run if key_of(word) in keys})
        for run in itertools.product(*choices)
    ]


def _has_several_values(override: Override) -> str:
    key, _, value = (override.input_line or "").partition("=")
    if not override.is_choice_sweep() or re.match(r"\w+\(", value):
        return f"{key}={value} has several values. Sweep with `ctfexp run -m`"
    return (
        f"{key}={value} has several values. Write a list as '{key}=[{value}]', text as "
        f"{_quoted_form(key, value)}, or sweep with `ctfexp run -m`"
    )


def _choices(override: Override, options: Options) -> list[str]:
    """The overrides that one with several values stands for."""
    if not override.is_sweep_override():
        return [override.input_line or ""]
    key, value = override.key_or_group, override.value()
    values = value.filter(options(key)) if isinstance(value, Glob) else _values(override)
    if not values:
        raise InputError(f"cannot sweep {key}: {override.input_line} has no list of values")
    return [f"{override.get_key_element()}={each}" for each in dict.fromkeys(values)]


def _values(override: Override) -> list[str]:
    if override.is_range_sweep():
        # Hydra reverses a range wrongly unless its step divides it, and a list rightly.
        override = _hydras(_RANGE.sub(_spelt_out, override.input_line or ""))
    return list(override.sweep_string_iterator()) if override.is_discrete_sweep() else []


def _spelt_out(call: re.Match[str]) -> str:
    values = list(itertools.islice(_hydras(f"key={call[0]}").sweep_iterator(), _MOST_RUNS + 1))
    if not 0 < len(values) <= _MOST_RUNS:
        amount = f"more values than the limit of {_MOST_RUNS}" if values else "no values"
        raise InputError(f"{call[0]} has {amount}")
    # Hydra sums the steps, which leaves 0.30000000000000004.
    tidy = (float(f"{round(v, 12):.12g}") if isinstance(v, float) else v for v in values)
    return f"choice({','.join(map(str, tidy))})"


def _range_as_axis(override: Override) -> Override:
    key = (override.input_line or "").partition("=")[0]
    is_axis = key_of(key).rpartition(".")[2] in _AXES
    if not (override.is_range_sweep() and is_axis) or key_of(key).startswith(("method", "metric")):
        return override
    return _hydras(f"{key}=[{','.join(f'{float(value):.12g}' for value in _values(override))}]")


def _parse(word: str, *, multirun: bool) -> Override:
    _require_override(word)
    return _hydras(_with_path_quoted(word, multirun))


def _require_override(word: str) -> None:
    key, equals, _ = word.partition("=")
    if word.startswith("~") and not word.startswith(("~variants.", "~cases.")):
        raise InputError(f"{key_of(word)} cannot be deleted; give it a value")
    if re.match(r"hydra[./]", key_of(word)):
        raise InputError(f"{key} has no effect here; use output=DIR, workers=N or engine=dask")
    if not equals and not word.startswith("~"):
        raise InputError(f"'{word}' is not an override; write KEY=VALUE, as experiment=noise_free")


def _with_path_quoted(word: str, multirun: bool) -> str:
    """So that spaces, commas and brackets in a path need no care."""
    key, _, value = word.partition("=")
    if not _PATH_KEY.fullmatch(key_of(word)) or value == "null" or value.startswith(("'", '"')):
        return word
    may_sweep = multirun and key not in ("output", "cache") and "," in value
    return word if may_sweep and not Path(value).exists() else f"{key}={quote(value)}"


def _hydras(word: str) -> Override:
    try:
        return OverridesParser.create().parse_override(word)
    except HydraException:
        key, _, value = word.partition("=")
        raise InputError(
            f"Hydra cannot parse {word}. Write lists as 'key=[a,b]', and quote text: "
            f"{_quoted_form(key, value)}"
        ) from None


def _quoted_form(key: str, value: str) -> str:
    word = f"{key}={quote(value)}"
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'
