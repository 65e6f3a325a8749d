"""The style in which figures are drawn, and how they are saved."""

from __future__ import annotations

import logging
import sys
import textwrap
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib import style

from ctfexp.files.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Saving a PDF would fill the log of a program that shows INFO messages.
logging.getLogger("fontTools.subset").setLevel(logging.WARNING)

GREY = "#555555"
NOTE_LOOK: dict[str, Any] = {"size": 5.5, "color": GREY}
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
_collected: ContextVar[dict[Path, Figure] | None] = ContextVar("collected", default=None)


def house_style() -> AbstractContextManager[None]:
    """On matplotlib's defaults, as a cached figure must not depend on anyone's matplotlibrc."""
    return style.context(["default", _SETTINGS])


@contextmanager
def collecting() -> Iterator[dict[Path, Figure]]:
    """Within this, figures are not saved but kept, by their path without its suffix."""
    figures: dict[Path, Figure] = {}
    token = _collected.set(figures)
    try:
        yield figures
    finally:
        _collected.reset(token)


def note_lines(note: str, width: float) -> list[str]:
    return textwrap.wrap(note, int(width * 21))


def save(figure: Figure, paths: list[Path], **options: Any) -> None:
    if (collected := _collected.get()) is not None:
        figure.draw_without_rendering()  # Ticks take their style when they are first drawn.
        collected[paths[0].with_suffix("")] = figure
        return
    for index, path in enumerate(paths):
        if index == 1:  # The first format has settled the layout.
            figure.set_layout_engine("none")
        undated = {"CreationDate": None} if path.suffix == ".pdf" else {"Software": None}
        with replacing(path) as scratch:
            figure.savefig(scratch, format=path.suffix[1:], metadata=undated, **options)


def save_with_note(figure: Figure, paths: list[Path], note: str) -> None:
    """For a figure that left no room for the note."""
    figure.draw_without_rendering()
    bottom = min(0, figure.get_tightbbox().y0 / figure.get_figheight())
    lines = "\n".join(note_lines(note, figure.get_figwidth()))
    figure.text(0.01, bottom, lines, va="top", **NOTE_LOOK)
    save(figure, paths, bbox_inches="tight", pad_inches=0.02)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)
