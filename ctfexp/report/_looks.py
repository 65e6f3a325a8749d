"""How the lines of a figure differ. Each has its own marker or dashes, for print in grey."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib import colormaps

from ctfexp.report._entries import Entry, grouped, values_of
from ctfexp.report._results import Results
from ctfexp.report.canvas import GREY, looks

_MARKERS = "os^Dv<>pPX*h"
# The microphone's line is dashed, and the paper's dotted.
_DASHES = ("-", "-.", (0, (3, 1, 1, 1, 1, 1)), (0, (8, 1.5)))


@dataclass(frozen=True)
class Look:
    label: str
    rank: int
    style: dict[str, Any] = field(compare=False)


def system_looks(
    results: Results, entries: Sequence[Entry], omit: Collection[str] = ()
) -> dict[Entry, Look]:
    """A method keeps its colour, and its systems differ by dashes and markers."""
    by_method = grouped(entries, lambda entry: entry.method)
    styles, ranks = looks(list(by_method)), itertools.count()
    found: dict[Entry, Look] = {}
    for method, own in by_method.items():
        first = _MARKERS.find(styles[method]["marker"])
        systems = grouped(own, lambda entry: results.labels.system(entry.at, omit))
        for index, (label, system) in enumerate(systems.items()):
            other = _numbered(index, first + index) if index else {}
            found |= dict.fromkeys(system, Look(label, next(ranks), styles[method] | other))
    return found


def value_looks(results: Results, entries: Sequence[Entry], key: str) -> dict[Entry, Look]:
    """From dark to light, in the order of a key's values."""
    values = values_of(entries, key)
    by_value = {None: Look("Not concerned", len(values), {"color": GREY, "marker": "x"})}
    for index, value in enumerate(values):
        colour = colormaps["viridis"](0.82 * index / max(1, len(values) - 1))
        style = {"color": colour} | _numbered(index // len(_MARKERS), index)
        by_value[value] = Look(results.labels.phrase(key, value), index, style)
    return {entry: by_value[entry.at[key]] for entry in entries}


def _numbered(dashes: int, marker: int) -> dict[str, Any]:
    return {"linestyle": _DASHES[dashes % len(_DASHES)], "marker": _MARKERS[marker % len(_MARKERS)]}
