"""The parts of a scene in which several people talk."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ctfexp.experiments.scenes.scene import Acoustics


@dataclass(frozen=True)
class Talker:
    files: tuple[tuple[Path, str], ...]
    """What is said, in order."""
    seat: "Acoustics"


@dataclass(frozen=True)
class Turn:
    talker: int
    start_s: float
    seconds: float
    read_s: float
    """How much of the talker's speech the earlier turns took."""
