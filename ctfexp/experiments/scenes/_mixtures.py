"""The scenes that are mixed from speech, a response and noise."""

import itertools
import math
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from ctfexp.datasets.speech import Utterance, list_utterances
from ctfexp.errors import InputError, warn
from ctfexp.experiments.config._draw import Draw
from ctfexp.experiments.config.groups import Measured, Noise, Simulated, Speech
from ctfexp.experiments.config.schema import SceneSettings
from ctfexp.experiments.config.values import DataSet
from ctfexp.experiments.scenes import rooms
from ctfexp.experiments.scenes._conversation import Script, as_talkers, plan_conversation
from ctfexp.experiments.scenes._corpus import Corpus
from ctfexp.experiments.scenes._drawn import drawn_setting, uniform
from ctfexp.experiments.scenes.listing import SceneList, require_few
from ctfexp.experiments.scenes.noises import SAMPLE_UTTERANCES, NoisePlan
from ctfexp.experiments.scenes.rooms import Setting
from ctfexp.experiments.scenes.scene import WHOLE_S, Acoustics, Scene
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
    draw, snrs = settings.draw, noise.snr_db[:1] if settings.draw.snr_db else noise.snr_db
    if isinstance(source, Simulated):
        source = replace(source, t60=source.t60[:1]) if draw.t60 else source
        is_fixed = not draw.of_the_room
        conditions = list(rooms.simulated(source, settings.channels, found, check=is_fixed))
    else:
        conditions = list(rooms.measured(source, settings.channels, found))
    _mention_the_ranges(draw, found)
    require_few(len(conditions) * len(snrs) * (settings.utterances or 1))
    data = speech.location.find()
    whole = _corpus(data, speech, settings)
    corpus = whole.first(max(settings.utterances or 0, _PAPER_UTTERANCES, SAMPLE_UTTERANCES))
    if not corpus:
        found.skip(list(whole.faults.values()), 0, "speech")
    count = _scene_count(data, len(corpus), settings)
    require_few(len(conditions) * len(snrs) * count)

    sequels = whole.sequels(corpus[:count], speech.joined_s or 0)
    drafts = [
        [_draft(settings, whole, corpus, sequels, condition, n) for n in range(count)]
        for condition in conditions
    ]
    found.skip(list(whole.faults.values()), len(corpus), "speech")
    used = [*corpus, *(u for each in drafts for draft in each for u in draft.utterances)]
    checksums = found.use(data, (u.path for u in used))
    noises = None
    if draw.snr_db or min(snrs) < math.inf:
        sample = {u: checksums[u.path] for u in corpus[:SAMPLE_UTTERANCES]}
        noises = NoisePlan(noise, sample, speech.max_s, found)

    maker = _SceneMaker(settings, speech.max_s, checksums, noises)
    for own_drafts, snr_db in itertools.product(drafts, snrs):
        for draft in own_drafts:
            drawn_db = uniform(draw.snr_db, draft.seed, "snr_db") if draw.snr_db else snr_db
            found.add(*maker.scene(draft, drawn_db))


def _mention_the_ranges(draw: Draw, found: SceneList) -> None:
    for name, span, unit in (("T60", draw.t60, "s"), ("SNR", draw.snr_db, "dB")):
        if span:
            found.mention(f"{name} drawn from {span[0]:g} to {span[1]:g} {unit}")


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


@dataclass(frozen=True)
class _Draft:
    """Who says what in the n-th scene of a condition, and where."""

    n: int
    repeat: int
    seed: str
    """An utterance keeps its direction and noise in every condition, which pairs the scores."""
    setting: Setting
    seat: Acoustics
    said: list[Utterance]
    """One after another; of a conversation, its first utterance."""
    script: Script | None = None

    @property
    def utterances(self) -> list[Utterance]:
        return [u for own in self.script.said for u in own] if self.script else self.said


def _draft(
    settings: SceneSettings,
    whole: Corpus,
    corpus: list[Utterance],
    sequels: list[list[Utterance]],
    condition: Setting,
    n: int,
) -> _Draft:
    repeat, index = divmod(n, len(corpus))
    seed = fingerprint(settings.seed, corpus[index].id, repeat)
    setting = drawn_setting(condition, settings.draw, seed)
    if asked := settings.conversation:
        talk_seed = int(fingerprint(settings.seed, _TALK, n), 16)
        script = plan_conversation(asked, whole, setting.choices, n, talk_seed)
        return _Draft(n, repeat, seed, setting, script.seats[0], script.said[0][:1], script)
    seat = 0 if settings.draw.azimuth_deg else int(seed[8:], 16) % len(setting.choices)
    return _Draft(n, repeat, seed, setting, setting.choices[seat], [corpus[index], *sequels[index]])


@dataclass(frozen=True)
class _SceneMaker:
    settings: SceneSettings
    max_s: float
    checksums: dict[Path, str]
    noises: NoisePlan | None

    def scene(self, draft: _Draft, snr_db: float) -> tuple[Scene, Content]:
        condition, utterance, acoustics, draw = draft.setting, draft.said[0], draft.seat, draft.seed
        seconds = sum(each.seconds for each in draft.said)
        field, noise_key = None, None
        if self.noises and snr_db < math.inf:
            field, noise_key = self.noises.draw(utterance, condition, acoustics, draw)
        digest, *further = digests = [self.checksums[each.path] for each in draft.said]
        scene = Scene(
            id="",
            utterance=utterance.id,
            files=tuple(zip((each.path for each in draft.said), digests, strict=True)),
            channels=condition.channels,
            t60=condition.t60,
            spacing_m=condition.spacing_m,
            seed=int(draw[:8], 16),
            acoustics=acoustics,
            snr_db=snr_db,
            noise_spectrum=self.noises.spectrum if self.noises else (1.0, 1.0),
            max_s=self.max_s,
            repeat=draft.repeat,
            noise_field=field,
            seconds=min(seconds, self.max_s),
            is_cut=seconds > self.max_s,
            snr_against=self.settings.snr_against,
        )
        content: Content = (draw, digest, self.max_s, acoustics.key, noise_key, *further)
        if scene.snr_against != Scene.snr_against:
            content += (scene.snr_against,)
        if draft.script:
            return self._as_conversation(scene, content, draft.n, draft.script)
        return scene, content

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
