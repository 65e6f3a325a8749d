"""The tidy table's rows, grouped into what one cell of a table or one point of a curve shows."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ctfexp.experiments.config.plugins import UNPROCESSED
from ctfexp.report._tidy import MEASURE

Key = TypeVar("Key", bound=Hashable)
Keys = Mapping[str, Any]
"""The value of each key of the tidy table; None where the key does not apply or is unknown."""

NOTHING = pd.Series([], pd.MultiIndex.from_arrays([[], []], names=["utterance", "repeat"]), float)


@dataclass(frozen=True, eq=False)
class Entry:
    """One system's scores in one condition, as series over `(utterance, repeat)`."""

    at: Keys
    values: pd.Series
    gains: pd.Series
    microphone: pd.Series
    """Against the same reference."""
    is_own: bool
    is_common: bool

    @property
    def method(self) -> str:
        return str(self.at["method"])

    @property
    def metric(self) -> str:
        return str(self.at["metric"])

    def key(self, names: Iterable[str]) -> tuple[Any, ...]:
        return tuple(self.at[name] for name in names)

    def series(self, y: str) -> pd.Series:
        return self.gains if y == "gain" else self.values


def entries_in(frame: pd.DataFrame, condition: Sequence[str], system: Sequence[str]) -> list[Entry]:
    """Of the methods, in the order of their first rows."""
    keys, heard = (
        list(dict.fromkeys([*condition, *system, *MEASURE])),
        [*condition, "channels", *MEASURE],
    )
    groups = frame.groupby(keys, dropna=False, sort=False).ngroup()
    firsts = frame[~groups.duplicated()]
    known = firsts[keys].astype(object).where(firsts[keys].notna() & (firsts[keys] != ""), None)
    scored, series = frame["value"].notna(), _series_by_rows(frame)
    rows_of = groups.where(scored).groupby(groups.where(scored)).indices
    microphones, found = {}, []
    for group, at, flags in zip(
        groups[firsts.index], known.to_dict("records"), firsts.itertuples(), strict=True
    ):
        values, gains = series(rows_of[group]) if group in rows_of else (NOTHING, NOTHING)
        place = tuple(at[key] for key in heard)
        if at["method"] == UNPROCESSED:
            microphones[place] = values
        else:
            found.append((at, values, gains, place, flags.is_own, flags.is_common))
    return [
        Entry(at, values, gains, microphones.get(place, NOTHING), is_own, is_common)
        for at, values, gains, place, is_own, is_common in found
    ]


def _series_by_rows(frame: pd.DataFrame) -> Callable[[Any], tuple[pd.Series, pd.Series]]:
    """Values and gains. Where all have a weight, as word errors do, it joins the index."""
    plain = pd.MultiIndex.from_frame(frame[["utterance", "repeat"]])
    pooled = pd.MultiIndex.from_frame(frame[["utterance", "repeat", "weight"]])
    values, gains, weights = (frame[name].to_numpy(float) for name in ("value", "gain", "weight"))

    def series(rows: Any) -> tuple[pd.Series, pd.Series]:
        index = (plain if np.isnan(weights[rows]).any() else pooled)[rows]
        return pd.Series(values[rows], index), pd.Series(gains[rows], index)

    return series


def grouped(entries: Iterable[Entry], by: Callable[[Entry], Key]) -> dict[Key, list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[by(entry)].append(entry)
    return dict(groups)


def select(entries: Iterable[Entry], **keys: object) -> list[Entry]:
    return [entry for entry in entries if entry.key(keys) == tuple(keys.values())]


def values_of(entries: Iterable[Entry], key: str) -> list[Any]:
    """Numbers in ascending order, and text in the order in which it comes."""
    values = list(dict.fromkeys(entry.at[key] for entry in entries if entry.at[key] is not None))
    return values if any(isinstance(value, str) for value in values) else sorted(values)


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
