"""Scores or gains as curves over any key of the tidy table."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from matplotlib.lines import Line2D

from ctfexp.errors import require_choice
from ctfexp.experiments.config.values import Config
from ctfexp.report import _notes
from ctfexp.report._entries import Entry, grouped, select, values_of
from ctfexp.report._labels import AXIS_LABELS, joined
from ctfexp.report._looks import system_looks, value_looks
from ctfexp.report._results import Results
from ctfexp.report._ticks import set_ticks
from ctfexp.report.bootstrap import estimate, mean
from ctfexp.report.canvas import GREY
from ctfexp.report.panels import PAPER_LOOK, Picture, draw_curve, panel_grid, positions
from ctfexp.traits import with_traits

Axis = Literal["snr_db", "filter_ms", "t60", "channels", "case"]
_MICROPHONE_LOOK: dict[str, Any] = {"linestyle": "--", "linewidth": 0.7, "zorder": 1.9}


def curve(
    results: Results,
    *,
    name: str | None = None,
    x: Axis = "snr_db",
    lines: Axis | Literal["method"] | None = None,
    y: Literal["score", "gain"] = "score",
    reference: Literal["own", "common"] = "own",
    x_label: str | None = None,
    cases: Mapping[str, object] | None = None,
) -> Picture | None:
    """By default a line for each method; for a lone one, for each value of a second swept axis."""
    if reference == "common" and not results.has_common_view:
        return None
    entries = results.entries_of(reference, results.headline_metrics)
    ticks = {str(case): str(tick) for case, tick in (cases or {}).items()}
    entries = [entry for entry in entries if entry.at["case"] in ticks] or entries
    if lines is None and len({entry.method for entry in entries}) == 1:
        second = [key for key in swept_axes(results, entries) if key not in (x, "t60")]
    else:
        second = [lines] if lines else []
    stem = results.stem(name or (f"{x}_common" if reference == "common" else x))
    return draw_curves(
        results, entries, stem, x=x, lines=[*second, "method"][0], y=y, x_label=x_label, ticks=ticks
    )


def swept_axes(results: Results, entries: Sequence[Entry]) -> list[str]:
    """A key may also differ from one case or T60 to the next, without being swept in any."""
    labels = results.labels

    def is_swept(key: str) -> bool:
        if (
            key not in results.condition_keys + results.system_keys
            or len(values_of(entries, key)) < 2
        ):
            return False
        lines = grouped(
            entries, lambda e: (labels.condition(e.at, [key]), labels.system(e.at, [key]))
        )
        return any(len(values_of(line, key)) > 1 for line in lines.values())

    declared = [part.options.get("x") for part in results.declared.figures if not part.is_own]
    axes = [key for key in (*declared, *AXIS_LABELS) if key in AXIS_LABELS and key != "case"]
    return [key for key in dict.fromkeys([*results.swept, *axes]) if is_swept(key)]


def panels_of(
    results: Results, entries: Sequence[Entry], axes: Sequence[str]
) -> dict[str, list[Entry]]:
    """By title: what the axes leave of the condition, and of the system unless it is an axis."""
    labels = results.labels
    has_systems = "method" not in axes and len({labels.system(e.at, axes) for e in entries}) > 1

    def title(entry: Entry) -> str:
        system = labels.system(entry.at, axes) if has_systems else ""
        return joined(system, labels.condition(entry.at, axes))

    return grouped(entries, title)


def scored_metrics(results: Results, entries: Sequence[Entry]) -> list[str]:
    scored = {entry.metric for entry in entries if len(entry.values)} or {entries[0].metric}
    return [metric for metric in results.metrics if metric in scored]


def measure_label(results: Results, metric: str, y: str) -> str:
    label = results.metric_label(metric)
    return f"Gain in {label}" if y == "gain" else label


def subject(results: Results, entries: Sequence[Entry], y: str) -> str:
    """As "Gains of CTF"."""
    methods = {results.label(entry.method) for entry in entries}
    return ("Gains" if y == "gain" else "Scores") + (
        f" of {min(methods)}" if len(methods) == 1 else ""
    )


def draw_curves(
    results: Results,
    entries: Sequence[Entry],
    stem: Path,
    *,
    x: str,
    y: str,
    lines: str = "method",
    x_label: str | None = None,
    ticks: Mapping[str, str] | None = None,
) -> Picture:
    """A panel for each measure, and for each condition that the axes leave."""
    metrics, panels = scored_metrics(results, entries), panels_of(results, entries, [x, lines])
    x_label = x_label or AXIS_LABELS.get(x, x)
    y_labels = [measure_label(results, metric, y) for metric in metrics]
    by_method, hear_alike = lines == "method", lines in ("method", *results.setting_keys)
    looks = (
        system_looks(results, entries, [x]) if by_method else value_looks(results, entries, lines)
    )
    with panel_grid(stem, y_labels, list(panels), x_label, results.footer) as (axes, legend):
        for (row, column), panel in np.ndenumerate(axes):
            shown = list(panels.values())[column]
            values = values_of(shown, x) or values_of(entries, x)
            texts = {v: (ticks or {}).get(v) or results.labels.tick(x, v) for v in values}
            places = _places(texts)
            shown = select(shown, metric=metrics[row])
            one_microphone = hear_alike and len(values_of(shown, "reference")) == 1
            for look, line in grouped(shown, looks.__getitem__).items():
                points = {places.get(entry.at[x]): entry for entry in line}
                legend |= _draw_line(panel, results, points, y, look.label, look.style)
                if y == "score":
                    _draw_microphone(panel, points, GREY if one_microphone else look.style)
            if y == "gain":
                panel.axhline(0, color="black", linewidth=0.5)
            set_ticks(
                panel,
                {place: texts[value] for value, place in places.items()},
                may_thin=not _is_text(texts),
            )
        order = list(
            dict.fromkeys(look.label for look in sorted(looks.values(), key=lambda k: k.rank))
        )
        for label in [*(each for each in order if each in legend), *(set(legend) - set(order))]:
            legend[label] = legend.pop(label)
        if y == "score":
            legend["Microphone"] = Line2D([], [], color=GREY, **_MICROPHONE_LOOK)
    is_level = any(entry.at[x] is None for entry in entries)
    caption = _notes.note(
        f"{subject(results, entries, y)} against {x_label}, with 95 % intervals.",
        "A level line without markers is a method that the axis does not concern."
        if is_level
        else "",
        "Thin dashed lines are the microphone." if y == "score" else "",
        _notes.on_direction(results, entries, y),
        _notes.on_references(results, entries),
        _notes.on_absent(results, entries),
    )
    return Picture(stem, caption, wide=len(panels) > 2)


def _is_text(texts: Mapping[Any, str]) -> bool:
    return any(isinstance(value, str) for value in texts)


def _places(texts: Mapping[Any, str]) -> dict[Any, float]:
    """Where each value stands. No noise stands a little beyond the highest SNR."""
    placed = positions([text for value, text in texts.items() if value != math.inf])
    places = {value: placed[text] for value, text in texts.items() if value != math.inf}
    if math.inf in texts:
        ends = sorted(places.values()) or [0]
        places[math.inf] = ends[-1] + max(5, (ends[-1] - ends[0]) / 2.5)
    return places


def _in_order(points: Mapping[float | None, Entry]) -> dict[float, Entry]:
    return dict(sorted((place, entry) for place, entry in points.items() if place is not None))


def _draw_line(
    panel: Any,
    results: Results,
    points: Mapping[float | None, Entry],
    y: str,
    label: str,
    style: Mapping[str, Any],
) -> dict[str, Any]:
    """One curve, with the paper's values. Returns entries of the legend."""
    if None in points:
        level = estimate(points[None].series(y))
        if not math.isnan(level.low):
            panel.axhspan(level.low, level.high, color=style["color"], alpha=0.1, linewidth=0)
        return {label: panel.axhline(level.mean, **{**style, "marker": ""})}
    line = _in_order(points)
    ours = [estimate(entry.series(y)) for entry in line.values()]
    legend = {label: draw_curve(panel, list(line), ours, **style)}
    cells = {place: results.cells_beside(entry).get("paper") for place, entry in line.items()}
    theirs = {place: cell.values for place, cell in cells.items() if cell}
    if theirs:
        values = [pair.gain if y == "gain" else pair.processed for pair in theirs.values()]
        look = PAPER_LOOK | {"marker": style["marker"], "linestyle": ":"}
        legend[f"Paper: {label}"] = panel.plot(list(theirs), values, **look)[0]
    return legend


def _draw_microphone(
    panel: Any, points: Mapping[float | None, Entry], like: str | Mapping[str, Any]
) -> None:
    """In one colour, or in the style of its line if each has its own."""
    hollow = {"color": like} if isinstance(like, str) else {**like, "markerfacecolor": "white"}
    if None in points:
        panel.axhline(mean(points[None].microphone), color=hollow["color"], **_MICROPHONE_LOOK)
    else:
        line = _in_order(points)
        means = [mean(entry.microphone) for entry in line.values()]
        panel.plot(list(line), means, **hollow | _MICROPHONE_LOOK)


def _check_course(metrics: Mapping[str, object] | None, config: Config) -> None:
    for metric in metrics or ():
        require_choice("metric of the figure course", metric, config["metric"])


@with_traits(check=_check_course)
def course(
    results: Results,
    *,
    name: str | None = None,
    metrics: Mapping[str, object] | None = None,
    x_label: str | None = None,
    y_label: str | None = None,
) -> Picture | None:
    """Gains over several metrics, each with its tick, such as one measure at successive times."""
    ticks = {metric: str(tick) for metric, tick in (metrics or {}).items()}
    entries = results.entries_of("own", list(ticks))
    if not entries:
        return None
    stem, panels = results.stem(name or "course"), panels_of(results, entries, ["method"])
    places, looks = positions(list(ticks.values())), system_looks(results, entries)
    y_labels = [y_label or "Gain"]
    with panel_grid(stem, y_labels, list(panels), x_label or "", results.footer) as (axes, legend):
        for panel, shown in zip(axes[0], panels.values(), strict=True):
            for look, line in grouped(shown, looks.__getitem__).items():
                points: dict[float | None, Entry] = {places[ticks[e.metric]]: e for e in line}
                legend |= _draw_line(panel, results, points, "gain", look.label, look.style)
            panel.axhline(0, color="black", linewidth=0.5)
            set_ticks(panel, {place: tick for tick, place in places.items()})
    return Picture(stem, f"Gains against {x_label or 'the metrics'}, with 95 % intervals.")
