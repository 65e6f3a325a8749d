"""Methods side by side in the paper's layout, over the paper's values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ctfexp.experiments.config.plugins import COMMON_REFERENCE
from ctfexp.experiments.storage.store import GIVEN_REFERENCE
from ctfexp.report.bootstrap import mean
from ctfexp.report.published import Pair, beside
from ctfexp.report.results import REFERENCE_NAMES, Condition, Results
from ctfexp.report.table import Cell, Table, count, number, texts, with_best_bold


def comparison_tables(results: Results, title: str) -> Iterator[Table]:
    # Cases make a table long, so where all share one reference the microphone gets one column.
    references = {method["reference"] for method in results.methods.values()}
    is_one = results.scores_all_alike or (bool(results.cases) and references == {COMMON_REFERENCE})
    shared = is_one and not results.layout.mirrors
    own, headline = _View(results, common=shared), results.headline_metrics
    yield own.table(results.run.experiment, title, headline, "headline")
    if results.has_common_view:
        common = _View(results, common=True)
        yield common.table("common_reference", "One common reference", results.metrics, "further")
    if further := [metric for metric in results.metrics if metric not in headline]:
        yield own.table("further_measures", "Further measures", further, "further")


class _Column(NamedTuple):
    method: str
    detail: str | None
    """See `Results.detail`; None for the microphone against this method's reference."""


@dataclass
class _View:
    results: Results
    common: bool

    @cached_property
    def columns(self) -> list[_Column]:
        results, columns = self.results, list[_Column]()
        for method in results.view(common=self.common):
            systems = sorted({s for c in results.conditions for s in results.systems(c, method)})
            if systems and not (self.common and columns):
                columns.append(_Column(method, None))
            columns += dict.fromkeys(_Column(method, results.detail(s)) for s in systems)
        return columns

    def table(self, name: str, title: str, metrics: list[str], role: str) -> Table:
        """A headline table also has the gains."""
        results, rows = self.results, []
        for metric in metrics:
            for condition in results.conditions_of(metric):
                names = texts(results.metric_label(metric), results.condition_label(condition))
                lines = self._lines(condition, metric, with_gains=role == "headline")
                rows += [names + line for line in lines]
        header = [("", "Measure"), ("", "Condition"), ("", "Row")]
        header += [*map(self._heading, self.columns), ("", "Scenes")]
        keys = 3
        if len({row[2] for row in rows}) == 1:  # "ours" in every row says nothing.
            keys, header, rows = 2, header[:2] + header[3:], [row[:2] + row[3:] for row in rows]
        return Table(name, title, self._note(metrics), header, rows, keys, role)

    def _heading(self, column: _Column) -> tuple[str, str]:
        label = self.results.label(column.method)
        if column.detail is None:
            return "" if self.common else label, "mic"
        return label, column.detail or "out"

    def _note(self, metrics: list[str]) -> str:
        results = self.results
        if not any(map(results.is_intrusive, metrics)):
            scoring = ""
        elif results.has_given_references:
            scoring = f" Every output is scored against {REFERENCE_NAMES[GIVEN_REFERENCE]}."
        elif self.common:
            scoring = f" Every output is scored against {REFERENCE_NAMES[COMMON_REFERENCE]}."
        else:
            methods = dict.fromkeys(column.method for column in self.columns)
            names = {m: REFERENCE_NAMES[results.methods[m]["reference"]] for m in methods}
            listed = "; ".join(f"{results.label(method)}, {name}" for method, name in names.items())
            scoring = f" References: {listed}."
        legend = "mic is the unprocessed microphone; the best output in a row is bold."
        return f"{legend}{scoring} {results.data_note}"

    def _lines(self, condition: Condition, metric: str, *, with_gains: bool) -> list[list[Cell]]:
        """Our values and the paper's, then the gains of both."""
        results = self.results
        systems = {
            _Column(method, results.detail(system)): system
            for method in results.view(common=self.common)
            for system in results.systems(condition, method)
        }
        ours, sizes = {}, set()
        for column, system in systems.items():
            before = results.microphone(condition, system, metric, common=self.common)
            after = results.values(condition, system, metric, common=self.common)
            ours[column] = Pair(mean(before), mean(after))
            sizes.add(len(after))
        fewest, most = min(sizes - {0}, default=0), max(sizes, default=0)
        scenes = count(most) if fewest == most else Cell(f"{fewest} to {most}")
        sources = {"ours": ours}
        if not self.common:
            for column, system in systems.items():
                for label, pair in beside(results, condition, system, metric).items():
                    sources.setdefault(label, {})[column] = pair

        sign = results.sign(metric)
        lines = [texts(label) + self._values(pairs, sign) for label, pairs in sources.items()]
        if with_gains:
            for label, pairs in sources.items():
                gains = [pairs[c].gain if c in pairs else None for c in self.columns]
                lines.append(texts(f"gain, {label}") + with_best_bold(gains, sign, signed=True))
        return [[*line, Cell() if index else scenes] for index, line in enumerate(lines)]

    def _values(self, pairs: Mapping[_Column, Pair], sign: int) -> list[Cell]:
        cells = with_best_bold(
            [pairs[c].processed if c in pairs else None for c in self.columns], sign
        )
        for index, column in enumerate(self.columns):
            if column.detail is None:
                own = (pair.unprocessed for c, pair in pairs.items() if c.method == column.method)
                cells[index] = number(next(own, None))
        return cells
