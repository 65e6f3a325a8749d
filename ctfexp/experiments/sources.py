"""From a config to the list of scenes, before any audio is made."""

import itertools
import math
import re
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.acoustics.noise import long_term_spectrum
from ctfexp.acoustics.response import measure_t60
from ctfexp.acoustics.room import Room
from ctfexp.datasets import recordings, responses, speech
from ctfexp.datasets.locations import bundled
from ctfexp.dsp.arrays import MAX_CHANNELS
from ctfexp.errors import InputError, require_choice, require_integer, require_number, warn
from ctfexp.experiments import settings
from ctfexp.experiments.scene import FS, Acoustics, Scene
from ctfexp.experiments.settings import Config, DataSet
from ctfexp.experiments.versions import fingerprint
from ctfexp.files.search import checksum
from ctfexp.files.sofa import read_sofa

_PAPER_UTTERANCES = 50
# The noise spectrum comes from a fixed count, so that `utterances` does not change the noise.
_SPECTRUM_UTTERANCES = 50


@dataclass
class SceneList:
    scenes: list[Scene] = field(default_factory=list)
    data: list[dict[str, Any]] = field(default_factory=list)
    """Provenance: each data set's name, what it stands in for, and its files' checksums."""

    def use(self, data: DataSet, paths: Iterable[Path]) -> dict[Path, str]:
        checksums = {path: checksum(path) for path in dict.fromkeys(paths)}
        base = data.root.parent if data.root.is_file() else data.root
        named = {path.relative_to(base).as_posix(): value for path, value in checksums.items()}
        self.data.append({"name": data.name, "stand_in_for": data.stand_in_for, "sha256": named})
        return checksums


@dataclass(frozen=True)
class _Setting:
    """One acoustic condition, and the responses from which each utterance draws one."""

    t60: float
    spacing_m: float | None
    channels: int
    choices: list[Acoustics]


def list_scenes(config: Config) -> SceneList:
    require_choice("source", config["source"], ("simulated", "measured", "recorded", "none"))
    found = SceneList()
    if config["source"] == "recorded":
        _add_recordings(config, found)
    elif config["source"] != "none":
        conditions = _simulated if config["source"] == "simulated" else _measured
        _add_mixtures(config, list(conditions(config, found)), found)
    return found


def _channel_counts(config: Config, available: int, what: str) -> list[int]:
    if config["channels"] is None:
        return [available]
    values = settings.as_list("channels", config["channels"])
    counts = [require_integer("channels", value, 1, MAX_CHANNELS) for value in values]
    possible = [count for count in counts if count <= available]
    if not possible:
        raise InputError(f"channels={counts}, but {what} has {available}. Choose at most that")
    if possible != counts:
        warn(f"{what} has {available} channels, so only channels={possible} is run")
    return possible


def _simulated(config: Config, found: SceneList) -> Iterator[_Setting]:
    entries = config["room"]
    room = Room(
        size=settings.point("room.size", entries["size"], 0.1),
        listener=settings.point("room.listener", entries["listener"]),
        distance=require_number("room.distance", entries["distance"], 0.01),
        azimuth_deg=0,
        t60=0,
        calibrate=settings.flag("room.calibrate", entries["calibrate"]),
    )
    if entries["microphones"] is not None:
        offsets = settings.as_list("room.microphones", entries["microphones"])
        room = replace(
            room, microphones=tuple(settings.point("room.microphones", o) for o in offsets)
        )
        receivers = np.array(room.microphones)
    else:
        kemar = entries["head"] == "kemar"
        head = settings.as_path("room.head", entries["head"]).absolute()
        head = bundled("kemar", "MIT_KEMAR_normal_pinna.sofa") if kemar else head
        receivers = read_sofa(head).receivers
        name = "the MIT KEMAR head" if kemar else head.name
        digest = found.use(DataSet(head, "sofa", name, None if kemar else "KEMAR"), [head])[head]
        room = replace(room, head=head, head_checksum=digest)
    spacing = float(np.linalg.norm(receivers[0] - receivers[1])) if len(receivers) > 1 else 0
    azimuths = settings.numbers("room.azimuths_deg", entries["azimuths_deg"], -360, 360)
    counts = _channel_counts(config, len(receivers), "the head or array")
    for t60 in settings.numbers("t60", config["t60"], 0, 100):
        choices = []
        for azimuth in azimuths:
            placed = replace(room, t60=t60, azimuth_deg=azimuth)
            placed.check()
            files = ((room.head, room.head_checksum),) if room.head else ()
            choices.append(Acoustics(fingerprint(vars(placed) | {"head": None}), placed, files))
        yield from (_Setting(t60, spacing or None, count, choices) for count in counts)


def _measured(config: Config, found: SceneList) -> Iterator[_Setting]:
    data, entries = settings.data_set(config, "rir", responses.LAYOUTS, paper="MIRD"), config["rir"]
    listed = responses.list_responses(data.root, data.layout, pattern=str(entries["pattern"]))
    if not listed:
        raise InputError(
            f"{data.root} holds no {data.layout} responses that match "
            f"rir.pattern='{entries['pattern']}'. Check rir, rir.root and the pattern"
        )
    checksums = found.use(data, (path for response in listed for path in response.paths))
    choices = []
    for response in listed:
        files = tuple((path, checksums[path]) for path in response.paths)
        key = fingerprint([digest for _, digest in files], response.layout, response.index)
        choices.append(Acoustics(key, response, files))
    t60 = settings.optional_number("rir.t60", entries["t60"], 0.01, 10)
    if t60 is None:
        t60 = round(statistics.median(measure_t60(r.load(FS), FS) for r in listed[:5]), 2)
    spacing = settings.optional_number("rir.spacing_m", entries["spacing_m"], 0.001, 100)
    for count in _channel_counts(config, min(r.channels for r in listed), data.name):
        yield _Setting(t60, spacing, count, choices)


def _add_mixtures(config: Config, conditions: list[_Setting], found: SceneList) -> None:
    seed, snrs = require_integer("seed", config["seed"], 0), settings.snrs(config["snr_db"])
    max_s = require_number("speech.max_s", config["speech"]["max_s"], 1)
    require_choice("noise.spectrum", config["noise"]["spectrum"], ("speech", "white"))
    data = settings.data_set(config, "speech", speech.LAYOUTS, paper="TIMIT")
    corpus = speech.list_utterances(data.root, data.layout)
    if not corpus:
        raise InputError(f"{data.root} holds no {data.layout} speech. Check speech and speech.root")
    wanted = _utterance_count(config) or min(_PAPER_UTTERANCES, len(corpus))
    if wanted > len(corpus):
        warn(
            f"{data.name} has {len(corpus)} utterances, fewer than the {wanted} asked for; "
            "they are used again with other directions and noise"
        )
    checksums = found.use(data, (u.path for u in corpus[: max(wanted, _SPECTRUM_UTTERANCES)]))

    spectrum, noise_key = (1.0, 1.0), "white"
    if config["noise"]["spectrum"] == "speech" and min(snrs) < math.inf:
        sample = [utterance.path for utterance in corpus[:_SPECTRUM_UTTERANCES]]
        spectrum = tuple(long_term_spectrum(speech.load_speech(p, FS, max_s) for p in sample))
        noise_key = fingerprint([checksums[path] for path in sample])

    for setting, snr, n in itertools.product(conditions, snrs, range(wanted)):
        utterance = corpus[n % len(corpus)]
        # An utterance keeps its direction and noise in every condition, which pairs the scores.
        draw = fingerprint(seed, utterance.id, n // len(corpus))
        acoustics = setting.choices[int(draw[8:], 16) % len(setting.choices)]
        digest = checksums[utterance.path]
        content = (draw, digest, max_s, acoustics.key, noise_key if snr < math.inf else None)
        scene = Scene(
            "", utterance.id, ((utterance.path, digest),), setting.channels, setting.t60,
            setting.spacing_m, int(draw[:8], 16), acoustics, snr, spectrum, max_s, n // len(corpus),
        )  # fmt: skip
        found.scenes.append(_named(scene, content))


def _add_recordings(config: Config, found: SceneList) -> None:
    entries = config["recordings"]
    data = settings.data_set(config, "recordings", recordings.LAYOUTS, paper="REVERB RealData")
    t60 = settings.optional_number("recordings.t60", entries["t60"], 0.01, 10)
    spacing = settings.optional_number("recordings.spacing_m", entries["spacing_m"], 0.001, 100)
    seed, limit = require_integer("seed", config["seed"], 0), _utterance_count(config)
    listed: list[tuple[int, recordings.Recording]] = []
    counts = [2] if config["channels"] is None else _channel_counts(config, MAX_CHANNELS, data.name)
    for count in counts:
        available = recordings.list_recordings(data.root, data.layout, count)
        for distance in sorted({recording.distance for recording in available}):
            listed += [(count, r) for r in available if r.distance == distance][:limit]
    absent = sorted(set(counts) - {count for count, _ in listed})
    problem = f"{data.root} holds no {data.layout} recordings with {absent} channels"
    if not listed:
        raise InputError(f"{problem}. Check recordings, recordings.root and channels")
    if absent:
        warn(problem)
    checksums = found.use(data, (path for _, recording in listed for path in recording.paths))
    for count, recording in listed:
        files = tuple((path, checksums[path]) for path in recording.paths)
        draw = fingerprint(seed, recording.id)
        scene = Scene(
            "",
            recording.id,
            files,
            count,
            t60,
            spacing,
            int(draw[:8], 16),
            distance=recording.distance,
        )
        found.scenes.append(_named(scene, (draw, [digest for _, digest in files])))


def _utterance_count(config: Config) -> int | None:
    count = config["utterances"]
    return None if count is None else require_integer("utterances", count, 1, 1_000_000)


def _named(scene: Scene, content: tuple[object, ...]) -> Scene:
    stem = re.sub(r"[^A-Za-z0-9]+", "_", Path(scene.utterance).stem).strip("_")[-24:] or "scene"
    digest = fingerprint(content, scene.channels, scene.t60, scene.spacing_m, scene.snr_db)
    return replace(scene, id=f"{stem}-{digest[:16]}")
