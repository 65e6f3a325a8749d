"""The words of a transcript, without the times, numbers and names that its format adds."""

import html
import re
import unicodedata
from pathlib import Path

from ctfexp.errors import InputError

_CLOCK = r"(?:\d+:)?\d{1,3}:\d\d(?:[.,:;]\d+)?"
_SECONDS = r"\d+(?:[.,]\d+)?"
_TIME = rf"(?:{_CLOCK}|\d+\.\d+s?)"
_CUE = re.compile(rf"\s*{_CLOCK}\s*(?:-->\s*{_CLOCK}(?:\s+\S+:\S+)*|,{_CLOCK})\s*")
_STAMPS = [
    re.compile(rf"[\[(]\s*{_TIME}(?:\s*(?:-->|->|-|\u2013)\s*{_TIME})?\s*[\])]"),
    re.compile(rf"^\s*{_CLOCK}\s*(?:-->|->|-|\u2013)\s*{_CLOCK}"),
    re.compile(rf"^\s*{_SECONDS}\t{_SECONDS}(?:\t|$)"),  # Audacity's labels; Whisper's TSV.
]
_BARE_STAMP = re.compile(rf"^\s*{_CLOCK}(?:\s+-(?=\s))?(?:\s|$)")
_NAME = r"[^\W\d_][\w.'-]*(?: [\w.'-]+){0,2}"
_LABEL = re.compile(rf"^\s*(?:>>\s*|-\s+)?\[?({_NAME})\]?\s*:(?:\s+|$)")
_ROLE = re.compile(r"(speaker|spk|talker|interviewe[re]|host|guest|[sqa])[ _]?\d*", re.IGNORECASE)
_HEADING = re.compile(rf"\s*{_NAME}(?:\s{{2,}}{_CLOCK}|\s*[\[(]{_CLOCK}[\])]:?)\s*")
_TAG = re.compile(r"</?(?:[biuc]|v|font|lang|ruby|rt)(?:[ .][^>]*)?>|<[\d:.]+>|\{\\(?!rtf)[^}]*\}")
_NO_WORDS = re.compile(r"start\tend\ttext|\\\t.*")
_UNKNOWN = {
    "JSON": r'\A\s*[\[{]\s*[{"]',
    "XML or HTML": r"</\w[\w:]*>|<\?xml",
    "Markdown": r"^```",
    "RTF": r"\A\{\\rtf",
    "a TextGrid": r'\AFile type = "ooText',
    "SubStation subtitles": r"^\[Script Info\]|^Dialogue:",
    "CTM, STM or RTTM": r"^\S+ \S+ (?:\S+ )?\d+\.\d+ +\d+\.\d+ ",
    "columns": rf"^(?:\S+[,;\t])?{_TIME}[,;\t ]+{_TIME}",
    "times": r"-->|[\u2013\u2014]>|\d\.\d{6}\b|\d:\d\d:\d\d|\d:\d\d[.,]\d\d",
}


def words_of(text: str, path: Path) -> str:
    """Refuses markup that it does not know, as each mark would count as a word."""
    text = unicodedata.normalize("NFKC", text)  # No-break spaces, and full-width digits and colons.
    lines = re.sub(r"\A\s*0\s+\d{4,}\s", "", text).splitlines()  # TIMIT's first and last sample.
    if any(map(_CUE.fullmatch, lines)):
        lines = _cue_texts(lines)
    lines = [line for line in lines if not (_HEADING.fullmatch(line) or _NO_WORDS.fullmatch(line))]
    for stamp in _STAMPS:
        lines = [stamp.sub(" ", line) for line in lines]
    lines = [line for line in lines if line.strip()]
    # One line may well begin with the time of day, or with "He said:". A format does so throughout.
    if 2 * sum(bool(_BARE_STAMP.match(line)) for line in lines) >= max(len(lines) - 1, 3):
        lines = [rest for line in lines if (rest := _BARE_STAMP.sub("", line)).strip()]
    labels = [found[1] for line in lines if (found := _LABEL.match(line))]
    names = {name for name in labels if _ROLE.fullmatch(name)}
    if len(labels) > 1:
        is_dialogue = 2 * len(labels) > len(lines)
        names |= {
            n for n in labels if n == n.title() or n.isupper() if is_dialogue or labels.count(n) > 1
        }
    lines = [_LABEL.sub(lambda m: "" if m[1] in names else m[0], line) for line in lines]
    plain = "\n".join(html.unescape(_TAG.sub("", line)) for line in lines)
    for kind, sign in _UNKNOWN.items():
        if found := re.search(sign, plain, re.MULTILINE):
            raise InputError(
                f"{path} holds markup that is not understood: {kind}, at "
                f"{plain[found.start() :].strip()[:30]!r}. Save it as plain text, SRT or VTT"
            )
    return " ".join(plain.split())


def _cue_texts(lines: list[str]) -> list[str]:
    """What follows each line of times, up to an empty line. Headers, notes and ids do not."""
    texts: list[str] = []
    rolls = any(re.search(r"<\d[\d:.]+>", line) for line in lines)  # Such captions repeat a line.
    is_text = False
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        text = _TAG.sub("", line).strip()
        is_id = _CUE.fullmatch(following) and re.fullmatch(r"\S*\d\S*", text)
        if _CUE.fullmatch(line) or not line or is_id:
            is_text = bool(_CUE.fullmatch(line))
        elif is_text and text and not (rolls and texts[-1:] == [text]):
            texts.append(text)
    return texts
