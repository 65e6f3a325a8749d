"""A reader for each format. It gives the spoken lines, or None if the text is of another format."""

import csv
import itertools
import re

from ctfexp.datasets._markup.inline import NAME, without_styles

_CLOCK = r"(?:\d+:)?\d{1,3}:\d\d(?:[.,:;]\d+)?"
_SECONDS = r"\d+(?:[.,]\d+)?"
TIME = rf"(?:{_CLOCK}|\d+\.\d+s?)"
_CUE = re.compile(rf"\s*{_CLOCK}\s*(?:-->\s*{_CLOCK}(?:\s+\S+:\S+)*|,{_CLOCK})\s*")
_TEXT_COLUMNS = ("text", "transcript", "transcription", "sentence", "words", "content")
_STAMPS = [
    re.compile(rf"[\[(]\s*{TIME}(?:\s*(?:-->|->|-|\u2013)\s*{TIME})?\s*[\])]"),
    re.compile(rf"^\s*{_CLOCK}\s*(?:-->|->|-|\u2013)\s*{_CLOCK}"),
    re.compile(rf"^\s*{_SECONDS}\t{_SECONDS}(?:\t|$)|^\\\t.*"),  # Audacity's labels.
]
_BARE_STAMP = re.compile(rf"^\s*{_CLOCK}(?:\s+-(?=\s))?(?:\s|$)")
_HEADING = re.compile(rf"\s*\**{NAME}\**(?:\s{{2,}}{_CLOCK}|\s*[\[(]{_CLOCK}[\])]:?)\s*")
_TIMIT_SAMPLES = re.compile(r"\A\s*0\s+\d{4,}\s")


def subtitles(text: str, doubtful: list[str]) -> list[str] | None:
    """SRT, VTT and SBV. Lines that are dropped on a guess are added to `doubtful`."""
    if not any(map(_CUE.fullmatch, text.splitlines())):
        return None
    cues = [cue for cue in _cues(text.splitlines()) if cue]
    has_word_times = bool(re.search(r"<\d[\d:.]+>", text))
    if not has_word_times and not _roll(cues):
        return [line for cue in cues for line in cue]
    lines: list[str] = []
    for cue in cues:
        repeated = _carried_over(lines, cue)
        doubtful += [] if has_word_times else lines[len(lines) - repeated :]
        lines[len(lines) - repeated :] = cue
    return lines


def table(text: str) -> list[str] | None:
    """CSV or TSV, whose first row names the column of the text."""
    first, *rows = text.strip().splitlines() or [""]
    for delimiter in "\t,;":
        names = [name.strip(' "').lower() for name in first.split(delimiter)]
        column = next((names.index(name) for name in _TEXT_COLUMNS if name in names), None)
        if column is None or len(names) < 2 or not rows:
            continue
        is_bare = delimiter == "\t" and '"' not in first
        ended = (f"{row}\n" for row in rows if row.strip())
        quote = None if is_bare else '"'
        cells = list(csv.reader(ended, delimiter=delimiter, quotechar=quote, skipinitialspace=True))
        stop = None if column == len(names) - 1 else column + 1  # The last may hold the delimiter.
        if all(len(row) == len(names) or (stop is None and len(row) >= column) for row in cells):
            return [delimiter.join(row[column:stop]) for row in cells]
    return None


def stamped_lines(text: str) -> list[str]:
    """Plain text, whose lines may have times, or stand under a talker's heading."""
    lines = _TIMIT_SAMPLES.sub("", text).splitlines()
    lines = [line for line in lines if not _HEADING.fullmatch(line)]
    for stamp in _STAMPS:
        lines = [stamp.sub(" ", line) for line in lines]
    lines = [line for line in lines if line.strip()]
    # One line may well begin with the time of day. A format does so throughout.
    if 2 * sum(bool(_BARE_STAMP.match(line)) for line in lines) >= max(len(lines) - 1, 3):
        return [rest for line in lines if (rest := _BARE_STAMP.sub("", line)).strip()]
    return lines


def _cues(lines: list[str]) -> list[list[str]]:
    """What follows each line of times, but for ids. In VTT, notes follow an empty line."""
    cues: list[list[str]] = []
    is_text, is_vtt = False, "".join(lines[:1]).startswith("WEBVTT")
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        is_id = _CUE.fullmatch(following) and re.fullmatch(r"\s*\S*\d\S*\s*", line)
        if _CUE.fullmatch(line):
            cues.append([])
            is_text = True
        elif is_id or not line:
            is_text = False
        elif cues and (is_text or not is_vtt) and without_styles(line).strip():
            cues[-1].append(line)
    return cues


def _roll(cues: list[list[str]]) -> bool:
    """Live captions show a line again in the next cue. A talker who repeats a line does not."""
    pairs = list(itertools.pairwise(cues))
    carrying = [(old, new) for old, new in pairs if _carried_over(old, new)]
    return 2 * len(carrying) >= len(pairs) and any(old != new for old, new in carrying)


def _carried_over(earlier: list[str], cue: list[str]) -> int:
    """How many of the last lines the cue starts with. The very last may have grown since."""
    old = [without_styles(line).split() for line in earlier[-len(cue) :]]
    new = [without_styles(line).split() for line in cue]
    for count in range(len(old), 0, -1):
        *whole, last = old[-count:]
        if whole == new[: count - 1] and last == new[count - 1][: len(last)]:
            return count
    return 0
