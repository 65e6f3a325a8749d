"""The paper's Tables II to V."""

import math
from functools import cache
from typing import NamedTuple

import pandas as pd

from ctfexp.datasets.locations import bundled
from ctfexp.report.results import Condition, Results, System

TABLES = {"filter_length": "II", "noise_free": "III", "measured_rir": "IV", "real_recordings": "V"}


class Pair(NamedTuple):
    """A mean score before and after a method."""

    unprocessed: float
    processed: float

    @property
    def gain(self) -> float:
        return self.processed - self.unprocessed


class PublishedCell(NamedTuple):
    table: str
    condition: Condition
    system: System
    metric: str
    values: Pair


@cache
def published_cells() -> list[PublishedCell]:
    table = pd.read_csv(bundled("paper", "published.csv"))
    table = table.fillna({"snr_db": math.inf, "distance": "", "filter_ms": 0})
    return [
        PublishedCell(
            row.table,
            Condition(row.t60, row.snr_db, row.distance),
            System(row.method, row.channels, row.filter_ms),
            row.metric,
            Pair(row.unprocessed, row.processed),
        )
        for row in table.itertuples()
    ]


@cache
def _entries() -> dict[tuple[object, ...], PublishedCell]:
    return {_key(*cell[:4]): cell for cell in published_cells()}


def _key(table: str, condition: Condition, system: System, metric: str) -> tuple[object, ...]:
    # Tables IV and V have one room each, which a stand-in is compared with whatever its T60.
    if table in ("IV", "V"):
        condition, system = condition._replace(t60=0), system._replace(filter_ms=0)
    return table, condition, system, metric


def cells_beside(
    results: Results, condition: Condition, system: System, metric: str
) -> dict[str, PublishedCell]:
    """The paper's cells for one of ours, by label, from the table that the experiment mirrors."""
    table = results.layout.mirrors or ""
    system = system._replace(method=results.published_name("methods", system.method))
    metric = results.published_name("metrics", metric)
    rows = _rows(table, condition).items()
    cells = {label: _entries().get(_key(table, row, system, metric)) for label, row in rows}
    return {label: cell for label, cell in cells.items() if cell}


def beside(results: Results, condition: Condition, system: System, metric: str) -> dict[str, Pair]:
    """Their values. Of two readings of a measure, only the chosen one stands beside the paper."""
    if results.paper_metric(results.published_name("metrics", metric)) != metric:
        return {}
    cells = cells_beside(results, condition, system, metric)
    return {label: cell.values for label, cell in cells.items()}


def published(experiment: str, condition: Condition, system: System, metric: str) -> Pair | None:
    """By the name of a shipped experiment, and the paper's names of method and metric."""
    cell = _entries().get(_key(TABLES.get(experiment, ""), condition, system, metric))
    return cell.values if cell else None


def counterparts(experiment: str, condition: Condition) -> dict[str, Condition]:
    """The paper's rows for a condition of a shipped experiment, by label."""
    return _rows(TABLES.get(experiment, ""), condition)


def _rows(table: str, condition: Condition) -> dict[str, Condition]:
    """Both distances where ours is unknown."""
    if table == "V" and not condition.distance:
        return {f"paper ({name})": condition._replace(distance=name) for name in ("near", "far")}
    return {"paper": condition}
