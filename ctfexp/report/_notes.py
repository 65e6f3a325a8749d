"""Sentences that say how to read a table or a figure."""

import math
from collections.abc import Sequence

from ctfexp.experiments.running.task import NO_REFERENCE
from ctfexp.report._entries import Entry, grouped
from ctfexp.report._labels import REFERENCE_NAMES, listed
from ctfexp.report._results import Results
from ctfexp.report.bootstrap import Estimate


def note(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def on_references(results: Results, entries: Sequence[Entry]) -> str:
    intrusive = (entry for entry in entries if entry.at["reference"] != NO_REFERENCE)
    by_reference = grouped(intrusive, lambda entry: REFERENCE_NAMES[entry.at["reference"]])
    if len(by_reference) < 2:
        return "".join(f"Every output is scored against {name}." for name in by_reference)
    parts = (
        f"{name} for {listed(list(dict.fromkeys(results.label(e.method) for e in group)))}"
        for name, group in by_reference.items()
    )
    return f"The reference is {'; '.join(parts)}."


def on_direction(results: Results, entries: Sequence[Entry], y: str) -> str:
    """A gain is always the output's score less the microphone's."""
    lower = dict.fromkeys(e.metric for e in entries if results.sign(e.metric) < 0)
    names = listed([results.metric_label(metric) for metric in lower])
    if y == "gain":
        exception = f", so in {names} a negative one is better" if lower else ""
        return f"A gain is the output's score less the microphone's{exception}."
    return f"In {names}, lower is better." if lower else ""


def on_absent(results: Results, entries: Sequence[Entry]) -> str:
    """Of a view with the common reference."""
    shown = {entry.method for entry in entries}
    absent = [results.label(name) for name in results.methods if name not in shown]
    is_asked = "methods" in results.declared.show_all
    return f"Not scored against it: {listed(absent)}." if absent and is_asked else ""


def answered(margin: Estimate) -> str:
    """Whether a comparison is as claimed. The margin is positive in the claim's favour."""
    if math.isnan(margin.low):
        return "That is undecided, as there are too few utterances for an interval."
    digits = 3 if min(abs(margin.low), abs(margin.high)) < 0.005 else 2
    low, high = sorted((abs(margin.low), abs(margin.high)))
    amount = f"{abs(margin.mean):.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
    if margin.low > 0:
        return f"Yes, by {amount}."
    if margin.high < 0:
        return f"No, it is the other way round by {amount}."
    return (
        f"That is undecided: it may be so by up to {margin.high:.{digits}f}, or the other way "
        f"round by up to {abs(margin.low):.{digits}f}."
    )
