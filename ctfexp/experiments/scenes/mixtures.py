"""The scenes that are mixed from speech, a response and noise: who speaks where, and in what."""

import itertools
import math
from collections import defaultdict
from dataclasses import astuple, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from ctfexp.acoustics.motion import Walk, draw_walk
from ctfexp.acoustics.noise import air_conditioning_spectrum, long_term_spectrum
from ctfexp.acoustics.room import Room
from ctfexp.acoustics.sounds import SOUNDS
from ctfexp.datasets.noise import first_sound
from ctfexp.datasets.speech import Corpus, Utterance, list_utterances, load_speech
from ctfexp.datasets.splits import Split, own_division, utterances_of
from ctfexp.errors import InputError, MissingDataError, warn
from ctfexp.experiments.cache import fingerprint, generator
from ctfexp.experiments.scenes.mismatch import Mismatch
from ctfexp.experiments.scenes.rooms import (
    RoomCondition,
    drawn_condition,
    measured_conditions,
    noise_place,
    simulated_conditions,
    uniform,
    with_misplaced_microphones,
)
from ctfexp.experiments.scenes.scene import (
    FIRST_CHANNEL,
    FS,
    LONGEST_FILE_S,
    Acoustics,
    NoiseField,
    Scene,
    SceneList,
    ScriptedTurn,
    Talker,
    require_few,
)
from ctfexp.experiments.schema import Config, ConversationConfig, DataSet, DrawConfig
from ctfexp.files.paths import audio_files_in
from ctfexp.files.reader import open_audio

_Digests = dict[Path, str]
_PAPER_UTTERANCES = 50
_TALK = "conversation"

_LEAD_S = 0.25
_PAUSE_S = (0.05, 0.4)

_SAMPLE_UTTERANCES = 50
"""The spectrum and the babblers come from a fixed count, so `utterances` changes no noise."""


def list_mixtures(config: Config) -> SceneList:
    """A scene for each acoustic condition, SNR, and utterance or conversation."""
    found, draw, speech = SceneList(), config.draw, config.speech
    snrs = config.snr_db[:1] if draw.snr_db else config.snr_db
    listing = simulated_conditions if config.source == "simulated" else measured_conditions
    conditions = list(listing(config, found))
    require_few(len(conditions) * len(snrs) * (config.utterances or 1))

    data = speech.find("speech", "TIMIT")
    options: dict[str, Any] = {"target_s": speech.target_s or 4.0, "with_train": bool(config.split)}
    listed = list_utterances(data.root, data.layout, **options)
    if not listed:
        raise InputError(f"{data.root} holds no {data.layout} speech. Check speech and speech.root")
    if config.split:
        listed = utterances_of(config.split, listed, data.name)
    corpus = Corpus(listed, LONGEST_FILE_S if config.conversation.talkers else speech.max_s)
    firsts = corpus.first(max(config.utterances or 0, _PAPER_UTTERANCES, _SAMPLE_UTTERANCES))
    if not firsts:
        found.skip(list(corpus.faults.values()), 0, "speech")
    count = config.utterances or min(_PAPER_UTTERANCES, len(firsts))
    if count > len(firsts) and not config.conversation.talkers:
        warn(
            f"{data.name} has {len(firsts)} utterances, fewer than the {count} asked for; "
            "they are used again with other directions and noise"
        )
    require_few(len(conditions) * len(snrs) * count)
    spoken = corpus.joined(firsts[:count], speech.joined_s or 0)
    drafts = [[_draft(config, corpus, spoken, c, n) for n in range(count)] for c in conditions]
    found.skip(list(corpus.faults.values()), len(firsts), "speech")
    used = [*firsts, *(u for each in drafts for draft in each for u in draft.utterances)]
    checksums, noises = found.use(data, (u.path for u in used)), None
    if draw.snr_db or min(snrs) < math.inf:
        sample = {u: checksums[u.path] for u in firsts[:_SAMPLE_UTTERANCES]}
        noises = Noises(config, sample, found)
    for own_drafts, snr_db in itertools.product(drafts, snrs):
        for draft in own_drafts:
            drawn_db = uniform(draw.snr_db, draft.seed, "snr_db") if draw.snr_db else snr_db
            found.add(*_scene(config, draft, drawn_db, checksums, noises))
    _mention_what_was_drawn(draw, found)
    _mention_motion_and_mismatch(config, found)
    return found


def _mention_what_was_drawn(draw: DrawConfig, found: SceneList) -> None:
    """A room that cannot be built is drawn again, so the scenes may not fill a range."""
    seats = (seat.origin for scene in found.scenes for seat in scene.seats)
    for span, name, unit, values in (
        (draw.t60, "T60", "s", [scene.t60 or 0 for scene in found.scenes]),
        (draw.snr_db, "SNR", "dB", [scene.snr_db for scene in found.scenes]),
        (draw.distance, "distance", "m", [s.distance for s in seats if isinstance(s, Room)]),
    ):
        if span:
            found.mention(f"{name} drawn from {min(values):g} to {max(values):g} {unit}")


def _mention_motion_and_mismatch(config: Config, found: SceneList) -> None:
    """Cases say so in their labels."""
    speed, errors = config.motion.speed_m_s, config.mismatch
    cases = list(filter(None, config.cases.values()))
    for is_used, words in (
        (speed, f"a talker who walks at {speed:g} m/s"),
        (errors.gain_db, f"gain errors of up to {errors.gain_db:g} dB"),
        (errors.position_mm, f"position errors of up to {errors.position_mm:g} mm"),
        (errors.clock_ppm, f"clock errors of up to {errors.clock_ppm:g} ppm"),
        (errors.t60_factor != 1, f"methods told {errors.t60_factor:g} times the T60"),
    ):
        if is_used and not any(case.keys() & {"motion", "mismatch"} for case in cases):
            found.mention(words)


class _Script(NamedTuple):
    said: list[list[Utterance]]
    """By talker."""
    seats: list[Acoustics]
    turns: tuple[ScriptedTurn, ...]


@dataclass(frozen=True)
class _Draft:
    """Who says what in the n-th scene of a condition, and where."""

    n: int
    repeat: int
    seed: str
    """An utterance keeps its direction and noise in every condition, which pairs the scores."""
    condition: RoomCondition
    seat: Acoustics
    said: list[Utterance]
    """One after another; of a conversation, its first utterance."""
    script: _Script | None = None

    @property
    def seats(self) -> list[Acoustics]:
        return self.script.seats if self.script else [self.seat]

    @property
    def utterances(self) -> list[Utterance]:
        return [u for own in self.script.said for u in own] if self.script else self.said


def _draft(
    config: Config, corpus: Corpus, spoken: list[list[Utterance]], condition: RoomCondition, n: int
) -> _Draft:
    """`spoken` has each utterance, with those that are joined to it."""
    repeat, index = divmod(n, len(spoken))
    seed = fingerprint(config.seed, spoken[index][0].id, repeat)
    condition = drawn_condition(condition, config.draw, seed)
    bound_mm = config.mismatch.position_mm
    places = [with_misplaced_microphones(each, bound_mm, seed) for each in condition.choices]
    condition = replace(condition, choices=places)
    if config.conversation.talkers:
        talk_seed = int(fingerprint(config.seed, _TALK, n), 16)
        script = _script(config.conversation, corpus, places, n, talk_seed)
        return _Draft(n, repeat, seed, condition, script.seats[0], script.said[0][:1], script)
    seat = 0 if config.draw.azimuth_deg else int(seed[8:], 16) % len(places)
    return _Draft(n, repeat, seed, condition, places[seat], spoken[index])


def _scene(
    config: Config, draft: _Draft, snr_db: float, checksums: _Digests, noises: "Noises | None"
) -> tuple[Scene, tuple[object, ...]]:
    """The scene, and all that its sound depends on, from which its id follows."""
    condition, utterance, max_s = draft.condition, draft.said[0], config.speech.max_s
    seconds = sum(each.seconds for each in draft.said)
    noise_field, noise_key = None, None
    if noises and snr_db < math.inf:
        noise_field, noise_key = noises.draw(utterance, condition, draft.seat, draft.seed)
        if noise_field and config.noise.point:
            place = noise_place(config, draft.seats, condition.choices, draft.seed)
            noise_field, noise_key = replace(noise_field, point=place), noise_key + place.key
    scene = Scene(
        id="",
        utterance=utterance.id,
        files=tuple((each.path, checksums[each.path]) for each in draft.said),
        channels=condition.channels,
        t60=condition.t60,
        spacing_m=condition.spacing_m,
        seed=int(draft.seed[:8], 16),
        acoustics=draft.seat,
        snr_db=snr_db,
        noise_spectrum=noises.spectrum if noises else (1.0, 1.0),
        max_s=max_s,
        repeat=draft.repeat,
        noise_field=noise_field,
        seconds=min(seconds, max_s),
        is_cut=seconds > max_s,
        snr_against=config.snr_against,
        walks=_walks(draft, config.motion.speed_m_s),
        mismatch=Mismatch.drawn(config.mismatch, condition.channels, draft.seed),
        t60_factor=config.mismatch.t60_factor,
    )
    digest, *further = (digest for _, digest in scene.files)
    content: tuple[object, ...] = (draft.seed, digest, max_s, draft.seat.key, noise_key, *further)
    if scene.snr_against != Scene.snr_against:
        content += (scene.snr_against,)
    if scene.walks or scene.mismatch or scene.t60_factor != 1:
        drawn = [astuple(each) for each in (*scene.walks, scene.mismatch) if each]
        content += (drawn, scene.t60_factor)
    if not (script := draft.script):
        return scene, content
    talkers = tuple(
        Talker(tuple((u.path, checksums[u.path]) for u in own), seat)
        for own, seat in zip(script.said, script.seats, strict=True)
    )
    scene = replace(
        scene,
        utterance=f"{_TALK} {draft.n + 1}",
        repeat=0,
        seconds=max(turn.start_s + turn.seconds for turn in script.turns),
        is_cut=bool(config.conversation.turn_s),
        talkers=talkers,
        turns=script.turns,
    )
    voices = [([digest for _, digest in each.files], each.seat.key) for each in talkers]
    return scene, (*content, voices, list(map(astuple, script.turns)))


def _walks(draft: _Draft, speed_m_s: float) -> tuple[Walk, ...]:
    """One for each talker. The path does not depend on the microphones' errors."""
    rooms = [(seat.nominal or seat).origin for seat in draft.seats] if speed_m_s else []
    return tuple(
        draw_walk(room, speed_m_s, generator(draft.seed, "walk", talker))
        for talker, room in enumerate(rooms)
        if isinstance(room, Room)
    )


def _script(
    asked: ConversationConfig, corpus: Corpus, places: list[Acoustics], n: int, seed: int
) -> _Script:
    """The n-th conversation."""
    rng, talkers = np.random.default_rng(seed), asked.talkers or 1
    seats = _seats(asked, [places[i] for i in rng.permutation(len(places))], places)
    by_speaker = defaultdict(list)
    for utterance in corpus.listed:
        by_speaker[utterance.speaker].append(utterance)
    speakers, scripts = [own for own in by_speaker.values() if any(corpus.with_speech(own))], []
    for index in range(n * talkers, (n + 1) * talkers):
        own = speakers[index % len(speakers)]  # One who comes again goes on with other sentences.
        skipped = index // len(speakers) * max(1, len(own) // 3) % len(own)
        scripts.append(itertools.cycle(corpus.with_speech(own[skipped:] + own[:skipped])))

    said: list[list[Utterance]] = [[] for _ in scripts]
    read, turns, start, talker = [0.0] * len(scripts), list[ScriptedTurn](), _LEAD_S, 0
    while start < asked.seconds or len(turns) < talkers:
        if asked.turn_s:
            left = asked.seconds - start if len(turns) >= talkers else np.inf
            length = max(asked.turn_s[0], min(left, rng.uniform(*asked.turn_s)))
            while sum(u.seconds for u in said[talker]) < read[talker] + length:
                said[talker].append(next(scripts[talker]))
        else:
            said[talker].append(next(scripts[talker]))
            length = said[talker][-1].seconds
        turns.append(ScriptedTurn(talker, start, length, read[talker]))
        read[talker] += length
        pause = rng.uniform(*_PAUSE_S)
        start += length + (-asked.overlap * length if asked.overlap and said[1:] else pause)
        # All speak once, and then anyone but the last.
        step = 1 if len(turns) < talkers else rng.integers(1, max(2, talkers))
        talker = int(talker + step) % talkers
    return _Script(said, [seats[i % len(seats)] for i in range(talkers)], tuple(turns))


def _seats(
    asked: ConversationConfig, drawn: list[Acoustics], places: list[Acoustics]
) -> list[Acoustics]:
    if isinstance(asked.seats, list):
        named = {
            place.origin.azimuth_deg if isinstance(place.origin, Room) else number: place
            for number, place in enumerate(places, 1)
        }
        if unknown := [seat for seat in asked.seats if seat not in named]:
            known = ", ".join(f"{seat:g}" for seat in named)
            raise InputError(
                f"conversation.seats has {unknown[0]:g}. Seats are among room.azimuths_deg, or the "
                f"measured responses' numbers: {known}"
            )
        return [named[seat] for seat in asked.seats]
    count = asked.seats or asked.talkers or 1
    if count > len(places):
        raise InputError(
            f"the conversation needs {count} seats, and the room has {len(places)} source "
            "positions. Add some, or let talkers share with conversation.seats"
        )
    return drawn[:count]


class Noises:
    """`sample` is the corpus's first utterances, with their checksums."""

    def __init__(self, config: Config, sample: dict[Utterance, str], found: SceneList) -> None:
        noise, max_s = config.noise, config.speech.max_s
        self._noise, self._sample, self._split = noise, sample, config.split
        self._half: int | None = None
        self.spectrum: tuple[float, ...] = (1.0, 1.0)
        self._key = "white"
        self._recordings: dict[Path, str] = {}
        self._fewest_channels: tuple[int, Path] | None = None
        if noise.point:
            found.mention("the noise from one place")
        if noise.kind == "folder" and not noise.root:
            raise MissingDataError("recorded noise needs your files: name them with noise.root=DIR")
        if noise.kind == "folder":
            self._list_recordings(noise.find("noise", None), found)
        elif noise.kind == "babble":
            found.mention(f"babble of {noise.talkers} talkers")
        elif noise.kind in SOUNDS:
            found.mention(f"synthetic {'fan noise' if noise.kind == 'fan' else noise.kind}")
        else:
            if noise.kind == "diffuse" and not noise.point:
                found.mention("diffuse noise")
            if noise.spectrum == "air_conditioning":
                self.spectrum, self._key = tuple(air_conditioning_spectrum()), noise.spectrum
            elif noise.spectrum == "speech":
                self.spectrum = _spectrum(tuple((u.path, sample[u]) for u in sample), max_s)
                self._key = fingerprint(list(sample.values()))

    def draw(
        self, utterance: Utterance, condition: RoomCondition, place: Acoustics, draw: str
    ) -> tuple[NoiseField | None, str]:
        """A scene's noise, and a key of its content."""
        kind: str = self._noise.kind
        number = int(fingerprint(draw, "noise"), 16)
        if kind == "independent" and not self._noise.point:
            return None, self._key
        if kind in ("independent", "diffuse"):
            return NoiseField("diffuse"), fingerprint("diffuse", self._key)
        if kind in SOUNDS:
            return NoiseField(kind), fingerprint(kind)
        if kind == "babble":
            field = self._babble(utterance, [a for a in condition.choices if a != place], number)
        else:
            if self._fewest_channels and self._fewest_channels[0] < condition.channels:
                count, path = self._fewest_channels
                raise InputError(
                    f"{path} has {count} channels, and the scenes have {condition.channels}. Give "
                    "noise with as many, or make its first channel diffuse with noise.diffuse=true"
                )
            recordings = list(self._recordings.items())
            kind = FIRST_CHANNEL if self._noise.diffuse else kind
            field = NoiseField(kind, (recordings[number % len(recordings)],), half=self._half)
        key = fingerprint(kind, [d for _, d in field.files], [a.key for a in field.places])
        return field, key if field.half is None else fingerprint(key, field.half)

    def _babble(self, utterance: Utterance, places: list[Acoustics], number: int) -> NoiseField:
        others = [u for u in self._sample if u.speaker != utterance.speaker]
        if not others:
            raise InputError("noise=babble needs a second speaker, in a folder of their own")
        if not places:
            raise InputError("noise=babble needs a second position; add an azimuth or a response")
        talkers = range(self._noise.talkers)
        chosen = [others[(number + n) % len(others)] for n in talkers]
        step = max(1, len(places) // len(talkers))  # Spread around the listener.
        seats = tuple(places[((number >> 64) + n * step) % len(places)] for n in talkers)
        return NoiseField("babble", tuple((u.path, self._sample[u]) for u in chosen), seats)

    def _list_recordings(self, data: DataSet, found: SceneList) -> None:
        paths = [data.root] if data.root.is_file() else audio_files_in(data.root)
        if self._split and (division := own_division([p.relative_to(data.root) for p in paths])):
            paths = [p for p, part in zip(paths, division, strict=True) if part == self._split]
        elif self._split:
            self._half = get_args(Split).index(self._split)
        usable, faults = {}, []
        for path in paths:
            try:
                audio = open_audio([path])
                usable[path] = 1 if self._noise.diffuse or self._noise.point else audio.channels
                first_sound(audio, usable[path], self._half)
            except InputError as error:
                usable.pop(path, None)
                faults.append(str(error))
        found.skip(faults, len(usable), "noise")
        self._fewest_channels = min(((n, p) for p, n in usable.items() if n > 1), default=None)
        self._recordings = found.use(data, usable)


@lru_cache(maxsize=4)
def _spectrum(files: tuple[tuple[Path, str], ...], max_s: float) -> tuple[float, ...]:
    """Kept for the next experiment; the checksums keep a changed file out of the memo."""
    return tuple(long_term_spectrum(load_speech(path, FS, max_s) for path, _ in files))
