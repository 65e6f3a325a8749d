"""A run folder holds plain runs or one multirun of each experiment, and nothing left over."""

import shutil
from collections.abc import Collection
from pathlib import Path

from ctfexp.errors import InputError
from ctfexp.experiments.storage import store
from ctfexp.experiments.storage.exchange import AUDIO_FOLDER

PAGE = "index.html"


def stale_runs(root: Path, planned: Collection[Path], *, overwrite: bool) -> list[Path]:
    """The experiment folders of an earlier multirun that would join the planned ones' report."""
    plain = [path.parent for path in root.glob(f"*/{store.RECORD}")]
    numbered = [path.parent for path in root.glob(f"*/*/{store.RECORD}")]
    numbered = [folder for folder in numbered if folder.parent.name.isdecimal()]
    is_multirun = any(folder.parent != root for folder in planned)
    if plain if is_multirun else numbered:
        held = "a plain run" if is_multirun else "a multirun"
        raise InputError(
            f"{root} holds {held}, which cannot share a report with this run. Choose another "
            "output=, which reuses the cache"
        )
    experiments = {folder.name for folder in planned}
    stale = sorted(f for f in numbered if f.name in experiments and f not in planned)
    if stale and not overwrite:
        raise InputError(
            f"{stale[0]} is a run of another sweep. Choose another output=, which reuses the "
            "cache, or add overwrite=true"
        )
    return stale


def remove_run(folder: Path) -> None:
    """Of a multirun. Files that are not ctfexp's stay."""
    _remove(folder, (store.SCORES, store.RECORD, store.CONFIG, AUDIO_FOLDER))
    if not any(folder.parent.glob(f"*/{store.RECORD}")):
        _remove(folder.parent, (PAGE,))


def _remove(folder: Path, names: tuple[str, ...]) -> None:
    for path in (folder / name for name in (*names, store.TABLES_FOLDER, store.FIGURES_FOLDER)):
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
    if not any(folder.iterdir()):
        folder.rmdir()
