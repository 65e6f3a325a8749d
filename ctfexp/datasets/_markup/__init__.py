"""The words of a transcript, without the times, numbers and names that its format adds.

Markup cannot be listed to the end. What is surely markup is dropped, what may be markup is dropped
with a warning that quotes it, and a format that has no reader in `formats.py` is refused.
"""

import re
import unicodedata
from pathlib import Path

from ctfexp._remarks import quoted, without_remarks
from ctfexp.datasets._markup import formats
from ctfexp.datasets._markup.inline import labels_left, without_names, without_styles
from ctfexp.errors import InputError, warn

_UNKNOWN = {
    "JSON": r'\A\s*[\[{]\s*[{"]',
    "XML or HTML": r"</\w[\w:]*>|<\?xml",
    "Markdown": r"^```",
    "RTF": r"\A\{\\rtf",
    "a TextGrid": r'\AFile type = "ooText',
    "SubStation subtitles": r"^\[Script Info\]|^Dialogue:",
    "times": r"-->|[\u2013\u2014]>",
}
# In a cue these are spoken, as its own times stand elsewhere.
_UNKNOWN_OUTSIDE_CUES = {
    "CTM, STM or RTTM": r"^\S+ \S+ (?:\S+ )?\d+\.\d+ +\d+\.\d+ ",
    "columns": rf"^(?:\S+[,;\t])?{formats.TIME}[,;\t ]+{formats.TIME}|^\d+([,;])\d+\1\S*[^\d\s,.]",
    "stamps": r"\d\.\d{6}\b|\b0\d?:\d\d:\d\d|\d:\d\d[.,]\d\d",
}


def words_of(text: str, path: Path) -> str:
    text = unicodedata.normalize("NFKC", text)  # No-break spaces, and full-width digits and colons.
    doubtful: list[str] = []
    cues = formats.subtitles(text, doubtful)
    lines = cues if cues is not None else formats.table(text) or formats.stamped_lines(text)
    plain = "\n".join(without_names([without_styles(line) for line in lines], doubtful))
    for kind, sign in (_UNKNOWN | (_UNKNOWN_OUTSIDE_CUES if cues is None else {})).items():
        if found := re.search(sign, plain, re.MULTILINE):
            advice = "plain text, SRT or VTT" if cues is None else "plain text"
            raise InputError(
                f"{path} holds markup that is not understood: {kind}, at "
                f"{plain[found.start() :].strip()[:30]!r}. Save it as {advice}"
            )
    if doubtful:
        warn(f"in {path}, this is taken for markup and is not scored: {quoted(doubtful)}")
    if kept := labels_left(plain.splitlines()):
        warn(f"in {path}, this is scored as spoken, though it may be a name: {quoted(kept)}")
    return without_remarks(" ".join(plain.split()), str(path))
