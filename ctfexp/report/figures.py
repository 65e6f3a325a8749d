"""Curves and gains."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ctfexp.experiments.store import FIGURES_FOLDER, Run
from ctfexp.experiments.windows import WINDOWS, window_response
from ctfexp.report.bootstrap import FEWEST_UTTERANCES, Estimate, estimate
from ctfexp.report.canvas import COLUMN_INCHES, GREY, add_legend, both_formats, canvas, looks
from ctfexp.report.published import counterparts, published
from ctfexp.report.results import Results, System

_PAPER_LOOK: dict[str, Any] = {"color": GREY, "marker": "o", "markerfacecolor": "white"}


@dataclass(frozen=True)
class Picture:
    stem: Path
    """The files' path without `.pdf` or `.png`."""
    caption: str
    audio: dict[str, Path] = field(default_factory=dict)


@contextmanager
def panel_grid(
    stem: Path, row_labels: list[str], titles: list[str], x_label: str, note: str
) -> Iterator[tuple[Any, dict[str, Any]]]:
    """A row of panels per measure and a column per condition, and the legend's entries."""
    width = COLUMN_INCHES / 2 * max(2, len(titles))
    with canvas(both_formats(stem), width, 0.7 + 1.25 * len(row_labels), note=note) as figure:
        axes = figure.subplots(
            len(row_labels), len(titles), sharex="col", sharey="row", squeeze=False
        )
        for panel in axes.flat:
            panel.grid(True)
        for panel, label in zip(axes[:, 0], row_labels, strict=True):
            panel.set_ylabel(label)
        for top, bottom, title in zip(axes[0], axes[-1], titles, strict=True):
            top.set_title(title)
            bottom.set_xlabel(x_label)
        legend: dict[str, Any] = {}
        yield axes, legend
        figure.align_ylabels()
        add_legend(figure, legend)


def draw_curve(panel: Any, x: Any, points: list[Estimate], **look: Any) -> Any:
    lows, means, highs = np.array([(p.low, p.mean, p.high) for p in points]).T
    panel.fill_between(x, lows, highs, color=look["color"], alpha=0.15, linewidth=0)
    return panel.plot(x, means, **look)[0]


def snr_figure(results: Results, *, common: bool) -> Picture:
    stem = results.run.folder / FIGURES_FOLDER / ("snr_common_reference" if common else "snr_sweep")
    metrics, methods = results.headline_metrics, results.view(common=common)
    t60s = list(dict.fromkeys(c.t60 for c in results.conditions))
    snrs = sorted({c.snr_db for c in results.conditions})
    finite = [snr for snr in snrs if snr < math.inf] or [0]
    beyond = finite[-1] + max(5, (finite[-1] - finite[0]) / 4)
    labels, titles = list(map(results.metric_label, metrics)), [f"T60 {t60:g} s" for t60 in t60s]
    with panel_grid(stem, labels, titles, "SNR (dB)", results.data_note) as (axes, legend):
        for (row, column), panel in np.ndenumerate(axes):
            metric = metrics[row]
            conditions = sorted(c for c in results.conditions if c.t60 == t60s[column])
            x = [min(c.snr_db, beyond) for c in conditions]
            panel.set_xticks(x, [f"{c.snr_db:g}" for c in conditions])
            for method, look in looks(methods).items():
                for rank, system in enumerate(results.systems(conditions[0], method)):
                    points = [
                        estimate(results.values(c, system, metric, common=common))
                        for c in conditions
                    ]
                    curve = draw_curve(panel, x, points, **look, alpha=0.7**rank)
                    legend[results.system_label(system)] = curve
                    before = [
                        results.microphone(c, system, metric, common=common).mean()
                        for c in conditions
                    ]
                    own = not common and results.is_intrusive(metric)
                    hollow = look | {"markerfacecolor": "white"} if own else {"color": GREY}
                    panel.plot(x, before, "--", linewidth=0.7, zorder=1.9, **hollow)
        legend["Microphone"] = Line2D([], [], color=GREY, linestyle="--", linewidth=0.7)
    caption = (
        "Scores against SNR, all against the first 64 ms. Bands are 95 % intervals."
        if common
        else "Fig. 5: scores against SNR, with 95 % intervals. A dashed line is the microphone, "
        "against the reference of the method with the same marker."
    )
    return Picture(stem, caption)


def filter_length_figure(results: Results) -> Picture:
    stem = results.run.folder / FIGURES_FOLDER / "filter_length"
    metrics = results.headline_metrics
    labels = [f"Gain in {results.metric_label(metric)}" for metric in metrics]
    titles = list(map(results.condition_label, results.conditions))
    with panel_grid(stem, labels, titles, "Filter length (ms)", results.data_note) as (
        axes,
        legend,
    ):
        for (row, column), panel in np.ndenumerate(axes):
            metric, condition = metrics[row], results.conditions[column]
            panel.axhline(0, color="black", linewidth=0.5)
            panel.xaxis.set_major_locator(MaxNLocator(4))
            for method, look in looks(results.view(common=False)).items():
                systems = results.systems(condition, method)
                for channels in sorted({system.channels for system in systems}):
                    group = [system for system in systems if system.channels == channels]
                    points = [estimate(results.gains(condition, s, metric)) for s in group]
                    lengths = [s.filter_ms for s in group]
                    if not lengths[0]:  # A method without a filter length is a level line.
                        everyone = (results.systems(condition, m) for m in results.methods)
                        swept = [s.filter_ms for some in everyone for s in some if s.filter_ms] or [
                            0
                        ]
                        lengths, points = [min(swept), max(swept)], points * 2
                    legend[results.label(method)] = draw_curve(panel, lengths, points, **look)
            theirs = {
                s.filter_ms: entry.gain
                for s in results.systems(condition, "ctf")
                if (entry := published("filter_length", condition, s, metric))
            }
            if theirs:
                curve = panel.plot(list(theirs), list(theirs.values()), "--", **_PAPER_LOOK)
                legend["CTF in the paper"] = curve[0]
    caption = "Gains against filter length, with 95 % intervals, beside the paper's Table II."
    return Picture(stem, caption)


def gain_figure(results: Results, *, in_given_order: bool = False) -> Picture:
    """A row per method and a block per condition, with the paper's gain where it has one."""
    stem = results.run.folder / FIGURES_FOLDER / "gains"
    metrics = results.headline_metrics
    methods = list(results.methods) if in_given_order else results.view(common=False)
    blocks: list[list[System]] = [
        [s for method in methods for s in results.systems(c, method)] for c in results.conditions
    ]
    longest = max(len(results.system_label(s)) for block in blocks for s in block)
    width = max(COLUMN_INCHES, 0.06 * longest + 0.95 * len(metrics))
    height = 0.95 + sum(0.3 + 0.14 * len(block) for block in blocks)
    style, experiment = looks(methods), results.run.experiment
    with canvas(both_formats(stem), width, height, note=results.data_note) as figure:
        axes = figure.subplots(len(blocks), len(metrics), sharex="col", sharey="row", squeeze=False)
        enough = results.run.scores["utterance"].nunique() >= FEWEST_UTTERANCES
        ours = Line2D([], [], color="black", marker="o", linestyle="-" * enough)
        legend = {"Ours, 95 % interval" if enough else "Ours": ours}
        for (row, column), panel in np.ndenumerate(axes):
            condition, metric = results.conditions[row], metrics[column]
            for y, system in enumerate(blocks[row]):
                gain = estimate(results.gains(condition, system, metric))
                panel.plot([gain.low, gain.high], [y, y], color=style[system.method]["color"])
                panel.plot(gain.mean, y, **style[system.method])
                for theirs in counterparts(experiment, condition).values():
                    if entry := published(experiment, theirs, system, metric):
                        marks = panel.plot(entry.gain, y, linestyle="", zorder=1.9, **_PAPER_LOOK)
                        legend["Paper"] = marks[0]
            panel.axvline(0, color="black", linewidth=0.5)
            panel.set_yticks(range(len(blocks[row])), list(map(results.system_label, blocks[row])))
            panel.set_ylim(len(blocks[row]) - 0.5, -0.5)
            panel.margins(x=0.1)
            panel.grid(True)
            panel.xaxis.set_major_locator(MaxNLocator(3))
            axes[-1, column].set_xlabel(f"Gain in\n{results.metric_label(metric)}")
            axes[row, 0].set_title(results.condition_label(condition), loc="left")
        add_legend(figure, legend)
    return Picture(stem, "Gains over the microphone, each against the method's own reference.")


def window_figure(run: Run) -> Picture:
    stem = run.folder / FIGURES_FOLDER / "windows"
    with canvas(both_formats(stem), COLUMN_INCHES, 2.4) as figure:
        panel, legend = figure.subplots(), {}
        styles = zip(("#2fb58c", "#003f7d", "#d55e00"), (":", "-", "--"), strict=True)
        for (name, label), (colour, line) in zip(WINDOWS.items(), styles, strict=True):
            bins, level = window_response(name)
            x, y = bins[bins <= 8], level[bins <= 8]
            legend[label] = panel.plot(np.r_[-x[::-1], x], np.r_[y[::-1], y], line, color=colour)[0]
        legend["Ideal"] = panel.plot(
            [-0.5, -0.5, 0.5, 0.5], [-120, 0, 0, -120], "k", linewidth=0.6
        )[0]
        panel.set(
            xlim=(-8, 8), ylim=(-100, 5), xlabel="Frequency (bins of 2π/N)", ylabel="Magnitude (dB)"
        )
        add_legend(figure, legend)
    return Picture(
        stem, "Fig. 1: frequency responses of three windows, and of the ideal low-pass filter."
    )
