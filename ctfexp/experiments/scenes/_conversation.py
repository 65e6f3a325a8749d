"""Scenes in which talkers take turns: who says what, where and when, before any audio."""

import itertools
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ctfexp.acoustics.room import Room
from ctfexp.datasets.speech import Utterance
from ctfexp.errors import InputError
from ctfexp.experiments.config._conversation import Conversation
from ctfexp.experiments.scenes._corpus import Corpus
from ctfexp.experiments.scenes._turns import Talker, Turn
from ctfexp.experiments.scenes.scene import Acoustics

_LEAD_S = 0.25
_PAUSE_S = (0.05, 0.4)


class Script(NamedTuple):
    said: list[list[Utterance]]
    """By talker."""
    seats: list[Acoustics]
    turns: tuple[Turn, ...]


def plan_conversation(
    asked: Conversation, corpus: Corpus, places: list[Acoustics], n: int, seed: int
) -> Script:
    """The n-th conversation."""
    rng = np.random.default_rng(seed)
    seats = _seats(asked, [places[i] for i in rng.permutation(len(places))], places)
    by_speaker = defaultdict(list)
    for utterance in corpus.listed:
        by_speaker[utterance.speaker].append(utterance)
    speakers, scripts = [own for own in by_speaker.values() if any(corpus.with_speech(own))], []
    for index in range(n * asked.talkers, (n + 1) * asked.talkers):
        own = speakers[index % len(speakers)]  # One who comes again goes on with other sentences.
        skipped = index // len(speakers) * max(1, len(own) // 3) % len(own)
        scripts.append(itertools.cycle(corpus.with_speech(own[skipped:] + own[:skipped])))

    said: list[list[Utterance]] = [[] for _ in scripts]
    read, turns, start, talker = [0.0] * len(scripts), list[Turn](), _LEAD_S, 0
    while start < asked.seconds or len(turns) < asked.talkers:
        if asked.turn_s:
            left = asked.seconds - start if len(turns) >= asked.talkers else np.inf
            length = max(asked.turn_s[0], min(left, rng.uniform(*asked.turn_s)))
            while sum(u.seconds for u in said[talker]) < read[talker] + length:
                said[talker].append(next(scripts[talker]))
        else:
            said[talker].append(next(scripts[talker]))
            length = said[talker][-1].seconds
        turns.append(Turn(talker, start, length, read[talker]))
        read[talker] += length
        pause = rng.uniform(*_PAUSE_S)
        start += length + (-asked.overlap * length if asked.overlap and said[1:] else pause)
        # All speak once, and then anyone but the last.
        step = 1 if len(turns) < asked.talkers else rng.integers(1, max(2, asked.talkers))
        talker = int(talker + step) % asked.talkers
    return Script(said, [seats[i % len(seats)] for i in range(asked.talkers)], tuple(turns))


def as_talkers(script: Script, checksums: dict[Path, str]) -> tuple[Talker, ...]:
    return tuple(
        Talker(tuple((u.path, checksums[u.path]) for u in own), seat)
        for own, seat in zip(script.said, script.seats, strict=True)
    )


def _seats(asked: Conversation, drawn: list[Acoustics], places: list[Acoustics]) -> list[Acoustics]:
    if isinstance(asked.seats, tuple):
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
    count = asked.seats or asked.talkers
    if count > len(places):
        raise InputError(
            f"the conversation needs {count} seats, and the room has {len(places)} source "
            "positions. Add some, or let talkers share with conversation.seats"
        )
    return drawn[:count]
