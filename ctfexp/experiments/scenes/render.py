"""From a scene's description to its signals."""

import hashlib
from dataclasses import astuple, dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.acoustics.mixing import Arrival, arrival_of, mix_talkers
from ctfexp.acoustics.motion import Walk, walked
from ctfexp.acoustics.noise import (
    babble,
    free_field_coherence,
    from_a_point,
    head_coherence,
    impose_coherence,
    shaped_noise,
    stretches,
    tail_coherence,
)
from ctfexp.acoustics.response import Response, cut_flight_time, measure_t60
from ctfexp.acoustics.room import Room, load_head, simulate
from ctfexp.acoustics.sounds import SOUNDS
from ctfexp.datasets.noise import load_noise
from ctfexp.datasets.speech import load_speech
from ctfexp.dsp.alignment import align_by, delay
from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.filters import resample
from ctfexp.experiments.cache import Cache, fingerprint, generator
from ctfexp.experiments.scenes.scene import FIRST_CHANNEL, FS, LONGEST_FILE_S, Acoustics, Scene
from ctfexp.experiments.store import GIVEN_REFERENCE, MIXTURE
from ctfexp.files.paths import checksum
from ctfexp.files.reader import read_audio
from ctfexp.metrics.scoring import Pair, Sound, clean_channel, warn_if_dead
from ctfexp.recordings.listen import lined_up

_FADE_S, _MOST_LATE_S = 0.02, 0.05


@dataclass(frozen=True)
class SceneAudio:
    microphones: Real
    references: dict[str, Real] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    t60_measured: float | None = None
    over_dry: float = 1.0
    """The factor that makes the microphones `dry` through a response whose peak is one."""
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
    if scene.walks:
        walkers = zip(said, seats, scene.walks, strict=True)
        arrivals = [_walked(*walker, scene.channels, cache, version) for walker in walkers]
    else:
        arrivals = [arrival_of(*talker, FS) for talker in zip(said, responses, strict=True)]
    taps = [response.taps for response in responses]
    if errors := scene.mismatch:
        arrivals = [replace(a, reverberant=errors.recorded(a.reverberant)) for a in arrivals]
        noise, taps = errors.recorded(noise), list(map(errors.amplified, taps))
    mixture = mix_talkers(arrivals, noise, scene.snr_db, snr_against=scene.snr_against)
    facts: dict[str, Any] = {"noise": mixture.noise}
    if scene.turns:
        facts["true_turns"] = [(t.start_s, seats.index(seats[t.talker])) for t in scene.turns]
    else:
        nominal = seats[0].nominal and _response(seats[0].nominal, scene.channels, cache, version)
        facts |= {"response": taps[0], "direct_path": (nominal or responses[0]).direct_path}
    over_dry = 1 / mixture.gain_over_dry / np.abs(taps[0][0]).max()
    scaled, t60 = tuple(mixture.gain_over_dry * each for each in taps), measure_t60(taps[0], FS)
    return SceneAudio(mixture.microphones, mixture.references, facts, t60, over_dry, scaled)


def _walked(
    speech: Real, seat: Acoustics, walk: Walk, channels: int, cache: Cache, version: str
) -> Arrival:
    """Cached, as it takes seconds, and is the same at every SNR."""
    assert isinstance(seat.origin, Room)
    content = hashlib.sha256(speech.tobytes()).hexdigest(), seat.key, astuple(walk)
    key = fingerprint(*content) + version
    if (stored := cache.load_arrays("responses", key)) is None:
        found = walked(speech, seat.origin, walk, FS)
        stored = {"reverberant": found.reverberant, "dry": found.dry, **found.parts}
        cache.save_arrays("responses", key, **stored)
    reverberant, dry = stored.pop("reverberant")[:channels], stored.pop("dry")
    return Arrival(reverberant, stored, dry, np.abs(speech).max())


def signals_of(scene: Scene, audio: SceneAudio, *, with_parts: bool) -> dict[str, Real]:
    """By the names of their folders in an export."""
    signals = {MIXTURE: audio.microphones, **audio.references}
    if with_parts and scene.acoustics:
        parts = audio.microphones - audio.facts["noise"], audio.facts["noise"], *audio.responses
        signals |= zip(part_names(scene), parts, strict=True)
    return signals


def part_names(scene: Scene) -> list[str]:
    further = (f"response_{number}" for number in range(2, len(scene.seats) + 1))
    return ["reverberant", "noise", "response", *further] if scene.acoustics else []


def _recorded(scene: Scene) -> SceneAudio:
    recording, fs = read_audio(*(path for path, _ in scene.files))
    taken = list(scene.order or range(len(recording)))[: scene.channels]
    microphones, usable = lined_up(recording[taken], fs)
    if scene.reference is None:
        return SceneAudio(microphones, fs=fs)
    _require_unchanged((scene.reference,))
    clean, clean_fs = read_audio(scene.reference[0])
    usual = clean_channel(taken[usable[0]], len(recording), len(clean))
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
    origin, kind = acoustics.origin, noise_field.kind
    recording = (
        load_noise(paths[0], FS, scene.seed, noise_field.half) if paths else np.zeros((1, 0))
    )

    def independent(count: int, length: int) -> Real:
        if kind == "diffuse":
            return shaped_noise(scene.noise_spectrum, count, length, scene.seed)
        if kind in SOUNDS:
            return np.array([_sound(kind, length, scene.seed, n) for n in range(count)])
        return stretches(recording[:1], count, length, scene.seed)

    if noise_field.point:
        response = _response(noise_field.point, channels, cache, version)
        sound = independent(1, samples + response.taps.shape[1] - 1)[0]
        return from_a_point(sound, response, scene.seed)
    if len(recording) > 1 and kind != FIRST_CHANNEL:
        rows = list(range(len(recording)))
        if not isinstance(origin, Room) and len(recording) == origin.channels:
            rows = origin.taken
        return stretches(recording[rows[:channels]], 1, samples, scene.seed)
    noise = independent(channels, samples)
    if not isinstance(origin, Room):
        whole = _response(acoustics, origin.channels, cache, version)
        return impose_coherence(noise, tail_coherence(whole, FS))
    if origin.head:
        return impose_coherence(noise, _head_coherence(origin.head, origin.head_checksum))
    return impose_coherence(noise, free_field_coherence(origin.receivers, FS))


def _sound(kind: str, samples: int, seed: int, number: int) -> Real:
    sound = SOUNDS[kind](samples, FS, generator(seed, kind, number))
    return np.asarray(sound / sound.std())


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
