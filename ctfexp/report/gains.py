"""Gains and differences between methods, with their intervals, as tables and as figures."""

import itertools
import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.artist import setp
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ctfexp.errors import require_choice
from ctfexp.experiments.cases import method_names
from ctfexp.experiments.schema import Config
from ctfexp.report import style
from ctfexp.report.labels import joined, sentences, values_of
from ctfexp.report.results import Results
from ctfexp.report.statistics import Estimate, estimate
from ctfexp.report.table import Cell, Table, columns, number, texts, whole_number
from ctfexp.traits import with_traits

_AZIMUTHS = {"Under 15 degrees": (0, 15), "15 to 45 degrees": (15, 45)}
_AZIMUTHS |= {"45 degrees and over": (45, 181)}

_MOST_MEASURES = 6
"""In a row of panels."""


def intervals(results: Results) -> Table:
    shown, lines = results.compared("all"), []
    for peers in results.by_condition(shown, "metric"):
        leads = _leads(results, peers, "ctf", 2)
        for row in peers.itertuples():
            gain = results.estimate(row.cell, "gain")
            lines.append([
                *texts(row.measure, row.condition or "all", row.system),
                number(row.score),
                *(number(value, signed=True) for value in (gain.mean, gain.low, gain.high)),
                Cell("" if row.method == "ctf" else leads(row)),
                *map(whole_number, (gain.utterances, gain.scenes)),
            ])  # fmt: skip
    header = columns("Measure", "Condition", "Method", "Mean")
    header += columns("mean", "low", "high", under="Gain")
    header += columns("Minus CTF", "Utterances", "Scenes")
    note = sentences(
        results.on_direction(shown, "gain"),
        results.on_comparison(shown),
        "Methods that share the CTF method's reference are also compared with it. The 95 % "
        "intervals are Student's, paired and over utterances.",
        results.data_note,
    )
    return Table("intervals", "Intervals", note, header, lines, keys=3, role="detail")


def _leads(results: Results, peers: pd.DataFrame, rival: str, digits: int) -> Callable[[Any], str]:
    """Over a rival with the same channels and reference, and filter length if it has several."""
    rivals = list(peers[peers["method"] == rival].itertuples())

    def lead(row: Any) -> str:
        alike = [r for r in rivals if (r.channels, r.reference) == (row.channels, row.reference)]
        alike = [r for r in alike if len(alike) == 1 or r.filter_ms == row.filter_ms]
        if not (alike and row.is_whole and alike[0].is_whole):
            return ""
        return results.estimate(row.cell, "score", less=alike[0].cell).text(digits)

    return lead


def _check_differences(of: str | None, config: Config) -> None:
    if of is not None:
        require_choice("`of` in the table differences", of, method_names(config))


@with_traits(check=_check_differences)
def differences(results: Results, *, of: str | None = None) -> Table | None:
    """One method less each other one, scene by scene. By default it is the last."""
    method, labels = of or list(results.methods)[-1], results.labels
    if method not in results.methods:
        return None
    rivals, lines = [name for name in results.methods if name != method], []
    shown = results.compared("all", results.headline_metrics).copy()
    shown["heard"] = labels.scenes(shown).combine(labels.detail(shown, ["channels"]), joined)
    for peers in results.by_condition(shown, "metric"):
        digits = results.digits(peers["metric"].iloc[0])
        leads = [_leads(results, peers, rival, digits) for rival in rivals]
        for row in peers[peers["method"] == method].itertuples():
            gain = results.estimate(row.cell, "gain").text(digits)
            keys = texts(row.measure, row.heard or "all")
            lines.append([*keys, number(row.score), *texts(gain, *(lead(row) for lead in leads))])
    name = results.label(method)
    header = columns("Measure", "Condition", name)
    header += columns("microphone", *map(results.label, rivals), under=f"{name} minus")
    note = sentences(
        "Paired differences, with 95 % intervals over utterances.",
        results.on_comparison(shown),
        results.data_note,
    )
    title = f"{name} against each other method"
    return Table("differences", title, note, header, lines, 2, "further")


def variants(results: Results) -> Table:
    """Each variant's mean, and its paired difference from the first method."""
    shown, lines = results.compared("all"), []
    for condition in results.by_condition(shown):
        systems = list(condition["system"].unique())
        heard = condition["condition"].iloc[0] or "all"
        block = [texts(heard, name) for name in ["Microphone", *systems]]
        for metric in results.metrics:
            own = condition[condition["metric"] == metric]
            by_system: dict[str, Any] = {row.system: row for row in own.itertuples()}
            rows: list[Any] = [by_system.get(system) for system in systems]
            base = rows[0]
            block[0] += [number(base and base.microphone), Cell()]
            means = results.cells(rows, "score")
            for line, row, mean in zip(block[1:], rows, means, strict=True):
                is_rival = base and row and row is not base and row.reference == base.reference
                is_rival = is_rival and row.is_whole and base.is_whole
                change = results.estimate(row.cell, "score", less=base.cell) if is_rival else None
                line += [mean, Cell(change.text(results.digits(metric)) if change else "")]
        lines += block
    header = columns("Condition", "Method")
    header += [(results.metric_label(m), s) for m in results.metrics for s in ("mean", "change")]
    note = sentences(
        f"The change is from {results.label(shown['method'].iloc[0])} as configured by default, "
        "with its paired 95 % interval.",
        results.on_comparison(shown),
        results.data_note,
    )
    return Table(results.name, results.title, note, header, lines, keys=2)


def azimuths(results: Results) -> Table | None:
    """Gains by how far the source is off the front: in PESQ, or in the metrics that were named."""
    metrics = results.metrics if "metrics" in results.declared.show_all else ["pesq"]
    if not (metrics := [metric for metric in metrics if metric in results.metrics]):
        return None
    is_shown = results.scores["is_own" if results.keeps_own_references else "is_common"]
    own, lines = results.scores[is_shown].set_index("utterance"), []
    names = ["Method"] if len(metrics) == 1 else ["Measure", "Method"]
    for metric, method in itertools.product(metrics, results.methods):
        scores = own[(own["metric"] == metric) & (own["method"] == method)]
        angles = scores["azimuth_deg"].abs()
        parts = (estimate(scores["gain"][angles.between(*s, "left")]) for s in _AZIMUTHS.values())
        keys = [results.metric_label(metric), results.label(method)][-len(names) :]
        lines.append(texts(*keys, *(f"{part.text()} ({part.scenes})" for part in parts)))
    subject = f"{results.metric_label(metrics[0])} gain" if len(metrics) == 1 else "Gains"
    title = f"{subject} by the source's angle from the front"
    note = f"With 95 % intervals and scene counts. {results.data_note}"
    header = columns(*names, *_AZIMUTHS)
    return Table("by_azimuth", title, note, header, lines, len(names), "further")


def gains(
    results: Results, *, name: str | None = None, order: Literal["paper", "given"] = "paper"
) -> style.Picture:
    shown = results.compared("all" if order == "given" else "own", results.headline_metrics)
    return draw_gains(results, shown, name or "gains")


def draw_gains(results: Results, shown: pd.DataFrame, name: str) -> style.Picture:
    """A row per system and a block per condition, with the paper's gain where it has one."""
    bands, conditions = _bands(shown), results.by_condition(shown)
    systems = [list(condition["system"].unique()) for condition in conditions]
    heights = [0.3 + 0.14 * len(names) for names in systems]
    height = 0.5 + sum(0.3 + _label_inches(results, band, 15) + sum(heights) for band in bands)
    if height > style.PAGE_HEIGHT_INCHES:
        return _draw_overview(results, shown, name)
    letters = min(shown["system"].str.len().max(), 30)
    width = max(style.COLUMN_INCHES, 0.06 * letters + 0.95 * len(bands[0]))
    # Folders of outputs with one label are one system on several arrays.
    namesake = {results.label(method): method for method in reversed(shown["method"].unique())}
    looks, legend = style.method_looks(list(namesake.values())), {}
    published = results.beside_paper.groupby("cell")["paper_gain"].agg(list)
    figure = style.canvas(width, height, results.footer)
    outer = figure.add_gridspec(len(bands))
    for band, metrics in enumerate(bands):
        grid = outer[band].subgridspec(len(conditions), len(bands[0]), height_ratios=heights)
        axes = grid.subplots(sharex="col", sharey="row", squeeze=False)
        for (block, column), panel in np.ndenumerate(axes[:, : len(metrics)]):
            condition, names = conditions[block], systems[block]
            for row in condition[condition["metric"] == metrics[column]].itertuples():
                y, look = names.index(row.system), looks[namesake[results.label(row.method)]]
                _draw_gain(panel, results.estimate(row.cell, "gain"), y, look)
                for gain in published.get(row.cell, ()):
                    (legend["Paper"],) = panel.plot(gain, y, ls="", zorder=1.9, **style.PAPER_LOOK)
            panel.set_yticks(range(len(names)), [_fill(each, 30) for each in names])
            panel.set_ylim(len(names) - 0.5, -0.5)
            panel.margins(x=0.1)
            _rule(panel, "both")
            measure = _fill(results.metric_label(metrics[column]), 15)
            axes[-1, column].set_xlabel(f"Gain in\n{measure}")
            title = axes[block, 0].set_title(condition["condition"].iloc[0], loc="left")
            title.set_in_layout(len(title.get_text()) < 60)
        setp(axes[:, len(metrics) :].tolist(), visible=False)
    has_intervals = any(results.estimate(cell, "gain").low < np.inf for cell in shown["cell"])
    ours = Line2D([], [], color="black", marker="o", linestyle="-" if has_intervals else "")
    who = "Ours" if legend else "Mean"
    style.add_legend(figure, {f"{who}, 95 % interval" if has_intervals else who: ours} | legend)
    return _picture(results, shown, name, figure, wide=width > 1.5 * style.COLUMN_INCHES)


def overview(results: Results, *, name: str | None = None) -> style.Picture:
    shown = results.compared("own", results.headline_metrics)
    return _draw_overview(results, shown, name or "overview")


def _draw_overview(results: Results, shown: pd.DataFrame, name: str) -> style.Picture:
    """A row per condition and a panel per measure, with the systems side by side in each row."""
    shown = shown.assign(line=results.labels.system(shown, ["channels"]))
    bands, looks = _bands(shown), style.system_looks(shown["method"], shown["line"])
    conditions = dict(iter(shown.groupby(results.labels.scenes(shown), sort=False)))
    rivals = [list(condition["line"].unique()) for condition in conditions.values()]
    filled = (_fill(label, 28) for label in conditions)
    names = [label if "\n" in label else label.replace(", ", ",\n", 1) for label in filled]
    width = max(style.COLUMN_INCHES, 0.04 * max(map(len, conditions)) + 1.3 * len(bands[0]))
    row_height = max(0.25, 0.075 * (max(map(len, rivals)) + 1))
    titles = sum(0.35 + _label_inches(results, band, 13) for band in bands)
    height = 0.4 + 0.05 * len(looks) + titles + len(bands) * len(conditions) * row_height
    figure, legend = style.canvas(width, min(style.PAGE_HEIGHT_INCHES, height), results.footer), {}
    grid = figure.subplots(len(bands), len(bands[0]), sharey=True, squeeze=False)
    for axes, metrics in zip(grid, bands, strict=True):
        for panel, metric in zip(axes, metrics, strict=False):
            for n, condition in enumerate(conditions.values()):
                places = n + np.linspace(-0.5, 0.5, len(rivals[n]) + 2)[1:-1]
                for row in condition[condition["metric"] == metric].itertuples():
                    y, look = places[rivals[n].index(row.line)], looks[row.line] | {"markersize": 3}
                    gain = results.estimate(row.cell, "gain")
                    legend[row.line] = _draw_gain(panel, gain, y, look)
                if n % 2 == 0:
                    panel.axhspan(n - 0.5, n + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
            _rule(panel, "x")
            panel.tick_params(left=False)
            panel.spines["left"].set_visible(False)
            panel.set_title(_fill(results.metric_label(metric), 13))
            if results.sign(metric) < 0:
                panel.invert_xaxis()
        setp(axes[len(metrics) :], visible=False)
    grid[0, 0].set_yticks(range(len(names)), names)
    grid[0, 0].set_ylim(len(names) - 0.5, -0.5)
    gap = " " if len(bands[-1]) > 2 else "\n"
    grid[-1, (len(bands[-1]) - 1) // 2].set_xlabel(f"Gain over the microphone;{gap}right is better")
    style.add_legend(figure, legend)
    return _picture(results, shown, name, figure, wide=width > 1.2 * style.COLUMN_INCHES)


def _bands(shown: pd.DataFrame) -> list[list[str]]:
    """The metrics, in rows of nearly equal length."""
    metrics = values_of(shown, "metric")
    return [part.tolist() for part in np.array_split(metrics, -(-len(metrics) // _MOST_MEASURES))]


def _label_inches(results: Results, metrics: Sequence[str], width: int) -> float:
    """The height of their tallest label."""
    return 0.135 * max(len(_fill(results.metric_label(m), width).splitlines()) for m in metrics)


def _draw_gain(panel: Any, gain: Estimate, y: float, look: dict[str, Any]) -> Any:
    panel.plot([gain.low, gain.high], [y, y], color=look["color"], linewidth=0.9)
    return panel.plot(gain.mean, y, **look | {"linestyle": ""})[0]


def _rule(panel: Any, grid: str) -> None:
    panel.axvline(0, color="black", linewidth=0.5)
    panel.grid(True, axis=grid)
    is_narrow = panel.get_figure().get_figwidth() / panel.get_gridspec().ncols < 1.3
    panel.xaxis.set_major_locator(MaxNLocator(2 if is_narrow else 3))


def _fill(text: str, width: int) -> str:
    """Lines may also break after a hyphen or a slash."""
    words = re.sub(r"([-/])(?=\w)", "\\1\0 ", text)
    return re.sub("\0 ?", "", textwrap.fill(words, width))


def _picture(
    results: Results, shown: pd.DataFrame, name: str, figure: Any, wide: bool
) -> style.Picture:
    meaning = results.on_direction(shown, "gain"), results.on_comparison(shown)
    caption = sentences("Gains over the microphone, with paired 95 % intervals.", *meaning)
    return style.Picture(results.stem(name), caption, figure, wide)
