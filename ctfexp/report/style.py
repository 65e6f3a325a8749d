"""What all figures share: the house style, each method's look, grids of panels, and saving."""

import io
import itertools
import logging
import math
import textwrap
import zlib
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, style
from matplotlib.figure import Figure

from ctfexp.files.paths import replacing

# Saving a PDF would fill the log of a program that shows INFO messages.
logging.getLogger("fontTools.subset").setLevel(logging.WARNING)


COLUMN_INCHES, PAGE_INCHES, PAGE_HEIGHT_INCHES = 3.48, 7.13, 8.6
"""Within IEEEtran's 252 and 516 pt. The height leaves room for a caption."""
_NEARLY_A_COLUMN = 1.2  # A figure up to so much wider is narrowed to one.
GREY = "#555555"

PAPER_LOOK: dict[str, Any] = {"color": GREY, "marker": "o", "markerfacecolor": "white"}
_NOTE_LOOK: dict[str, Any] = {"size": 5.5, "color": GREY}
_SETTINGS: dict[Any, Any] = {
    "font.size": 7,
    "axes.titlesize": 7.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
    "text.parse_math": False,  # A dollar sign in a user's label is text.
}
# Markers tell the methods apart in grey.
_LOOKS = {"ctf": ("#003f7d", "o"), "wpe": ("#d55e00", "s"), "cdr": ("#2fb58c", "^")}
_LOOKS |= {"cdr_robust": ("#0b6b4d", "v"), "wpe_mwf": ("#a11d8e", "D")}
_LOOKS |= {
    "wpe_mwf_told": ("#000000", "x"),
    "wpd": ("#009e73", "*"),
    "wpe_published": _LOOKS["wpe"],
    "auxiva": ("#8c6d31", "X"),
    "stream": ("#0072b2", "8"),
    "wpe_mwf_guided": ("#e69f00", "P"),
    "online_wpe": _LOOKS["wpe"],
}
_OTHER_COLOURS: tuple[str, ...] = ("#cc79a7", "#44aa99", "#56b4e9", "#000000")
_OTHER_COLOURS += ("#8c6d31", "#7b3294", "#999933", "#882255")
_OTHER_MARKERS = "dpHX*<>h"

_MARKERS = "os^Dv<>pPX*h"
# The microphone's line is dashed, and the paper's dotted.
_DASHES = ("-", "-.", (0, (3, 1, 1, 1, 1, 1)), (0, (8, 1.5)))
_MOST_DOWN = 4  # Measures in a stack of panels.
_LETTER_INCHES = 0.062


@dataclass(frozen=True)
class Picture:
    stem: Path
    """The files' path without `.pdf` or `.png`."""
    caption: str
    figure: Figure | None = None
    """None if its files are there already."""
    wide: bool = False
    audio: dict[str, str] = field(default_factory=dict)
    """Paths in the experiment's folder, by their title."""

    @property
    def paths(self) -> list[Path]:
        return [self.stem.with_name(f"{self.stem.name}.{suffix}") for suffix in ("pdf", "png")]


class NotebookFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()


def house_style() -> AbstractContextManager[None]:
    """On matplotlib's defaults, as a cached figure must not depend on anyone's matplotlibrc."""
    return style.context(["default", _SETTINGS])


def canvas(width: float, height: float, note: str = "") -> Figure:
    """A figure of this size in inches, with a note below."""
    width = COLUMN_INCHES if width <= _NEARLY_A_COLUMN * COLUMN_INCHES else min(width, PAGE_INCHES)
    lines = _note_lines(note, width)
    footer = 0.1 * len(lines) + 0.03 if lines else 0
    figure = NotebookFigure(figsize=(width, height + footer))
    share = footer / (height + footer)
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    figure.text(0.01, 0.03 / height, "\n".join(lines), va="bottom", **_NOTE_LOOK)
    return figure


def add_note(figure: Figure, note: str) -> None:
    """Below a user's figure, which left no room for it."""
    figure.draw_without_rendering()
    bottom = min(0, figure.get_tightbbox().y0 / figure.get_figheight())
    lines = "\n".join(_note_lines(note, figure.get_figwidth()))
    figure.text(0.01, bottom, lines, va="top", **_NOTE_LOOK)


def _note_lines(note: str, width: float) -> list[str]:
    return textwrap.wrap(note, int(width * 21))


def save(figure: Figure, paths: list[Path]) -> None:
    """A user's figure is cut to what it shows."""
    cut: dict[str, Any] = {"bbox_inches": "tight", "pad_inches": 0.02}
    cut = {} if isinstance(figure, NotebookFigure) else cut
    for index, path in enumerate(paths):
        if index == 1:  # The first format has settled the layout.
            figure.set_layout_engine("none")
        undated = {"CreationDate": None} if path.suffix == ".pdf" else {"Software": None}
        with replacing(path) as scratch:
            figure.savefig(scratch, format=path.suffix[1:], metadata=undated, **cut)


def add_legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    if not handles:
        return
    per_row = int(figure.get_figwidth() / (0.42 + 0.055 * max(map(len, handles))))
    columns = -(-len(handles) // -(-len(handles) // max(1, per_row)))
    figure.legend(list(handles.values()), list(handles), loc="outside upper center", ncols=columns)


def method_looks(methods: list[str]) -> dict[str, dict[str, Any]]:
    """A colour and marker per method. They follow from the name, and so agree between figures."""
    chosen, taken = {}, set[tuple[int, int]]()
    for method in sorted(methods):
        family = method.removesuffix("_early").removesuffix("_t60")
        if family in _LOOKS and (family == method or family not in methods):
            colour, marker = _LOOKS[family]
        else:
            slots = len(_OTHER_MARKERS)
            rounds, first = len(taken) // slots, zlib.crc32(method.encode())
            candidates = ((rounds, (first + step) % slots) for step in range(slots))
            _, slot = free = next(each for each in candidates if each not in taken)
            taken.add(free)
            # Once all colours are taken, they come again with other markers.
            colour, marker = _OTHER_COLOURS[slot], _OTHER_MARKERS[(slot + rounds) % slots]
        chosen[method] = {"color": colour, "marker": marker}
    return chosen


def system_looks(methods: pd.Series, systems: pd.Series) -> dict[str, dict[str, Any]]:
    """By the label of each system. Those of one method differ in all but its colour."""
    of_methods, found = method_looks(list(methods.unique())), {}
    for method, own in systems.groupby(methods, sort=False):
        first = _MARKERS.find(of_methods[method]["marker"])
        for index, label in enumerate(own.unique()):
            found[label] = of_methods[method] | (_numbered(index, first + index) if index else {})
    return found


def value_looks(labels: Sequence[str]) -> dict[str, dict[str, Any]]:
    """From dark to light. Each has its own marker or dashes too, for print in grey."""
    return {
        label: {"color": colormaps["viridis"](0.82 * index / max(1, len(labels) - 1))}
        | _numbered(index // len(_MARKERS), index)
        for index, label in enumerate(labels)
    }


def _numbered(dashes: int, marker: int) -> dict[str, Any]:
    return {"linestyle": _DASHES[dashes % len(_DASHES)], "marker": _MARKERS[marker % len(_MARKERS)]}


def panel_grid(
    row_labels: list[str],
    titles: list[str],
    x_label: str,
    note: str,
    least_inches: tuple[float, float] = (1.25, 0.8),
) -> tuple[Figure, Any]:
    """Panels `(measures, conditions)` that wrap to fit a page.

    Conditions go `across`, in several `bands`. Measures go `down`, in several `stacks`.
    """
    most = max(1, int((PAGE_INCHES - 0.5) / least_inches[0]))
    bands = math.ceil(len(titles) / most)
    across = math.ceil(len(titles) / bands)
    stacks = max(1, min((most - 1) // across, math.ceil(len(row_labels) / _MOST_DOWN)))
    down = math.ceil(len(row_labels) / stacks)
    rows, columns = bands * down, stacks * across

    width = max(COLUMN_INCHES, columns * max(COLUMN_INCHES / 2, least_inches[0] + 0.3))
    letters = int((min(width, PAGE_INCHES) - 0.5) / columns / _LETTER_INCHES)
    titles = [textwrap.fill(title, letters) for title in titles]
    margins = 0.3 + bands * (0.3 + 0.12 * max(len(title.split("\n")) for title in titles))
    row_height = max(least_inches[1], min(1.25, (PAGE_HEIGHT_INCHES - margins) / rows))
    figure = canvas(width, margins + rows * row_height, note)
    places = figure.add_gridspec(rows, columns)
    axes = np.empty((len(row_labels), len(titles)), object)
    for measure, title in np.ndindex(axes.shape):
        (stack, level), (band, step) = divmod(measure, down), divmod(title, across)
        place = places[band * down + level, stack * across + step]
        panel = figure.add_subplot(place, sharex=axes[0, title], sharey=axes[measure, 0])
        axes[measure, title] = panel
        is_bottom = level == down - 1 or measure == len(row_labels) - 1
        panel.grid(True)
        panel.tick_params(labelleft=step == 0, labelbottom=is_bottom)
        panel.set_title(titles[title] if level == 0 else "")
        panel.set_xlabel(textwrap.fill(x_label, letters + 4) if is_bottom else "")
        if step == 0:
            lines = row_labels[measure].split("\n")
            panel.set_ylabel("\n".join(textwrap.fill(n, int(row_height * 19)) for n in lines))
    figure.align_ylabels()
    return figure, axes


def set_ticks(panel: Any, ticks: Mapping[float, str], *, may_skip: bool = True) -> None:
    """Labels that would touch are skipped, as numbers can be, or else slanted."""
    places = sorted(ticks)
    texts = [textwrap.fill(ticks[p], 5 if may_skip else 22, break_long_words=False) for p in places]
    inches: float = (panel.get_figure().get_figwidth() - 0.6) / panel.get_gridspec().ncols - 0.2
    letter = _LETTER_INCHES / inches * (max(places, default=0) - min(places, default=0))
    widths = [letter * (0.5 + max(map(len, text.split("\n")))) for text in texts]

    def fit(first: int, second: int) -> bool:
        return places[second] - places[first] >= (widths[first] + widths[second]) / 2

    if all(itertools.starmap(fit, itertools.pairwise(range(len(places))))):
        panel.set_xticks(places, texts)
    elif may_skip:
        last, kept = len(places) - 1, [0]
        for index in range(1, last):
            if fit(kept[-1], index) and fit(index, last):
                kept.append(index)
        panel.set_xticks(places, [t if n in (*kept, last) else "" for n, t in enumerate(texts)])
    else:
        panel.set_xticks(places, texts, rotation=40, ha="right", rotation_mode="anchor")
