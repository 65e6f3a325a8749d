"""Figures kept in the cache, as drawing them is most of a run that has nothing else to do."""

import hashlib
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable
from functools import cache as memoised
from pathlib import Path

from ctfexp.experiments.running.upkeep import note_use
from ctfexp.experiments.storage.cache import Cache
from ctfexp.experiments.storage.exchange import AUDIO_FOLDER
from ctfexp.experiments.storage.store import SCORES, Run
from ctfexp.experiments.storage.versions import code_version, fingerprint
from ctfexp.files.atomic import write_bytes
from ctfexp.files.search import checksum, find_files
from ctfexp.report.canvas import both_formats
from ctfexp.report.panels import Picture

_KIND = "figures"
_DRAWN_BY = "ctfexp.report.build"
_SHOWN: tuple[str, ...] = ("experiment", "report", "cases", "methods", "metrics", "data", "swept")
_SHOWN += ("scoring", "departures", "drawn")


def content_of(run: Run) -> str:
    """A fingerprint of all that a run's figures can show."""
    sounds = hashlib.sha256()
    for path in find_files(run.folder / AUDIO_FOLDER):
        sounds.update(path.name.encode() + path.read_bytes().partition(b"data")[2])  # No date.
    return fingerprint(
        [run.record.get(key) for key in _SHOWN], checksum(run.folder / SCORES), sounds.hexdigest()
    )


def cached_pictures(
    cache: Cache | None,
    content: Callable[[], object],
    folder: Path,
    draw: Callable[[], Iterable[Picture]],
) -> list[Picture]:
    """The pictures that `draw` would write below `folder`."""
    if cache is None:
        return list(draw())
    key = fingerprint(content(), _version())
    note_use(cache, [key], {_DRAWN_BY: _version()})
    if stored := cache.load_record(key, kind=_KIND):
        for name, encoded in stored["files"].items():
            write_bytes(folder / name, b64decode(encoded))
        return [
            Picture(folder / stem, caption, {title: folder / name for title, name in audio}, wide)
            for stem, caption, audio, wide in stored["pictures"]
        ]

    def relative(path: Path) -> str:
        return path.relative_to(folder).as_posix()

    pictures = list(draw())
    paths = [path for picture in pictures for path in both_formats(picture.stem)]
    record = {
        "files": {
            relative(path): b64encode(path.read_bytes()).decode() for path in paths if path.exists()
        },
        "pictures": [
            (relative(p.stem), p.caption, [(t, relative(a)) for t, a in p.audio.items()], p.wide)
            for p in pictures
        ],
    }
    cache.save_record(key, record, kind=_KIND)
    return pictures


@memoised
def _version() -> str:
    return code_version(_DRAWN_BY)
