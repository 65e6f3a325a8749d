"""Which entries of a cache the installed code can still use, and removing the rest."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache as memoised
from pathlib import Path

from ctfexp.experiments.running.task import Task, run_task
from ctfexp.experiments.storage.cache import Cache
from ctfexp.experiments.storage.versions import code_version, fingerprint

_USES = "uses"
_DAY_S = 86400


@dataclass(frozen=True)
class Entry:
    kind: str
    path: Path
    size: int
    stale: bool


def register(tasks: Sequence[Task]) -> None:
    """Keys are hashes and tell nothing, so a run first notes which code its keys belong to."""
    if tasks:
        keys = sorted({job.key for task in tasks for job in task.jobs})
        note_use(tasks[0].cache, keys, {run_task.__module__: tasks[0].version})


def note_use(
    cache: Cache, keys: list[str], code: dict[str, str], search_paths: Sequence[str] = ()
) -> None:
    """`keys` are good for as long as each module of `code` has that version."""
    record = {"keys": keys, "code": code, "search_paths": list(search_paths)}
    cache.save_record(fingerprint(record), record, kind=_USES)


def survey_cache(cache: Cache, *, unused_days: float | None = None) -> Iterator[Entry]:
    """Stale entries were made by other code, or, with `unused_days`, no run has asked for since."""
    version_of = memoised(code_version)
    oldest = 0 if unused_days is None else time.time() - unused_days * _DAY_S
    # Listed first, so that whatever a run adds meanwhile is either noted or not seen.
    files = [(kind, path, path.stat()) for kind, path in cache.files()]
    live: set[str] = set()
    for _, path in cache.files(_USES):
        record = cache.load_record(path.name, kind=_USES)
        current = all(version_of(module) == v for module, v in record.get("code", {}).items())
        if record and current and path.stat().st_mtime >= oldest:
            live |= {path.name, *record["keys"]}
    task_version = code_version(run_task.__module__)
    for kind, path, status in files:
        if kind == "responses":
            fresh = path.name.endswith(task_version) and status.st_mtime >= oldest
        else:
            fresh = path.name in live
        yield Entry(kind, path, status.st_size, not fresh)
