"""Speech corpora: the bundled set, TIMIT, LibriSpeech or any folder."""

import re
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path

from ctfexp._wording import counted
from ctfexp.datasets._spoken import read_spoken
from ctfexp.dsp._activity import without_rumble
from ctfexp.dsp.arrays import Real
from ctfexp.dsp.resampling import resample
from ctfexp.errors import InputError, warn
from ctfexp.files.reader import open_audio
from ctfexp.files.search import MEDIA_SUFFIXES, find_files

LAYOUTS = ("timit", "librispeech", "folder")
_SHORTEST_S = 1.0
_MOST_RUMBLE = 0.3


@dataclass(frozen=True)
class Utterance:
    id: str
    """The path below the corpus root."""
    path: Path
    speaker: str
    seconds: float


def list_utterances(root: Path, layout: str, *, target_s: float = 4.0) -> list[Utterance]:
    """All usable utterances, best first: speakers take turns, each offering the one that is
    nearest to `target_s`. A longer selection therefore extends a shorter one.
    """
    paths = _candidates(root, layout)
    stamps = tuple(map(_stamp, paths))
    utterances, skipped = _ranked(root, layout, target_s, tuple(paths), stamps)
    if skipped:
        warn(f"skipped {counted(len(skipped), 'unusable file')} in {root}. The first: {skipped[0]}")
    return list(utterances)


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:  # A broken link, which the reader will name.
        return ()
    return status.st_ino, status.st_size, status.st_ctime_ns


@lru_cache(maxsize=2)
def _ranked(
    root: Path, layout: str, target_s: float, paths: tuple[Path, ...], stamps: Hashable
) -> tuple[list[Utterance], list[str]]:
    """Every case of every experiment asks. Files are opened again only if `stamps` changed."""
    by_speaker = defaultdict(list)
    skipped = []
    for path in paths:
        try:
            audio = open_audio([path])
            if audio.samples < _SHORTEST_S * audio.fs:
                raise InputError(f"{path} is shorter than {_SHORTEST_S:g} s")
        except InputError as error:
            skipped.append(str(error))
            continue
        relative = path.relative_to(root)
        speaker = path.name.split("-")[0] if layout == "librispeech" else relative.parent.as_posix()
        by_speaker[speaker].append(
            Utterance(relative.as_posix(), path, speaker, audio.samples / audio.fs)
        )

    def distance(utterance: Utterance) -> tuple[float, str]:
        return abs(utterance.seconds - target_s), utterance.id

    turns = zip_longest(*(sorted(own, key=distance) for own in by_speaker.values()))
    return [u for turn in turns for u in sorted(filter(None, turn), key=distance)], skipped


def load_speech(path: Path, fs: int, max_s: float) -> Real:
    """At most the first `max_s` of the speech, at the rate `fs`, without offset or rumble.

    Of several channels the strongest is taken. Pauses of several seconds are shortened.
    """
    audio = open_audio([path])
    speech = read_spoken(audio, max_s).samples
    if speech.min() == speech.max():
        raise InputError(f"{path} is silent. Remove it from the corpus")
    return without_rumble(resample(speech - speech.mean(), audio.fs, fs), fs, _MOST_RUMBLE)


def _candidates(root: Path, layout: str) -> list[Path]:
    paths = find_files(root, MEDIA_SUFFIXES)
    if layout == "librispeech":
        return [path for path in paths if re.fullmatch(r"\d+-\d+-\d+", path.stem)]
    if layout == "timit":
        # SA sentences are the same for all speakers. Some copies hold X.WAV and X.WAV.wav.
        wanted = [path for path in reversed(paths) if re.match(r"s[ix]\d+\.", path.name.lower())]
        return sorted({(p.parent, p.name.lower().split(".")[0]): p for p in wanted}.values())
    return paths
