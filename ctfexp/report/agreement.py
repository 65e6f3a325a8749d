"""Ours against theirs, in every published cell of Tables II to V."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ctfexp.report._paper import PAPER_METRICS, Pair, PublishedCell, published_cells
from ctfexp.report._results import Results
from ctfexp.report.bootstrap import mean
from ctfexp.report.table import Cell, Table, count, number, texts

MEASURES = {"srmr": "SRMR", "pesq": "PESQ", "lsd": "LSD (dB)"}
STAND_IN = "stand-in"


@dataclass(frozen=True, kw_only=True)
class Match:
    """One of our means, and the paper's cell for it."""

    cell: PublishedCell
    ours: Pair
    method: str
    method_label: str
    metric: str
    metric_label: str
    is_stand_in: bool


def matches(results: Results, *, every_reading: bool = False) -> Iterator[Match]:
    """By default only the reading of each measure that stands beside the paper."""
    for entry in results.entries_of("all") if results.mirrors else ():
        cells = results.cells_beside(entry, every_reading=every_reading).values()
        for cell in cells if len(entry.values) else ():
            yield Match(
                cell=cell,
                ours=Pair(mean(entry.microphone), mean(entry.values)),
                method=entry.method,
                method_label=results.label(entry.method),
                metric=entry.metric,
                metric_label=results.metric_label(entry.metric),
                is_stand_in=results.is_stand_in,
            )


def distances(found: Iterable[Match]) -> tuple[float, float, float]:
    """The mean absolute difference from the paper: of the microphone, the output and the gain."""
    rows = [
        np.subtract((*m.ours, m.ours.gain), (*m.cell.values, m.cell.values.gain)) for m in found
    ]
    microphone, output, gain = np.abs(rows).mean(axis=0).tolist() if rows else [math.nan] * 3
    return microphone, output, gain


def summary_table(found: list[Match], note: str) -> Table:
    groups = defaultdict(list)
    for match in sorted(found, key=lambda m: (m.cell.table, PAPER_METRICS.index(m.cell.metric))):
        groups[match.cell.table, match.metric_label, match.method_label].append(match)
    rows = [
        [
            *texts(f"{table} ({STAND_IN})" if group[0].is_stand_in else table, metric, method),
            *map(number, distances(group)),
            *_mean_gains(group),
            count(len(group)),
        ]
        for (table, metric, method), group in groups.items()
    ]
    header = [("", name) for name in ("Table", "Measure", "Method")]
    header += [("Mean distance from the paper", name) for name in ("mic", "output", "gain")]
    header += [("Mean gain", "ours"), ("Mean gain", "paper"), ("", "Cells")]
    return Table(
        "agreement_summary",
        "Agreement by table, measure and method",
        note,
        header,
        rows,
        3,
        "further",
    )


def cell_table(found: list[Match], note: str) -> Table:
    """A row for each published cell, and a second where we have two readings of its method."""
    rows = []
    for cell in published_cells():
        condition, system = cell.condition, cell.system
        parts = [f"T60 {condition.t60:g} s", condition.distance, f"{system.channels} ch"]
        parts.append(f"SNR {condition.snr_db:g} dB" if condition.snr_db < math.inf else "")
        parts.append(f"{system.filter_ms:g} ms" if system.filter_ms else "")
        ours_too: list[Match | None] = [m for m in found if m.cell == cell]
        for match in ours_too or [None]:
            names = (
                match.metric_label if match else MEASURES[cell.metric],
                match.method_label if match else system.method.upper(),
            )
            row = texts(cell.table, *names, ", ".join(filter(None, parts)))
            ours = (*match.ours, match.ours.gain) if match else (None,) * 3
            for index, pair in enumerate(zip(ours, (*cell.values, cell.values.gain), strict=True)):
                row += [number(value, signed=index == 2) for value in pair]
            data = "not run" if not match else STAND_IN if match.is_stand_in else ""
            rows.append([*row, Cell(data)])
    header = [("", name) for name in ("Table", "Measure", "Method", "Condition")]
    header += [(group, who) for group in ("Mic", "Output", "Gain") for who in ("ours", "paper")]
    return Table(
        "agreement", "Every published cell", note, [*header, ("", "Data")], rows, 4, "detail"
    )


def ctf_table(results: Results) -> Table | None:
    """How far the CTF method's gains lie from the published ones, over the cells that both have."""
    found, rows = [match for match in matches(results) if match.method == "ctf"], []
    for measure in dict.fromkeys(match.metric_label for match in found):
        own = [match for match in found if match.metric_label == measure]
        rows.append([Cell(measure), *_mean_gains(own), number(distances(own)[2]), count(len(own))])
    names = ("Measure", "Mean gain, ours", "Mean gain, paper", "Mean absolute difference", "Cells")
    header = [("", name) for name in names]
    title = f"Agreement with the paper's Table {results.mirrors}"
    return Table("agreement", title, results.data_note, header, rows, keys=1) if rows else None


def _mean_gains(found: list[Match]) -> list[Cell]:
    """Ours, and the paper's."""
    gains = np.mean([(match.ours.gain, match.cell.values.gain) for match in found], axis=0)
    return [number(float(gain), signed=True) for gain in gains]
