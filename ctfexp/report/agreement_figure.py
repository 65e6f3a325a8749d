"""Every published cell as a point: the paper's value against ours."""

from pathlib import Path
from typing import Any

from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ctfexp.experiments.storage.store import FIGURES_FOLDER
from ctfexp.report._paper import PAPER_METRICS
from ctfexp.report.agreement import Match
from ctfexp.report.canvas import COLUMN_INCHES, GREY, add_legend, both_formats, canvas, looks
from ctfexp.report.panels import Picture

_MICROPHONE = {"color": GREY, "marker": "D", "markersize": 2.6}


def agreement_figure(root: Path, found: list[Match], note: str) -> Picture:
    stem = root / FIGURES_FOLDER / "agreement"
    measures = [name for name in PAPER_METRICS if any(m.cell.metric == name for m in found)]
    labels = {match.method: match.method_label for match in found}
    style = looks(list(labels))
    width = COLUMN_INCHES * 2 / 3 * max(1.5, len(measures))
    with canvas(both_formats(stem), width, 4.5, note=note) as figure:
        axes = figure.subplots(2, len(measures), squeeze=False)
        for (levels, gains), measure in zip(axes.T, measures, strict=True):
            own = [match for match in found if match.cell.metric == measure]
            for match in own:
                theirs, look = match.cell.values, style[match.method]
                _point(levels, theirs.unprocessed, match.ours.unprocessed, match, _MICROPHONE)
                _point(levels, theirs.processed, match.ours.processed, match, look)
                _point(gains, theirs.gain, match.ours.gain, match, look)
            levels.set_title(own[0].metric_label)
            gains.set_title(f"Gain in {own[0].metric_label}")
        for panel in axes.flat:
            ends = (*panel.get_xlim(), *panel.get_ylim())
            limits = min(ends), max(ends)
            panel.plot(limits, limits, color="black", linewidth=0.5, zorder=1.5)
            panel.set(xlim=limits, ylim=limits, xlabel="The paper's", ylabel="Ours")
            panel.grid(True)
            for axis in (panel.xaxis, panel.yaxis):
                axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        entries = {"Microphone": _MICROPHONE} | {labels[name]: style[name] for name in labels}
        if any(match.is_stand_in for match in found):
            entries["Hollow: stand-in data"] = {
                "color": "black",
                "marker": "o",
                "markerfacecolor": "none",
            }
        add_legend(
            figure, {name: Line2D([], [], linestyle="", **look) for name, look in entries.items()}
        )
    caption = "The published cells of Tables II to V against ours. On the line they are equal."
    return Picture(stem, caption, wide=True)


def _point(panel: Any, x: float, y: float, match: Match, look: dict[str, Any]) -> None:
    panel.plot(x, y, markerfacecolor="none" if match.is_stand_in else look["color"], **look)
