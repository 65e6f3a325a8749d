"""From settings to the list of scenes, before any audio is made."""

import itertools
import math
from dataclasses import astuple, replace

from ctfexp.datasets.recordings import Recording, list_recordings
from ctfexp.datasets.speech import list_utterances
from ctfexp.dsp.arrays import MAX_CHANNELS
from ctfexp.errors import InputError, warn
from ctfexp.experiments.config.groups import Measured, Noise, Recorded, Simulated, Speech
from ctfexp.experiments.config.schema import SceneSettings, read_scene_settings
from ctfexp.experiments.config.values import Config
from ctfexp.experiments.scenes import rooms
from ctfexp.experiments.scenes._conversation import as_talkers, plan_conversation
from ctfexp.experiments.scenes.listing import SceneList, channel_counts, require_few
from ctfexp.experiments.scenes.noises import SAMPLE_UTTERANCES, NoisePlan
from ctfexp.experiments.scenes.scene import Scene
from ctfexp.experiments.storage.versions import fingerprint

__all__ = ["SceneList", "list_scenes"]

_PAPER_UTTERANCES = 50
_TALK = "conversation"


def list_scenes(config: SceneSettings | Config) -> SceneList:
    settings = config if isinstance(config, SceneSettings) else read_scene_settings(config)
    found, source = SceneList(), settings.source
    if isinstance(source, Recorded):
        _add_recordings(settings, source, found)
    elif source and settings.speech and settings.noise:
        _add_mixtures(settings, source, settings.speech, settings.noise, found)
    return found


def _add_mixtures(
    settings: SceneSettings,
    source: Simulated | Measured,
    speech: Speech,
    noise: Noise,
    found: SceneList,
) -> None:
    if isinstance(source, Simulated):
        conditions = list(rooms.simulated(source, settings.channels, found))
    else:
        conditions = list(rooms.measured(source, settings.channels, found))
    require_few(len(conditions) * len(noise.snr_db) * (settings.utterances or 1))
    data = speech.location.find()
    corpus = list_utterances(data.root, data.layout, target_s=speech.target_s)
    if not corpus:
        raise InputError(f"{data.root} holds no {data.layout} speech. Check speech and speech.root")
    wanted = settings.utterances or min(_PAPER_UTTERANCES, len(corpus))
    require_few(len(conditions) * len(noise.snr_db) * wanted)
    talk = settings._conversation
    if wanted > len(corpus) and not talk:
        warn(
            f"{data.name} has {len(corpus)} utterances, fewer than the {wanted} asked for; "
            "they are used again with other directions and noise"
        )
    used = corpus[: max(wanted, SAMPLE_UTTERANCES)]
    talks = {}
    if talk:
        for (index, setting), n in itertools.product(enumerate(conditions), range(wanted)):
            seed = int(fingerprint(settings.seed, _TALK, n), 16)
            talks[index, n] = plan_conversation(talk, corpus, setting.choices, n, seed)
    used += [u for said, _, _ in talks.values() for own in said for u in own]
    checksums = found.use(data, (u.path for u in used))
    noises = None
    if min(noise.snr_db) < math.inf:
        sample = {u: checksums[u.path] for u in corpus[:SAMPLE_UTTERANCES]}
        noises = NoisePlan(noise, sample, speech.max_s, found)

    numbered = enumerate(conditions)
    for (index, setting), snr, n in itertools.product(numbered, noise.snr_db, range(wanted)):
        utterance, repeat = corpus[n % len(corpus)], n // len(corpus)
        # An utterance keeps its direction and noise in every condition, which pairs the scores.
        draw = fingerprint(settings.seed, utterance.id, repeat)
        acoustics = setting.choices[int(draw[8:], 16) % len(setting.choices)]
        if planned := talks.get((index, n)):
            said, seats, turns = planned
            utterance, acoustics = said[0][0], seats[0]
        field, noise_key = None, None
        if noises and snr < math.inf:
            field, noise_key = noises.draw(utterance, setting, acoustics, draw)
        digest = checksums[utterance.path]
        scene = Scene(
            id="",
            utterance=utterance.id,
            files=((utterance.path, digest),),
            channels=setting.channels,
            t60=setting.t60,
            spacing_m=setting.spacing_m,
            seed=int(draw[:8], 16),
            acoustics=acoustics,
            snr_db=snr,
            noise_spectrum=noises.spectrum if noises else (1.0, 1.0),
            max_s=speech.max_s,
            repeat=repeat,
            noise_field=field,
            seconds=min(utterance.seconds, speech.max_s),
            is_cut=utterance.seconds > speech.max_s,
        )
        content: tuple[object, ...] = draw, digest, speech.max_s, acoustics.key, noise_key
        if talk and planned:
            scene = replace(
                scene,
                utterance=f"{_TALK} {n + 1}",
                repeat=0,
                seconds=max(turn.start_s + turn.seconds for turn in turns),
                is_cut=talk.turn_s is not None,
                _talkers=as_talkers(said, seats, checksums),
                _turns=turns,
            )
            voices = [([d for _, d in each.files], each.seat.key) for each in scene._talkers]
            content += voices, list(map(astuple, turns))
        found.add(scene, content)


def _add_recordings(settings: SceneSettings, source: Recorded, found: SceneList) -> None:
    data = source.location.find()
    listed: list[tuple[int, Recording]] = []
    counts = channel_counts(settings.channels or (2,), MAX_CHANNELS, data.name)
    for count in counts:
        available = list_recordings(data.root, data.layout, count)
        for distance in sorted({recording.distance for recording in available}):
            listed += [(count, r) for r in available if r.distance == distance][
                : settings.utterances
            ]
    absent = sorted(set(counts) - {count for count, _ in listed})
    problem = f"{data.root} holds no {data.layout} recordings with {absent} channels"
    if not listed:
        raise InputError(f"{problem}. Check recordings, recordings.root and channels")
    if absent:
        warn(problem)
    require_few(len(listed))
    checksums = found.use(data, (path for _, recording in listed for path in recording.paths))
    for count, recording in listed:
        files = tuple((path, checksums[path]) for path in recording.paths)
        draw = fingerprint(settings.seed, recording.id)
        scene = Scene(
            id="",
            utterance=recording.id,
            files=files,
            channels=count,
            t60=source.t60,
            spacing_m=source.spacing_m,
            seed=int(draw[:8], 16),
            distance=recording.distance,
        )
        found.add(scene, (draw, [digest for _, digest in files]))
