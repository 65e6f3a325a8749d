"""One experiment's scores, arranged for comparison."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ctfexp.experiments.plugins import COMMON_REFERENCE, UNPROCESSED
from ctfexp.experiments.store import Run
from ctfexp.experiments.task import NO_REFERENCE, OK
from ctfexp.metrics.scoring import METRICS

PAPER_METRICS = ("srmr", "pesq", "lsd")
REFERENCE_NAMES = {
    "dry": "the dry source",
    "early50": "the first 50 ms",
    "early64": "the first 64 ms",
}
_PAPER_ORDER = ("wpe", "wpe_early", "cdr", "cdr_early", "ctf")
_SERIES = ["t60", "snr_db", "distance", "method", "channels", "filter_ms", "metric", "reference"]
_NOTHING = pd.Series([], pd.MultiIndex.from_arrays([[], []], names=["utterance", "repeat"]), float)


class Condition(NamedTuple):
    """A row of the paper's tables. A T60 of zero is unknown."""

    t60: float
    snr_db: float
    distance: str = ""


class System(NamedTuple):
    """A column of the paper's tables. A filter length of zero means that there is none."""

    method: str
    channels: int
    filter_ms: float = 0


class Results:
    """Scores as series over `(utterance, repeat)`, on the scenes that all methods share."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.methods: dict[str, dict[str, str]] = run.record["methods"]
        self.metrics: list[str] = list(run.record["metrics"])
        scores = run.scores.fillna({"t60": 0, "filter_ms": 0})
        self._series = {
            key: group.set_index(["utterance", "repeat"])["value"]
            for key, group in shared_scenes(scores).groupby(_SERIES)
        }
        self._systems: dict[Condition, list[System]] = {}
        for t60, snr, distance, method, channels, length in (
            scores[_SERIES[:6]].dropna().drop_duplicates().itertuples(index=False)
        ):
            systems = self._systems.setdefault(Condition(t60, snr, distance), [])
            systems.append(System(method, int(channels), length))
        self.conditions = list(self._systems)
        self._free = set(scores.loc[scores["reference"] == NO_REFERENCE, "metric"])

    def systems(self, condition: Condition, method: str) -> list[System]:
        return sorted(s for s in self._systems.get(condition, []) if s.method == method)

    @property
    def headline_metrics(self) -> list[str]:
        """The paper's three and the user's own; all, if that leaves none."""
        return [m for m in self.metrics if m in PAPER_METRICS or m not in METRICS] or self.metrics

    def is_intrusive(self, metric: str) -> bool:
        return metric not in self._free

    def comparable(self, method: str, other: str, metric: str) -> bool:
        return self.reference(method, metric) == self.reference(other, metric)

    def reference(self, method: str, metric: str, *, common: bool = False) -> str:
        if metric in self._free:
            return NO_REFERENCE
        return COMMON_REFERENCE if common else self.methods[method]["reference"]

    def values(
        self, condition: Condition, system: System, metric: str, *, common: bool = False
    ) -> pd.Series:
        reference = self.reference(system.method, metric, common=common)
        return self._series.get((*condition, *system, metric, reference), _NOTHING)

    def microphone(
        self, condition: Condition, system: System, metric: str, *, common: bool = False
    ) -> pd.Series:
        """The unprocessed signal, against the same reference as `system`."""
        reference = self.reference(system.method, metric, common=common)
        key = (*condition, UNPROCESSED, system.channels, 0, metric, reference)
        return self._series.get(key, _NOTHING)

    def gains(
        self, condition: Condition, system: System, metric: str, *, common: bool = False
    ) -> pd.Series:
        before = self.microphone(condition, system, metric, common=common)
        return self.values(condition, system, metric, common=common) - before

    def view(self, *, common: bool) -> list[str]:
        """The methods as the paper scores them, or those scored against the common reference."""
        if common:
            names = [
                name
                for name, method in self.methods.items()
                if method["reference"] == COMMON_REFERENCE or not method["common_twin"]
            ]
        else:
            twins = {method["common_twin"] for method in self.methods.values()}
            names = [name for name in self.methods if name not in twins]
        return sorted(names, key=[*_PAPER_ORDER, *names].index)

    @property
    def has_common_view(self) -> bool:
        """Whether the common reference gives a comparison that the paper's view does not."""
        own = {self.methods[name]["reference"] for name in self.view(common=False)}
        intrusive = set(self.metrics) - self._free
        return bool(intrusive and own - {COMMON_REFERENCE}) and len(self.view(common=True)) > 1

    def sign(self, metric: str) -> int:
        return 1 if self.run.record["metrics"][metric]["higher_is_better"] else -1

    def label(self, method: str) -> str:
        return self.methods[method]["label"]

    def metric_label(self, metric: str) -> str:
        return str(self.run.record["metrics"][metric]["label"])

    def detail(self, system: System) -> str:
        """What tells a system from the others of its method; empty if there are none."""
        groups = [self.systems(condition, system.method) for condition in self.conditions]
        lengths = any(len({s.filter_ms for s in group}) > 1 for group in groups)
        channels = len({s.channels for group in self._systems.values() for s in group}) > 1
        return ", ".join(
            [f"{system.channels} ch"] * channels + [f"{system.filter_ms:g} ms"] * lengths
        )

    def system_label(self, system: System) -> str:
        return ", ".join(filter(None, [self.label(system.method), self.detail(system)]))

    def condition_label(self, condition: Condition, *, omit: Collection[str] = ()) -> str:
        parts = {"t60": f"T60 {condition.t60:g} s" if condition.t60 else "", "": condition.distance}
        if any(other.snr_db < math.inf for other in self.conditions):
            noisy = condition.snr_db < math.inf
            parts["snr_db"] = f"SNR {condition.snr_db:g} dB" if noisy else "no noise"
        return ", ".join(text for axis, text in parts.items() if text and axis not in omit) or "all"

    @cached_property
    def data_note(self) -> str:
        """The data behind the numbers, with stand-ins named as such."""
        names = [
            data["name"]
            + (f" (a stand-in for {data['stand_in_for']})" if data["stand_in_for"] else "")
            for data in self.run.record["data"]
        ]
        count = self.run.scores["utterance"].nunique()
        return f"Data: {'; '.join(names)}; {count} distinct utterance{'s' * (count != 1)}."


def shared_scenes(scores: pd.DataFrame) -> pd.DataFrame:
    """Drop a scene from a metric if any method lacks that score, unless it lacks them all."""
    good = scores["status"] == OK
    ever_good = good.groupby([scores[name] for name in _SERIES], dropna=False).transform("any")
    spoilt = (~good & ever_good).groupby([scores["scene"], scores["metric"]]).transform("any")
    return scores[good & ~spoilt]
