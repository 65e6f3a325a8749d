"""Tables that are too wide for a screen or a page, in parts that repeat the leading columns."""

import itertools
from dataclasses import replace

from ctfexp.report.table import Table


def width_of(table: Table) -> int:
    """In characters, with two between columns, and a group's name over its first column."""
    firsts = [text for name, span in table.groups for text in [name, *[""] * (span - 1)]]
    lines = [[name for _, name in table.header], firsts or [""] * len(table.header)]
    lines += [[cell.text + (" " if cell.is_marked else "") for cell in row] for row in table.rows]
    return sum(2 + max(map(len, column)) for column in zip(*lines, strict=True)) - 2


def in_parts(table: Table, width: int) -> list[Table]:
    """A group of columns stays together if it can."""
    if width_of(table) <= width:
        return [table]
    columns = range(table.keys, len(table.header))
    groups = [list(run) for _, run in itertools.groupby(columns, lambda n: table.header[n][0] or n)]
    # Long keys must not leave a part for each column.
    width = max(width, 2 * width_of(_with_columns(table, [])))
    parts: list[list[int]] = [[]]
    for group in groups:
        is_too_wide = width_of(_with_columns(table, group)) > width
        for piece in [[column] for column in group] if is_too_wide else [group]:
            if parts[-1] and width_of(_with_columns(table, parts[-1] + piece)) > width:
                parts.append([])
            parts[-1] += piece
    return [_with_columns(table, part) for part in parts]


def _with_columns(table: Table, columns: list[int]) -> Table:
    kept = [*range(table.keys), *columns]
    rows = [[row[column] for column in kept] for row in table.rows]
    return replace(table, header=[table.header[column] for column in kept], rows=rows)
