"""A scene's signals."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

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
from ctfexp.datasets.speech import load_speech
from ctfexp.dsp.alignment import align
from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.filters import resample
from ctfexp.experiments.cache import Cache
from ctfexp.experiments.scenes.scene import FIRST_CHANNEL, FS, LONGEST_FILE_S, Acoustics, Scene
from ctfexp.experiments.store import GIVEN_REFERENCE
from ctfexp.files.paths import checksum
from ctfexp.files.reader import read_audio
from ctfexp.metrics.pairs import Pair, Sound, warn_if_dead
from ctfexp.recordings.listen import lined_up

_FADE_S, _MOST_LATE_S = 0.02, 0.05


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
    return SceneAudio(
        mixture.microphones,
        mixture.references,
        facts,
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
    if scene.reference_channel is None:
        warn_if_dead(
            clean.var(axis=1), "the reference", ". Choose with recordings.reference_channel"
        )
    Pair(Sound(microphones[0], FS), Sound(reference, FS)).check()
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
        talkers = [
            (load_speech(path, FS, scene.max_s), _response(place, channels, cache, version))
            for path, place in zip(paths, noise_field.places, strict=True)
        ]
        return babble(talkers, samples, scene.seed)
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
