"""The paper's Tables II to V."""

import math
from functools import cache
from typing import NamedTuple

import pandas as pd

from ctfexp.datasets.locations import bundled
from ctfexp.report.results import Condition, System

TABLES = {"filter_length": "II", "noise_free": "III", "measured_rir": "IV", "real_recordings": "V"}


class Pair(NamedTuple):
    """A mean score before and after a method."""

    unprocessed: float
    processed: float

    @property
    def gain(self) -> float:
        return self.processed - self.unprocessed


@cache
def _entries() -> dict[tuple[object, ...], Pair]:
    table = pd.read_csv(bundled("paper", "published.csv"))
    table = table.fillna({"snr_db": math.inf, "distance": "", "filter_ms": 0})
    return {
        _key(
            row.table,
            Condition(row.t60, row.snr_db, row.distance),
            System(row.method, row.channels, row.filter_ms),
            row.metric,
        ): Pair(row.unprocessed, row.processed)
        for row in table.itertuples()
    }


def _key(table: str, condition: Condition, system: System, metric: str) -> tuple[object, ...]:
    # Tables IV and V have one room each, which a stand-in is compared with whatever its T60.
    if table in ("IV", "V"):
        condition, system = condition._replace(t60=0), system._replace(filter_ms=0)
    return table, condition, system, metric


def published(experiment: str, condition: Condition, system: System, metric: str) -> Pair | None:
    return _entries().get(_key(TABLES.get(experiment, ""), condition, system, metric))


def counterparts(experiment: str, condition: Condition) -> dict[str, Condition]:
    """The paper's rows for a condition, by label: both distances where ours is unknown."""
    if experiment == "real_recordings" and not condition.distance:
        return {f"paper ({name})": condition._replace(distance=name) for name in ("near", "far")}
    return {"paper": condition}
