"""A table, and its forms in Markdown, CSV, and LaTeX floats that fit a two-column paper."""

import itertools
import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache

from pylatexenc.latexencode import unicode_to_latex

from ctfexp.files.text import format_csv

# What IEEEtran's column and page hold at \footnotesize. A wider part is shrunk a little.
_COLUMN_LETTERS, _PAGE_LETTERS, _PAGE_LINES = 64, 150, 60
_MOST_WAITING = 16
"""LaTeX can hold back only so many floats."""
_ASCII = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
# Those of pylatexenc's symbols that need no package: Latin, Greek, punctuation and mathematics.
_SYMBOLS = re.compile(
    "[\u00a1-\u0148\u014a-\u017f\u0391-\u03c9\u2010\u2012-\u2026\u2030-\u2033\u2070-\u208e\u20ac"
    "\u2113\u2122\u2190-\u2195\u21d0-\u21d4\u2200\u2202\u2203\u2207\u2208\u220f\u2211-\u2213"
    "\u2217-\u221a\u221d\u221e\u2227-\u222b\u223c\u2243\u2245\u2248\u2260\u2261\u2264\u2265\u226a"
    "\u226b\u22c5]"
)
_NEEDS_T1 = re.compile(r"\\(k|guil\w+|quote\w+base|DH|dh|TH|th|DJ|dj|NG|ng)\b")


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
    def upper_headings(self) -> list[str]:
        """Each group's name over its first column."""
        firsts = [text for name, span in self.groups for text in [name, *[""] * (span - 1)]]
        return firsts or [""] * len(self.header)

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
            starts = bool(previous) and not same and self.keys > 1
            shown.append((starts, [Cell()] * same + row[same:]))
            previous = row
        return shown


def columns(*names: str, under: str = "") -> list[tuple[str, str]]:
    """For a table's header."""
    return [(under, name) for name in names]


def texts(*words: str) -> list[Cell]:
    return [Cell(word) for word in words]


def whole_number(value: int) -> Cell:
    return Cell(str(value), value)


def number(value: float | None, *, signed: bool = False, digits: int = 2) -> Cell:
    if value is None:
        return Cell()
    if math.isnan(value):
        return Cell("n/a")
    return Cell(f"{value:{'+' if signed else ''}z.{digits}f}", round(value, 4))


def with_best_bold(
    values: list[float | None], sign: int, *, signed: bool = False, digits: int = 2
) -> list[Cell]:
    """Values that tie as printed are all bold."""
    merits = [math.nan if value is None else sign * round(value, digits) for value in values]
    known = [merit for merit in merits if not math.isnan(merit)]
    best = max(known) if len(known) > 1 else None
    cells = (number(value, signed=signed, digits=digits) for value in values)
    return [replace(cell, bold=merit == best) for cell, merit in zip(cells, merits, strict=True)]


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


def _width_of(table: Table) -> int:
    """In characters, with two between columns, and a group's name over its first column."""
    lines = [[name for _, name in table.header], table.upper_headings]
    lines += [[cell.text + (" " if cell.is_marked else "") for cell in row] for row in table.rows]
    return sum(2 + max(map(len, column)) for column in zip(*lines, strict=True)) - 2


def in_parts(table: Table, width: int) -> list[Table]:
    """A group of columns stays together if it can."""
    if _width_of(table) <= width:
        return [table]
    places = range(table.keys, len(table.header))
    groups = [list(run) for _, run in itertools.groupby(places, lambda n: table.header[n][0] or n)]
    # Long keys must not leave a part for each column.
    width = max(width, 2 * _width_of(_with_columns(table, [])))
    parts: list[list[int]] = [[]]
    for group in groups:
        is_too_wide = _width_of(_with_columns(table, group)) > width
        for piece in [[column] for column in group] if is_too_wide else [group]:
            if parts[-1] and _width_of(_with_columns(table, parts[-1] + piece)) > width:
                parts.append([])
            parts[-1] += piece
    return [_with_columns(table, part) for part in parts]


def _with_columns(table: Table, places: list[int]) -> Table:
    kept = [*range(table.keys), *places]
    rows = [[row[column] for column in kept] for row in table.rows]
    return replace(table, header=[table.header[column] for column in kept], rows=rows)


def to_latex(table: Table) -> str:
    """A float for each part that a page holds. All have the number of the first, and its label."""
    note_lines = len(table.note) // _COLUMN_LETTERS + len(table.title) // 40
    narrow, most = in_parts(table, _PAGE_LETTERS), max(10, _PAGE_LINES - note_lines)
    parts = [replace(part, rows=rows) for part in narrow for rows in _pages(part, most)]
    lines = ["% Needs booktabs and graphicx."]
    for index, part in enumerate(parts):
        if index and index % _MOST_WAITING == 0:
            lines.append(r"\clearpage")
        lines += _float(part, is_first=index == 0)
    return "\n".join(lines) + "\n"


def _pages(table: Table, most: int) -> list[list[list[Cell]]]:
    pages: list[list[list[Cell]]] = [[]]
    height = 0.0
    for row, (starts, _) in zip(table.rows, table.display_rows(), strict=True):
        height += 1.6 if starts else 1
        if height > most:
            pages, height = [*pages, []], 1
        pages[-1].append(row)
    return pages


def _float(table: Table, *, is_first: bool) -> list[str]:
    kind = "table" if _width_of(table) <= _COLUMN_LETTERS else "table*"
    label = re.sub(r"[^A-Za-z0-9_.:-]", lambda m: f"u{ord(m[0]):x}", table.label or table.name)
    caption = rf"\caption{{{in_latex(table.title)}}}\label{{tab:{label}}}"
    if not is_first:
        caption = rf"\addtocounter{{table}}{{-1}}\caption[]{{{in_latex(table.title)} (continued)}}"
    alignment = "l" * table.keys + "r" * (len(table.header) - table.keys)
    body = [
        (r"\addlinespace " if starts else "") + " & ".join(map(_latex_cell, row)) + r" \\"
        for starts, row in table.display_rows()
    ]
    return [
        rf"\begin{{{kind}}}[tp]\centering\footnotesize\setlength{{\tabcolsep}}{{4pt}}", caption,
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", *_head(table), r"\midrule", *body,
        r"\bottomrule", r"\end{tabular}}",
        rf"\par\smallskip\parbox{{\linewidth}}{{\raggedright\scriptsize {in_latex(table.note)}}}",
        rf"\end{{{kind}}}",
    ]  # fmt: skip


def _head(table: Table) -> list[str]:
    names = " & ".join(in_latex(name) for _, name in table.header) + r" \\"
    column, rules = 1, ""
    for name, span in table.groups:
        rules += rf"\cmidrule(lr){{{column}-{column + span - 1}}}" if name else ""
        column += span
    spans = [rf"\multicolumn{{{span}}}{{c}}{{{in_latex(name)}}}" for name, span in table.groups]
    return [" & ".join(spans) + r" \\", rules, names] if spans else [names]


def _latex_cell(cell: Cell) -> str:
    text = re.sub(r"(?<![\w.-])-(?=\d)", "$-$", in_latex(cell.text))
    text = rf"\textbf{{{text}}}" if cell.bold else text
    return text + r"\rlap{$^*$}" if cell.is_marked else text


def in_latex(text: str) -> str:
    """A character that pdfLaTeX cannot set without a package appears as its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))


@cache
def _character(char: str) -> str:
    if char.isascii() and char.isprintable():
        return _ASCII.get(char, char)
    known = unicode_to_latex(char, unknown_char_policy="ignore", unknown_char_warning=False)
    if not (known and _SYMBOLS.match(char)):
        return f"U+{ord(char):04X}"
    encoding = r"\fontencoding{T1}\selectfont " if _NEEDS_T1.search(known) else ""
    return f"{{{encoding}{known}}}"
