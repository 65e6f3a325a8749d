"""Means over two keys of the tidy table, with their values and the best of each row."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from matplotlib.patches import Rectangle

from ctfexp.dsp.arrays import Real
from ctfexp.report import _notes
from ctfexp.report._curves import Axis, measure_label, panels_of, scored_metrics, subject
from ctfexp.report._entries import Entry, select, values_of
from ctfexp.report._labels import AXIS_LABELS
from ctfexp.report._results import Results
from ctfexp.report._ticks import set_ticks
from ctfexp.report.bootstrap import mean
from ctfexp.report.canvas import PAGE_INCHES
from ctfexp.report.panels import Picture, panel_grid

_CELL_INCHES = 0.29, 0.14
"""For values with two decimals."""
_UNCONCERNED = "any"


def heat_map(
    results: Results,
    *,
    name: str | None = None,
    x: Axis = "filter_ms",
    rows: Axis = "snr_db",
    y: Literal["score", "gain"] = "score",
) -> Picture:
    entries = results.entries_of("own", results.headline_metrics)
    return draw_heat_map(results, entries, results.stem(name or "heat_map"), x=x, rows=rows, y=y)


def draw_heat_map(
    results: Results, entries: Sequence[Entry], stem: Path, *, x: str, rows: str, y: str
) -> Picture:
    """A panel for each measure, and for each method and condition that the axes leave."""
    metrics, panels = scored_metrics(results, entries), panels_of(results, entries, [x, rows])
    down = values_of(entries, rows) + ([None] if select(entries, **{rows: None}) else [])
    across = [values_of(shown, x) or [None] for shown in panels.values()]
    x_label, rows_label = AXIS_LABELS.get(x, x), AXIS_LABELS.get(rows, rows)
    y_labels = [f"{measure_label(results, metric, y)} by\n{rows_label}" for metric in metrics]
    most = max(map(len, across))
    widening = (max(map(results.digits, metrics)) + 3) / 5
    size = _CELL_INCHES[0] * widening * most + 0.1, _CELL_INCHES[1] * len(down) + 0.15
    points = 5.8 * min(1, (PAGE_INCHES - 0.9) / size[0])

    def ticks(key: str, values: Sequence[Any]) -> list[str]:
        return [_UNCONCERNED if v is None else results.labels.tick(key, v) for v in values]

    grid = panel_grid(stem, y_labels, list(panels), x_label, results.footer, least_inches=size)
    with grid as (axes, _):
        for metric, line in zip(metrics, axes, strict=True):
            means = [
                _means(select(shown, metric=metric), (rows, x), down, columns, y)
                for shown, columns in zip(panels.values(), across, strict=True)
            ]
            sign = results.sign(metric)
            merits = sign * np.concatenate([each.ravel() for each in means])
            limits = np.fmin.reduce(merits), np.fmax.reduce(merits)
            for panel, values, columns in zip(line, means, across, strict=True):
                shades = (sign * values - limits[0]) / (limits[1] - limits[0] or 1)
                form = f"{'+' if y == 'gain' else ''}z.{results.digits(metric)}f"
                _draw(panel, values, shades, form, points)
                panel.set_yticks(range(len(down)), ticks(rows, down))
                is_text = any(isinstance(value, str) for value in columns)
                set_ticks(panel, dict(enumerate(ticks(x, columns))), may_thin=not is_text)
    caption = _notes.note(
        f"{subject(results, entries, y)} by {x_label} and {rows_label}.",
        "Darker is better, and the best of each row is boxed.",
        _notes.on_direction(results, entries, y),
        _notes.on_references(results, entries),
    )
    return Picture(stem, caption, wide=most * len(panels) > 10)


def _means(
    entries: Sequence[Entry], keys: tuple[str, str], down: list[Any], across: list[Any], y: str
) -> Real:
    found = {entry.key(keys): mean(entry.series(y)) for entry in entries}
    return np.array([[found.get((row, column), np.nan) for column in across] for row in down])


def _draw(panel: Any, means: Real, shades: Real, form: str, points: float) -> None:
    """`shades` go from 0 for the worst value of a measure to 1 for its best."""
    edges = (np.arange(size + 1) - 0.5 for size in means.shape[::-1])
    panel.pcolormesh(*edges, np.ma.masked_invalid(shades), cmap="Blues", vmin=-0.05, vmax=1.15)
    for row, values in enumerate(means):
        known = np.flatnonzero(~np.isnan(values))
        for column in known:
            panel.text(
                column, row, format(values[column], form), ha="center", va="center_baseline",
                size=points, color="white" if shades[row, column] > 0.62 else "black",
            )  # fmt: skip
        if len(known) > 1:
            corner = float(np.nanargmax(shades[row])) - 0.48, row - 0.46
            box = Rectangle(corner, 0.96, 0.92, fill=False, linewidth=1)
            panel.add_patch(box).set(edgecolor="#d55e00", clip_on=False)
    panel.set_ylim(len(means) - 0.5, -0.5)
    panel.grid(False)
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
