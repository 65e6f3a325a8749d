"""Ours against theirs, in the published cells of Tables II to V, and the paper's Fig. 1.

`found` is rows of `Results.beside_paper`, of one experiment or of several.
"""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ctfexp.dsp.stft import PAPER_WINDOWS, window_response
from ctfexp.errors import enumerated
from ctfexp.experiments.schema import Keys, Some
from ctfexp.experiments.store import FIGURES_FOLDER
from ctfexp.report import style
from ctfexp.report.labels import joined
from ctfexp.report.paper import PAPER_METRICS, published_cells
from ctfexp.report.results import Results, groups, ordered, ranks
from ctfexp.report.table import Cell, Table, columns, number, texts, whole_number, with_best_bold

MEASURES = {"srmr": "SRMR", "pesq": "PESQ", "lsd": "LSD (dB)"}
STAND_IN = "stand-in"

_MICROPHONE = {"color": style.GREY, "marker": "D", "markersize": 2.6}
_PARTS = ("microphone", "score", "gain")


def matches(*experiments: Results) -> pd.DataFrame:
    found = pd.concat([results.beside_paper for results in experiments], ignore_index=True)
    return found[found["scenes"] > 0]


def _distances(found: pd.DataFrame) -> list[float]:
    """The mean absolute difference from the paper: of the microphone, the output and the gain."""
    return [float((found[part] - found[f"paper_{part}"]).abs().mean()) for part in _PARTS]


def _mean_gains(found: pd.DataFrame) -> list[Cell]:
    return [number(found[column].mean(), signed=True) for column in ("gain", "paper_gain")]


def summary_table(found: pd.DataFrame, note: str) -> Table:
    tables = ranks(found, "paper_table", sorted(set(found["paper_table"])))
    in_order, lines = ordered(found, tables, ranks(found, "paper_metric", PAPER_METRICS)), []
    by_line = in_order.groupby(["paper_table", "measure", "method_label"], sort=False)
    for (table, *names), own in by_line:
        keys = texts(f"{table} ({STAND_IN})" if own["is_stand_in"].iloc[0] else table, *names)
        distances = map(number, _distances(own))
        lines.append([*keys, *distances, *_mean_gains(own), whole_number(len(own))])
    header = columns("Table", "Measure", "Method")
    header += columns("mic", "output", "gain", under="Mean distance from the paper")
    header += columns("ours", "paper", under="Mean gain") + columns("Cells")
    title = "Agreement by table, measure and method"
    return Table("agreement_summary", title, note, header, lines, 3, "further")


def cell_table(found: pd.DataFrame, note: str) -> Table:
    """A row for each published cell, and a second where we have two readings of its method."""
    ours, lines = found[["paper_cell", "measure", "method_label", "is_stand_in", *_PARTS]], []
    for row in published_cells().merge(ours, how="left").itertuples():
        is_run = not math.isnan(row.score)
        condition = joined(
            f"T60 {row.paper_t60:g} s",
            row.paper_distance,
            f"{row.paper_channels:g} ch",
            f"SNR {row.paper_snr_db:g} dB" if row.paper_snr_db < math.inf else "",
            f"{row.paper_filter_ms:g} ms" if row.paper_filter_ms else "",
        )
        papers = MEASURES[row.paper_metric], row.paper_method.upper()
        names = (row.measure, row.method_label) if is_run else papers
        line = texts(row.paper_table, *names, condition)
        for part in _PARTS:
            pair = getattr(row, part) if is_run else None, getattr(row, f"paper_{part}")
            line += [number(value, signed=part == "gain") for value in pair]
        lines.append([*line, Cell((STAND_IN if row.is_stand_in else "") if is_run else "not run")])
    header = columns("Table", "Measure", "Method", "Condition")
    header += itertools.product(("Mic", "Output", "Gain"), ("ours", "paper"))
    header += columns("Data")
    return Table("agreement", "Every published cell", note, header, lines, 4, "detail")


def ctf_table(results: Results) -> Table | None:
    """How far the CTF method's gains lie from the published ones, over the cells that both have."""
    found = matches(results)
    lines = [
        [Cell(measure), *_mean_gains(own), number(_distances(own)[2]), whole_number(len(own))]
        for measure, own in found[found["method"] == "ctf"].groupby("measure", sort=False)
    ]
    header = columns("Measure", "Mean gain, ours", "Mean gain, paper")
    header += columns("Mean absolute difference", "Cells")
    title = f"Agreement with the paper's Table {results.mirrors}"
    return Table("agreement", title, results.data_note, header, lines, keys=1) if lines else None


def headline_table(found: pd.DataFrame, note: str) -> Table | None:
    """The gains of Table III, with the paper's in brackets."""
    own = found[found["paper_table"] == "III"]
    own = ordered(own, ranks(own, "paper_metric", PAPER_METRICS), own["t60"])
    methods, lines = list(own["method_label"].unique()), []
    for (measure, t60), rows in own.groupby(["measure", "t60"], sort=False):
        gains = {r.method_label: f"{r.gain:+z.2f} ({r.paper_gain:+.2f})" for r in rows.itertuples()}
        lines.append(texts(measure, f"{t60:g}", *(gains.get(method, "") for method in methods)))
    title = "Table III: gains without noise, ours (the paper's)"
    header = columns("Gain in", "T60", *methods)
    return Table("headline", title, note, header, lines, keys=2) if lines else None


def distance_sentences(found: pd.DataFrame) -> Iterator[str]:
    for method, own in found.groupby("method_label", sort=False):
        by_measure = groups(ordered(own, ranks(own, "paper_metric", PAPER_METRICS)), "paper_metric")
        parts = [f"{_distances(rows)[2]:.2f} in {rows['measure'].iloc[0]}" for rows in by_measure]
        stand_ins = own["is_stand_in"].sum()
        of_those = f", {stand_ins} on stand-in data" if stand_ins else ""
        yield (
            f"{method}: its gains lie on average {enumerated(parts)} from the paper's, over "
            f"{len(own)} cells{of_those}."
        )


def agreement_figure(root: Path, found: pd.DataFrame, note: str) -> style.Picture:
    """Every published cell as a point."""
    measures = [name for name in PAPER_METRICS if name in set(found["paper_metric"])]
    labels = dict(zip(found["method"], found["method_label"], strict=True))
    looks = style.method_looks(list(labels))
    figure = style.canvas(style.COLUMN_INCHES * 2 / 3 * max(1.5, len(measures)), 4.5, note)
    axes = figure.subplots(2, len(measures), squeeze=False)
    for (levels, gains), measure in zip(axes.T, measures, strict=True):
        own = found[found["paper_metric"] == measure]
        for row in own.itertuples():
            styles = _MICROPHONE, looks[row.method], looks[row.method]
            for panel, part, look in zip((levels, levels, gains), _PARTS, styles, strict=True):
                face = "none" if row.is_stand_in else look["color"]
                point = getattr(row, f"paper_{part}"), getattr(row, part)
                panel.plot(*point, markerfacecolor=face, **look)
        levels.set_title(own["measure"].iloc[0])
        gains.set_title(f"Gain in {own['measure'].iloc[0]}")
    for panel in axes.flat:
        ends = (*panel.get_xlim(), *panel.get_ylim())
        limits = min(ends), max(ends)
        panel.plot(limits, limits, color="black", linewidth=0.5, zorder=1.5)
        panel.set(xlim=limits, ylim=limits, xlabel="The paper's", ylabel="Ours")
        panel.grid(True)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    legend = {"Microphone": _MICROPHONE} | {labels[name]: looks[name] for name in labels}
    if found["is_stand_in"].any():
        hollow = {"color": "black", "marker": "o", "markerfacecolor": "none"}
        legend["Hollow: stand-in data"] = hollow
    handles = {name: Line2D([], [], linestyle="", **look) for name, look in legend.items()}
    style.add_legend(figure, handles)
    caption = "The published cells of Tables II to V against ours. On the line they are equal."
    return style.Picture(root / FIGURES_FOLDER / "agreement", caption, figure, wide=True)


class Reading(Keys):
    """A part of the scores that is set against the published cells. Empty lists take all."""

    methods: Some[str] = []
    metrics: Some[str] = []
    cases: Some[str] = []


def readings(results: Results, *, questions: dict[str, dict[str, Reading]] | None = None) -> Table:
    """For each question that the paper leaves open, how far each reading lies from its tables.

    The key `all` holds what a question's readings share.
    """
    parts = {name: results.of_case(name) for name in results.cases} or {"": results}
    by_case = [part.every_reading.assign(case=name) for name, part in parts.items()]
    found = pd.concat(by_case, ignore_index=True)
    found, lines = found[found["scenes"] > 0], []
    tables = sorted(set(found["paper_table"]))
    for question, candidates in (questions or {}).items():
        chosen, shared = {}, candidates.get("all", Reading()).model_dump()
        for label in (label for label in candidates if label != "all"):
            own = shared | candidates[label].model_dump(exclude_unset=True)
            wanted = {key.removesuffix("s"): names for key, names in own.items() if names}
            chosen[label] = found[found[list(wanted)].isin(wanted).all(axis=1)]
        for measure in PAPER_METRICS:
            by_reading = [rows[rows["paper_metric"] == measure] for rows in chosen.values()]
            if any(map(len, by_reading)):
                keys = [texts(question, MEASURES[measure], label) for label in chosen]
                cells = [column for table in tables for column in _nearest_bold(by_reading, table)]
                lines += [[*key, *rest] for key, *rest in zip(keys, *cells, strict=True)]
    header = columns("Question", "Measure", "Reading")
    header += [(f"Table {table}", part) for table in tables for part in ("mic", "output", "gain")]
    note = "Mean absolute distance from the published cells; the nearest is bold. "
    return Table(results.name, results.title, note + results.data_note, header, lines, keys=3)


def _nearest_bold(by_reading: list[pd.DataFrame], table: str) -> Iterator[list[Cell]]:
    """The distances of the microphone, the output and the gain, with a cell for each reading."""
    distances = (_distances(rows[rows["paper_table"] == table]) for rows in by_reading)
    for column in zip(*distances, strict=True):
        known = [None if math.isnan(value) else value for value in column]
        ties = len({round(value, 2) for value in known if value is not None}) == 1
        yield list(map(number, known)) if ties else with_best_bold(known, -1)


def window_table(results: Results) -> Table:
    values = results.scores.set_index(["method", "metric"])["value"]
    rows = [
        [Cell(label), number(values[name, "first_zero_bins"]), number(values[name, "side_lobe_db"])]
        for name, label in PAPER_WINDOWS.items()
    ]
    header = columns("Window", "First zero (bins)", "Highest side lobe (dB)")
    note = "A bin is 2 pi / N. A hop of N / 4 folds the spectrum at two bins."
    return Table("windows", results.title, note, header, rows, keys=1, role="further")


def window_figure(results: Results, *, name: str | None = None) -> style.Picture:
    figure = style.canvas(style.COLUMN_INCHES, 2.4)
    panel, legend = figure.subplots(), {}
    styles = zip(("#2fb58c", "#003f7d", "#d55e00"), (":", "-", "--"), strict=True)
    for (window, label), (colour, line) in zip(PAPER_WINDOWS.items(), styles, strict=True):
        bins, level = window_response(window)
        x, y = bins[bins <= 8], level[bins <= 8]
        legend[label] = panel.plot(np.r_[-x[::-1], x], np.r_[y[::-1], y], line, color=colour)[0]
    legend["Ideal"] = panel.plot([-0.5, -0.5, 0.5, 0.5], [-120, 0, 0, -120], "k", linewidth=0.6)[0]
    panel.set(xlim=(-8, 8), xlabel="Frequency (bins of 2π/N)")
    panel.set(ylim=(-100, 5), ylabel="Magnitude (dB)")
    style.add_legend(figure, legend)
    caption = "Fig. 1: frequency responses of three windows, and of the ideal low-pass filter."
    return style.Picture(results.stem(name or "windows"), caption, figure)
