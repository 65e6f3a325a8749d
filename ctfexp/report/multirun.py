"""One table and one plot over the keys that a multirun swept."""

import itertools
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ctfexp.experiments.storage.store import FIGURES_FOLDER
from ctfexp.report._pivot import Spot, pivot
from ctfexp.report.bootstrap import Estimate, estimate
from ctfexp.report.canvas import GREY, looks
from ctfexp.report.panels import Picture, draw_curve, panel_grid, positions
from ctfexp.report.results import Condition, Results
from ctfexp.report.table import Table, count, number, texts, with_best_bold


class _Place(NamedTuple):
    measure: str
    condition: str
    point: tuple[str, ...]
    """The values of the swept keys."""


class Sweep:
    """The runs of one experiment. The first swept key is the plot's x axis."""

    def __init__(self, name: str, runs: list[Results]) -> None:
        swept = [results.run.record["swept"] for results in runs]
        self.keys = [k for k in dict.fromkeys(itertools.chain(*swept)) if k != "experiment"] or [
            "run"
        ]
        self.name, self.title = name, f"{name} over {', '.join(self.keys)}"
        self.note = " ".join(dict.fromkeys(results.data_note for results in runs))
        self.cells: dict[_Place, dict[str, Estimate]] = defaultdict(dict)
        self.signs: dict[str, int] = {}
        self.plotted: dict[str, None] = {}
        self.microphones: dict[str, None] = {}
        self.method_of: dict[str, str] = {}
        for results, values in zip(runs, swept, strict=True):
            self._add(
                results,
                tuple(str(values.get(k, results.run.folder.parent.name)) for k in self.keys),
            )

    def _add(self, results: Results, point: tuple[str, ...]) -> None:
        self.plotted |= dict.fromkeys(map(results.metric_label, results.headline_metrics))
        for metric, condition in itertools.product(results.metrics, results.conditions):
            measure = results.metric_label(metric)
            self.signs[measure] = results.sign(metric)
            row = self.cells[_Place(measure, self._unswept(results, condition), point)]
            for method, description in results.methods.items():
                for system in results.systems(condition, method):
                    label, microphone = (
                        results.system_label(system),
                        f"mic ({description['reference']})",
                    )
                    row[label] = estimate(results.values(condition, system, metric))
                    row.setdefault(
                        microphone, estimate(results.microphone(condition, system, metric))
                    )
                    self.method_of[label], self.microphones[microphone] = method, None

    def _unswept(self, results: Results, condition: Condition) -> str:
        """A condition's label without the axes whose one value a swept key already gives."""
        said = [
            axis
            for axis in ("t60", "snr_db")
            if axis in self.keys
            and len({getattr(other, axis) for other in results.conditions}) == 1
        ]
        return results.condition_label(condition, omit=said)

    def table(self) -> Table:
        blocks = defaultdict(list)
        for place, row in self.cells.items():
            means = {label: cell.mean for label, cell in row.items()}
            blocks[place.measure, place.condition].append(
                [
                    *texts(place.measure, place.condition, *place.point),
                    *(number(means.get(label)) for label in self.microphones),
                    *with_best_bold(
                        list(map(means.get, self.method_of)), self.signs[place.measure]
                    ),
                    count(max((cell.scenes for cell in row.values()), default=0)),
                ]
            )
        names = ("Measure", "Condition", *self.keys, *self.microphones, *self.method_of, "Scenes")
        note = f"Each method is scored against its own reference. {self.note}"
        header, rows = [("", name) for name in names], list(itertools.chain(*blocks.values()))
        return Table(self.name, self.title, note, header, rows, keys=2 + len(self.keys))

    def summary(self) -> Table:
        """What the plot shows, with its x axis across."""
        means, ticks = {}, list(positions([place.point[0] for place in self.cells]))
        measures = list(self.plotted)
        places = [place for place in self.cells if place.measure in measures]
        panels = list(dict.fromkeys((place.condition, place.point[1:]) for place in places))
        for measure, (condition, others), tick in itertools.product(measures, panels, ticks):
            named = (f"{k}={v}" for k, v in zip(self.keys[1:], others, strict=True))
            title = ", ".join([*[condition] * (condition != "all"), *named])
            row = self.cells.get(_Place(measure, condition, (tick, *others)), {})
            for label in (label for label in (*self.microphones, *self.method_of) if label in row):
                means[Spot(measure, title, label, tick)] = row[label].mean
        note = f"Each method is scored against its own reference. {self.note}"
        title = f"{self.name}: Scores by {self.keys[0]}"
        table = pivot(title, note, means, self.signs, set(self.microphones))
        return replace(table, name=f"{self.name}_summary")

    def plot(self, folder: Path) -> Picture:
        stem, measures = folder / FIGURES_FOLDER / self.name, list(self.plotted)
        panels = list(dict.fromkeys((place.condition, place.point[1:]) for place in self.cells))
        titles = [
            "\n".join(
                [condition, *(f"{k}={v}" for k, v in zip(self.keys[1:], others, strict=True))]
            )
            for condition, others in panels
        ]
        ticks = positions([place.point[0] for place in self.cells])
        method_looks = looks(list(set(self.method_of.values())))
        styles: dict[str, dict[str, Any]] = {
            label: method_looks[m] for label, m in self.method_of.items()
        }
        for label, dashes in zip(self.microphones, ("--", ":", "-."), strict=False):
            styles[label] = {"color": GREY, "linestyle": dashes, "linewidth": 0.7}
        with panel_grid(stem, measures, titles, self.keys[0], self.note) as (axes, legend):
            for (row, column), panel in np.ndenumerate(axes):
                condition, others = panels[column]
                found = {
                    x: self.cells.get(_Place(measures[row], condition, (tick, *others)), {})
                    for tick, x in ticks.items()
                }
                for label, style in styles.items():
                    if points := {x: cells[label] for x, cells in found.items() if label in cells}:
                        legend[label] = draw_curve(
                            panel, list(points), list(points.values()), **style
                        )
                panel.set_xticks(list(ticks.values()), list(ticks))
                panel.tick_params("x", labelrotation=30 * (len("".join(ticks)) > 22))
        return Picture(stem, f"{self.title}, with 95 % intervals.")
