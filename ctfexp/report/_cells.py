"""The cells of the paper's Tables II to V, and how to find one."""

import math
from functools import cache
from typing import NamedTuple

import pandas as pd

from ctfexp.datasets.locations import bundled
from ctfexp.report.results import Condition, System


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


def rows_for(table: str, condition: Condition) -> dict[str, Condition]:
    """The rows of a table for a condition, by label: both distances where ours is unknown."""
    if table == "V" and not condition.distance:
        return {f"paper ({name})": condition._replace(distance=name) for name in ("near", "far")}
    return {"paper": condition}


def cell_at(table: str, condition: Condition, system: System, metric: str) -> PublishedCell | None:
    return _entries().get(_key(table, condition, system, metric))
