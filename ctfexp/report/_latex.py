"""A table as LaTeX floats that fit the pages of a two-column paper."""

import functools
import re
import unicodedata
from dataclasses import replace

from pylatexenc.latexencode import unicode_to_latex

from ctfexp.report._widths import in_parts, width_of
from ctfexp.report.table import Cell, Table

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


def floats(table: Table) -> str:
    """One for each part that a page holds. All have the number of the first, and its label."""
    note_lines = len(table.note) // _COLUMN_LETTERS + len(table.title) // 40
    parts = [
        replace(part, rows=rows)
        for part in in_parts(table, _PAGE_LETTERS)
        for rows in _pages(part, max(10, _PAGE_LINES - note_lines))
    ]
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
    kind = "table" if width_of(table) <= _COLUMN_LETTERS else "table*"
    label = re.sub(
        r"[^A-Za-z0-9_.:-]", lambda match: f"u{ord(match[0]):x}", table.label or table.name
    )
    caption = (
        rf"\caption{{{escaped(table.title)}}}\label{{tab:{label}}}"
        if is_first
        else rf"\addtocounter{{table}}{{-1}}\caption[]{{{escaped(table.title)} (continued)}}"
    )
    columns = "l" * table.keys + "r" * (len(table.header) - table.keys)
    body = [
        (r"\addlinespace " if starts else "") + " & ".join(map(_cell, row)) + r" \\"
        for starts, row in table.display_rows()
    ]
    return [
        rf"\begin{{{kind}}}[tp]\centering\footnotesize\setlength{{\tabcolsep}}{{4pt}}", caption,
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{columns}}}", r"\toprule", *_head(table), r"\midrule", *body,
        r"\bottomrule", r"\end{tabular}}",
        rf"\par\smallskip\parbox{{\linewidth}}{{\raggedright\scriptsize {escaped(table.note)}}}",
        rf"\end{{{kind}}}",
    ]  # fmt: skip


def _head(table: Table) -> list[str]:
    names = " & ".join(escaped(name) for _, name in table.header) + r" \\"
    column, rules = 1, ""
    for name, span in table.groups:
        rules += rf"\cmidrule(lr){{{column}-{column + span - 1}}}" if name else ""
        column += span
    spans = [rf"\multicolumn{{{span}}}{{c}}{{{escaped(name)}}}" for name, span in table.groups]
    return [" & ".join(spans) + r" \\", rules, names] if spans else [names]


def _cell(cell: Cell) -> str:
    text = re.sub(r"(?<![\w.-])-(?=\d)", "$-$", escaped(cell.text))
    text = rf"\textbf{{{text}}}" if cell.bold else text
    return text + r"\rlap{$^*$}" if cell.is_marked else text


def escaped(text: str) -> str:
    """A character that pdfLaTeX cannot set without a package appears as its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))


@functools.cache
def _character(char: str) -> str:
    if char.isascii() and char.isprintable():
        return _ASCII.get(char, char)
    known = unicode_to_latex(char, unknown_char_policy="ignore", unknown_char_warning=False)
    if not (known and _SYMBOLS.match(char)):
        return f"U+{ord(char):04X}"
    return (
        rf"{{\fontencoding{{T1}}\selectfont {known}}}"
        if _NEEDS_T1.search(known)
        else f"{{{known}}}"
    )
