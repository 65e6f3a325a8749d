"""Gains by method, the overview of many conditions, and the windows."""

import re
import textwrap

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ctfexp.experiments.running.windows import WINDOWS, window_response
from ctfexp.experiments.storage.store import FIGURES_FOLDER, Run
from ctfexp.report.bootstrap import FEWEST_UTTERANCES, estimate
from ctfexp.report.canvas import COLUMN_INCHES, add_legend, both_formats, canvas, looks
from ctfexp.report.panels import PAPER_LOOK, Picture
from ctfexp.report.published import beside
from ctfexp.report.results import Results, System


def gain_figure(results: Results, *, in_given_order: bool = False, name: str = "gains") -> Picture:
    """A row per method and a block per condition, with the paper's gain where it has one."""
    stem = results.run.folder / FIGURES_FOLDER / name
    metrics = results.headline_metrics
    methods = list(results.methods) if in_given_order else results.view(common=False)
    blocks: list[list[System]] = [
        [s for method in methods for s in results.systems(c, method)] for c in results.conditions
    ]
    longest = max(len(results.system_label(s)) for block in blocks for s in block)
    width = max(COLUMN_INCHES, 0.06 * longest + 0.95 * len(metrics))
    height = 0.95 + sum(0.3 + 0.14 * len(block) for block in blocks)
    style = looks(methods)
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
                for theirs in beside(results, condition, system, metric).values():
                    marks = panel.plot(theirs.gain, y, linestyle="", zorder=1.9, **PAPER_LOOK)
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


def overview_figure(
    results: Results, *, name: str = "overview", methods: list[str] | None = None
) -> Picture:
    """A row per condition and a panel per measure, with the methods side by side in each row."""
    stem, metrics = results.run.folder / FIGURES_FOLDER / name, results.headline_metrics
    methods, conditions = methods or results.view(common=False), results.conditions
    style, labels = looks(methods), list(map(results.condition_label, conditions))
    width = min(2 * COLUMN_INCHES, 0.04 * max(map(len, labels)) + 1.3 * len(metrics))
    height = 0.9 + len(conditions) * max(0.25, 0.075 * (len(methods) + 1))
    with canvas(
        both_formats(stem), max(COLUMN_INCHES, width), height, note=results.data_note
    ) as figure:
        legend = {}
        (axes,) = figure.subplots(1, len(metrics), sharey=True, squeeze=False)
        for panel, metric in zip(axes, metrics, strict=True):
            for row, condition in enumerate(conditions):
                systems = [s for method in methods for s in results.systems(condition, method)]
                places = row + np.linspace(-0.5, 0.5, len(systems) + 2)[1:-1]
                for y, system in zip(places, systems, strict=True):
                    gain, look = (
                        estimate(results.gains(condition, system, metric)),
                        style[system.method],
                    )
                    panel.plot([gain.low, gain.high], [y, y], color=look["color"], linewidth=0.8)
                    legend[results.label(system.method)] = panel.plot(
                        gain.mean, y, markersize=3, **look
                    )[0]
                if row % 2 == 0:
                    panel.axhspan(row - 0.5, row + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
            panel.axvline(0, color="black", linewidth=0.5)
            panel.grid(True, axis="x")
            panel.xaxis.set_major_locator(MaxNLocator(3))
            panel.tick_params(left=False)
            panel.spines["left"].set_visible(False)
            words = re.sub("([-/])", r"\1 ", results.metric_label(metric))  # To break after those.
            panel.set_title(re.sub("([-/]) ", r"\1", textwrap.fill(words, 13)))
            if results.sign(metric) < 0:
                panel.invert_xaxis()
        axes[0].set_yticks(range(len(labels)), [label.replace(", ", ",\n", 1) for label in labels])
        axes[0].set_ylim(len(labels) - 0.5, -0.5)
        gap = " " if len(axes) > 2 else "\n"
        axes[(len(axes) - 1) // 2].set_xlabel(f"Change from the microphone;{gap}right is better")
        add_legend(figure, legend)
    return Picture(stem, "Gains over the microphone, with paired 95 % intervals.", wide=True)


def window_figure(run: Run, *, name: str = "windows") -> Picture:
    stem = run.folder / FIGURES_FOLDER / name
    with canvas(both_formats(stem), COLUMN_INCHES, 2.4) as figure:
        panel, legend = figure.subplots(), {}
        styles = zip(("#2fb58c", "#003f7d", "#d55e00"), (":", "-", "--"), strict=True)
        for (window, label), (colour, line) in zip(WINDOWS.items(), styles, strict=True):
            bins, level = window_response(window)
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
