"""Means by measure, condition, method and tick, laid out as one table that fits a screen."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from ctfexp.report.table import Cell, Table, number, texts, with_best_bold

WIDTH, _ROWS = 100, 20
"""Of a screen, in characters and in lines for the table's body."""
_MOST_ROWS = 40
"""Of a tall screen. A longer table gives up its last measures."""


class Spot(NamedTuple):
    measure: str
    condition: str
    method: str
    tick: str
    """The value on the swept axis; empty if there is none."""


_NAMES = {"measure": "Measure", "condition": "Condition", "method": "Method"}
# What goes across, as a group and a column. All else goes down.
_SWEPT = (("condition", "tick"), ("measure", "tick"), ("", "tick"))
_UNSWEPT = (("measure", "method"), ("", "method"), ("", "measure"))


def pivot(
    title: str,
    note: str,
    means: Mapping[Spot, float],
    signs: Mapping[str, int],
    microphones: set[str],
) -> Table:
    """In the shortest layout that fits, or nearest. `signs` says which way is better."""
    cells = _with_the_best_bold(means, signs, microphones)
    measures = list(dict.fromkeys(spot.measure for spot in cells))
    table, shown = _shortest(title, note, cells), len(measures)
    while len(table.rows) > _MOST_ROWS and shown > 1:
        shown -= 1
        fewer = {spot: cell for spot, cell in cells.items() if spot.measure in measures[:shown]}
        left_out = f"The other tables also have {', '.join(measures[shown:])}. "
        table = _shortest(title, left_out + note, fewer)
    return table


def _shortest(title: str, note: str, cells: dict[Spot, Cell]) -> Table:
    layouts = _SWEPT if any(spot.tick for spot in cells) else _UNSWEPT
    tables = [_laid_out(title, note, cells, *across) for across in layouts]
    return min(tables, key=lambda table: (_overflow(table), len(table.rows)))


def _overflow(table: Table) -> float:
    """Lines that wrap are harder to read than lines that scroll."""
    return max(1, (_width(table) / WIDTH) ** 3, len(table.rows) / _ROWS)


def _with_the_best_bold(
    means: Mapping[Spot, float], signs: Mapping[str, int], microphones: set[str]
) -> dict[Spot, Cell]:
    cells, rivals = {spot: number(mean) for spot, mean in means.items()}, defaultdict(list)
    for spot in (spot for spot in means if spot.method not in microphones):
        rivals[spot._replace(method="")].append(spot)
    for shared, spots in rivals.items():
        marked = with_best_bold(
            [means[s] for s in spots], signs[shared.measure], signed=not microphones
        )
        cells |= zip(spots, marked, strict=True)
    return cells


def _laid_out(title: str, note: str, cells: dict[Spot, Cell], group: str, column: str) -> Table:
    down = [name for name in _NAMES if name not in (group, column)]
    down = [name for name in down if any(getattr(spot, name) for spot in cells)] or down[:1]
    lines: dict[tuple[str, ...], dict[tuple[str, str], Cell]] = defaultdict(dict)
    for spot, cell in cells.items():
        across = getattr(spot, group, ""), getattr(spot, column)
        lines[tuple(getattr(spot, name) for name in down)][across] = cell
    # The fullest line has the columns in their order.
    fullest = sorted(lines.values(), key=len, reverse=True)
    columns = list(dict.fromkeys(across for line in fullest for across in line))
    groups = [name for name, _ in columns]
    columns.sort(key=lambda across: groups.index(across[0]))
    rows = [texts(*key) + [line.get(c, Cell()) for c in columns] for key, line in lines.items()]
    header = [("", _NAMES[name]) for name in down] + columns
    return Table("summary", title, note, header, rows, len(down), role="summary")


def _width(table: Table) -> int:
    """As the terminal shows it, where a group's name stands over its first column."""
    firsts = [text for name, span in table.groups for text in [name, *[""] * (span - 1)]]
    lines = [[name for _, name in table.header], *([c.text for c in row] for row in table.rows)]
    columns = zip(*lines, *[firsts] * bool(firsts), strict=True)
    return sum(2 + max(map(len, column)) for column in columns) - 2
