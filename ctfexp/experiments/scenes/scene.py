"""A scene as a description, and a list of scenes with the data behind it."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from ctfexp.acoustics.motion import Walk
from ctfexp.acoustics.room import Room
from ctfexp.datasets.responses import MeasuredResponse
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.dsp.arrays import PAPER_FS
from ctfexp.errors import InputError, counted, warn
from ctfexp.experiments.cache import fingerprint
from ctfexp.experiments.scenes.mismatch import Mismatch
from ctfexp.experiments.schema import DataSet
from ctfexp.files.paths import checksum

FS = PAPER_FS
FIRST_CHANNEL = "first channel"
"""The kind of noise that is a recording's first channel, made diffuse."""
LONGEST_FILE_S = 3600
"""A conversation reads so much of a file."""

MOST_SCENES = 100_000
_MOST_NAMED = 5


@dataclass(frozen=True)
class Acoustics:
    """A response, simulated or measured. `key` covers all that it depends on but the code."""

    key: str
    origin: Room | MeasuredResponse
    checksums: tuple[tuple[Path, str], ...] = ()
    nominal: "Acoustics | None" = None
    """With the microphones where they are said to be, if they are elsewhere."""


@dataclass(frozen=True)
class NoiseField:
    """Noise that is not independent between the channels."""

    kind: str
    files: tuple[tuple[Path, str], ...] = ()
    """The babblers' speech, or a noise recording, with checksums."""
    places: tuple[Acoustics, ...] = ()
    """Where each babbler stands."""
    point: Acoustics | None = None
    """The one place from which it is played."""
    half: int | None = None
    """Of a recording that two splits share: 0 or 1."""


@dataclass(frozen=True)
class Talker:
    files: tuple[tuple[Path, str], ...]
    """What is said, in order."""
    seat: Acoustics


@dataclass(frozen=True)
class ScriptedTurn:
    talker: int
    start_s: float
    seconds: float
    read_s: float
    """How much of the talker's speech the earlier turns took."""


@dataclass(frozen=True)
class Scene:
    id: str
    """Derived from content alone, so it is the same on every machine."""
    utterance: str
    files: tuple[tuple[Path, str], ...]
    """The dry speech, one file after another, or a real recording, with checksums."""
    channels: int
    t60: float | None
    spacing_m: float | None
    seed: int
    acoustics: Acoustics | None = None
    """None for a real recording."""
    snr_db: float = math.inf
    noise_spectrum: tuple[float, ...] = ()
    max_s: float = 0.0
    repeat: int = 0
    """How often the utterance was used before in this condition."""
    distance: str = ""
    noise_field: NoiseField | None = None
    seconds: float | None = None
    """Of the speech, as it is cut."""
    is_cut: bool = False
    talkers: tuple[Talker, ...] = ()
    turns: tuple[ScriptedTurn, ...] = ()
    """Of a conversation. `files` and `acoustics` are then those of its first turn."""
    reference: tuple[Path, str] | None = None
    transcript: str | None = None
    reference_channel: int | None = None
    """Counted from one. These three are those of a real recording."""
    order: tuple[int, ...] = ()
    """A real recording's channels, from zero, if they are not taken as they come."""
    snr_against: Literal["reverberant", "direct"] = "reverberant"
    walks: tuple[Walk, ...] = ()
    """Of each talker, from the seat."""
    mismatch: Mismatch | None = None
    t60_factor: float = 1

    @property
    def told_t60(self) -> float | None:
        return self.t60 and self.t60 * self.t60_factor

    @property
    def name(self) -> str:
        """By which users know it, and name their outputs."""
        return self.id if self.acoustics else self.utterance

    @property
    def seats(self) -> list[Acoustics]:
        """One for each talker. A real recording has none."""
        return [talker.seat for talker in self.talkers] or list(filter(None, [self.acoustics]))

    @property
    def words(self) -> str | None:
        """The transcript, if there is one of all that is said."""
        if self.acoustics is None or self.is_cut:
            return self.transcript
        scripts = [iter(talker.files) for talker in self.talkers]
        spoken = [next(scripts[turn.talker]) for turn in self.turns] or self.files
        texts = [find_transcript(path) for path, _ in spoken]
        return None if None in texts else " ".join(filter(None, texts))

    @property
    def azimuth_deg(self) -> float | None:
        origin = self.acoustics.origin if self.acoustics and not self.turns else None
        return origin.azimuth_deg if isinstance(origin, Room) else None

    def offers(self, name: str) -> bool:
        """Whether a method's keyword parameter of this name gets a value."""
        if name in ("noise", "response", "direct_path"):
            return self.acoustics is not None and (name == "noise" or not self.turns)
        if name == "true_turns":
            return bool(self.turns)
        return getattr(self, name, True) is not None


@dataclass
class SceneList:
    scenes: list[Scene] = field(default_factory=list)
    data: list[dict[str, Any]] = field(default_factory=list)
    """Provenance: each data set's name, what it stands in for, and its files' checksums."""
    notices: list[str] = field(default_factory=list)
    """What a reader of the results should be told. They are stored, so they must name no folder."""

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


def channel_counts(
    asked: Sequence[int] | Literal["all"] | None, available: int, what: str
) -> list[int]:
    if asked is None or asked == "all":
        return [available]
    possible = [count for count in asked if count <= available]
    if not possible:
        raise InputError(f"channels={list(asked)}, but {what} has {available}. Choose at most that")
    if len(possible) < len(asked):
        warn(f"{what} has {available} channels, so only channels={possible} is run")
    return possible
