"""Which file of one folder belongs to a file of another. `score` and runs share this rule."""

import itertools
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Generic, TypeVar

from ctfexp.errors import InputError
from ctfexp.files.search import without_microphone

Partner = TypeVar("Partner")
Words = tuple[str, ...]

_ROLES = {"clean", "ref", "reference", "target", "direct", "dry", "anechoic"}
_ROLES |= {"noisy", "mix", "mixture", "reverb", "enh", "enhanced", "est", "out", "output"}


class Partners(Generic[Partner]):
    """Files are paired by the first of these that any has in common with the name:

    the path within the folder, that without its suffix, the name alone, and both without a
    microphone's number. Failing those, one name must hold all words of the other, in a row, but
    for such as `clean`. Several partners are refused.
    """

    def __init__(self, folder: Path, named: Iterable[tuple[Path, Partner]]) -> None:
        self._folder = folder
        self._index: dict[Hashable, list[tuple[Path, Partner]]] = defaultdict(list)
        for name, partner in named:
            words = _words(name)
            keys = [*_exact_keys(name), ("whole", words), *(("part", run) for run in _runs(words))]
            for key in dict.fromkeys(keys):
                self._index[key].append((name, partner))

    def of(self, name: Path) -> Partner:
        exact = (self._index[key] for key in _exact_keys(name) if key in self._index)
        matches = next(exact, None) or self._by_words(name)
        if len(matches) != 1:
            examples = " and ".join(other.as_posix() for other, _ in matches[:2])
            raise InputError(
                f"{self._folder} has {len(matches) or 'no'} files named like {name}"
                + (f", such as {examples}" if matches else "")
            )
        return matches[0][1]

    def _by_words(self, name: Path) -> list[tuple[Path, Partner]]:
        words = _words(name)
        held = [run for run in _runs(words) if ("whole", run) in self._index]
        longest = [run for run in held if not any(run in _runs(o) for o in held if o != run)]
        matches = [match for run in dict.fromkeys(longest) for match in self._index["whole", run]]
        matches = matches or self._index.get(("part", words), [])
        return [match for match in matches if match[0].parent == name.parent] or matches


def _exact_keys(name: Path) -> list[tuple[int, str]]:
    array, within = without_microphone(name.stem, bare_numbers=False), name.parent.as_posix()
    keys = [name.as_posix(), f"{within}/{name.stem}", name.stem, f"{within}/{array}", array]
    return list(enumerate(keys))


def _words(name: Path) -> Words:
    stem = without_microphone(name.stem, bare_numbers=False).lower()
    return tuple(word for word in re.split(r"[\W_]+", stem) if word and word not in _ROLES)


def _runs(words: Words) -> list[Words]:
    """Consecutive words. None stops before a number, as `take_1_2` is not a version of `take_1`."""
    spans = itertools.combinations(range(len(words) + 1), 2)
    return [words[a:b] for a, b in spans if b == len(words) or not words[b].isdecimal()]
