"""The kinds of table and figure that an experiment can declare. Each is one function."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal, get_args, get_origin

from ctfexp.errors import InputError, require_choice
from ctfexp.experiments.config import values
from ctfexp.experiments.config._declared import Declared, Part
from ctfexp.experiments.config.values import Config
from ctfexp.report import _curves, _gain_figures, _gain_tables, _own_parts, _windows
from ctfexp.report._comparison import comparison
from ctfexp.report._heat_map import heat_map
from ctfexp.report._readings import readings
from ctfexp.report._results import Results
from ctfexp.report._sonograms import sonograms
from ctfexp.report._summary import summary
from ctfexp.report.agreement import ctf_table
from ctfexp.report.panels import Picture
from ctfexp.report.table import Table
from ctfexp.traits import check_settings

# A function's keyword parameters are its options.
TABLES: dict[str, Callable[..., Table | list[Table] | None]] = {
    "comparison": comparison,
    "summary": summary,
    "intervals": _gain_tables.intervals,
    "agreement": ctf_table,
    "variants": _gain_tables.variants,
    "differences": _gain_tables.differences,
    "azimuths": _gain_tables.azimuths,
    "readings": readings,
    "windows": _windows.window_table,
}
FIGURES: dict[str, Callable[..., Picture | None]] = {
    "curve": _curves.curve,
    "course": _curves.course,
    "heat_map": heat_map,
    "gains": _gain_figures.gains,
    "overview": _gain_figures.overview,
    "sonograms": sonograms,
    "windows": _windows.window_figure,
}


def tables_of(results: Results) -> Iterator[Table]:
    names = set()
    for part in _possible(results, results.declared.tables):
        made = TABLES[part.kind](results, **part.options)
        for index, table in enumerate([made] if isinstance(made, Table) else made or []):
            if index == 0:
                table = replace(
                    table, name=part.name or table.name, title=part.caption or table.title
                )
            if table.name in names:  # Two kinds are named after the experiment.
                table = replace(table, name=f"{table.name}_{part.name or part.kind}")
            names.add(table.name)
            yield table


def pictures_of(results: Results) -> Iterator[Picture]:
    for part in _possible(results, results.declared.figures):
        if picture := draw(results, part):
            yield picture


def draw(results: Results, part: Part) -> Picture | None:
    """A function that takes the caption adds to it. That of any other is replaced."""
    function = FIGURES[part.kind]
    if "caption" in options_of(function):
        return function(results, name=part.name, caption=part.caption, **part.options)
    picture = function(results, name=part.name, **part.options)
    return replace(picture, caption=part.caption) if picture and part.caption else picture


def _possible(results: Results, parts: tuple[Part, ...]) -> list[Part]:
    """The built-in parts. Without scores of any method, only those that need none."""
    built_in = [part for part in parts if not part.is_own]
    if results.entries:
        return [part for part in built_in if part.kind != "windows"]
    return [part for part in built_in if part.kind in ("sonograms", "windows")]


def options_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    return dict(list(inspect.signature(function).parameters.items())[1:])


def check_parts(declared: Declared, config: Config | None = None) -> None:
    """Refuse a mistake before any work. Without the run's config, a user's code is not loaded."""
    groups: dict[str, tuple[tuple[Part, ...], Mapping[str, Callable[..., Any]]]]
    groups = {"tables": (declared.tables, TABLES), "figures": (declared.figures, FIGURES)}
    for group, (parts, kinds) in groups.items():
        for part in parts:
            if not part.is_own:
                require_choice(f"kind in report.{group}", part.kind, kinds)
                _check_options(f"{part.kind} in report.{group}", part, kinds[part.kind], config)
            elif config:
                _own_parts.function_of(part)
        names = list(map(_file_of, parts))
        if len(set(names)) < len(names):
            raise InputError(f"two of report.{group} would share a file; give each its own name")


def _file_of(part: Part) -> object:
    if part.is_own:
        return _own_parts.name_of(part)
    kind = part.kind, part.options.get("x", "snr_db"), part.options.get("reference", "own")
    return part.name or (kind if part.kind == "curve" else part.kind)


def _check_options(
    where: str, part: Part, function: Callable[..., Any], config: Config | None
) -> None:
    options = options_of(function)
    for key, value in part.options.items():
        require_choice(
            f"option of {where}", key, dict.fromkeys(["kind", "name", "caption", *options])
        )
        if value is None and options[key].default is None:
            continue
        types = _alternatives(options[key].annotation)
        if choices := [each for t in types if get_origin(t) is Literal for each in get_args(t)]:
            require_choice(f"{key} of {where}", value, choices)
        elif any(get_origin(each) is Mapping for each in types):
            values.section(part.options, key)
    if config:
        check_settings(function, {**part.options, "config": config})


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    return (annotation,) if get_origin(annotation) is Literal else get_args(annotation)
