"""Progress bars and tables for the terminal. Users' text is never read as markup."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text


def progress_bar() -> Progress:
    """Drawn on a terminal only, so that logs and pipes stay clean."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        disable=not sys.stderr.isatty(),
        redirect_stdout=sys.stdout.isatty(),
    )


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[tuple[str, bool]]], *, keys: int
) -> None:
    """Cells are text and whether it is bold. A wide table overflows; no digit is cut."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if index < keys else "right")
    for row in rows:
        table.add_row(*(Text(text, "bold" if bold else "") for text, bold in row))
    Console(width=10_000).print(table)
