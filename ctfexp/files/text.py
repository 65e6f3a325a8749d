"""Text as people save it: plain files, CSV in which text stays text, and a transcript's remarks."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ctfexp.errors import InputError, quoted, warn
from ctfexp.files.paths import write_text

if TYPE_CHECKING:
    import pandas as pd


# A spreadsheet runs a cell that starts with one of these; an apostrophe in front stops it.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


# What a transcript notes without its being said: [laughs], {NOISE}, %HESITATION.
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}|<[^<>\s][^<>]*>|\*\w+\*(?!\*)")
_FILLER = re.compile(r"(?<!\S)(?:%[^\W\d]+|\+\+\w+\+\+)")
_UNSURE_WORDS = re.compile(r"\(\(([^()]*)\)\)")
_KNOWN = re.compile(
    r"(?:\w+[ _-])?(?:laugh\w*|chuckl\w*|music|applause|noises?|inaudible|unintelligible|silence"
    r"|sil|crosstalk|cough\w*|sighs?|breath\w*|pause|unk|spn|nsn|blank_audio|hesitation|\W*)",
    re.IGNORECASE,
)
_LEAST_WORDS_OF_A_CLAUSE = 4


def read_text(path: Path) -> str:
    """In any encoding of Unicode."""
    try:
        raw = path.read_bytes()
        return raw.decode(json.detect_encoding(raw))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text (byte {error.start}). Save it so") from None


def format_csv(rows: Iterable[Iterable[object]]) -> str:
    """Strings are text; numbers keep all their digits; None and NaN are empty."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return "'" + value if value.startswith(_FORMULA_STARTS) else value
    if isinstance(value, float) and (math.isnan(value) or value.is_integer()):
        return None if math.isnan(value) else int(value)
    return value


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    write_text(path, format_csv([table.columns, *table.itertuples(index=False)]))


def read_csv(path: Path) -> "pd.DataFrame":
    """Every cell as text, whatever the delimiter. The names of the columns are in lower case."""
    import pandas as pd

    text = io.StringIO(re.sub(r"\A\s*(sep=.\s*)?", "", read_text(path)))
    try:
        table = pd.read_csv(text, sep=None, engine="python", dtype=str, keep_default_na=False)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is not a whole table: {error}. Restore the file") from None
    if table.isna().any(axis=None) or not isinstance(table.index, pd.RangeIndex):
        raise InputError(f"{path} has rows of unequal length. Restore the file")
    table = table.apply(lambda column: column.str.strip().str.removeprefix("'"))
    return table[table.ne("").any(axis=1)].rename(columns=lambda name: name.strip().lower())


def without_remarks(text: str, name: str) -> str:
    """A clause in round brackets is taken as spoken. A warning quotes every such guess."""
    dropped, kept = [], []

    def resolve(found: re.Match[str]) -> str:
        whole, inside = found[0], found[0][1:-1].strip()
        is_code = whole[0] in "[{<" and re.fullmatch(r"[A-Z_/-]{2,}", inside)
        if is_code or _KNOWN.fullmatch(inside):
            return " "
        if whole[0] == "*":  # Emphasis.
            return whole
        if whole[0] == "(" and len(inside.split()) >= _LEAST_WORDS_OF_A_CLAUSE:
            kept.append(whole)
            return inside
        dropped.append(whole)
        return " "

    text = _BRACKETED.sub(resolve, _UNSURE_WORDS.sub(r"\1", _FILLER.sub(" ", text)))
    if dropped:
        warn(f"in {name}, this is taken for a remark and is not scored: {quoted(dropped)}")
    if kept:
        warn(f"in {name}, this is scored as spoken, in spite of its brackets: {quoted(kept)}")
    return " ".join(text.split())
