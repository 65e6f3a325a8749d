"""Scores or gains over the keys of the tidy table: as curves over one, and heat maps over two."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ctfexp.dsp.arrays import Real
from ctfexp.errors import require_choice
from ctfexp.experiments.schema import Config
from ctfexp.report import style
from ctfexp.report.labels import AXIS_LABELS, joined, sentences, values_of
from ctfexp.report.results import Results, Y, ordered, ranks
from ctfexp.traits import with_traits

SweptAxis = Literal["snr_db", "filter_ms", "t60", "channels", "case"]
_MICROPHONE_LOOK: dict[str, Any] = {"linestyle": "--", "linewidth": 0.7, "zorder": 1.9}

_CELL_INCHES = 0.29, 0.14
"""For values with two decimals."""


def curve(
    results: Results,
    *,
    name: str | None = None,
    x: SweptAxis = "snr_db",
    lines: Literal[SweptAxis, "method"] | None = None,
    y: Y = "score",
    reference: Literal["own", "common"] = "own",
    x_label: str | None = None,
    cases: Mapping[str, object] | None = None,
    panels: Literal["channels"] | None = None,
) -> style.Picture | None:
    """By default a line for each method; for a lone one, for each value of a second swept axis.

    With `panels`, each count of channels has panels of its own, and not lines.
    """
    if reference == "common" and not results.has_common_view:
        return None
    rows = results.compared(reference, results.headline_metrics)
    ticks = {case: str(tick) for case, tick in (cases or {}).items()}
    if (is_named := rows["case"].isin(list(ticks))).any():
        rows = rows[is_named]
    second: list[str] = [lines] if lines else []
    if lines is None and rows["method"].nunique() == 1:
        second = [key for key in swept_axes(results, rows) if key not in (x, "t60", panels)]
    name = name or (f"{x}_common" if reference == "common" else x)
    return draw_curves(results, rows, name, x, y, [*second, "method"][0], x_label, ticks, panels)


def swept_axes(results: Results, rows: pd.DataFrame) -> list[str]:
    """A key may also differ from one case or T60 to the next, without being swept in any."""

    def is_swept(key: str) -> bool:
        keys = (*results.condition_keys, "channels", *results.setting_keys)
        if key not in keys or rows[key].nunique() < 2:
            return False
        lines = [results.labels.condition(rows, [key]), results.labels.system(rows, [key])]
        return bool(rows[key].groupby(lines).nunique().max() > 1)

    declared = [part.options.get("x") for part in results.declared.figures if part.kind]
    axes = [key for key in (*declared, *AXIS_LABELS) if key in AXIS_LABELS and key != "case"]
    return [key for key in dict.fromkeys([*results.swept, *axes]) if is_swept(key)]


def draw_curves(
    results: Results,
    rows: pd.DataFrame,
    name: str,
    x: str,
    y: Y,
    lines: str = "method",
    x_label: str | None = None,
    ticks: Mapping[str, str] | None = None,
    apart: str | None = None,
) -> style.Picture:
    """A panel for each measure, each condition that the axes leave, and each value of `apart`."""
    labels, x_label = results.labels, x_label or results.labels.key(x)
    if lines == "method":
        rows = rows.assign(line=labels.system(rows, [x, apart or x]))
        looks = style.system_looks(rows["method"], rows["line"])
    else:
        phrases = {value: labels.phrase(lines, value) for value in values_of(rows, lines)}
        rows = rows.assign(line=rows[lines].map(phrases).fillna("Not concerned"))
        looks = style.value_looks(list(phrases.values()))
        looks["Not concerned"] = {"color": style.GREY, "marker": "x"}
    metrics, panels = _scored_metrics(results, rows), _panels(results, rows, [x, lines])
    if apart and lines == "method":
        panels = {
            joined(title, labels.phrase(apart, value)): shown[shown[apart] == value]
            for value in values_of(rows, apart)
            for title, shown in panels.items()
        }
    y_labels = [_measure_label(results, metric, y) for metric in metrics]
    figure, axes = style.panel_grid(y_labels, list(panels), x_label, results.footer)
    legend: dict[str, Any] = {}
    for shown, column in zip(panels.values(), axes.T, strict=True):
        values = values_of(shown, x) or values_of(rows, x)
        texts = {value: (ticks or {}).get(value) or labels.tick(x, value) for value in values}
        places = _places(texts)
        shown = shown.assign(place=shown[x].map(places).astype(float))
        for metric, panel in zip(metrics, column, strict=True):
            own = shown[shown["metric"] == metric]
            hear_alike = lines in ("method", *results.setting_keys)
            hear_alike &= own["reference"].nunique() == 1
            for label, line in own.groupby("line", sort=False):
                legend |= _draw_line(panel, results, line, y, label, looks[label])
                if y == "score":
                    hollow = looks[label] | {"markerfacecolor": "white"}
                    _draw_microphone(panel, line, {"color": style.GREY} if hear_alike else hollow)
            if y == "gain":
                panel.axhline(0, color="black", linewidth=0.5)
            by_place = {place: texts[value] for value, place in places.items()}
            style.set_ticks(panel, by_place, may_skip=not _is_text(values))
    legend = {label: legend[label] for label in (*looks, *legend) if label in legend}
    if y == "score":
        legend["Microphone"] = Line2D([], [], color=style.GREY, **_MICROPHONE_LOOK)
    style.add_legend(figure, legend)
    level = "A level line without markers is a method that the axis does not concern."
    caption = sentences(
        f"{_subject(results, rows, y)} against {x_label}, with 95 % intervals.",
        level if rows[x].isna().any() else "",
        "Thin dashed lines are the microphone." if y == "score" else "",
        results.on_direction(rows, y),
        results.on_comparison(rows),
        results.on_absent(rows),
    )
    return style.Picture(results.stem(name), caption, figure, wide=len(panels) > 2)


def _panels(results: Results, rows: pd.DataFrame, axes: Sequence[str]) -> dict[str, pd.DataFrame]:
    """By title: what the axes leave of the condition, and of the system unless it is an axis."""
    titles, systems = results.labels.condition(rows, axes), results.labels.system(rows, axes)
    if "method" not in axes and systems.nunique() > 1:
        titles = systems.combine(titles, joined)
    return dict(iter(rows.groupby(titles, sort=False)))


def _scored_metrics(results: Results, rows: pd.DataFrame) -> list[str]:
    scored = set(rows["metric"][rows["scenes"] > 0]) or {rows["metric"].iloc[0]}
    return [metric for metric in results.metrics if metric in scored]


def _measure_label(results: Results, metric: str, y: str) -> str:
    label = results.metric_label(metric)
    return f"Gain in {label}" if y == "gain" else label


def _subject(results: Results, rows: pd.DataFrame, y: Y) -> str:
    """As "Gains of CTF"."""
    methods, noun = set(map(results.label, rows["method"])), "Gains" if y == "gain" else "Scores"
    return f"{noun} of {min(methods)}" if len(methods) == 1 else noun


def _is_text(values: Iterable[Any]) -> bool:
    return any(isinstance(value, str) for value in values)


def _places(texts: Mapping[Any, str]) -> dict[Any, float]:
    """Where each value stands. No noise stands a little beyond the highest SNR."""
    placed = _positions([text for value, text in texts.items() if value != math.inf])
    places = {value: placed[text] for value, text in texts.items() if value != math.inf}
    if math.inf in texts:
        ends = sorted(places.values()) or [0]
        places[math.inf] = ends[-1] + max(5, (ends[-1] - ends[0]) / 2.5)
    return places


def _positions(ticks: list[str]) -> dict[str, float]:
    """Numbers stand at their values, in order; anything else is spaced evenly."""
    try:
        values = {tick: float(tick.strip("[]")) for tick in ticks}
    except ValueError:
        values = {}
    if values and np.isfinite(list(values.values())).all():
        return dict(sorted(values.items(), key=lambda item: item[1]))
    return {tick: index for index, tick in enumerate(dict.fromkeys(ticks))}


def _draw_line(
    panel: Any, results: Results, line: pd.DataFrame, y: Y, label: str, look: Mapping[str, Any]
) -> dict[str, Any]:
    """One curve over the rows' `place`, with the paper's values. Returns entries of the legend."""
    if (is_level := line["place"].isna()).any():
        level = results.estimate(line["cell"][is_level].iloc[-1], y)
        if not math.isnan(level.low):
            panel.axhspan(level.low, level.high, color=look["color"], alpha=0.1, linewidth=0)
        return {label: panel.axhline(level.mean, **{**look, "marker": ""})}
    line = line.sort_values("place")
    points = [results.estimate(cell, y) for cell in line["cell"]]
    lows, highs = [point.low for point in points], [point.high for point in points]
    places = line["place"].to_numpy()
    panel.fill_between(places, lows, highs, color=look["color"], alpha=0.15, linewidth=0)
    legend = {label: panel.plot(places, line[y].to_numpy(), **look)[0]}
    published = results.beside_paper
    published = published[published["source"] == "paper"].set_index("cell")[f"paper_{y}"]
    if (theirs := line["cell"].map(published)).notna().any():
        dotted = style.PAPER_LOOK | {"marker": look["marker"], "linestyle": ":"}
        known = places[theirs.notna()], theirs.dropna().to_numpy()
        legend[f"Paper: {label}"] = panel.plot(*known, **dotted)[0]
    return legend


def _draw_microphone(panel: Any, line: pd.DataFrame, look: dict[str, Any]) -> None:
    line = line.sort_values("place")
    if line["place"].isna().any():
        panel.axhline(line["microphone"].iloc[-1], color=look["color"], **_MICROPHONE_LOOK)
    else:
        panel.plot(*line[["place", "microphone"]].to_numpy().T, **look | _MICROPHONE_LOOK)


def _check_course(metrics: Mapping[str, object] | None, config: Config) -> None:
    for metric in metrics or ():
        require_choice("metric of the figure course", metric, config.metric)


@with_traits(check=_check_course)
def course(
    results: Results,
    *,
    name: str | None = None,
    metrics: Mapping[str, object] | None = None,
    x_label: str = "",
    y_label: str = "Gain",
) -> style.Picture | None:
    """Gains over several metrics, each with its tick, such as one measure at successive times."""
    ticks = {metric: str(tick) for metric, tick in (metrics or {}).items()}
    rows, places = results.compared("own", list(ticks)), _positions(list(ticks.values()))
    if rows.empty:
        return None
    panels = _panels(results, rows.assign(place=rows["metric"].map(ticks).map(places)), ["method"])
    looks, legend = style.system_looks(rows["method"], rows["system"]), dict[str, Any]()
    figure, axes = style.panel_grid([y_label], list(panels), x_label, results.footer)
    for panel, shown in zip(axes[0], panels.values(), strict=True):
        for label, line in shown.groupby("system", sort=False):
            legend |= _draw_line(panel, results, line, "gain", label, looks[label])
        panel.axhline(0, color="black", linewidth=0.5)
        style.set_ticks(panel, {place: tick for tick, place in places.items()})
    style.add_legend(figure, legend)
    subject = f"Gains against {x_label or 'the metrics'}, with 95 % intervals."
    caption = sentences(subject, results.on_comparison(rows))
    return style.Picture(results.stem(name or "course"), caption, figure)


def heat_map(
    results: Results,
    *,
    name: str | None = None,
    x: SweptAxis = "filter_ms",
    rows: SweptAxis = "snr_db",
    y: Y = "score",
) -> style.Picture:
    shown = results.compared("own", results.headline_metrics)
    return draw_heat_map(results, shown, name or "heat_map", x, rows, y)


def draw_heat_map(
    results: Results, rows: pd.DataFrame, name: str, x: str, down: str, y: Y
) -> style.Picture:
    """A panel for each measure, and for each method and condition that the axes leave."""

    def ticks(shown: pd.DataFrame, key: str) -> pd.Series:
        """Each row's, in their order. Those that the key does not concern come last."""
        in_order = ordered(shown, shown[key].isna(), ranks(shown, key))[key]
        return (
            in_order.map(partial(results.labels.tick, key), na_action="ignore")
            .astype(object)
            .fillna("any")
        )

    metrics, panels = _scored_metrics(results, rows), _panels(results, rows, [x, down])
    x_ticks, down_ticks = ticks(rows, x), ticks(rows, down)
    lines = list(down_ticks.unique())
    across = [[t for t in ticks(p, x).unique() if t != "any"] or ["any"] for p in panels.values()]
    x_label, down_label = results.labels.key(x), results.labels.key(down)
    y_labels = [f"{_measure_label(results, metric, y)} by\n{down_label}" for metric in metrics]
    most, widening = max(map(len, across)), (max(map(results.digits, metrics)) + 3) / 5
    size = _CELL_INCHES[0] * widening * most + 0.1, _CELL_INCHES[1] * len(lines) + 0.15
    points = 5.8 * min(1, (style.PAGE_INCHES - 0.9) / size[0])
    figure, axes = style.panel_grid(y_labels, list(panels), x_label, results.footer, size)
    for metric, band in zip(metrics, axes, strict=True):
        sign = results.sign(metric)
        form = f"{'+' if y == 'gain' else ''}z.{results.digits(metric)}f"
        merits = sign * rows[y][rows["metric"] == metric]
        for panel, shown, columns in zip(band, panels.values(), across, strict=True):
            own = shown[y][shown["metric"] == metric]
            means = own.groupby([down_ticks, x_ticks]).mean().unstack()
            means = means.reindex(index=lines, columns=columns)
            shades = (sign * means - merits.min()) / (merits.max() - merits.min() or 1)
            _draw_cells(panel, means.to_numpy(float), shades.to_numpy(float), form, points)
            panel.set_yticks(range(len(lines)), lines)
            are_numbers = not _is_text(values_of(shown, x))
            style.set_ticks(panel, dict(enumerate(columns)), may_skip=are_numbers)
    caption = sentences(
        f"{_subject(results, rows, y)} by {x_label} and {down_label}.",
        "Darker is better, and the best of each row is boxed.",
        results.on_direction(rows, y),
        results.on_comparison(rows),
    )
    return style.Picture(results.stem(name), caption, figure, wide=most * len(panels) > 10)


def _draw_cells(panel: Any, means: Real, shades: Real, form: str, points: float) -> None:
    """`shades` go from 0 for the worst value of a measure to 1 for its best."""
    edges = (np.arange(size + 1) - 0.5 for size in means.shape[::-1])
    panel.pcolormesh(*edges, np.ma.masked_invalid(shades), cmap="Blues", vmin=-0.05, vmax=1.15)
    for row, values in enumerate(means):
        known = np.flatnonzero(~np.isnan(values))
        for column in known:
            panel.text(
                column, row, format(values[column], form), ha="center", va="center_baseline",
                size=points, color="white" if shades[row, column] > 0.62 else "black",
            )  # fmt: skip
        if len(known) > 1:
            corner = float(np.nanargmax(shades[row])) - 0.48, row - 0.46
            box = Rectangle(corner, 0.96, 0.92, fill=False, linewidth=1)
            panel.add_patch(box).set(edgecolor="#d55e00", clip_on=False)
    panel.set_ylim(len(means) - 0.5, -0.5)
    panel.grid(False)
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
