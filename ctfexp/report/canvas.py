"""What all figures share: size, the look of each method, and the legend."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ctfexp.report._saving import GREY as GREY
from ctfexp.report._saving import NOTE_LOOK, house_style, note_lines, save
from ctfexp.report._saving import collecting as collecting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMN_INCHES, PAGE_INCHES, PAGE_HEIGHT_INCHES = 3.5, 7.16, 8.6
"""Of IEEE's two-column page, whose height leaves room for a caption."""
# Markers tell the methods apart in grey.
_LOOKS = {"ctf": ("#003f7d", "o"), "wpe": ("#d55e00", "s"), "cdr": ("#2fb58c", "^")}
_LOOKS |= {"cdr_robust": ("#0b6b4d", "v"), "wpe_mwf": ("#a11d8e", "D")}
_LOOKS |= {
    "wpe_mwf_told": ("#000000", "x"),
    "wpd": ("#009e73", "*"),
    "wpe_published": _LOOKS["wpe"],
    "stream": ("#0072b2", "8"),
    "wpe_mwf_guided": ("#e69f00", "P"),
    "online_wpe": _LOOKS["wpe"],
}
_OTHER_COLOURS = (
    "#cc79a7",
    "#44aa99",
    "#56b4e9",
    "#000000",
    "#8c6d31",
    "#7b3294",
    "#999933",
    "#882255",
)
_OTHER_MARKERS = "dpHX*<>h"


def looks(methods: list[str]) -> dict[str, dict[str, Any]]:
    """A colour and marker per method. They follow from the name, and so agree between figures."""
    chosen, taken = {}, set[tuple[int, int]]()
    for method in sorted(methods):
        family = method.removesuffix("_early")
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


@contextmanager
def canvas(paths: list[Path], width: float, height: float, *, note: str = "") -> Iterator[Figure]:
    """A figure of this size in inches, with a note below, saved under each path at the end."""
    # Slow to import, and not needed when all figures are cached.
    from ctfexp.report.notebook_figure import NotebookFigure

    with house_style():
        width = min(width, PAGE_INCHES)
        lines = note_lines(note, width)
        footer = 0.1 * len(lines) + 0.03 * bool(lines)
        figure = NotebookFigure(figsize=(width, height + footer))
        share = footer / (height + footer)
        figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
        figure.text(0.01, 0.03 / height, "\n".join(lines), va="bottom", **NOTE_LOOK)
        yield figure
        save(figure, paths)


def both_formats(stem: Path) -> list[Path]:
    return [stem.with_name(f"{stem.name}.{suffix}") for suffix in ("pdf", "png")]


def add_legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    if not handles:
        return
    per_row = int(figure.get_figwidth() / (0.42 + 0.055 * max(map(len, handles))))
    columns = -(-len(handles) // -(-len(handles) // max(1, per_row)))
    figure.legend(list(handles.values()), list(handles), loc="outside upper center", ncols=columns)
