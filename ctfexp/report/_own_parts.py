"""A user's tables and figures: functions of the tidy table, named by `_target_`."""

import inspect
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import pandas as pd

from ctfexp.errors import InputError
from ctfexp.experiments.config._declared import Part
from ctfexp.experiments.config._targets import load_target
from ctfexp.experiments.config.plugins import UNPROCESSED
from ctfexp.report._results import Results
from ctfexp.report._saving import house_style, save_with_note
from ctfexp.report.canvas import both_formats
from ctfexp.report.panels import Picture
from ctfexp.report.table import Cell, Table, count, number


def name_of(part: Part) -> str:
    return part.name or part.kind.rpartition(".")[2]


def function_of(part: Part) -> Callable[..., Any]:
    function = load_target("report", part.kind)
    try:
        inspect.signature(function).bind(None, **part.options)
    except TypeError as error:
        raise InputError(f"report: {part.kind} cannot be called: {error}") from None
    return function


def own_table(results: Results, part: Part, name: str) -> Table:
    """The function returns a DataFrame. A named index becomes the leading columns."""
    made = function_of(part)(_scores(results), **part.options)
    if not isinstance(made, pd.DataFrame | pd.Series):
        raise TypeError(f"expected a DataFrame, got {type(made).__name__}")
    frame = pd.DataFrame(made)
    is_counted = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    keys = [] if is_counted else [("", str(level or "")) for level in frame.index.names]
    header = keys + [_heading(column) for column in frame.columns]
    rows = []
    for index, *values in frame.itertuples(name=None):
        labels = index if isinstance(index, tuple) else (index,)
        rows.append([*(Cell(_text(label)) for label in labels[: len(keys)]), *map(_cell, values)])
    return Table(name, part.caption or name, results.data_note, header, rows, max(1, len(keys)))


def own_picture(results: Results, part: Part, name: str) -> Picture:
    """The function returns a matplotlib figure, or axes of one."""
    with house_style():
        made = function_of(part)(_scores(results), **part.options)
        if not hasattr(figure := getattr(made, "figure", made), "savefig"):
            raise TypeError(f"expected a matplotlib figure, got {type(made).__name__}")
        save_with_note(figure, both_formats(results.stem(name)), results.footer)
    return Picture(results.stem(name), part.caption or name)


def _scores(results: Results) -> pd.DataFrame:
    """A copy of the scores that can be compared, with what people call each name."""
    scores = results.frame.dropna(subset="value").reset_index(drop=True)
    methods = {name: results.label(name) for name in results.methods} | {UNPROCESSED: "Microphone"}
    return scores.assign(
        method_label=scores["method"].map(methods),
        metric_label=scores["metric"].map({m: results.metric_label(m) for m in results.metrics}),
        higher_is_better=scores["metric"].map({m: results.sign(m) > 0 for m in results.metrics}),
    )


def _heading(column: object) -> tuple[str, str]:
    *groups, last = map(_text, column if isinstance(column, tuple) else (column,))
    return " ".join(groups), last


def _text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _cell(value: object) -> Cell:
    if isinstance(value, bool) or not isinstance(value, Real):
        return Cell("" if value is None else str(value))
    return count(int(value)) if isinstance(value, Integral) else number(float(value))
