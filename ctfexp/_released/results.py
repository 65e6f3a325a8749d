"""`ctfexp.report.results`, which looked scores up by a row and a column of the paper's tables.

In a `Condition`, a T60 of zero is unknown, and a case's label comes first in `distance`.
"""

from collections.abc import Collection
from functools import cached_property

import pandas as pd

from ctfexp._released.layout import Layout, as_layout
from ctfexp.experiments.running.task import NO_REFERENCE
from ctfexp.experiments.storage.store import GIVEN_REFERENCE, Run, with_all_columns
from ctfexp.report import _results
from ctfexp.report._entries import NOTHING, Entry, Keys, values_of
from ctfexp.report._entries import difference as difference
from ctfexp.report._labels import REFERENCE_NAMES as REFERENCE_NAMES
from ctfexp.report._labels import joined
from ctfexp.report._paper import PAPER_METRICS as PAPER_METRICS
from ctfexp.report._paper import Condition as Condition
from ctfexp.report._paper import System as System
from ctfexp.report._tidy import is_shared

_ABSENT = Entry({}, NOTHING, NOTHING, NOTHING, is_own=False, is_common=False)


class Results(_results.Results):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._found: dict[tuple[Condition, System, str, bool], Entry] = {}
        self._keys: dict[Condition, Keys] = {}
        for entry in self.entries:
            at = entry.at
            place = joined(self.cases.get(at["case"], ""), at["distance"])
            condition = Condition(at["t60"] or 0.0, at["snr_db"], place)
            system = System(entry.method, int(at["channels"]), at["filter_ms"] or 0.0)
            self._keys[condition] = at
            for common in [False] * entry.is_own + [True] * (
                entry.is_common or self._is_free(entry)
            ):
                self._found[condition, system, entry.metric, common] = entry
        self.conditions = list(self._keys)
        references = set(values_of(self.entries, "reference")) - {NO_REFERENCE}
        self.has_given_references = references == {GIVEN_REFERENCE}

    @staticmethod
    def _is_free(entry: Entry) -> bool:
        return entry.at["reference"] in (NO_REFERENCE, GIVEN_REFERENCE)

    @cached_property
    def layout(self) -> Layout:
        return as_layout(self.declared, self.heading)

    def entry(self, condition: Condition, system: System, metric: str, common: bool) -> Entry:
        return self._found.get((condition, system, metric, common), _ABSENT)

    def conditions_of(self, metric: str) -> list[Condition]:
        asked = {key[0] for key in self._found if key[2] == metric}
        return [condition for condition in self.conditions if condition in asked] or self.conditions

    def systems(self, condition: Condition, method: str) -> list[System]:
        return sorted({s for c, s, *_ in self._found if c == condition and s.method == method})

    def is_intrusive(self, metric: str) -> bool:
        return not any(
            e.key(["metric", "reference"]) == (metric, NO_REFERENCE) for e in self.entries
        )

    def comparable(self, method: str, other: str, metric: str) -> bool:
        return self.reference(method, metric) == self.reference(other, metric)

    def reference(self, method: str, metric: str, *, common: bool = False) -> str:
        if not self.is_intrusive(metric):
            return NO_REFERENCE
        if self.has_given_references:
            return GIVEN_REFERENCE
        return self.scoring.common if common else self.scoring.own[method]

    def values(
        self, condition: Condition, system: System, metric: str, *, common: bool = False
    ) -> pd.Series:
        return self.entry(condition, system, metric, common).values

    def microphone(
        self, condition: Condition, system: System, metric: str, *, common: bool = False
    ) -> pd.Series:
        return self.entry(condition, system, metric, common).microphone

    def gains(
        self, condition: Condition, system: System, metric: str, *, common: bool = False
    ) -> pd.Series:
        return self.entry(condition, system, metric, common).gains

    def view(self, *, common: bool) -> list[str]:
        return self.methods_of("common" if common else "own")

    def detail(self, system: System, *, omit: Collection[str] = ()) -> str:
        return self.labels.detail(system._asdict() | {"filter_ms": system.filter_ms or None}, omit)

    def system_label(self, system: System, *, omit: Collection[str] = ()) -> str:
        return joined(self.label(system.method), self.detail(system, omit=omit))

    def condition_label(self, condition: Condition, *, omit: Collection[str] = ()) -> str:
        alone = condition._asdict() | {"case": None, "t60": condition.t60 or None}
        hidden = [*omit, *(("case", "distance") if "" in omit else ())]
        return self.labels.condition(self._keys.get(condition, alone), hidden) or "all"


def shared_scenes(scores: pd.DataFrame) -> pd.DataFrame:
    """Drop a scene from a metric if any method lacks that score, unless it lacks them all."""
    return scores[is_shared(with_all_columns(scores))]
