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
from typing import TextIO

from tqdm import tqdm

from ctfexp.errors import InputError

DASH = "-"
_PREFIX = "ctfexp-pipe-"


def _plain(message: str) -> str:
    """A message in which a pipe has its own name, and not that of its temporary file."""
    if _PREFIX not in message:
        return message
    folder = re.escape(str(Path(tempfile.gettempdir(), _PREFIX)))
    return re.sub(folder + r"\w+/(?:\d+/)?(standard output(?=\.wav))?(?:\.wav)?", r"\1", message)


def say(message: str, stream: TextIO | None = None) -> None:
    with tqdm.external_write_mode(nolock=True):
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
            source = sys.stdin.buffer if piped else path.open("rb")
            with source, stored[path].open("wb") as file:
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


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], object]]:
    """Yields what to call with each step. Only a terminal gets the bar, so that logs stay clean."""
    layout = "{desc:16} {bar:30} {percentage:3.0f}% {elapsed}, {remaining} left"
    is_hidden, size = not (total and sys.stderr.isatty()), {"ncols": 80, "nrows": 24}
    with tqdm(desc=label, total=total, bar_format=layout, disable=is_hidden, **size) as bar:
        yield bar.update


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str | tuple[str, str]]], *, keys: int
) -> None:
    """A cell is text, or that with its style. A wide table overflows; no digit is cut."""
    from rich import box  # Only commands that print tables wait for these imports.
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if index < keys else "right")
    for row in rows:
        table.add_row(*map(Text.assemble, row))
    Console(width=10_000).print(table)
