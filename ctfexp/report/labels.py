"""What people read in place of keys and values. No label is ever parsed."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from ctfexp.errors import enumerated
from ctfexp.experiments.store import GIVEN_REFERENCE

REFERENCE_NAMES = {
    "dry": "the dry source",
    "early50": "the first 50 ms",
    "early64": "the first 64 ms",
    "direct": "the direct path",
    GIVEN_REFERENCE: "the recording's reference",
}
AXIS_LABELS = {
    "filter_ms": "Filter length (ms)",
    "snr_db": "SNR (dB)",
    "channels": "Microphones",
    "t60": "T60 (s)",
    "case": "Case",
}
_PHRASES = {"t60": "T60 {} s", "snr_db": "SNR {} dB", "channels": "{} ch", "filter_ms": "{} ms"}
_PHRASES |= {"case": "{}", "distance": "{}"}


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def values_of(table: pd.DataFrame, key: str) -> list[Any]:
    """Numbers in ascending order, and text in the order in which it comes."""
    values = table[key].dropna().unique().tolist()
    return values if any(isinstance(value, str) for value in values) else sorted(values)


class Labels:
    """A label names the keys that tell its row of the means from the others.

    The methods that take rows give a column of labels, without the keys in `omit`.
    """

    def __init__(
        self, means: pd.DataFrame, names: dict[str, Any], condition: list[str], settings: list[str]
    ) -> None:
        """`names` has the label of each method, metric and case, and the user's for each `key`."""
        self._keys = key_names([*condition, *settings], names.pop("key"))
        self._names: dict[str, dict[str, str]] = names

        def phrases(key: str, telling: Any = True) -> pd.Series:
            by_value = {value: self.phrase(key, value) for value in values_of(means, key)}
            return means[key].map(by_value).astype(object).where(means[key].notna() & telling, "")

        def varies(key: str, within: Sequence[str]) -> pd.Series:
            return means.groupby(list(within), dropna=False)[key].transform("nunique") > 1

        # A case's label says what is the same throughout it, and no noise goes without saying.
        is_plain = means["case"].isna()
        telling = {
            "t60": is_plain | varies("t60", ["case"]),
            "snr_db": (is_plain & (means["snr_db"] != math.inf)) | varies("snr_db", ["case"]),
        }
        self._condition = {key: phrases(key, telling.get(key, True)) for key in condition}
        self._channels = {"channels": phrases("channels", varies("channels", ["case"]))}
        self._detail = {"channels": phrases("channels", means["channels"].nunique() > 1)}
        for key in settings:
            # A filter's length may merely follow another setting, as the T60 that CTF is told.
            causes = [each for each in settings if each != key] if key == "filter_ms" else []
            is_varied = varies(key, ["method", "metric", "channels", *condition, *causes])
            self._detail[key] = phrases(key, is_varied.groupby(means["method"]).transform("any"))
        self._method = {"": means["method"].map(names["method"])}

    def key(self, key: str) -> str:
        """As an axis or a column is called."""
        return self._keys.get(key) or AXIS_LABELS[key]

    def tick(self, key: str, value: Any) -> str:
        if key == "case":
            label, cases = self._names[key][value], self._names[key]
            return label if Counter(cases.values())[label] == 1 else f"{label} ({value})"
        if key in self._names:
            return self._names[key][value]
        if key == "snr_db" and value == math.inf:
            return "no noise"
        return value if isinstance(value, str) else f"{value:.12g}"

    def phrase(self, key: str, *values: Any) -> str:
        """As "SNR 0 and 10 dB"."""
        is_quiet = key == "snr_db" and math.inf in values
        ticks = [self.tick(key, value) for value in values if value != math.inf]
        text = f"{ticks[0]} to {ticks[-1]}" if len(ticks) > 3 else enumerated(ticks)
        parts = (
            [_PHRASES[key].format(text) if key in _PHRASES else f"{self.key(key)} = {text}"]
            if ticks
            else []
        )
        return enumerated([*parts, "no noise"] if is_quiet else parts)

    def condition(self, rows: pd.DataFrame, omit: Collection[str] = ()) -> pd.Series:
        """Empty if there is nothing to say."""
        return _by_row(rows, self._condition, omit)

    def scenes(self, rows: pd.DataFrame, omit: Collection[str] = ()) -> pd.Series:
        """The condition, with the count of channels where the case has several."""
        return _by_row(rows, self._condition | self._channels, omit)

    def detail(self, rows: pd.DataFrame, omit: Collection[str] = ()) -> pd.Series:
        """What tells a system from the others of its method; empty if there are none."""
        return _by_row(rows, self._detail, omit)

    def system(self, rows: pd.DataFrame, omit: Collection[str] = ()) -> pd.Series:
        return _by_row(rows, self._method | self._detail, omit)


def key_names(keys: Sequence[str], given: Mapping[str, Any]) -> dict[str, str]:
    """The user's label, or else as few of a key's last parts as tell it from the others."""
    names = {}
    for key in keys:
        ends = [".".join(key.split(".")[-count:]) for count in range(1, key.count(".") + 2)]
        others = [f".{other}" for other in keys if other != key and other not in _PHRASES]
        short = next((e for e in ends if not any(o.endswith(f".{e}") for o in others)), key)
        labelled = (str(given[end]) for end in reversed(ends) if end in given)
        names[key] = next(labelled, AXIS_LABELS.get(key, short))
    return names


def _by_row(rows: pd.DataFrame, phrases: dict[str, pd.Series], omit: Collection[str]) -> pd.Series:
    kept = [column.loc[rows.index].tolist() for key, column in phrases.items() if key not in omit]
    texts = [joined(*parts) for parts in zip(*kept, strict=True)] if kept else ""
    return pd.Series(texts, rows.index, dtype=object)
