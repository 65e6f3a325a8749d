"""What all figures share: size, type, the look of each method, and saving."""

from __future__ import annotations

import logging
import textwrap
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib as mpl

from ctfexp.files.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Saving a PDF would fill the log of a program that shows INFO messages.
logging.getLogger("fontTools.subset").setLevel(logging.WARNING)

COLUMN_INCHES = 3.5
GREY = "#555555"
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
    "stream": ("#0072b2", "o"),
    "online_wpe": _LOOKS["wpe"],
}
_OTHER_COLOURS = (
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#000000",
    "#8c6d31",
    "#7b3294",
    "#999933",
    "#882255",
)
_OTHER_MARKERS = "dpPX*<>h"
_collected: ContextVar[dict[Path, Figure] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[dict[Path, Figure]]:
    """Within this, figures are not saved but kept, by their path without its suffix."""
    figures: dict[Path, Figure] = {}
    token = _collected.set(figures)
    try:
        yield figures
    finally:
        _collected.reset(token)


def looks(methods: list[str]) -> dict[str, dict[str, Any]]:
    """A colour and marker per method. They follow from the name, and so agree between figures."""
    chosen, taken = {}, set[int]()
    for method in sorted(methods):
        family = method.removesuffix("_early")
        if family in _LOOKS and (family == method or family not in methods):
            colour, marker = _LOOKS[family]
        else:
            slot = zlib.crc32(method.encode()) % len(_OTHER_MARKERS)
            while slot % len(_OTHER_MARKERS) in taken and len(taken) < len(_OTHER_MARKERS):
                slot += 1
            slot %= len(_OTHER_MARKERS)
            taken.add(slot)
            colour, marker = _OTHER_COLOURS[slot], _OTHER_MARKERS[slot]
        chosen[method] = {"color": colour, "marker": marker}
    return chosen


@contextmanager
def canvas(paths: list[Path], width: float, height: float, *, note: str = "") -> Iterator[Figure]:
    """A figure of this size in inches, with a note below, saved under each path at the end."""
    # Slow to import, and not needed when all figures are cached.
    from ctfexp.report.notebook_figure import NotebookFigure

    with mpl.rc_context(_SETTINGS):
        lines = textwrap.wrap(note, int(width * 21))
        footer = 0.1 * len(lines) + 0.03 * bool(lines)
        figure = NotebookFigure(figsize=(width, height + footer))
        share = footer / (height + footer)
        figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
        figure.text(0.01, 0.03 / height, "\n".join(lines), size=5.5, color=GREY, va="bottom")
        yield figure
        if (collected := _collected.get()) is not None:
            figure.draw_without_rendering()  # Ticks take their style when they are first drawn.
            collected[paths[0].with_suffix("")] = figure
            return
        for index, path in enumerate(paths):
            if index == 1:  # The first format has settled the layout.
                figure.set_layout_engine("none")
            undated = {"CreationDate": None} if path.suffix == ".pdf" else {"Software": None}
            with replacing(path) as scratch:
                figure.savefig(scratch, format=path.suffix[1:], metadata=undated)


def both_formats(stem: Path) -> list[Path]:
    return [stem.with_name(f"{stem.name}.{suffix}") for suffix in ("pdf", "png")]


def add_legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    per_row = int(figure.get_figwidth() / (0.42 + 0.055 * max(map(len, handles), default=1)))
    columns = -(-len(handles) // -(-len(handles) // max(1, per_row))) if handles else 1
    figure.legend(list(handles.values()), list(handles), loc="outside upper center", ncols=columns)
