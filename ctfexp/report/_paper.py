"""The paper's experiments: their subjects, their conditions and their published cells."""

import math
from functools import cache
from typing import NamedTuple

import pandas as pd

from ctfexp.datasets.locations import bundled
from ctfexp.methods.ctf.pipeline import filter_ms_for
from ctfexp.report._entries import Keys

PAPER_METRICS = ("srmr", "pesq", "lsd")
PAPER_ORDER = ("wpe", "wpe_early", "cdr", "cdr_robust", "cdr_early", "ctf")
SUBJECTS = {
    "Fig. 1": "STFT windows",
    "II": "Filter length",
    "Figs. 2 to 4": "Sonograms",
    "III": "Without noise",
    "Fig. 5": "In noise",
    "IV": "Measured responses",
    "V": "Real recordings",
}
_SNRS = (0, 5, 10, 15, 20)
_SIMULATED = {"t60": (0.5, 0.79), "channels": (2,), "snr_db": (*_SNRS, math.inf)}
# Tables IV and V have one room each, which a stand-in is compared with whatever its T60.
_CONDITIONS: dict[str | None, dict[str, tuple[float, ...]]] = {
    "II": _SIMULATED | {"snr_db": (math.inf,)},
    "Figs. 2 to 4": _SIMULATED | {"t60": (0.79,), "snr_db": (5, math.inf)},
    "III": _SIMULATED | {"snr_db": (math.inf,)},
    "Fig. 5": _SIMULATED | {"snr_db": _SNRS},
    "IV": {"snr_db": (5, 20), "channels": (2, 4)},
    "V": {"channels": (2, 8)},
}


class Condition(NamedTuple):
    """A row of the paper's tables."""

    t60: float
    snr_db: float
    distance: str = ""


class System(NamedTuple):
    """A column of the paper's tables. The baselines have no filter length."""

    method: str
    channels: int
    filter_ms: float = 0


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


def number_of(mirrors: str) -> str:
    return (
        f"Table {mirrors}" if any(cell.table == mirrors for cell in published_cells()) else mirrors
    )


def is_papers(mirrors: str | None, at: Keys) -> bool:
    """Whether that table or figure has the condition. Without one, any simulated one counts."""
    conditions = _CONDITIONS.get(mirrors, _SIMULATED)
    if not all(at[key] in values for key, values in conditions.items()):
        return False
    has_rule = "t60" in conditions and mirrors != "II"
    return not has_rule or at["filter_ms"] in (None, filter_ms_for(at["t60"]))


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


def cells_at(table: str, at: Keys) -> dict[str, PublishedCell]:
    """By their rows' labels: both distances where ours is unknown. `at` has the paper's names."""
    condition = Condition(at["t60"], at["snr_db"], at["distance"] or "")
    system = System(at["method"], at["channels"], at["filter_ms"] or 0)
    rows = rows_for(table, condition).items()
    cells = {label: cell_at(table, row, system, at["metric"]) for label, row in rows}
    return {label: cell for label, cell in cells.items() if cell}


def rows_for(table: str, condition: Condition) -> dict[str, Condition]:
    if table == "V" and not condition.distance:
        return {f"paper ({name})": condition._replace(distance=name) for name in ("near", "far")}
    return {"paper": condition}


def cell_at(table: str, condition: Condition, system: System, metric: str) -> PublishedCell | None:
    return _cells_by_key().get(_key(table, condition, system, metric))


@cache
def _cells_by_key() -> dict[tuple[object, ...], PublishedCell]:
    return {_key(*cell[:4]): cell for cell in published_cells()}


def _key(table: str, condition: Condition, system: System, metric: str) -> tuple[object, ...]:
    if "t60" not in _CONDITIONS.get(table, _SIMULATED):
        return table, condition[1:], system[:2], metric
    return table, condition, system, metric
