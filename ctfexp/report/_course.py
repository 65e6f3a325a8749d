"""Gains as a curve over several metrics, such as one measure in successive stretches of time."""

from ctfexp.experiments.config.layout import Item
from ctfexp.experiments.storage.store import FIGURES_FOLDER
from ctfexp.report.bootstrap import estimate
from ctfexp.report.canvas import looks
from ctfexp.report.panels import Picture, draw_curve, panel_grid, positions
from ctfexp.report.results import Results


def course_figure(results: Results, item: Item) -> Picture | None:
    """A panel for each condition that has the metrics."""
    ticks = {metric: tick for metric, tick in item.metrics if metric in results.metrics}
    if not ticks:
        return None
    stem = results.run.folder / FIGURES_FOLDER / (item.name or item.kind)
    conditions, methods = results.conditions_of(next(iter(ticks))), results.view(common=False)
    places, style = positions(list(ticks.values())), looks(methods)
    titles, labels = list(map(results.condition_label, conditions)), [item.y_label or "Gain"]
    with panel_grid(stem, labels, titles, item.x_label or "", results.data_note) as (axes, legend):
        for panel, condition in zip(axes[0], conditions, strict=True):
            for system in (s for method in methods for s in results.systems(condition, method)):
                gains = [estimate(results.gains(condition, system, metric)) for metric in ticks]
                x, look = [places[tick] for tick in ticks.values()], style[system.method]
                legend[results.system_label(system)] = draw_curve(panel, x, gains, **look)
            panel.axhline(0, color="black", linewidth=0.5)
            panel.set_xticks(list(places.values()), list(places))
    return Picture(stem, f"Gains against {item.x_label or 'the metrics'}, with 95 % intervals.")
