"""One experiment's scores, arranged for comparison."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ctfexp._wording import counted
from ctfexp.experiments.config.plugins import COMMON_REFERENCE, UNPROCESSED
from ctfexp.experiments.config.schema import layout_of
from ctfexp.experiments.running.task import NO_REFERENCE, OK
from ctfexp.experiments.storage.store import GIVEN_REFERENCE, Run, with_all_columns
from ctfexp.metrics.scoring import ALL_METRICS

PAPER_METRICS = ("srmr", "pesq", "lsd")
REFERENCE_NAMES = {
    "dry": "the dry source",
    "early50": "the first 50 ms",
    "early64": "the first 64 ms",
    GIVEN_REFERENCE: "the recording's reference",
}
_PAPER_ORDER = ("wpe", "wpe_early", "cdr", "cdr_robust", "cdr_early", "ctf")
_SERIES = ["t60", "snr_db", "distance", "method", "channels", "filter_ms", "metric", "reference"]
_NOTHING = pd.Series([], pd.MultiIndex.from_arrays([[], []], names=["utterance", "repeat"]), float)


class Condition(NamedTuple):
    """A row of the paper's tables. A T60 of zero is unknown."""

    t60: float
    snr_db: float
    distance: str = ""
    """Near or far; in an experiment with cases, the case's label comes first."""


class System(NamedTuple):
    """A column of the paper's tables. A filter length of zero means that there is none."""

    method: str
    channels: int
    filter_ms: float = 0


class Results:
    """Scores as series over `(utterance, repeat)`, on the scenes that all methods share."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.methods: dict[str, dict[str, Any]] = run.record["methods"]
        self.metrics: list[str] = list(run.record["metrics"])
        self.layout = layout_of(run.record)
        scores = with_all_columns(run.scores).fillna({"t60": 0, "filter_ms": 0})
        if self.layout.mirrors == "V" and scores["channels"].max() == 1:
            self.layout = replace(self.layout, title="Real recordings, in mono", mirrors=None)
        references = set(scores["reference"]) - {NO_REFERENCE}
        self.has_given_references = references == {GIVEN_REFERENCE}
        self.scores_all_alike = references <= {GIVEN_REFERENCE}
        """Whether no score depends on what a method aims at."""
        self.cases = _case_labels(run.record.get("cases", {}), set(scores["case"]))
        if self.cases:
            places = scores["case"].map(self.cases) + ", " + scores["distance"]
            scores = scores.assign(distance=places.str.removesuffix(", "))
        shared = shared_scenes(scores)
        plain = shared.set_index(["utterance", "repeat"])["value"]
        pooled = plain.set_axis(pd.MultiIndex.from_frame(shared[["utterance", "repeat", "weight"]]))
        has_weight = shared["weight"].notna().to_numpy()
        self._series = {
            key: (pooled if has_weight[rows].all() else plain).iloc[rows]
            for key, rows in shared.groupby(_SERIES).indices.items()
        }
        self._systems: dict[Condition, list[System]] = {}
        for t60, snr, distance, method, channels, length in (
            scores[_SERIES[:6]].dropna().drop_duplicates().itertuples(index=False)
        ):
            systems = self._systems.setdefault(Condition(t60, snr, distance), [])
            systems.append(System(method, int(channels), length))
        self.conditions = list(self._systems)
        self._asked = set(scores[[*_SERIES[:3], "metric"]].itertuples(index=False, name=None))
        self._free = set(scores.loc[scores["reference"] == NO_REFERENCE, "metric"])

    def of_case(self, name: str) -> "Results":
        """One case, as if it were the whole experiment."""
        mirrors = self.run.record["cases"][name]["mirrors"] or self.layout.mirrors
        record = self.run.record | {"cases": {}, "report": {"mirrors": mirrors}}
        rows = self.run.scores[self.run.scores["case"] == name].assign(case="")
        return Results(replace(self.run, record=record, scores=rows))

    def conditions_of(self, metric: str) -> list[Condition]:
        """A case need not have every metric."""
        return [c for c in self.conditions if (*c, metric) in self._asked] or self.conditions

    def systems(self, condition: Condition, method: str) -> list[System]:
        return sorted(s for s in self._systems.get(condition, []) if s.method == method)

    @property
    def headline_metrics(self) -> list[str]:
        """Those declared, else the paper's three, and the user's own; all, if that leaves none."""
        named = self.layout.headline or tuple(map(self.paper_metric, PAPER_METRICS))
        return [m for m in self.metrics if m in named or m not in ALL_METRICS] or self.metrics

    def paper_metric(self, name: str) -> str:
        """Our metric that stands beside the paper's of this name."""
        fits_better = name == "srmr" and "srmr_fast" in self.metrics
        return "srmr_fast" if fits_better else name

    def published_name(self, kind: str, name: str) -> str:
        """What the paper calls one of our `methods` or `metrics`."""
        return str(self.run.record[kind][name].get("published_as") or name)

    def is_intrusive(self, metric: str) -> bool:
        return metric not in self._free

    def comparable(self, method: str, other: str, metric: str) -> bool:
        return self.reference(method, metric) == self.reference(other, metric)

    def reference(self, method: str, metric: str, *, common: bool = False) -> str:
        if metric in self._free:
            return NO_REFERENCE
        if self.has_given_references:
            return GIVEN_REFERENCE
        return COMMON_REFERENCE if common else self.methods[method]["reference"]

    def values(
        self, condition: Condition, system: System, metric: str, *, common: bool = False
    ) -> pd.Series:
        reference = self.reference(system.method, metric, common=common)
        return self._look_up((*condition, *system, metric), reference)

    def microphone(
        self, condition: Condition, system: System, metric: str, *, common: bool = False
    ) -> pd.Series:
        """The unprocessed signal, against the same reference as `system`."""
        reference = self.reference(system.method, metric, common=common)
        return self._look_up((*condition, UNPROCESSED, system.channels, 0, metric), reference)

    def _look_up(self, key: tuple[object, ...], reference: str) -> pd.Series:
        """A case of real recordings has its own reference, whatever the other cases have."""
        given = self._series.get((*key, GIVEN_REFERENCE), _NOTHING)
        return self._series.get((*key, reference), given)

    def gains(
        self, condition: Condition, system: System, metric: str, *, common: bool = False
    ) -> pd.Series:
        before = self.microphone(condition, system, metric, common=common)
        return difference(self.values(condition, system, metric, common=common), before)

    def view(self, *, common: bool) -> list[str]:
        """The methods as the paper scores them, or those scored against the common reference."""
        if common:
            names = [
                name
                for name, method in self.methods.items()
                if method["reference"] == COMMON_REFERENCE
                or not method["common_twin"]
                or (self.scores_all_alike and not self.layout.mirrors)
            ]
        else:
            twins = {method["common_twin"] for method in self.methods.values()}
            names = [name for name in self.methods if name not in twins]
            if self.layout.mirrors:
                names = [n for n in names if not self.methods[n].get("only_common")] or names
        return sorted(names, key=[*_PAPER_ORDER, *names].index)

    @property
    def has_common_view(self) -> bool:
        """Whether the common reference gives a comparison that the paper's view does not."""
        own = {self.methods[name]["reference"] for name in self.view(common=False)}
        common = self.view(common=True)
        beyond = {name for name in common if self.methods[name].get("only_common")}
        if beyond - set(self.view(common=False)):
            return True
        return not self.scores_all_alike and bool(own - {COMMON_REFERENCE}) and len(common) > 1

    def sign(self, metric: str) -> int:
        return 1 if self.run.record["metrics"][metric]["higher_is_better"] else -1

    def digits(self, metric: str) -> int:
        """Of a difference. Those in STOI are often below a hundredth."""
        return 3 if metric == "stoi" else 2

    def label(self, method: str) -> str:
        return str(self.methods[method]["label"])

    def metric_label(self, metric: str) -> str:
        return str(self.run.record["metrics"][metric]["label"])

    def detail(self, system: System, *, omit: Collection[str] = ()) -> str:
        """What tells a system from the others of its method; empty if there are none."""
        groups = [self.systems(condition, system.method) for condition in self.conditions]
        lengths = "filter_ms" not in omit and any(
            len({s.filter_ms for s in group if s.channels == count}) > 1
            for group in groups
            for count in {s.channels for s in group}
        )
        channels = (
            "channels" not in omit
            and len({s.channels for group in self._systems.values() for s in group}) > 1
        )
        return ", ".join(
            [f"{system.channels} ch"] * channels + [f"{system.filter_ms:g} ms"] * lengths
        )

    def system_label(self, system: System, *, omit: Collection[str] = ()) -> str:
        return ", ".join(filter(None, [self.label(system.method), self.detail(system, omit=omit)]))

    def condition_label(self, condition: Condition, *, omit: Collection[str] = ()) -> str:
        parts = {"t60": f"T60 {condition.t60:g} s" if condition.t60 else "", "": condition.distance}
        others = self.conditions
        if self.cases:  # A case's label says what is the same throughout it.
            others = [c for c in others if c.distance == condition.distance]
            varies = {
                axis: len({getattr(c, axis) for c in others}) > 1 for axis in ("t60", "snr_db")
            }
            parts = {"": condition.distance, "t60": parts["t60"]}
            omit = [*omit, *(axis for axis in varies if not varies[axis])]
        if any(other.snr_db < math.inf for other in others):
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
        return f"Data: {'; '.join(names)}; {_sample_size(with_all_columns(self.run.scores))}."


def _sample_size(scores: pd.DataFrame) -> str:
    """A figure may show one case, so the smallest is named where it has fewer than the whole."""
    count = scores["utterance"].nunique()
    are_talks = count and scores["utterance"].str.fullmatch(r"conversation \d+").all()
    whole = counted(count, "conversation" if are_talks else "distinct utterance")
    by_case = scores.groupby("case")["utterance"].nunique()
    if by_case.empty or by_case.min() == count:
        return whole
    sizes = " to ".join(map(str, sorted({by_case.min(), by_case.max()})))
    return f"{whole} in all, and {sizes} in each case"


def difference(first: pd.Series, second: pd.Series) -> pd.Series:
    """`first - second`. The series of a run share their levels, so aligning is seldom needed."""
    a, b = first.index, second.index
    if (
        a.nlevels == b.nlevels
        and all(x is y or x.is_(y) for x, y in zip(a.levels, b.levels, strict=True))
        and all(map(np.array_equal, a.codes, b.codes))
    ):
        return pd.Series(first.to_numpy() - second.to_numpy(), a)
    return first - second


def _case_labels(described: dict[str, Any], present: set[str]) -> dict[str, str]:
    labels = {name: str(case["label"]) for name, case in described.items() if name in present}
    counts = Counter(labels.values())
    return {n: label if counts[label] == 1 else f"{label} ({n})" for n, label in labels.items()}


def shared_scenes(scores: pd.DataFrame) -> pd.DataFrame:
    """Drop a scene from a metric if any method lacks that score, unless it lacks them all."""
    good = scores["status"] == OK
    ever_good = good.groupby([scores[name] for name in _SERIES], dropna=False).transform("any")
    spoilt = (~good & ever_good).groupby([scores["scene"], scores["metric"]]).transform("any")
    return scores[good & ~spoilt]
