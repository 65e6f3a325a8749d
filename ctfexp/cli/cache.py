"""`ctfexp cache`."""

from argparse import Namespace

from ctfexp.cli.terminal import print_table
from ctfexp.errors import InputError, require_number
from ctfexp.experiments.running.upkeep import Entry, survey_cache
from ctfexp.experiments.storage.cache import KINDS, Cache


def cache(arguments: Namespace) -> int:
    folder, days = arguments.folder, arguments.unused_days
    if not folder.is_dir():
        raise InputError(f"there is no cache in {folder}. Name the folder that cache= had")
    days = None if days is None else require_number("--unused-days", days, 0)
    entries = list(survey_cache(Cache(folder), unused_days=days))
    groups = {kind: [e for e in entries if e.kind == kind] for kind in KINDS} | {"total": entries}
    rows = [
        [kind, *_size(some), *_size([e for e in some if e.stale])] for kind, some in groups.items()
    ]
    headings = [str(folder), "Entries", "MB", "Stale", "MB"]
    print_table(headings, [[(text, False) for text in row] for row in rows], keys=1)
    stale = [entry for entry in entries if entry.stale]
    if arguments.prune:
        for entry in stale:
            entry.path.unlink(missing_ok=True)
        print("Removed {} stale entries, {} MB.".format(*_size(stale)))
    elif stale:
        print("Add --prune to remove the stale entries.")
    return 0


def _size(entries: list[Entry]) -> tuple[str, str]:
    return str(len(entries)), f"{sum(entry.size for entry in entries) / 1e6:.1f}"
