"""The scenes that are mixed from speech, a response and noise."""

import itertools
import math
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from ctfexp.datasets.speech import Utterance, list_utterances
from ctfexp.errors import InputError, warn
from ctfexp.experiments.config.groups import Measured, Noise, Simulated, Speech
from ctfexp.experiments.config.schema import SceneSettings
from ctfexp.experiments.config.values import DataSet
from ctfexp.experiments.scenes import rooms
from ctfexp.experiments.scenes._conversation import Script, as_talkers, plan_conversation
from ctfexp.experiments.scenes._corpus import Corpus
from ctfexp.experiments.scenes.listing import SceneList, require_few
from ctfexp.experiments.scenes.noises import SAMPLE_UTTERANCES, NoisePlan
from ctfexp.experiments.scenes.rooms import Setting
from ctfexp.experiments.scenes.scene import WHOLE_S, Scene
from ctfexp.experiments.storage.versions import fingerprint

_PAPER_UTTERANCES = 50
_TALK = "conversation"

Content = tuple[object, ...]
"""All that a scene's sound depends on, from which its id follows."""


def add_mixtures(
    settings: SceneSettings,
    source: Simulated | Measured,
    speech: Speech,
    noise: Noise,
    found: SceneList,
) -> None:
    """A scene for each acoustic condition, SNR, and utterance or conversation."""
    if isinstance(source, Simulated):
        conditions = list(rooms.simulated(source, settings.channels, found))
    else:
        conditions = list(rooms.measured(source, settings.channels, found))
    require_few(len(conditions) * len(noise.snr_db) * (settings.utterances or 1))
    data = speech.location.find()
    whole = _corpus(data, speech, settings)
    corpus = whole.first(max(settings.utterances or 0, _PAPER_UTTERANCES, SAMPLE_UTTERANCES))
    if not corpus:
        found.skip(list(whole.faults.values()), 0, "speech")
    count = _scene_count(data, len(corpus), settings)
    require_few(len(conditions) * len(noise.snr_db) * count)

    scripts = [_scripts(settings, whole, condition, count) for condition in conditions]
    found.skip(list(whole.faults.values()), len(corpus), "speech")
    in_scripts = (u for each in scripts for s in each if s for own in s.said for u in own)
    used = [*corpus, *in_scripts]
    checksums = found.use(data, (u.path for u in used))
    noises = None
    if min(noise.snr_db) < math.inf:
        sample = {u: checksums[u.path] for u in corpus[:SAMPLE_UTTERANCES]}
        noises = NoisePlan(noise, sample, speech.max_s, found)

    maker = _SceneMaker(settings, speech.max_s, corpus, checksums, noises)
    for condition, own_scripts in zip(conditions, scripts, strict=True):
        for snr_db, (n, script) in itertools.product(noise.snr_db, enumerate(own_scripts)):
            found.add(*maker.scene(condition, snr_db, n, script))


def _corpus(data: DataSet, speech: Speech, settings: SceneSettings) -> Corpus:
    listed = list_utterances(data.root, data.layout, target_s=speech.target_s)
    if not listed:
        raise InputError(f"{data.root} holds no {data.layout} speech. Check speech and speech.root")
    return Corpus(listed, WHOLE_S if settings.conversation else speech.max_s)


def _scene_count(data: DataSet, utterances: int, settings: SceneSettings) -> int:
    """For each condition."""
    count = settings.utterances or min(_PAPER_UTTERANCES, utterances)
    if count > utterances and not settings.conversation:
        warn(
            f"{data.name} has {utterances} utterances, fewer than the {count} asked for; "
            "they are used again with other directions and noise"
        )
    return count


def _scripts(
    settings: SceneSettings, corpus: Corpus, condition: Setting, count: int
) -> list[Script | None]:
    """Who says what in each scene of a condition; None where it is a single utterance."""
    if not (asked := settings.conversation):
        return [None] * count
    seeds = (int(fingerprint(settings.seed, _TALK, n), 16) for n in range(count))
    return [plan_conversation(asked, corpus, condition.choices, *each) for each in enumerate(seeds)]


@dataclass(frozen=True)
class _SceneMaker:
    settings: SceneSettings
    max_s: float
    corpus: list[Utterance]
    checksums: dict[Path, str]
    noises: NoisePlan | None

    def scene(
        self, condition: Setting, snr_db: float, n: int, script: Script | None
    ) -> tuple[Scene, Content]:
        """The n-th of a condition."""
        repeat, index = divmod(n, len(self.corpus))
        # An utterance keeps its direction and noise in every condition, which pairs the scores.
        draw = fingerprint(self.settings.seed, self.corpus[index].id, repeat)
        if script:
            utterance, acoustics = script.said[0][0], script.seats[0]
        else:
            utterance = self.corpus[index]
            acoustics = condition.choices[int(draw[8:], 16) % len(condition.choices)]
        field, noise_key = None, None
        if self.noises and snr_db < math.inf:
            field, noise_key = self.noises.draw(utterance, condition, acoustics, draw)
        digest = self.checksums[utterance.path]
        scene = Scene(
            id="",
            utterance=utterance.id,
            files=((utterance.path, digest),),
            channels=condition.channels,
            t60=condition.t60,
            spacing_m=condition.spacing_m,
            seed=int(draw[:8], 16),
            acoustics=acoustics,
            snr_db=snr_db,
            noise_spectrum=self.noises.spectrum if self.noises else (1.0, 1.0),
            max_s=self.max_s,
            repeat=repeat,
            noise_field=field,
            seconds=min(utterance.seconds, self.max_s),
            is_cut=utterance.seconds > self.max_s,
        )
        content = draw, digest, self.max_s, acoustics.key, noise_key
        return self._as_conversation(scene, content, n, script) if script else (scene, content)

    def _as_conversation(
        self, first_turn: Scene, content: Content, n: int, script: Script
    ) -> tuple[Scene, Content]:
        scene = replace(
            first_turn,
            utterance=f"{_TALK} {n + 1}",
            repeat=0,
            seconds=max(turn.start_s + turn.seconds for turn in script.turns),
            is_cut=bool(self.settings.conversation and self.settings.conversation.turn_s),
            talkers=as_talkers(script, self.checksums),
            turns=script.turns,
        )
        voices = [([digest for _, digest in each.files], each.seat.key) for each in scene.talkers]
        return scene, (*content, voices, list(map(astuple, script.turns)))
