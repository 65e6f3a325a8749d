"""A figure's record, and the grid of curves that several figures share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.report.bootstrap import Estimate
from ctfexp.report.canvas import COLUMN_INCHES, GREY, add_legend, both_formats, canvas

PAPER_LOOK: dict[str, Any] = {"color": GREY, "marker": "o", "markerfacecolor": "white"}


@dataclass(frozen=True)
class Picture:
    stem: Path
    """The files' path without `.pdf` or `.png`."""
    caption: str
    audio: dict[str, Path] = field(default_factory=dict)
    wide: bool = False


@contextmanager
def panel_grid(
    stem: Path, row_labels: list[str], titles: list[str], x_label: str, note: str
) -> Iterator[tuple[Any, dict[str, Any]]]:
    """A row of panels per measure and a column per condition, and the legend's entries."""
    width = COLUMN_INCHES / 2 * max(2, len(titles))
    with canvas(both_formats(stem), width, 0.7 + 1.25 * len(row_labels), note=note) as figure:
        axes = figure.subplots(
            len(row_labels), len(titles), sharex="col", sharey="row", squeeze=False
        )
        for panel in axes.flat:
            panel.grid(True)
        for panel, label in zip(axes[:, 0], row_labels, strict=True):
            panel.set_ylabel(label)
        for top, bottom, title in zip(axes[0], axes[-1], titles, strict=True):
            top.set_title(title)
            bottom.set_xlabel(x_label)
        legend: dict[str, Any] = {}
        yield axes, legend
        figure.align_ylabels()
        add_legend(figure, legend)


def draw_curve(panel: Any, x: Any, points: list[Estimate], **look: Any) -> Any:
    lows, means, highs = np.array([(p.low, p.mean, p.high) for p in points]).T
    panel.fill_between(x, lows, highs, color=look["color"], alpha=0.15, linewidth=0)
    return panel.plot(x, means, **look)[0]


def positions(ticks: list[str]) -> dict[str, float]:
    """Numbers stand at their values, in order; anything else is spaced evenly."""
    try:
        values = {tick: float(tick.strip("[]")) for tick in ticks}
    except ValueError:
        values = {}
    if values and np.isfinite(list(values.values())).all():
        return dict(sorted(values.items(), key=lambda item: item[1]))
    return {tick: index for index, tick in enumerate(dict.fromkeys(ticks))}
