"""Two parts of a data set, `dev` to choose settings on and `test` to report on."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath
from typing import Literal

from ctfexp.datasets.speech import Utterance
from ctfexp.errors import InputError

Split = Literal["dev", "test"]
_FOLDERS = {"test": "test|eval", "dev": "dev|valid|validation|val", "train": "train"}


def own_division(paths: Sequence[PurePath]) -> list[Split | None] | None:
    """Of each path below a root, if the set has folders such as TEST, dev-clean or noise_train.

    Without a part for development, that for training serves.
    """

    def part_of(path: PurePath) -> str | None:
        words = re.findall("[a-z]+", path.parent.as_posix().lower())
        parts = (p for word in words for p, names in _FOLDERS.items() if re.fullmatch(names, word))
        return next(parts, None)

    parts = list(map(part_of, paths))
    as_split: dict[str | None, Split] = {
        "test": "test",
        "dev" if "dev" in parts else "train": "dev",
    }
    return list(map(as_split.get, parts)) if all(part in parts for part in as_split) else None


def utterances_of(split: Split, listed: list[Utterance], name: str) -> list[Utterance]:
    """No speaker is in both splits, whatever the seed."""
    speakers = [PurePath(utterance.speaker).name for utterance in listed]
    if division := own_division([PurePath(utterance.id) for utterance in listed]):
        tested = {who for who, part in zip(speakers, division, strict=True) if part == "test"}
        pairs = zip(speakers, division, strict=True)
        parts = [None if part == "dev" and who in tested else part for who, part in pairs]
    else:
        parts = list(map(_shared_out(Counter(speakers)).get, speakers))
    if not {"dev", "test"} <= set(parts):
        raise InputError(
            f"{name} is too small to split: dev and test each need a speaker of their own. Give a "
            "corpus with a folder for each speaker"
        )
    return [utterance for utterance, part in zip(listed, parts, strict=True) if part == split]


def _shared_out(counts: Counter[str]) -> dict[str, Split]:
    """Each speaker joins the smaller split. Their names' order might part men from women."""
    sizes: dict[Split, int] = {"test": 0, "dev": 0}
    splits = {}
    for speaker in sorted(
        counts, key=lambda s: (-counts[s], hashlib.sha256(ascii(s).encode()).digest())
    ):
        splits[speaker] = smaller = min(sizes, key=sizes.__getitem__)
        sizes[smaller] += counts[speaker]
    return splits
