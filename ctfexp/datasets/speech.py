"""Speech corpora: the bundled set, TIMIT, LibriSpeech or any folder."""

import itertools
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ctfexp.dsp.alignment import Sketch, decimation
from ctfexp.dsp.arrays import Mask, Real
from ctfexp.dsp.filters import long_runs, resample, without_frames, without_rumble
from ctfexp.errors import InputError, counted, warn
from ctfexp.files.paths import MEDIA_SUFFIXES, find_files
from ctfexp.files.reader import AudioFiles, open_audio

_SHORTEST_S = 1.0
_MOST_RUMBLE = 0.3  # Of the power: a deep voice has less below the band that is scored.

_HOP_S = 0.5
_LONG_PAUSE_HOPS = 4
_RANGE_DB = 35
"""What is further under the loudest speech is the room."""


@dataclass(frozen=True)
class Utterance:
    id: str
    """The path below the corpus root."""
    path: Path
    speaker: str
    seconds: float


def list_utterances(
    root: Path, layout: str, *, target_s: float = 4.0, with_train: bool = False
) -> list[Utterance]:
    """All usable utterances, best first: speakers take turns, each offering the one that is
    nearest to `target_s`. A longer selection therefore extends a shorter one.
    """
    by_speaker, skipped = defaultdict(list), []
    for path in _candidates(root, layout, with_train):
        try:
            seconds = _seconds(path, path.stat().st_ctime_ns if path.exists() else 0)
        except InputError as error:
            skipped.append(str(error))
            continue
        relative = path.relative_to(root)
        speaker = path.name.split("-")[0] if layout == "librispeech" else relative.parent.as_posix()
        by_speaker[speaker].append(Utterance(relative.as_posix(), path, speaker, seconds))
    if skipped:
        warn(f"skipped {counted(len(skipped), 'unusable file')} in {root}. The first: {skipped[0]}")

    def distance(utterance: Utterance) -> tuple[float, str]:
        return abs(utterance.seconds - target_s), utterance.id

    turns = zip_longest(*(sorted(own, key=distance) for own in by_speaker.values()))
    return [u for turn in turns for u in sorted(filter(None, turn), key=distance)]


@lru_cache(maxsize=100_000)
def _seconds(path: Path, changed_ns: int) -> float:
    """Every case of every experiment asks. The time keeps a changed file out of the memo."""
    audio = open_audio([path])
    if audio.samples < _SHORTEST_S * audio.fs:
        raise InputError(f"{path} is shorter than {_SHORTEST_S:g} s")
    return audio.samples / audio.fs


def load_speech(path: Path, fs: int, max_s: float) -> Real:
    """At most the first `max_s` of the speech, at the rate `fs`, without offset or rumble.

    Of several channels the strongest is taken. Pauses of several seconds are shortened.
    """
    audio = open_audio([path])
    speech = _read_spoken(audio, max_s).samples
    if speech.min() == speech.max():
        raise InputError(f"{path} is silent. Remove it from the corpus")
    return without_rumble(resample(speech - speech.mean(), audio.fs, fs), fs, _MOST_RUMBLE)


def _candidates(root: Path, layout: str, with_train: bool) -> list[Path]:
    paths = find_files(root, MEDIA_SUFFIXES)
    if layout == "librispeech":
        return [path for path in paths if re.fullmatch(r"\d+-\d+-\d+", path.stem)]
    if layout == "timit":
        # SA sentences are the same for all speakers. Some copies hold X.WAV and X.WAV.wav.
        wanted = [path for path in reversed(paths) if re.match(r"s[ix]\d+\.", path.name.lower())]
        # Of the whole corpus, only its test set counts. A root below it chooses the other.
        of_test = [p for p in wanted if "test" in map(str.lower, p.relative_to(root).parts)]
        wanted = wanted if with_train else of_test or wanted
        return sorted({(p.parent, p.name.lower().split(".")[0]): p for p in wanted}.values())
    return paths


class Corpus:
    def __init__(self, listed: list[Utterance], max_s: float) -> None:
        self.listed, self._max_s = listed, max_s
        self.faults: dict[Path, str] = {}
        """Of the files that were passed over."""

    def first(self, count: int) -> list[Utterance]:
        return list(itertools.islice(self.with_speech(self.listed), count))

    def joined(self, firsts: list[Utterance], seconds: float) -> list[list[Utterance]]:
        """Each, and after it others of its speaker, with which it comes nearest to that length.

        They are taken from the far end of the speaker's list, so that few are heard twice.
        """
        pools: dict[str, deque[Utterance]] = defaultdict(deque)
        for utterance in self.listed if seconds else ():
            pools[utterance.speaker].appendleft(utterance)
        found = []
        for first in firsts:
            said, pool = [first], pools[first.speaker]
            for other in self.with_speech(u for u in list(pool) if u.path != first.path):
                if sum(each.seconds for each in said) + other.seconds / 2 > seconds:
                    break
                said.append(other)
            pool.rotate(1 - len(said))
            found.append(said)
        return found

    def with_speech(self, utterances: Iterable[Utterance]) -> Iterator[Utterance]:
        """Each is as long as it is without its long pauses."""
        for utterance in utterances:
            status = utterance.path.stat()
            try:
                dropped_s = _dropped_s(utterance.path, self._max_s, status.st_ctime_ns)
            except InputError as error:
                self.faults[utterance.path] = str(error)
            else:
                yield replace(utterance, seconds=utterance.seconds - dropped_s)


@lru_cache(maxsize=4096)
def _dropped_s(path: Path, max_s: float, changed_ns: int) -> float:
    """A memo as `_seconds` is."""
    spoken = _read_spoken(open_audio([path]), max_s)
    if not spoken.has_speech:
        raise InputError(f"{path} holds no speech")
    return spoken.dropped_s


class _Spoken(NamedTuple):
    samples: Real
    """Of the strongest channel with speech, without its long pauses."""
    has_speech: bool
    dropped_s: float


def _read_spoken(audio: AudioFiles, max_s: float) -> _Spoken:
    """At most `max_s`. No more of the file is read than that needs."""
    wanted = round(max_s * audio.fs)
    limit = wanted + round(_LONG_PAUSE_HOPS * _HOP_S * audio.fs)
    while True:
        found = _spoken_in(audio.read(limit=limit), audio.fs, wanted)
        if limit >= audio.samples or (found.has_speech and len(found.samples) > wanted):
            return found._replace(samples=found.samples[:wanted])
        limit *= 4


def _spoken_in(channels: Real, fs: int, wanted: int) -> _Spoken:
    hop = round(_HOP_S * fs)
    strongest_first = channels[np.argsort(-channels[:, :wanted].var(axis=1), kind="stable")]
    for channel in strongest_first:
        if (speaking := _speaking(channel, fs, hop)).any():
            kept = without_frames(channel, long_runs(~speaking, _LONG_PAUSE_HOPS), hop)
            return _Spoken(kept, True, (len(channel) - len(kept)) / fs)
    return _Spoken(strongest_first[0], False, 0.0)


def _speaking(x: Real, fs: int, hop: int) -> Mask:
    """For each hop, whether a second that holds it moves as speech does, and is loud enough."""
    whole, factor = Sketch.of(x / (np.abs(x).max() or 1), fs), decimation(fs)
    starts = np.arange(max(1, len(x) // hop - 1)) * hop // factor
    seconds = [Sketch(whole.samples[n : n + 2 * hop // factor], whole.rate) for n in starts]
    levels = np.array([each.spread if each.is_speech else 0.0 for each in seconds])
    is_loud = levels > 10 ** (-_RANGE_DB / 20) * levels.max()
    return np.asarray(np.r_[is_loud, False] | np.r_[False, is_loud])
