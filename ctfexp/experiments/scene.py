"""A scene as a description, and its rendering to audio."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ctfexp.acoustics.mixing import mix
from ctfexp.acoustics.noise import shaped_noise
from ctfexp.acoustics.response import Response, cut_flight_time, measure_t60
from ctfexp.acoustics.room import Room, simulate
from ctfexp.datasets.responses import MeasuredResponse, central_channels
from ctfexp.datasets.speech import load_speech
from ctfexp.dsp.arrays import PAPER_FS, Real
from ctfexp.dsp.resampling import resample
from ctfexp.experiments.cache import Cache
from ctfexp.files.reader import read_audio
from ctfexp.files.search import checksum

FS = PAPER_FS


@dataclass(frozen=True)
class Acoustics:
    """A response, simulated or measured. `key` covers all that it depends on but the code."""

    key: str
    origin: Room | MeasuredResponse
    checksums: tuple[tuple[Path, str], ...] = ()


@dataclass(frozen=True)
class Scene:
    id: str
    """Derived from content alone, so it is the same on every machine."""
    utterance: str
    files: tuple[tuple[Path, str], ...]
    """The dry speech, or a real recording, with checksums."""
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

    @property
    def azimuth_deg(self) -> float | None:
        origin = self.acoustics.origin if self.acoustics else None
        return origin.azimuth_deg if isinstance(origin, Room) else None

    def offers(self, name: str) -> bool:
        """Whether a method's keyword parameter of this name gets a value."""
        if name in ("noise", "response", "direct_path"):
            return self.acoustics is not None
        return getattr(self, name, True) is not None


@dataclass(frozen=True)
class SceneAudio:
    microphones: Real
    references: dict[str, Real] = field(default_factory=dict)
    context: dict[str, Any] = field(default_factory=dict)
    t60_measured: float | None = None


def render(scene: Scene, cache: Cache, version: str) -> SceneAudio:
    """Build the signals. `version` is that of the code, and keys the cached response."""
    _require_unchanged(scene.files)
    paths = [path for path, _ in scene.files]
    if scene.acoustics is None:
        recording, fs = read_audio(*paths)
        return SceneAudio(resample(recording[: scene.channels], fs, FS))
    response = _response(scene.acoustics, scene.channels, cache, version)
    speech = load_speech(paths[0], FS, scene.max_s)
    noise = shaped_noise(scene.noise_spectrum, scene.channels, len(speech), scene.seed)
    mixture = mix(speech, response, noise, scene.snr_db, FS)
    context = {
        "noise": mixture.noise,
        "response": response.taps,
        "direct_path": response.direct_path,
    }
    return SceneAudio(
        mixture.microphones, mixture.references, context, measure_t60(response.taps, FS)
    )


def _response(acoustics: Acoustics, channels: int, cache: Cache, version: str) -> Response:
    key = acoustics.key + version
    stored = cache.load_arrays("responses", key)
    if stored is None:
        _require_unchanged(acoustics.checksums)
        if isinstance(acoustics.origin, Room):
            response = simulate(acoustics.origin, FS)
        else:
            taps = acoustics.origin.load(FS)
            response = cut_flight_time(taps[central_channels(len(taps))], FS)
        stored = vars(response)
        cache.save_arrays("responses", key, **stored)
    return Response(
        stored["taps"][:channels], stored["direct_path"][:channels], int(stored["arrival"])
    )


def _require_unchanged(files: tuple[tuple[Path, str], ...]) -> None:
    for path, planned in files:
        if checksum(path) != planned:
            raise RuntimeError(f"{path.name} changed after the run was planned; run again")
