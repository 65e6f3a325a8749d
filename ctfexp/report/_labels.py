"""What people read in place of keys and values. No label is ever parsed."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from ctfexp.experiments.storage.store import GIVEN_REFERENCE
from ctfexp.report._entries import Entry, Keys, grouped, values_of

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


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


class Labels:
    """A label names the keys that tell its entry from the others."""

    def __init__(
        self,
        entries: Sequence[Entry],
        names: Mapping[str, Mapping[str, str]],
        condition: Sequence[str],
        settings: Sequence[str],
    ) -> None:
        """`names` has the label of each method, metric and case."""
        self._entries, self._names, self._settings = entries, names, settings
        self._by_case = grouped(entries, lambda entry: entry.at["case"])
        self._shown = {case: self._telling(case, condition) for case in self._by_case}
        self._has_channel_counts = len(values_of(entries, "channels")) > 1
        alike = grouped(entries, lambda e: e.key(["method", "metric", "channels", *condition]))
        self._varied = {
            (group[0].method, key)
            for group in alike.values()
            for key in settings
            if len(values_of(group, key)) > 1
        }

    def _telling(self, case: str | None, keys: Sequence[str]) -> list[str]:
        """A case's label says what is the same throughout it."""
        quiet = {"t60", "snr_db"} if case else set()
        if values_of(self._by_case[case], "snr_db") == [math.inf]:
            quiet.add("snr_db")
        return [key for key in keys if key not in quiet or self.varies(key, case)]

    def varies(self, key: str, case: str | None) -> bool:
        return len(values_of(self._by_case.get(case, []), key)) > 1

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
        ticks = [self.tick(key, value) for value in values if value not in (None, math.inf)]
        text = f"{ticks[0]} to {ticks[-1]}" if len(ticks) > 3 else listed(ticks)
        parts = [_PHRASES.get(key, f"{key}={{}}").replace("{}", text)] if ticks else []
        return listed([*parts, "no noise"] if is_quiet else parts)

    def _phrases(self, at: Keys, keys: Iterable[str], omit: Collection[str]) -> str:
        return joined(*(self.phrase(key, at[key]) for key in keys if key not in omit))

    def condition(self, at: Keys, omit: Collection[str] = ()) -> str:
        """Empty if there is nothing to say."""
        return self._phrases(at, self._shown.get(at["case"], ()), omit)

    def detail(self, at: Keys, omit: Collection[str] = ()) -> str:
        """What tells a system from the others of its method; empty if there are none."""
        keys = [key for key in self._settings if (at["method"], key) in self._varied]
        return self._phrases(at, ["channels", *keys] if self._has_channel_counts else keys, omit)

    def system(self, at: Keys, omit: Collection[str] = ()) -> str:
        return joined(self.tick("method", at["method"]), self.detail(at, omit))

    def scenes(self, at: Keys, omit: Collection[str] = ()) -> str:
        """The condition, with the count of channels where the case has several."""
        channels = ["channels"] if self.varies("channels", at["case"]) else []
        return joined(self.condition(at, omit), self._phrases(at, channels, omit))

    def run(self) -> str:
        """All that was heard, as "T60 0.5 and 0.79 s, SNR 10 dB, 2 ch"."""
        keys = ("t60", "snr_db", "channels")
        found = {key: values_of(self._entries, key) for key in keys}
        if found["snr_db"] == [math.inf]:
            del found["snr_db"]
        return joined(*(self.phrase(key, *values) for key, values in found.items()))
