"""`ctfexp fetch` and `ctfexp cache`."""

from argparse import Namespace
from dataclasses import replace

from rich.progress import Progress

from ctfexp.catalogue import download_folder
from ctfexp.cli.terminal import print_table, progress_bar
from ctfexp.datasets import fetch as downloads
from ctfexp.errors import InputError, require_choice, require_number
from ctfexp.experiments.cache import KINDS, Cache, CacheEntry


def fetch(arguments: Namespace) -> int:
    require_choice("data set", arguments.name, downloads.DOWNLOADS)
    download, folder = downloads.DOWNLOADS[arguments.name], download_folder() / arguments.name
    print(download.terms)
    if folder.is_dir() and any(folder.iterdir()):
        print(f"already in {folder}; delete that folder to fetch it again")
        return 0
    with progress_bar() as bar:
        chosen = replace(download, url=arguments.url or download.url)
        downloads.fetch(chosen, folder, progress=_PoochProgress(bar, arguments.name))
    if download.file:
        print(f"saved in {folder}; use it with `ctfexp enhance --guide {arguments.name}`")
    else:
        use = "rir" if arguments.name == "mird" else "speech"
        print(f"unpacked into {folder}; use it with {use}={arguments.name}")
    return 0


class _PoochProgress:
    """The progress bar as pooch expects it."""

    def __init__(self, bar: Progress, name: str) -> None:
        self.total = 0
        self._bar, self._task = bar, bar.add_task(name, total=None)

    def update(self, size: int) -> None:
        self._bar.update(self._task, advance=size, total=self.total or None)

    def reset(self) -> None:
        self._bar.update(self._task, completed=0)

    def close(self) -> None:
        self._bar.refresh()


def cache(arguments: Namespace) -> int:
    folder, days = arguments.folder, arguments.unused_days
    if not folder.is_dir():
        raise InputError(f"there is no cache in {folder}. Name the folder that cache= had")
    days = None if days is None else require_number("--unused-days", days, 0)
    entries = list(Cache(folder).survey(days))
    groups = {kind: [e for e in entries if e.kind == kind] for kind in KINDS} | {"total": entries}
    rows = [
        [kind, *_size(some), *_size([e for e in some if e.is_stale])]
        for kind, some in groups.items()
    ]
    headings = [str(folder), "Entries", "MB", "Stale", "MB"]
    print_table(headings, [[(text, False) for text in row] for row in rows], keys=1)
    stale = [entry for entry in entries if entry.is_stale]
    if arguments.prune:
        for entry in stale:
            entry.path.unlink(missing_ok=True)
        print("Removed {} stale entries, {} MB.".format(*_size(stale)))
    elif stale:
        print("Add --prune to remove the stale entries.")
    return 0


def _size(entries: list[CacheEntry]) -> tuple[str, str]:
    return str(len(entries)), f"{sum(entry.size for entry in entries) / 1e6:.1f}"
