"""A table, and its forms in Markdown, CSV and LaTeX."""

import itertools
import math
import re
from dataclasses import dataclass

from ctfexp.files.tables import format_csv


@dataclass(frozen=True)
class Cell:
    text: str = ""
    value: float | None = None
    bold: bool = False
    is_marked: bool = False
    """As a significant lead."""


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    note: str
    header: list[tuple[str, str]]
    """Each column's group, which may be empty, and its own heading."""
    rows: list[list[Cell]]
    keys: int
    """How many leading columns name the row."""
    role: str = "headline"
    """`summary`, `headline` or `further`; `detail`, which is folded; `data`, a CSV file alone."""
    label: str = ""
    """For LaTeX, if the name is not enough."""

    @property
    def headings(self) -> list[str]:
        return [" ".join(filter(None, column)) for column in self.header]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper heading row as names and spans; empty if there is none."""
        names = [group for group, _ in self.header]
        spans = [(name, len(list(run))) for name, run in itertools.groupby(names)]
        return spans if any(names) else []

    def display_rows(self) -> list[tuple[bool, list[Cell]]]:
        """Whether each row starts a block, and its cells with repeated keys left blank."""
        shown, previous = [], list[Cell]()
        for row in self.rows:
            pairs = zip(row[: self.keys - 1], previous, strict=False)
            same = len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)))
            shown.append(
                (bool(previous) and not same and self.keys > 1, [Cell()] * same + row[same:])
            )
            previous = row
        return shown


def texts(*words: str) -> list[Cell]:
    return [Cell(word) for word in words]


def count(value: int) -> Cell:
    return Cell(str(value), value)


def number(
    value: float | None, *, signed: bool = False, bold: bool = False, digits: int = 2
) -> Cell:
    if value is None:
        return Cell()
    if math.isnan(value):
        return Cell("n/a")
    return Cell(f"{value:{'+' if signed else ''}z.{digits}f}", round(value, 4), bold)


def with_best_bold(
    values: list[float | None], sign: int, *, signed: bool = False, digits: int = 2
) -> list[Cell]:
    """Values that tie as printed are all bold."""
    merits = [math.nan if value is None else sign * round(value, digits) for value in values]
    known = [merit for merit in merits if not math.isnan(merit)]
    best = max(known) if len(known) > 1 else None
    return [
        number(value, signed=signed, bold=merit == best, digits=digits)
        for value, merit in zip(values, merits, strict=True)
    ]


def to_csv(table: Table) -> str:
    """The last column repeats the note, so that the numbers never travel without it."""
    rows = [[cell.text if cell.value is None else cell.value for cell in row] for row in table.rows]
    notes = itertools.chain([table.note], itertools.repeat(""))
    return format_csv([[*table.headings, "Note"], *([*row, next(notes)] for row in rows)])


def to_markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_|<>&$~]|\](?=[(\[]))", r"\\\1", " ".join(text.split()))

    def cell(item: Cell) -> str:
        text = f"**{escape(item.text)}**" if item.bold else escape(item.text)
        return text + r"\*" if item.is_marked else text

    def line(cells: list[str]) -> str:
        return "| " + " | ".join(cells) + " |"

    rule = ["---"] * table.keys + ["---:"] * (len(table.header) - table.keys)
    body = [line(list(map(cell, row))) for _, row in table.display_rows()]
    head = [f"### {escape(table.title)}", "", line([escape(h) for h in table.headings]), line(rule)]
    return "\n".join([*head, *body, "", escape(table.note), ""])


def to_latex(table: Table) -> str:
    """Floats that fit a two-column paper, with the label `tab:LABEL`."""
    from ctfexp.report._latex import floats  # Which imports this module.

    return floats(table)
