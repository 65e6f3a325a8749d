"""Ours against theirs, in every published cell of Tables II to V."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ctfexp.experiments.config.layout import Question, Reading
from ctfexp.report.bootstrap import mean
from ctfexp.report.published import Pair, PublishedCell, cells_beside, published_cells
from ctfexp.report.results import PAPER_METRICS, Results
from ctfexp.report.table import Cell, Table, count, number, texts, with_best_bold

MEASURES = {"srmr": "SRMR", "pesq": "PESQ", "lsd": "LSD (dB)"}
STAND_IN = "stand-in"


@dataclass(frozen=True, kw_only=True)
class Match:
    """One of our means, and the paper's cell for it."""

    cell: PublishedCell
    ours: Pair
    method: str
    method_label: str
    metric: str
    metric_label: str
    is_stand_in: bool


def matches(results: Results, *, every_reading: bool = False) -> Iterator[Match]:
    """By default only the reading of each measure that stands beside the paper."""
    is_stand_in = any(data["stand_in_for"] for data in results.run.record["data"])
    for metric in results.metrics:
        if (
            not every_reading
            and results.paper_metric(results.published_name("metrics", metric)) != metric
        ):
            continue
        for condition in results.conditions:
            for system in (s for m in results.methods for s in results.systems(condition, m)):
                cells = cells_beside(results, condition, system, metric).values()
                after = results.values(condition, system, metric)
                if cells and len(after):
                    ours = Pair(mean(results.microphone(condition, system, metric)), mean(after))
                    for cell in cells:
                        yield Match(
                            cell=cell,
                            ours=ours,
                            method=system.method,
                            method_label=results.label(system.method),
                            metric=metric,
                            metric_label=results.metric_label(metric),
                            is_stand_in=is_stand_in,
                        )


def distances(found: Iterable[Match]) -> tuple[float, float, float]:
    """The mean absolute difference from the paper: of the microphone, the output and the gain."""
    rows = [
        np.subtract((*m.ours, m.ours.gain), (*m.cell.values, m.cell.values.gain)) for m in found
    ]
    microphone, output, gain = np.abs(rows).mean(axis=0).tolist() if rows else [math.nan] * 3
    return microphone, output, gain


def summary_table(found: list[Match], note: str) -> Table:
    groups = defaultdict(list)
    for match in sorted(found, key=lambda m: (m.cell.table, PAPER_METRICS.index(m.cell.metric))):
        groups[match.cell.table, match.metric_label, match.method_label].append(match)
    rows = [
        [
            *texts(table + f" ({STAND_IN})" * group[0].is_stand_in, metric, method),
            *map(number, distances(group)),
            number(float(np.mean([m.ours.gain for m in group])), signed=True),
            number(float(np.mean([m.cell.values.gain for m in group])), signed=True),
            count(len(group)),
        ]
        for (table, metric, method), group in groups.items()
    ]
    header = [("", name) for name in ("Table", "Measure", "Method")]
    header += [("Mean distance from the paper", name) for name in ("mic", "output", "gain")]
    header += [("Mean gain", "ours"), ("Mean gain", "paper"), ("", "Cells")]
    return Table(
        "agreement_summary",
        "Agreement by table, measure and method",
        note,
        header,
        rows,
        3,
        "further",
    )


def cell_table(found: list[Match], note: str) -> Table:
    """A row for each published cell, and a second where we have two readings of its method."""
    rows = []
    for cell in published_cells():
        condition, system = cell.condition, cell.system
        parts = [f"T60 {condition.t60:g} s", condition.distance, f"{system.channels} ch"]
        parts += [f"SNR {condition.snr_db:g} dB"] * (condition.snr_db < math.inf)
        parts += [f"{system.filter_ms:g} ms"] * bool(system.filter_ms)
        ours_too: list[Match | None] = [m for m in found if m.cell == cell]
        for match in ours_too or [None]:
            names = (
                match.metric_label if match else MEASURES[cell.metric],
                match.method_label if match else system.method.upper(),
            )
            row = texts(cell.table, *names, ", ".join(filter(None, parts)))
            ours = (*match.ours, match.ours.gain) if match else (None,) * 3
            for index, pair in enumerate(zip(ours, (*cell.values, cell.values.gain), strict=True)):
                row += [number(value, signed=index == 2) for value in pair]
            rows.append([*row, Cell(STAND_IN * match.is_stand_in if match else "not run")])
    header = [("", name) for name in ("Table", "Measure", "Method", "Condition")]
    header += [(group, who) for group in ("Mic", "Output", "Gain") for who in ("ours", "paper")]
    return Table(
        "agreement", "Every published cell", note, [*header, ("", "Data")], rows, 4, "detail"
    )


def readings_table(results: Results, questions: tuple[Question, ...], title: str) -> Table:
    """For each open question, how far each reading lies from each of the paper's tables."""
    parts = {name: results.of_case(name) for name in results.cases} or {"": results}
    by_case = {name: list(matches(part, every_reading=True)) for name, part in parts.items()}
    tables = sorted({match.cell.table for found in by_case.values() for match in found})
    rows = []
    for question in questions:
        chosen = [_select(by_case, reading) for reading in question.readings]
        for measure in PAPER_METRICS:
            groups = [[m for m in found if m.cell.metric == measure] for found in chosen]
            if not any(groups):
                continue
            block = [texts(question.title, MEASURES[measure], r.label) for r in question.readings]
            for table in tables:
                values = [distances(m for m in group if m.cell.table == table) for group in groups]
                for column in zip(*values, strict=True):
                    known = [None if math.isnan(value) else value for value in column]
                    ties = len({round(value, 2) for value in known if value is not None}) == 1
                    cells = map(number, known) if ties else with_best_bold(known, -1)
                    for row, cell in zip(block, cells, strict=True):
                        row.append(cell)
            rows += block
    header = [("", name) for name in ("Question", "Measure", "Reading")]
    header += [(f"Table {t}", part) for t in tables for part in ("mic", "output", "gain")]
    note = (
        f"Mean absolute distance from the published cells; the nearest is bold. {results.data_note}"
    )
    return Table(results.run.experiment, title, note, header, rows, keys=3)


def _select(by_case: dict[str, list[Match]], reading: Reading) -> list[Match]:
    return [
        match
        for case in reading.cases or by_case
        for match in by_case.get(case, [])
        if match.method in (reading.methods or [match.method])
        and match.metric in (reading.metrics or [match.metric])
    ]
