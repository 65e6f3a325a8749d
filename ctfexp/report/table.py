"""A table, and its forms in Markdown, CSV and LaTeX."""

import itertools
import math
import re
import unicodedata
from dataclasses import dataclass

from ctfexp.files.tables import format_csv


@dataclass(frozen=True)
class Cell:
    text: str = ""
    value: float | None = None
    bold: bool = False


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
    """`summary`, `headline`, `further`, or `detail`, which is folded and is not printed."""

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


def number(value: float | None, *, signed: bool = False, bold: bool = False) -> Cell:
    if value is None:
        return Cell()
    if math.isnan(value):
        return Cell("n/a")
    return Cell(f"{round(value, 2) + 0.0:{'+' * signed}.2f}", round(value, 4), bold)


def with_best_bold(values: list[float | None], sign: int, *, signed: bool = False) -> list[Cell]:
    """Values that tie as printed are all bold."""
    known = [sign * round(v, 2) for v in values if v is not None and not math.isnan(v)]
    best = max(known) if len(known) > 1 else None
    return [
        number(v, signed=signed, bold=v is not None and sign * round(v, 2) == best) for v in values
    ]


def to_csv(table: Table) -> str:
    """The last column repeats the note, so that the numbers never travel without it."""
    rows = [[cell.text if cell.value is None else cell.value for cell in row] for row in table.rows]
    notes = itertools.chain([table.note], itertools.repeat(""))
    return format_csv([[*table.headings, "Note"], *([*row, next(notes)] for row in rows)])


def to_markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_|<>&$~]|\](?=[(\[]))", r"\\\1", " ".join(text.split()))

    def line(cells: list[str]) -> str:
        return "| " + " | ".join(cells) + " |"

    rule = ["---"] * table.keys + ["---:"] * (len(table.header) - table.keys)
    body = [
        line([f"**{escape(c.text)}**" if c.bold else escape(c.text) for c in row])
        for _, row in table.display_rows()
    ]
    head = [f"### {escape(table.title)}", "", line([escape(h) for h in table.headings]), line(rule)]
    return "\n".join([*head, *body, "", escape(table.note), ""])


_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


def _latex(text: str) -> str:
    """pdfLaTeX knows Latin letters only; other characters appear as their code points."""
    return "".join(
        _LATEX.get(char, char if _is_latin(char) else f"U+{ord(char):04X}")
        for char in unicodedata.normalize("NFC", " ".join(text.split()))
    )


def _is_latin(char: str) -> bool:
    parts = unicodedata.normalize("NFD", char)
    accented = parts[0].isascii() and "\u0328" not in parts and ord(char) < 0x180
    return accented or char in "ßæÆøØłŁ"


def to_latex(table: Table) -> str:
    """A float that shrinks to the text width, or a longtable for tables of detail."""

    def cell(item: Cell) -> str:
        text = re.sub(r"(?<![\w.])-(?=\d)", "$-$", _latex(item.text))
        return rf"\textbf{{{text}}}" if item.bold else text

    head, column, rules = [r"\toprule"], 1, ""
    for name, span in table.groups:
        rules += rf"\cmidrule(lr){{{column}-{column + span - 1}}}" if name else ""
        column += span
    if table.groups:
        spans = (rf"\multicolumn{{{span}}}{{c}}{{{_latex(name)}}}" for name, span in table.groups)
        head += [" & ".join(spans) + r" \\", rules]
    head += [" & ".join(_latex(name) for _, name in table.header) + r" \\", r"\midrule"]
    body = [
        r"\addlinespace " * starts + " & ".join(map(cell, row)) + r" \\"
        for starts, row in table.display_rows()
    ]
    columns = "l" * table.keys + "r" * (len(table.header) - table.keys)
    caption = rf"\caption{{{_latex(table.title)}. {_latex(table.note)}}}"
    if table.role == "detail":
        lines = [
            r"% Needs booktabs and longtable.",
            rf"{{\scriptsize\setlength{{\tabcolsep}}{{3pt}}\begin{{longtable}}{{{columns}}}",
            caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead", *body,
            r"\bottomrule", r"\end{longtable}}",
        ]  # fmt: skip
    else:
        lines = [
            r"% Needs booktabs and graphicx.",
            r"\begin{table*}\centering\footnotesize", caption,
            r"\resizebox{\ifdim\width>\textwidth\textwidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{columns}}}", *head, *body,
            r"\bottomrule", r"\end{tabular}}", r"\end{table*}",
        ]  # fmt: skip
    return "\n".join(lines) + "\n"
