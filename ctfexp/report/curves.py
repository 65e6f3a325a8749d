"""Scores or gains as curves over any axis of an experiment."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ctfexp.experiments.config.layout import Item
from ctfexp.experiments.storage.store import FIGURES_FOLDER
from ctfexp.report._lines import AXIS_LABELS, lines_of, ticks_of
from ctfexp.report.bootstrap import estimate, mean
from ctfexp.report.canvas import GREY, looks
from ctfexp.report.panels import PAPER_LOOK, Picture, draw_curve, panel_grid
from ctfexp.report.published import beside
from ctfexp.report.results import Condition, Results, System

_MOST_TICKS = 7


def curve_figure(results: Results, item: Item, *, methods: list[str] | None = None) -> Picture:
    """A row of panels per measure, and a column for each condition that the axis leaves."""
    common, gains = item.reference == "common", item.y == "gain"
    stem = results.run.folder / FIGURES_FOLDER / (item.name or item.x + "_common" * common)
    metrics, methods = results.headline_metrics, methods or results.view(common=common)
    columns = lines_of(results, methods, item)
    drawn = [p for lines in columns.values() for line in lines.values() for p in line.values()]
    metrics = [m for m in metrics if any(len(results.values(*p, m)) for p in drawn)] or metrics
    labels = ["Gain in " * gains + results.metric_label(metric) for metric in metrics]
    x_label, style = item.x_label or AXIS_LABELS[item.x], looks(methods)
    with panel_grid(stem, labels, list(columns), x_label, results.data_note) as (axes, legend):
        for (row, column), panel in np.ndenumerate(axes):
            lines = list(columns.values())[column]
            ticks = ticks_of([tick for line in lines.values() for tick in line if tick])
            ranks: dict[str, int] = defaultdict(int)
            for (method, label), line in lines.items():
                look = style[method] | {"alpha": 0.7 ** ranks[method]}
                ranks[method] += 1
                if "" in line:  # What the axis does not concern is a level line.
                    line = dict.fromkeys(ticks or [""], line[""])
                points = {ticks.get(tick, 0): line[tick] for tick in ticks or line if tick in line}
                legend |= _draw(panel, results, item, metrics[row], points, label, look)
            if gains:
                panel.axhline(0, color="black", linewidth=0.5)
            if item.x == "filter_ms" or (
                len(ticks) > _MOST_TICKS and item.x in ("t60", "channels")
            ):
                panel.xaxis.set_major_locator(MaxNLocator(4))
            else:
                panel.set_xticks(list(ticks.values()), list(ticks))
                panel.tick_params("x", labelrotation=30 * (len("".join(ticks)) > 22))
        if not gains:
            legend["Microphone"] = Line2D([], [], color=GREY, linestyle="--", linewidth=0.7)
    caption = f"{'Gains' if gains else 'Scores'} against {x_label}, with 95 % intervals."
    if common and not results.scores_all_alike:
        caption += " All are scored against the first 64 ms."
    elif not gains:
        caption += " A dashed line is the microphone, against that method's reference."
    return Picture(stem, caption)


def _draw(
    panel: Any,
    results: Results,
    item: Item,
    metric: str,
    points: dict[float, tuple[Condition, System]],
    label: str,
    look: dict[str, Any],
) -> dict[str, Any]:
    """One curve, with its microphone and the paper's values. Returns entries of the legend."""
    common, gains, x = item.reference == "common", item.y == "gain", list(points)
    measure = results.gains if gains else results.values
    ours = [estimate(measure(*point, metric, common=common)) for point in points.values()]
    entries = {label: draw_curve(panel, x, ours, **look)}
    if not gains:
        before = [mean(results.microphone(*p, metric, common=common)) for p in points.values()]
        own = not common and results.is_intrusive(metric)
        hollow = look | {"markerfacecolor": "white"} if own else {"color": GREY}
        panel.plot(x, before, "--", linewidth=0.7, zorder=1.9, **hollow)
    theirs = {
        place: pair.gain if gains else pair.processed
        for place, point in points.items()
        if not common and (pair := beside(results, *point, metric).get("paper"))
    }
    if theirs:
        paper = PAPER_LOOK | {"marker": look["marker"]}
        entries[f"{label} in the paper"] = panel.plot(
            list(theirs), list(theirs.values()), "--", **paper
        )[0]
    return entries
