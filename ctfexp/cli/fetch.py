"""`ctfexp fetch`."""

from argparse import Namespace
from dataclasses import replace

from rich.progress import Progress

from ctfexp.cli.terminal import progress_bar
from ctfexp.datasets import fetch as downloads
from ctfexp.datasets.locations import download_folder
from ctfexp.errors import require_choice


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
