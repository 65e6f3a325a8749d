"""Gains as points with their intervals, in a row for each system."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ctfexp.report import _notes
from ctfexp.report._entries import Entry, grouped, select
from ctfexp.report._looks import system_looks
from ctfexp.report._results import Results
from ctfexp.report.bootstrap import estimate
from ctfexp.report.canvas import (
    COLUMN_INCHES,
    PAGE_HEIGHT_INCHES,
    add_legend,
    both_formats,
    canvas,
    looks,
)
from ctfexp.report.panels import PAPER_LOOK, Picture

_MOST_MEASURES = 6
"""In a row of panels."""


def gains(
    results: Results, *, name: str | None = None, order: Literal["paper", "given"] = "paper"
) -> Picture:
    entries = results.entries_of("all" if order == "given" else "own", results.headline_metrics)
    return draw_gains(results, entries, results.stem(name or "gains"))


def draw_gains(results: Results, entries: Sequence[Entry], stem: Path) -> Picture:
    """A row per system and a block per condition, with the paper's gain where it has one."""
    labels = results.labels
    bands, conditions = _bands(entries), list(results.by_condition(entries).values())
    systems = [list(grouped(shown, lambda e: labels.system(e.at))) for shown in conditions]
    heights = [0.3 + 0.14 * len(names) for names in systems]
    height = 0.5 + sum(0.3 + _label_inches(results, band, 15) + sum(heights) for band in bands)
    if height > PAGE_HEIGHT_INCHES:
        return _draw_overview(results, entries, stem)
    longest = max(len(name) for names in systems for name in names)
    width = max(COLUMN_INCHES, 0.06 * min(longest, 30) + 0.95 * len(bands[0]))
    # Folders of outputs with one label are one system on several arrays.
    namesake = {labels.tick("method", entry.method): entry.method for entry in reversed(entries)}
    style, legend = looks(list(namesake.values())), {}
    with canvas(both_formats(stem), width, height, note=results.footer) as figure:
        outer = figure.add_gridspec(len(bands))
        for band, metrics in enumerate(bands):
            grid = outer[band].subgridspec(len(conditions), len(bands[0]), height_ratios=heights)
            axes = grid.subplots(sharex="col", sharey="row", squeeze=False)
            for (row, column), panel in np.ndenumerate(axes[:, : len(metrics)]):
                for entry in select(conditions[row], metric=metrics[column]):
                    y = systems[row].index(labels.system(entry.at))
                    _draw_gain(
                        panel, entry, y, style[namesake[labels.tick("method", entry.method)]]
                    )
                    for cell in results.cells_beside(entry).values():
                        marks = panel.plot(
                            cell.values.gain, y, linestyle="", zorder=1.9, **PAPER_LOOK
                        )
                        legend["Paper"] = marks[0]
                panel.set_yticks(range(len(systems[row])), [_fill(n, 30) for n in systems[row]])
                panel.set_ylim(len(systems[row]) - 0.5, -0.5)
                panel.margins(x=0.1)
                _rule(panel, "both")
                measure = _fill(results.metric_label(metrics[column]), 15)
                axes[-1, column].set_xlabel(f"Gain in\n{measure}")
                title = axes[row, 0].set_title(labels.condition(conditions[row][0].at), loc="left")
                title.set_in_layout(len(title.get_text()) < 60)
            _hide(axes[:, len(metrics) :])
        has_intervals = any(estimate(entry.gains).low < np.inf for entry in entries)
        ours = Line2D([], [], color="black", marker="o", linestyle="-" if has_intervals else "")
        who = "Ours" if legend else "Mean"
        add_legend(figure, {f"{who}, 95 % interval" if has_intervals else who: ours} | legend)
    return Picture(stem, _caption(results, entries), wide=width > 1.5 * COLUMN_INCHES)


def overview(results: Results, *, name: str | None = None) -> Picture:
    entries = results.entries_of("own", results.headline_metrics)
    return _draw_overview(results, entries, results.stem(name or "overview"))


def _draw_overview(results: Results, entries: Sequence[Entry], stem: Path) -> Picture:
    """A row per condition and a panel per measure, with the systems side by side in each row."""
    bands, conditions = _bands(entries), grouped(entries, lambda e: results.labels.scenes(e.at))
    look_of = system_looks(results, entries, ["channels"])
    rivals = [list(dict.fromkeys(map(look_of.__getitem__, shown))) for shown in conditions.values()]
    names = [
        _fill(label, 28).replace(", ", ",\n", "\n" not in _fill(label, 28)) for label in conditions
    ]
    width = max(COLUMN_INCHES, 0.04 * max(map(len, conditions)) + 1.3 * len(bands[0]))
    row_height = max(0.25, 0.075 * (max(map(len, rivals)) + 1))
    titles = sum(0.35 + _label_inches(results, band, 13) for band in bands)
    legend_and_axis = 0.4 + 0.05 * len(set(look_of.values()))
    rows = len(bands) * len(conditions) * row_height
    height = min(PAGE_HEIGHT_INCHES, legend_and_axis + titles + rows)
    with canvas(both_formats(stem), width, height, note=results.footer) as figure:
        legend = {}
        grid = figure.subplots(len(bands), len(bands[0]), sharey=True, squeeze=False)
        for axes, metrics in zip(grid, bands, strict=True):
            for panel, metric in zip(axes, metrics, strict=False):
                for row, shown in enumerate(conditions.values()):
                    places = row + np.linspace(-0.5, 0.5, len(rivals[row]) + 2)[1:-1]
                    for entry in select(shown, metric=metric):
                        look = look_of[entry]
                        y, style = places[rivals[row].index(look)], look.style | {"markersize": 3}
                        legend[look.label] = _draw_gain(panel, entry, y, style)
                    if row % 2 == 0:
                        panel.axhspan(row - 0.5, row + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
                _rule(panel, "x")
                panel.tick_params(left=False)
                panel.spines["left"].set_visible(False)
                panel.set_title(_fill(results.metric_label(metric), 13))
                if results.sign(metric) < 0:
                    panel.invert_xaxis()
            _hide(axes[len(metrics) :])
        grid[0, 0].set_yticks(range(len(names)), names)
        grid[0, 0].set_ylim(len(names) - 0.5, -0.5)
        gap = " " if len(bands[-1]) > 2 else "\n"
        grid[-1, (len(bands[-1]) - 1) // 2].set_xlabel(
            f"Gain over the microphone;{gap}right is better"
        )
        add_legend(figure, legend)
    return Picture(stem, _caption(results, entries), wide=width > 1.2 * COLUMN_INCHES)


def _bands(entries: Sequence[Entry]) -> list[list[str]]:
    """The metrics, in rows of nearly equal length."""
    metrics = list(dict.fromkeys(entry.metric for entry in entries))
    return [part.tolist() for part in np.array_split(metrics, -(-len(metrics) // _MOST_MEASURES))]


def _label_inches(results: Results, metrics: Sequence[str], width: int) -> float:
    """The height of their tallest label."""
    return 0.135 * max(len(_fill(results.metric_label(m), width).splitlines()) for m in metrics)


def _draw_gain(panel: Any, entry: Entry, y: float, style: dict[str, Any]) -> Any:
    gain = estimate(entry.gains)
    panel.plot([gain.low, gain.high], [y, y], color=style["color"], linewidth=0.9)
    return panel.plot(gain.mean, y, **style | {"linestyle": ""})[0]


def _rule(panel: Any, grid: str) -> None:
    panel.axvline(0, color="black", linewidth=0.5)
    panel.grid(True, axis=grid)
    is_narrow = panel.get_figure().get_figwidth() / panel.get_gridspec().ncols < 1.3
    panel.xaxis.set_major_locator(MaxNLocator(2 if is_narrow else 3))


def _hide(panels: Any) -> None:
    for panel in panels.flat:
        panel.set_visible(False)


def _fill(text: str, width: int) -> str:
    """Lines may also break after a hyphen or a slash."""
    words = re.sub(r"([-/])(?=\w)", "\\1\0 ", text)
    return re.sub("\0 ?", "", textwrap.fill(words, width))


def _caption(results: Results, entries: Sequence[Entry]) -> str:
    return _notes.note(
        "Gains over the microphone, with paired 95 % intervals.",
        _notes.on_direction(results, entries, "gain"),
        _notes.on_references(results, entries),
    )
