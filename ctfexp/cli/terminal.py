"""The terminal and its pipes. Users' text is never read as markup.

`-` stands for standard input or output. Audio is read more than once, so it passes through a file.
"""

import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from ctfexp.errors import InputError

if TYPE_CHECKING:
    from rich.progress import Progress

DASH = "-"
_PREFIX = "ctfexp-pipe-"


def _plain(message: str) -> str:
    """A message in which a pipe has its own name, and not that of its temporary file."""
    if _PREFIX not in message:
        return message
    folder = re.escape(str(Path(tempfile.gettempdir(), _PREFIX)))
    return re.sub(folder + r"\w+/(?:\d+/)?(standard output(?=\.wav))?(?:\.wav)?", r"\1", message)


def say(message: str, stream: TextIO | None = None) -> None:
    print(_plain(message), file=stream or sys.stderr, flush=True)


@contextmanager
def standard_input(paths: Sequence[Path | None]) -> Iterator[Callable[[Path], Path]]:
    """Store `-` and named pipes. Yields a function from each path to one that can be reread."""
    pipes = [path for path in paths if path and (str(path) == DASH or path.is_fifo())]
    if len(set(pipes)) < len(pipes):
        raise InputError("a pipe can be read only once. Give - for one input at most")
    if Path(DASH) in pipes and sys.stdin.isatty():
        raise InputError("- reads audio from standard input, which is a terminal. Pipe a file in")
    if not pipes:
        yield lambda path: path
        return
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as folder:
        stored = {}
        for index, path in enumerate(pipes):
            piped = str(path) == DASH
            stored[path] = Path(folder, str(index), "standard input" if piped else path.name)
            stored[path].parent.mkdir()
            with (
                sys.stdin.buffer if piped else path.open("rb") as source,
                stored[path].open("wb") as file,
            ):
                shutil.copyfileobj(source, file)
        yield lambda path: stored.get(path, path)


@contextmanager
def standard_output(name: str) -> Iterator[Path]:
    """A file whose content goes to standard output once it is whole."""
    if sys.stdout.isatty():
        raise InputError("-o - writes audio to standard output, which is a terminal. Redirect it")
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as folder:
        yield Path(folder, name)
        with Path(folder, name).open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)


def progress_bar() -> "Progress":
    """Drawn on a terminal only, so that logs and pipes stay clean."""
    from rich import progress  # Only commands that print such things wait for this import.
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        disable=not sys.stderr.isatty(),
        redirect_stdout=sys.stdout.isatty(),
    )


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[tuple[str, bool]]], *, keys: int
) -> None:
    """Cells are text and whether it is bold. A wide table overflows; no digit is cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if index < keys else "right")
    for row in rows:
        table.add_row(*(Text(text, "bold" if bold else "") for text, bold in row))
    Console(width=10_000).print(table)
