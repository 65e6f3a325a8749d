"""The kinds of table and figure that an experiment can declare, and what makes each."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ctfexp.experiments.config.layout import Item
from ctfexp.report import figures
from ctfexp.report._course import course_figure
from ctfexp.report.agreement import readings_table
from ctfexp.report.comparison_tables import comparison_tables
from ctfexp.report.curves import curve_figure
from ctfexp.report.gain_tables import agreement_table, difference_table, interval_table
from ctfexp.report.panels import Picture
from ctfexp.report.results import Results
from ctfexp.report.sonograms import sonogram_figure
from ctfexp.report.study_tables import azimuth_table, variant_table, window_table
from ctfexp.report.table import Table

_TABLES: dict[str, Callable[[Results, Item], Iterable[Table | None]]] = {
    "comparison": lambda r, _: comparison_tables(r, r.layout.title),
    "intervals": lambda r, _: [interval_table(r)],
    "agreement": lambda r, _: [agreement_table(r)],
    "variants": lambda r, _: [variant_table(r, r.layout.title)],
    "differences": lambda r, item: [difference_table(r, item.of)],
    "azimuths": lambda r, _: [azimuth_table(r)] if "pesq" in r.metrics else [],
    "readings": lambda r, item: [readings_table(r, item.questions, r.layout.title)],
    "windows": lambda r, _: [window_table(r.run, r.layout.title)],
}
_FIGURES: dict[str, Callable[[Results, Item], Picture | None]] = {
    "curve": lambda r, item: (
        curve_figure(r, item) if item.reference == "own" or r.has_common_view else None
    ),
    "course": course_figure,
    "gains": lambda r, item: figures.gain_figure(
        r, in_given_order=item.order == "given", name=item.name or item.kind
    ),
    "overview": lambda r, item: figures.overview_figure(r, name=item.name or item.kind),
    "sonograms": sonogram_figure,
    "windows": lambda r, item: figures.window_figure(r.run, name=item.name or item.kind),
}


def tables_of(results: Results) -> Iterator[Table]:
    names = set()
    for item in _possible(results, results.layout.tables):
        for index, table in enumerate(filter(None, _TABLES[item.kind](results, item))):
            if index == 0:
                table = replace(
                    table, name=item.name or table.name, title=item.caption or table.title
                )
            if table.name in names:  # Two kinds are named after the experiment.
                table = replace(table, name=f"{table.name}_{item.name or item.kind}")
            names.add(table.name)
            yield table


def pictures_of(results: Results) -> Iterator[Picture]:
    for item in _possible(results, results.layout.figures):
        if picture := _FIGURES[item.kind](results, item):
            keeps_caption = item.kind == "sonograms" or not item.caption
            yield picture if keeps_caption else replace(picture, caption=str(item.caption))


def _possible(results: Results, items: Iterable[Item]) -> Iterator[Item]:
    """Without scores of any method, only what needs none."""
    if results.metrics and set(results.methods) & set(results.run.scores["method"]):
        return (item for item in items if item.kind != "windows")
    return (item for item in items if item.kind in ("sonograms", "windows"))
