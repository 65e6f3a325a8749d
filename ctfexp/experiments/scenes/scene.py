"""A scene as a description, a list of scenes with the data behind it, and a scene's signals."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ctfexp.acoustics.mixing import mix_talkers
from ctfexp.acoustics.noise import (
    babble,
    free_field_coherence,
    head_coherence,
    impose_coherence,
    shaped_noise,
    stretches,
    tail_coherence,
)
from ctfexp.acoustics.response import Response, cut_flight_time, measure_t60
from ctfexp.acoustics.room import Room, load_head, simulate
from ctfexp.datasets.noise import load_noise
from ctfexp.datasets.responses import MeasuredResponse
from ctfexp.datasets.speech import load_speech
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.dsp.alignment import align_by, delay
from ctfexp.dsp.arrays import PAPER_FS, Complex, Real
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, counted, warn
from ctfexp.experiments.cache import Cache, fingerprint
from ctfexp.experiments.schema import DataSet
from ctfexp.experiments.store import GIVEN_REFERENCE
from ctfexp.files.paths import checksum
from ctfexp.files.reader import read_audio
from ctfexp.metrics.scoring import Pair, Sound, clean_channel, warn_if_dead
from ctfexp.recordings.listen import lined_up

FS = PAPER_FS
FIRST_CHANNEL = "first channel"
"""The kind of noise that is a recording's first channel, made diffuse."""
LONGEST_FILE_S = 3600
"""A conversation reads so much of a file."""

MOST_SCENES = 100_000
_MOST_NAMED = 5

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


@dataclass(frozen=True)
class SceneAudio:
    microphones: Real
    references: dict[str, Real] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    t60_measured: float | None = None
    over_dry: float = 1.0
    """See `Mixture`."""
    responses: tuple[Real, ...] = ()
    """Of each talker, scaled so that `dry` through it is the reverberant speech, but later."""
    fs: int = FS
    """A real recording keeps its own."""


def render_scene(scene: Scene, cache: Cache, version: str) -> SceneAudio:
    """Build the signals. `version` is that of the code, and keys the cached response."""
    _require_unchanged(scene.files)
    if scene.acoustics is None:
        return _recorded(scene)
    seats = scene.seats
    responses = [_response(seat, scene.channels, cache, version) for seat in seats]
    said = _conversation(scene) if scene.turns else [_utterance(scene)]
    noise = _noise(scene, scene.acoustics, len(said[0]), cache, version)
    talkers = list(zip(said, responses, strict=True))
    mixture = mix_talkers(talkers, noise, scene.snr_db, FS, snr_against=scene.snr_against)
    first, facts = responses[0], dict[str, Any](noise=mixture.noise)
    if scene.turns:
        facts["true_turns"] = [(t.start_s, seats.index(seats[t.talker])) for t in scene.turns]
    else:
        facts |= {"response": first.taps, "direct_path": first.direct_path}
    scale = mixture.over_dry * np.abs(first.taps[0]).max()
    scaled, t60 = tuple(each.taps / scale for each in responses), measure_t60(first.taps, FS)
    return SceneAudio(mixture.microphones, mixture.references, facts, t60, mixture.over_dry, scaled)


def _recorded(scene: Scene) -> SceneAudio:
    recording, fs = read_audio(*(path for path, _ in scene.files))
    taken = list(scene.order or range(len(recording)))[: scene.channels]
    microphones = lined_up(recording[taken], fs)
    if scene.reference is None:
        return SceneAudio(microphones, fs=fs)
    _require_unchanged((scene.reference,))
    clean, clean_fs = read_audio(scene.reference[0])
    usual = clean_channel(taken[0], len(recording), len(clean))
    row = scene.reference_channel - 1 if scene.reference_channel else usual
    reference = resample(clean[row], clean_fs, fs)
    if scene.reference_channel is None and row == 0:
        remedy = ". Choose with recordings.reference_channel"
        warn_if_dead(clean.var(axis=1), "the reference", remedy)
    Pair(Sound(microphones[0], fs), Sound(reference, fs)).check()
    # No method can return what the recording itself lacks.
    covered = align_by(microphones[0], reference, delay(microphones[0], reference))[1]
    is_excerpt = len(covered) < len(reference) - _MOST_LATE_S * fs
    return SceneAudio(microphones, {GIVEN_REFERENCE: covered if is_excerpt else reference}, fs=fs)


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
        utterances = [load_speech(path, FS, LONGEST_FILE_S) for path, _ in talker.files]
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
        voices = (load_speech(path, FS, scene.max_s) for path in paths)
        places = (_response(place, channels, cache, version) for place in noise_field.places)
        return babble(list(zip(voices, places, strict=True)), samples, scene.seed)
    origin = acoustics.origin
    if noise_field.kind == "diffuse":
        noise = shaped_noise(scene.noise_spectrum, channels, samples, scene.seed)
    else:
        recording = load_noise(paths[0], FS, scene.seed)
        if len(recording) > 1 and noise_field.kind != FIRST_CHANNEL:
            rows = list(range(len(recording)))
            if not isinstance(origin, Room) and len(recording) == origin.channels:
                rows = origin.taken
            return stretches(recording[rows[:channels]], 1, samples, scene.seed)
        noise = stretches(recording[:1], channels, samples, scene.seed)
    if not isinstance(origin, Room):
        whole = _response(acoustics, origin.channels, cache, version)
        return impose_coherence(noise, tail_coherence(whole, FS))
    if origin.head:
        return impose_coherence(noise, _head_coherence(origin.head, origin.head_checksum))
    return impose_coherence(noise, free_field_coherence(origin.receivers, FS))


@lru_cache(maxsize=2)
def _head_coherence(path: Path, digest: str) -> Complex:
    return head_coherence(load_head(path, FS, digest))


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
