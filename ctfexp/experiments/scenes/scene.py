"""A scene as a description, and its rendering to audio."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.acoustics import fields
from ctfexp.acoustics.head import load_head
from ctfexp.acoustics.mixing import mix_talkers
from ctfexp.acoustics.noise import shaped_noise
from ctfexp.acoustics.response import Response, cut_flight_time, measure_t60
from ctfexp.acoustics.room import Room, simulate
from ctfexp.datasets.noise import load_noise
from ctfexp.datasets.responses import MeasuredResponse
from ctfexp.datasets.speech import load_speech
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.dsp.alignment import align
from ctfexp.dsp.arrays import PAPER_FS, Complex, Real
from ctfexp.dsp.resampling import resample
from ctfexp.experiments.scenes._turns import Talker, Turn
from ctfexp.experiments.storage.cache import Cache
from ctfexp.experiments.storage.store import GIVEN_REFERENCE
from ctfexp.files.reader import read_audio
from ctfexp.files.search import checksum
from ctfexp.recordings._listen import lined_up

FS = PAPER_FS
FIRST_CHANNEL = "first channel"
"""The kind of noise that is a recording's first channel, made diffuse."""
WHOLE_S = 3600
"""A conversation reads so much of a file."""
_FADE_S, _MOST_LATE_S = 0.02, 0.05


@dataclass(frozen=True)
class Acoustics:
    """A response, simulated or measured. `key` covers all that it depends on but the code."""

    key: str
    origin: Room | MeasuredResponse
    checksums: tuple[tuple[Path, str], ...] = ()


@dataclass(frozen=True)
class NoiseField:
    """Noise that is not independent between the channels."""

    kind: str
    files: tuple[tuple[Path, str], ...] = ()
    """The babblers' speech, or a noise recording, with checksums."""
    places: tuple[Acoustics, ...] = ()
    """Where each babbler stands."""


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
    turns: tuple[Turn, ...] = ()
    """Of a conversation. `files` and `acoustics` are then those of its first turn."""
    reference: tuple[Path, str] | None = None
    transcript: str | None = None
    reference_channel: int | None = None
    """Counted from one. These three are those of a real recording."""
    order: tuple[int, ...] = ()
    """A real recording's channels, from zero, if they are not taken as they come."""
    snr_against: str = "reverberant"

    @property
    def spoken(self) -> list[Path]:
        """The utterances in the order in which they start, if none is cut."""
        scripts = [iter(talker.files) for talker in self.talkers]
        return [next(scripts[turn.talker])[0] for turn in self.turns] or [p for p, _ in self.files]

    @property
    def words(self) -> str | None:
        """The transcript, if there is one of all that is said."""
        if self.acoustics is None or self.is_cut:
            return self.transcript
        texts = list(map(find_transcript, self.spoken))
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


@dataclass(frozen=True)
class SceneAudio:
    microphones: Real
    references: dict[str, Real] = field(default_factory=dict)
    context: dict[str, Any] = field(default_factory=dict)
    t60_measured: float | None = None
    over_dry: float = 1.0
    """See `Mixture`."""
    responses: tuple[Real, ...] = ()
    """Of each talker, scaled so that `dry` through it is the reverberant speech, but later."""


def render(scene: Scene, cache: Cache, version: str) -> SceneAudio:
    """Build the signals. `version` is that of the code, and keys the cached response."""
    _require_unchanged(scene.files)
    if scene.acoustics is None:
        return _recorded(scene)
    seats = [talker.seat for talker in scene.talkers] or [scene.acoustics]
    responses = [_response(seat, scene.channels, cache, version) for seat in seats]
    said = _conversation(scene) if scene.turns else [_utterance(scene)]
    noise = _noise(scene, scene.acoustics, len(said[0]), cache, version)
    talkers = list(zip(said, responses, strict=True))
    mixture = mix_talkers(talkers, noise, scene.snr_db, FS, snr_against=scene.snr_against)
    first, context = responses[0], dict[str, Any](noise=mixture.noise)
    if scene.turns:
        context["true_turns"] = [(t.start_s, seats.index(seats[t.talker])) for t in scene.turns]
    else:
        context |= {"response": first.taps, "direct_path": first.direct_path}
    scale = mixture.over_dry * np.abs(first.taps[0]).max()
    return SceneAudio(
        mixture.microphones,
        mixture.references,
        context,
        measure_t60(first.taps, FS),
        mixture.over_dry,
        tuple(response.taps / scale for response in responses),
    )


def _recorded(scene: Scene) -> SceneAudio:
    recording, fs = read_audio(*(path for path, _ in scene.files))
    taken = list(scene.order or range(len(recording)))[: scene.channels]
    microphones = resample(lined_up(recording[taken], fs), fs, FS)
    if scene.reference is None:
        return SceneAudio(microphones)
    _require_unchanged((scene.reference,))
    clean, fs = read_audio(scene.reference[0])
    reference = resample(clean[(scene.reference_channel or 1) - 1], fs, FS)
    # No method can return what the recording itself lacks.
    covered = align(microphones[0], reference)[1]
    is_excerpt = len(covered) < len(reference) - _MOST_LATE_S * FS
    return SceneAudio(microphones, {GIVEN_REFERENCE: covered if is_excerpt else reference})


def _utterance(scene: Scene) -> Real:
    """Sentences that are joined are equally loud."""
    parts = [load_speech(path, FS, scene.max_s) for path, _ in scene.files]
    joined = np.concatenate([part * (parts[0].std() / part.std()) for part in parts])
    return joined[: round(scene.max_s * FS)] if parts[1:] else joined


def _conversation(scene: Scene) -> list[Real]:
    """What each talker says. All utterances are equally loud at the mouth."""
    samples, sources = round((scene.seconds or 0) * FS), list[Real]()
    for index, talker in enumerate(scene.talkers):
        _require_unchanged(talker.files)
        utterances = [load_speech(path, FS, WHOLE_S) for path, _ in talker.files]
        script, dry = np.concatenate([u / u.std() for u in utterances]), np.zeros(samples)
        for turn in (turn for turn in scene.turns if turn.talker == index):
            start, read, length = (round(s * FS) for s in (turn.start_s, turn.read_s, turn.seconds))
            said = script[read : read + length][: samples - start]
            edge = np.minimum(np.arange(len(said)), np.arange(len(said))[::-1])
            dry[start : start + len(said)] += said * np.minimum(1, edge / (_FADE_S * FS))
        sources.append(dry)
    return sources


def _noise(scene: Scene, acoustics: Acoustics, samples: int, cache: Cache, version: str) -> Real:
    channels, noise_field = scene.channels, scene.noise_field
    if noise_field is None:
        return shaped_noise(scene.noise_spectrum, channels, samples, scene.seed)
    _require_unchanged(noise_field.files)
    paths = [path for path, _ in noise_field.files]
    if noise_field.kind == "babble":
        talkers = [
            (load_speech(path, FS, scene.max_s), _response(place, channels, cache, version))
            for path, place in zip(paths, noise_field.places, strict=True)
        ]
        return fields.babble(talkers, samples, scene.seed)
    origin = acoustics.origin
    if noise_field.kind == "diffuse":
        noise = shaped_noise(scene.noise_spectrum, channels, samples, scene.seed)
    else:
        recording = load_noise(paths[0], FS, scene.seed)
        if len(recording) > 1 and noise_field.kind != FIRST_CHANNEL:
            rows = list(range(len(recording)))
            if not isinstance(origin, Room) and len(recording) == origin.channels:
                rows = origin.taken
            return fields.stretches(recording[rows[:channels]], 1, samples, scene.seed)
        noise = fields.stretches(recording[:1], channels, samples, scene.seed)
    if not isinstance(origin, Room):
        whole = _response(acoustics, origin.channels, cache, version)
        return fields.impose_coherence(noise, fields.tail_coherence(whole, FS))
    if origin.head:
        return fields.impose_coherence(noise, _head_coherence(origin.head, origin.head_checksum))
    return fields.impose_coherence(noise, fields.free_field_coherence(origin.receivers, FS))


@lru_cache(maxsize=2)
def _head_coherence(path: Path, digest: str) -> Complex:
    return fields.head_coherence(load_head(path, FS, digest))


def _response(acoustics: Acoustics, channels: int, cache: Cache, version: str) -> Response:
    key = acoustics.key + version
    stored = cache.load_arrays("responses", key)
    if stored is None:
        _require_unchanged(acoustics.checksums)
        if isinstance(acoustics.origin, Room):
            response = simulate(acoustics.origin, FS)
        else:
            response = cut_flight_time(acoustics.origin.load(FS)[acoustics.origin.taken], FS)
        stored = vars(response) | {"exact_direct": response.direct_taps(FS)}
        cache.save_arrays("responses", key, **stored)
    taps, direct_path = stored["taps"][:channels], stored["direct_path"][:channels]
    return Response(taps, direct_path, int(stored["arrival"]), stored["exact_direct"])


def _require_unchanged(files: tuple[tuple[Path, str], ...]) -> None:
    for path, planned in files:
        if checksum(path) != planned:
            raise RuntimeError(f"{path.name} changed after the run was planned; run again")
