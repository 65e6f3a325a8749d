"""A list of scenes, with the data behind it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ctfexp._wording import counted
from ctfexp.errors import InputError, warn
from ctfexp.experiments.config.values import DataSet
from ctfexp.experiments.scenes.scene import Scene
from ctfexp.experiments.storage.versions import fingerprint
from ctfexp.files.search import checksum

MOST_SCENES = 100_000
_MOST_NAMED = 5


@dataclass
class SceneList:
    scenes: list[Scene] = field(default_factory=list)
    data: list[dict[str, Any]] = field(default_factory=list)
    """Provenance: each data set's name, what it stands in for, and its files' checksums."""
    notices: list[str] = field(default_factory=list)
    """What a reader of the results should be told."""

    def notice(self, text: str) -> None:
        """It is stored with the run, so it must name no folder."""
        self.notices.append(text)

    def skip(self, faults: Sequence[str], usable: int, group: str) -> None:
        """Name the files of a config group that are left out. Refuse if none is left."""
        named = "; ".join(faults[:_MOST_NAMED]) + ("; ..." if faults[_MOST_NAMED:] else "")
        if faults and not usable:
            raise InputError(f"{group}.root holds nothing usable: {named}. Check the files")
        if faults:
            warn(f"skipped {counted(len(faults), 'file')} of {group}.root: {named}")

    def use(self, data: DataSet, paths: Iterable[Path]) -> dict[Path, str]:
        checksums = {path: checksum(path) for path in dict.fromkeys(paths)}
        base = data.root.parent if data.root.is_file() else data.root
        named = {path.relative_to(base).as_posix(): value for path, value in checksums.items()}
        self.data.append({"name": data.name, "stand_in_for": data.stand_in_for, "sha256": named})
        return checksums

    def mention(self, name: str, stand_in_for: str | None = None) -> None:
        """Note something that was made, and has no files."""
        self.data.append({"name": name, "stand_in_for": stand_in_for, "sha256": {}})

    def add(self, scene: Scene, content: tuple[object, ...]) -> None:
        """Give a scene the id that follows from its content."""
        stem = re.sub(r"[^A-Za-z0-9]+", "_", Path(scene.utterance).stem).strip("_")[-24:] or "scene"
        digest = fingerprint(content, scene.channels, scene.t60, scene.spacing_m, scene.snr_db)
        self.scenes.append(replace(scene, id=f"{stem}-{digest[:16]}"))


def require_few(scenes: int) -> None:
    if scenes > MOST_SCENES:
        raise InputError(
            f"this makes {scenes} scenes, and the limit for one experiment is {MOST_SCENES}. "
            "Use fewer utterances or conditions, or several runs with a seed each"
        )


def channel_counts(asked: tuple[int, ...] | None, available: int, what: str) -> list[int]:
    if asked is None:
        return [available]
    possible = [count for count in asked if count <= available]
    if not possible:
        raise InputError(f"channels={list(asked)}, but {what} has {available}. Choose at most that")
    if len(possible) < len(asked):
        warn(f"{what} has {available} channels, so only channels={possible} is run")
    return possible
