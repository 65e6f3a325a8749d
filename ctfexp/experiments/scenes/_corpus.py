"""A corpus's utterances, each checked for speech when it is first needed."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from ctfexp.datasets._spoken import read_spoken
from ctfexp.datasets.speech import Utterance
from ctfexp.errors import InputError
from ctfexp.files.reader import open_audio


class Corpus:
    def __init__(self, listed: list[Utterance], max_s: float) -> None:
        self.listed, self._max_s = listed, max_s
        self.faults: dict[Path, str] = {}
        """Of the files that were passed over."""

    def first(self, count: int) -> list[Utterance]:
        return list(itertools.islice(self.with_speech(self.listed), count))

    def sequels(self, firsts: list[Utterance], seconds: float) -> list[list[Utterance]]:
        """For each, others of its speaker, with which it comes nearest to that length.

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
            found.append(said[1:])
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
    """Every case of every experiment asks. The time keeps a changed file out of the memo."""
    spoken = read_spoken(open_audio([path]), max_s)
    if not spoken.has_speech:
        raise InputError(f"{path} holds no speech")
    return spoken.dropped_s
