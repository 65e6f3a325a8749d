"""For each question that the paper leaves open, how far each reading lies from its tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ctfexp.errors import require_choice
from ctfexp.experiments.config import values
from ctfexp.experiments.config.values import Config
from ctfexp.report._paper import PAPER_METRICS
from ctfexp.report._results import Results
from ctfexp.report.agreement import MEASURES, Match, distances, matches
from ctfexp.report.table import Cell, Table, number, texts, with_best_bold
from ctfexp.traits import with_traits


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A part of the scores that is set against the published cells. Empty lists take all."""

    label: str
    methods: tuple[str, ...] = ()
    metrics: tuple[str, ...] = ()
    cases: tuple[str, ...] = ()


def read_questions(questions: Config | None) -> dict[str, list[Reading]]:
    """The key `all` holds what a question's readings share."""
    found: dict[str, list[Reading]] = {str(title): [] for title in questions or {}}
    for title, readings in zip(questions or {}, found.values(), strict=True):
        entries = values.section(questions or {}, title)
        for label in (label for label in entries if label != "all"):
            parts = {**values.section(entries, "all"), **values.section(entries, label)}
            for key in parts:
                require_choice(f"key of the reading {label}", key, ("methods", "metrics", "cases"))
            names = {key: values.names(key, value) for key, value in parts.items()}
            readings.append(Reading(label=str(label), **names))
    return found


@with_traits(check=read_questions)
def readings(results: Results, *, questions: Mapping[str, object] | None = None) -> Table:
    parts = {name: results.of_case(name) for name in results.cases} or {"": results}
    by_case = {name: list(matches(part, every_reading=True)) for name, part in parts.items()}
    tables = sorted({match.cell.table for found in by_case.values() for match in found})
    rows = []
    for question, candidates in read_questions(questions).items():
        chosen = [_select(by_case, reading) for reading in candidates]
        for measure in PAPER_METRICS:
            groups = [[m for m in found if m.cell.metric == measure] for found in chosen]
            if any(groups):
                keys = [texts(question, MEASURES[measure], each.label) for each in candidates]
                columns = [column for table in tables for column in _columns(groups, table)]
                rows += [[*key, *cells] for key, *cells in zip(keys, *columns, strict=True)]
    header = [("", name) for name in ("Question", "Measure", "Reading")]
    header += [(f"Table {t}", part) for t in tables for part in ("mic", "output", "gain")]
    note = "Mean absolute distance from the published cells; the nearest is bold. "
    return Table(results.name, results.title, note + results.data_note, header, rows, keys=3)


def _columns(groups: list[list[Match]], table: str) -> list[list[Cell]]:
    """The distances of the microphone, the output and the gain, with a cell for each reading."""
    found = [distances(match for match in group if match.cell.table == table) for group in groups]
    columns = []
    for column in zip(*found, strict=True):
        known = [None if math.isnan(value) else value for value in column]
        ties = len({round(value, 2) for value in known if value is not None}) == 1
        columns.append(list(map(number, known)) if ties else with_best_bold(known, -1))
    return columns


def _select(by_case: dict[str, list[Match]], reading: Reading) -> list[Match]:
    return [
        match
        for case in reading.cases or by_case
        for match in by_case.get(case, [])
        if match.method in (reading.methods or [match.method])
        and match.metric in (reading.metrics or [match.metric])
    ]
