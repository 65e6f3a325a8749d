"""Gains and differences between methods, with their intervals."""

from collections.abc import Sequence

import numpy as np

from ctfexp.errors import require_choice
from ctfexp.experiments.config.schema import method_names
from ctfexp.experiments.config.values import Config
from ctfexp.report import _notes
from ctfexp.report._entries import Entry, difference, grouped, select
from ctfexp.report._labels import joined
from ctfexp.report._results import Results
from ctfexp.report.bootstrap import estimate, mean
from ctfexp.report.table import Cell, Table, count, number, texts, with_best_bold
from ctfexp.traits import with_traits

_AZIMUTHS = {"Under 15 degrees": (0, 15), "15 to 45 degrees": (15, 45)}
_AZIMUTHS |= {"45 degrees and over": (45, 181)}


def intervals(results: Results) -> Table:
    entries, rows = results.entries_of("all"), []
    for peers in _peers(results, entries):
        for entry in peers:
            gain = estimate(entry.gains)
            rows.append([
                *texts(results.metric_label(entry.metric), _condition(results, entry)),
                Cell(results.labels.system(entry.at)),
                number(mean(entry.values)),
                *(number(value, signed=True) for value in (gain.mean, gain.low, gain.high)),
                Cell("" if entry.method == "ctf" else _lead(entry, peers, "ctf", 2)),
                count(gain.utterances),
                count(gain.scenes),
            ])  # fmt: skip
    header = [("", name) for name in ("Measure", "Condition", "Method", "Mean")]
    header += [("Gain", name) for name in ("mean", "low", "high")]
    header += [("", name) for name in ("Minus CTF", "Utterances", "Scenes")]
    note = _notes.note(
        _notes.on_direction(results, entries, "gain"),
        "Each method has its own reference, and those that share the CTF method's are also "
        "compared with it. The 95 % bootstrap intervals are paired, and resampled by utterance.",
        results.data_note,
    )
    return Table("intervals", "Intervals", note, header, rows, keys=3, role="detail")


def _check_differences(of: str | None, config: Config) -> None:
    if of is not None:
        require_choice("`of` in the table differences", of, method_names(config))


@with_traits(check=_check_differences)
def differences(results: Results, *, of: str | None = None) -> Table | None:
    """One method less each other one, scene by scene. By default it is the last."""
    method = of or list(results.methods)[-1]
    if method not in results.methods:
        return None
    rivals, rows = [name for name in results.methods if name != method], []
    for peers in _peers(results, results.entries_of("all", results.headline_metrics)):
        for entry in select(peers, method=method):
            digits, labels = results.digits(entry.metric), results.labels
            scenes = joined(labels.scenes(entry.at), labels.detail(entry.at, ["channels"]))
            rows.append([
                *texts(results.metric_label(entry.metric), scenes or "all"),
                number(mean(entry.values)),
                Cell(estimate(entry.gains).text(digits)),
                *(Cell(_lead(entry, peers, rival, digits)) for rival in rivals),
            ])  # fmt: skip
    name = results.label(method)
    header = [("", "Measure"), ("", "Condition"), ("", name)]
    header += [(f"{name} minus", text) for text in ("microphone", *map(results.label, rivals))]
    note = (
        "Paired differences between methods that share a reference, with 95 % bootstrap intervals "
        f"over utterances. {results.data_note}"
    )
    title = f"{name} against each other method"
    return Table("differences", title, note, header, rows, 2, "further")


def variants(results: Results) -> Table:
    """Each variant's mean, and its paired difference from the first method."""
    entries, rows = results.entries_of("all"), []
    for condition in results.by_condition(entries).values():
        systems = grouped(condition, lambda entry: results.labels.system(entry.at))
        block = [
            texts(_condition(results, condition[0]), name) for name in ["Microphone", *systems]
        ]
        for metric in results.metrics:
            column = [next(iter(select(each, metric=metric)), None) for each in systems.values()]
            for row, cells in zip(block, _variant_cells(results, metric, column), strict=True):
                row += cells
        rows += block
    header = [("", "Condition"), ("", "Method")]
    header += [(results.metric_label(m), s) for m in results.metrics for s in ("mean", "change")]
    note = (
        f"The change is from {results.label(entries[0].method)} as configured by default, with its "
        f"paired 95 % bootstrap interval. {results.data_note}"
    )
    return Table(results.name, results.title, note, header, rows, keys=2)


def _variant_cells(results: Results, metric: str, column: list[Entry | None]) -> list[list[Cell]]:
    """The microphone's, and then each system's."""
    base = column[0]
    means = with_best_bold([mean(e.values) if e else None for e in column], results.sign(metric))
    cells = [[number(mean(base.microphone) if base else None), Cell()]]
    for entry, cell in zip(column, means, strict=True):
        change = ""
        if base and entry and entry is not base and entry.at["reference"] == base.at["reference"]:
            change = estimate(difference(entry.values, base.values)).text(results.digits(metric))
        cells.append([cell, Cell(change)])
    return cells


def azimuths(results: Results) -> Table | None:
    """Gains by how far the source is off the front: in PESQ, or in the metrics that were named."""
    metrics = results.metrics if "metrics" in results.declared.show_all else ["pesq"]
    metrics, rows = [metric for metric in metrics if metric in results.metrics], []
    own, is_one = results.frame[results.frame["is_own"]], len(metrics) == 1
    for metric, method in ((metric, method) for metric in metrics for method in results.methods):
        scores = own[(own["metric"] == metric) & (own["method"] == method)]
        gains, angles = scores.set_index("utterance")["gain"], np.abs(scores["azimuth_deg"].values)
        parts = [estimate(gains[(a <= angles) & (angles < b)]) for a, b in _AZIMUTHS.values()]
        keys = [results.metric_label(metric), results.label(method)][is_one:]
        rows.append(texts(*keys, *(f"{part} ({part.scenes})" for part in parts)))
    if not rows:
        return None
    names = ["Measure", "Method"][is_one:]
    subject = f"{results.metric_label(metrics[0])} gain" if is_one else "Gains"
    title = f"{subject} by the source's angle from the front"
    note = f"With 95 % bootstrap intervals and scene counts. {results.data_note}"
    header = [("", name) for name in (*names, *_AZIMUTHS)]
    return Table("by_azimuth", title, note, header, rows, len(names), "further")


def _peers(results: Results, entries: Sequence[Entry]) -> list[list[Entry]]:
    return list(grouped(entries, lambda e: e.key(["metric", *results.condition_keys])).values())


def _condition(results: Results, entry: Entry) -> str:
    return results.labels.condition(entry.at) or "all"


def _lead(entry: Entry, peers: Sequence[Entry], rival: str, digits: int) -> str:
    """Over a rival with the same channels and reference, and filter length if it has several."""
    alike = select(
        peers, method=rival, channels=entry.at["channels"], reference=entry.at["reference"]
    )
    if len(alike) > 1:
        alike = select(alike, filter_ms=entry.at["filter_ms"])
    return estimate(difference(entry.values, alike[0].values)).text(digits) if alike else ""
