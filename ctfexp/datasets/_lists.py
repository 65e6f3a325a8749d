"""Many transcripts in one file."""

import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from ctfexp.datasets._markup import words_of
from ctfexp.errors import InputError
from ctfexp.files.text import read_text

TRANSCRIPT_FILES = (".txt", ".lab", ".srt", ".vtt", "text")
"""The suffixes and names of what may lie beside audio."""
_ID = re.compile(r"(?=.*\d)(?=.*[A-Za-z_-])[\w.+-]{2,}", re.ASCII)


def read_by_id(path: Path, ids: Collection[str]) -> dict[str, str] | None:
    """Kaldi's `text`, an id and its words on each line. None if the file is of another kind."""
    rows = [[*line.split(maxsplit=1), ""] for line in read_text(path).splitlines() if line.strip()]
    names = [row[0] for row in rows]
    look_like_ids = len(rows) > 1 and all(map(_ID.fullmatch, names))
    # `hello.wav` may be of a sentence that begins with that word.
    named = [n for n in names if n in ids and (_ID.fullmatch(n) or path.name == "text")]
    if not (look_like_ids or named or (len(ids) > 1 and set(ids) <= set(names))):
        return None
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path} repeats the id {name}. Give each utterance one line")
    return {row[0]: words_of(row[1], path) for row in rows}
