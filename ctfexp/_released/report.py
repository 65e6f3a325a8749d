"""The modules of `ctfexp.report` that had a function for each kind of table and figure."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import cast

from ctfexp._released.layout import Item, Question
from ctfexp._released.results import Results
from ctfexp.experiments.config._declared import Part
from ctfexp.experiments.storage.store import Run
from ctfexp.report import _comparison, _gain_figures, _gain_tables, _kinds, _results, _windows
from ctfexp.report._kinds import pictures_of as pictures_of
from ctfexp.report._kinds import tables_of as tables_of
from ctfexp.report._paper import Condition, System, cell_at, rows_for
from ctfexp.report._paper import Pair as Pair
from ctfexp.report._paper import PublishedCell as PublishedCell
from ctfexp.report._paper import published_cells as published_cells
from ctfexp.report._readings import readings
from ctfexp.report._summary import summary, summary_figures
from ctfexp.report.agreement import ctf_table
from ctfexp.report.panels import Picture as Picture
from ctfexp.report.panels import draw_curve as draw_curve
from ctfexp.report.panels import panel_grid as panel_grid
from ctfexp.report.table import Table

TABLES = {"filter_length": "II", "noise_free": "III", "measured_rir": "IV", "real_recordings": "V"}


def comparison_tables(results: Results, title: str) -> Iterator[Table]:
    first, *others = _comparison.comparison(results)
    return iter([replace(first, title=title), *others])


def interval_table(results: Results) -> Table:
    return _gain_tables.intervals(results)


def agreement_table(results: Results) -> Table | None:
    return ctf_table(results)


def difference_table(results: Results, method: str | None) -> Table | None:
    return _gain_tables.differences(results, of=method)


def variant_table(results: Results, title: str) -> Table:
    return replace(_gain_tables.variants(results), title=title)


def azimuth_table(results: Results) -> Table:
    return _gain_tables.azimuths(results) or Table("by_azimuth", "", "", [("", "Method")], [], 1)


def window_table(run: Run, title: str) -> Table:
    return replace(_windows.window_table(Results(run)), title=title)


def readings_table(results: Results, questions: tuple[Question, ...], title: str) -> Table:
    options = Item(kind="readings", questions=questions).options
    return replace(readings(results, **options), title=title)


def _draw(results: Results, item: Item, kind: str) -> Picture | None:
    item = replace(item, kind=kind)
    return _kinds.draw(results, Part(kind, item.name, item.caption, item.options))


def _only(results: Results, methods: list[str] | None) -> Results:
    if not methods:
        return results
    part = copy(results)
    part.methods = {name: results.methods[name] for name in methods}
    part.declared = replace(results.declared, show_all=(*results.declared.show_all, "methods"))
    return part


def curve_figure(results: Results, item: Item, *, methods: list[str] | None = None) -> Picture:
    results, name = _only(results, methods), item.name or f"{item.x}_common"
    # Without a second view, the methods' own references are the common one.
    drawn = _draw(results, item, "curve")
    return cast(
        Picture, drawn or _draw(results, replace(item, reference="own", name=name), "curve")
    )


def snr_figure(results: Results, *, common: bool) -> Picture:
    name, reference = ("snr_common_reference", "common") if common else ("snr_sweep", "own")
    return curve_figure(results, Item(kind="curve", name=name, reference=reference))


def filter_length_figure(results: Results) -> Picture:
    return curve_figure(results, Item(kind="curve", name="filter_length", x="filter_ms", y="gain"))


def gain_figure(results: Results, *, in_given_order: bool = False, name: str = "gains") -> Picture:
    return _gain_figures.gains(results, name=name, order="given" if in_given_order else "paper")


def overview_figure(
    results: Results, *, name: str = "overview", methods: list[str] | None = None
) -> Picture:
    return _gain_figures.overview(_only(results, methods), name=name)


def window_figure(run: Run, *, name: str = "windows") -> Picture:
    return _windows.window_figure(Results(run), name=name)


def sonogram_figure(results: Results, item: Item) -> Picture | None:
    return _draw(results, item, "sonograms")


def sonogram_figures(results: Results) -> Iterator[Picture]:
    """All that the experiment declares."""
    parts = (part for part in results.declared.figures if part.kind == "sonograms")
    return filter(None, (_kinds.draw(results, part) for part in parts))


class Sweep:
    """The runs of one experiment in a multirun."""

    def __init__(self, name: str, runs: list[Results]) -> None:
        self._results = _results.Results(*(each.run for each in runs), multirun=Path())
        self._results.name = self.name = name
        self.keys, self.title = self._results.swept, self._results.title
        self.note = self._results.data_note

    def table(self) -> Table:
        return _comparison.by_run(self._results)

    def summary(self) -> Table:
        return replace(summary(self._results)[0], name=f"{self.name}_summary")

    def plot(self, folder: Path) -> Picture:
        self._results.folder = folder
        return summary_figures(self._results)[0]


def cells_beside(
    results: Results, condition: Condition, system: System, metric: str
) -> dict[str, PublishedCell]:
    return results.cells_beside(results.entry(condition, system, metric, False), every_reading=True)


def beside(results: Results, condition: Condition, system: System, metric: str) -> dict[str, Pair]:
    cells = results.cells_beside(results.entry(condition, system, metric, False))
    return {label: cell.values for label, cell in cells.items()}


def published(experiment: str, condition: Condition, system: System, metric: str) -> Pair | None:
    """By the name of a shipped experiment, and the paper's names of method and metric."""
    cell = cell_at(TABLES.get(experiment, ""), condition, system, metric)
    return cell.values if cell else None


def counterparts(experiment: str, condition: Condition) -> dict[str, Condition]:
    """The paper's rows for a condition of a shipped experiment, by label."""
    return rows_for(TABLES.get(experiment, ""), condition)
