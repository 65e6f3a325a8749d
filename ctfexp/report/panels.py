"""A figure's record, and the grid of curves that several figures share."""

import math
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from ctfexp.report.bootstrap import Estimate
from ctfexp.report.canvas import (
    COLUMN_INCHES,
    GREY,
    PAGE_HEIGHT_INCHES,
    PAGE_INCHES,
    add_legend,
    both_formats,
    canvas,
)

PAPER_LOOK: dict[str, Any] = {"color": GREY, "marker": "o", "markerfacecolor": "white"}
_MOST_DOWN = 4


@dataclass(frozen=True)
class Picture:
    stem: Path
    """The files' path without `.pdf` or `.png`."""
    caption: str
    audio: dict[str, Path] = field(default_factory=dict)
    wide: bool = False


@contextmanager
def panel_grid(
    stem: Path,
    row_labels: list[str],
    titles: list[str],
    x_label: str,
    note: str,
    *,
    least_inches: tuple[float, float] = (1.25, 0.8),
) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Panels by measure and condition, and the legend's entries. They wrap to fit a page."""
    grid = _Grid.fitting(len(row_labels), len(titles), least_inches[0])
    width = max(COLUMN_INCHES, grid.columns * max(COLUMN_INCHES / 2, least_inches[0] + 0.3))
    letters = int((min(width, PAGE_INCHES) - 0.5) / grid.columns / 0.062)
    titles = [textwrap.fill(title, letters) for title in titles]
    margins = 0.3 + grid.bands * (0.3 + 0.12 * max(len(title.split("\n")) for title in titles))
    row_height = max(least_inches[1], min(1.25, (PAGE_HEIGHT_INCHES - margins) / grid.rows))
    with canvas(both_formats(stem), width, margins + grid.rows * row_height, note=note) as figure:
        places = figure.add_gridspec(grid.rows, grid.columns)
        axes = np.empty((len(row_labels), len(titles)), object)
        for measure, title in np.ndindex(axes.shape):
            row, column = grid.place(measure, title)
            shared = {"sharex": axes[0, title], "sharey": axes[measure, 0]}
            panel = axes[measure, title] = figure.add_subplot(places[row, column], **shared)
            is_left, level = title % grid.across == 0, measure % grid.down
            is_bottom = level == grid.down - 1 or measure == len(row_labels) - 1
            panel.grid(True)
            panel.tick_params(labelleft=is_left, labelbottom=is_bottom)
            panel.set_title(titles[title] if level == 0 else "")
            panel.set_xlabel(textwrap.fill(x_label, letters + 4) if is_bottom else "")
            if is_left:
                lines = row_labels[measure].split("\n")
                panel.set_ylabel("\n".join(textwrap.fill(n, int(row_height * 19)) for n in lines))
        legend: dict[str, Any] = {}
        yield axes, legend
        figure.align_ylabels()
        add_legend(figure, legend)


@dataclass(frozen=True)
class _Grid:
    """Conditions go `across`, in several `bands`. Measures go `down`, in several `stacks`."""

    across: int
    bands: int
    down: int
    stacks: int

    @classmethod
    def fitting(cls, measures: int, conditions: int, least_width: float) -> Self:
        most = max(1, int((PAGE_INCHES - 0.5) / least_width))
        bands = math.ceil(conditions / most)
        across = math.ceil(conditions / bands)
        stacks = max(1, min((most - 1) // across, math.ceil(measures / _MOST_DOWN)))
        return cls(across, bands, math.ceil(measures / stacks), stacks)

    @property
    def rows(self) -> int:
        return self.bands * self.down

    @property
    def columns(self) -> int:
        return self.stacks * self.across

    def place(self, measure: int, condition: int) -> tuple[int, int]:
        (stack, level), (band, step) = divmod(measure, self.down), divmod(condition, self.across)
        return band * self.down + level, stack * self.across + step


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
