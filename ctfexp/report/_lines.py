"""An experiment's scores as lines over one of its axes."""

import math
from collections import defaultdict

from ctfexp.experiments.config.layout import Item
from ctfexp.report.panels import positions
from ctfexp.report.results import Condition, Results, System

AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "filter_ms": "Filter length (ms)",
    "t60": "T60 (s)",
    "channels": "Microphones",
    "case": "Case",
}
_Line = dict[str, tuple[Condition, System]]
"""A curve's points, by their tick."""


def lines_of(
    results: Results, methods: list[str], item: Item
) -> dict[str, dict[tuple[str, str], _Line]]:
    """The curves of each column, by its title, and by method and label."""
    columns: dict[str, dict[tuple[str, str], _Line]] = defaultdict(lambda: defaultdict(dict))
    axis, ticks = item.x, {results.cases.get(name): tick for name, tick in item.cases}
    chosen = [c for c in results.conditions if c.distance in ticks]
    for condition in chosen or results.conditions:
        title = results.condition_label(condition, omit=["" if axis == "case" else axis])
        for system in (s for method in methods for s in results.systems(condition, method)):
            if axis == "case":
                tick = ticks.get(condition.distance, condition.distance)
            else:
                value = getattr(system if axis in System._fields else condition, axis)
                tick = f"{value:g}" if value or axis == "snr_db" else ""
            label = results.system_label(system, omit=[axis])
            columns[title][system.method, label][tick] = condition, system
    return {"" if title == "all" else title: lines for title, lines in columns.items()}


def ticks_of(ticks: list[str]) -> dict[str, float]:
    """No noise stands a little beyond the highest SNR."""
    placed = positions([tick for tick in ticks if tick != str(math.inf)])
    if str(math.inf) in ticks:
        ends = list(placed.values()) or [0]
        placed[str(math.inf)] = ends[-1] + max(5, (ends[-1] - ends[0]) / 4)
    return placed
