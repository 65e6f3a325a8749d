"""What is said in an audio file: where its transcript lies, and the words in it.

Markup cannot be listed to the end. What is surely markup is dropped, what may be markup is dropped
with a warning that quotes it, and a format that has no reader is refused.
"""

import csv
import html
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path

from ctfexp.errors import InputError, quoted, warn
from ctfexp.files.paths import without_microphone
from ctfexp.files.text import is_scp, read_text, without_remarks

_SUFFIXES = (".txt", ".TXT", ".lab", ".srt", ".SRT", ".vtt", ".VTT")

TRANSCRIPT_FILES = (".txt", ".lab", ".srt", ".vtt", "text")
"""The suffixes and names of what may lie beside audio."""
_ID = re.compile(r"(?=.*\d)(?=.*[A-Za-z_-])[\w.+-]{2,}", re.ASCII)
_TEXT_COLUMNS = ("text", "transcript", "transcription", "sentence", "words", "content")

_CLOCK = r"(?:\d+:)?\d{1,3}:\d\d(?:[.,:;]\d+)?"
_SECONDS = r"\d+(?:[.,]\d+)?"
_TIME = rf"(?:{_CLOCK}|\d+\.\d+s?)"
_NAME = r"[^\W\d_][\w.'-]*(?: [\w.'-]+){0,2}"
_STAMP = re.compile(
    rf"[\[(]\s*{_TIME}(?:\s*(?:-->|->|-|\u2013)\s*{_TIME})?\s*[\])]"
    rf"|^\s*{_CLOCK}\s*(?:-->|->|-|\u2013|,)\s*{_CLOCK}"
    rf"|^\s*{_SECONDS}\t{_SECONDS}(?:\t|$)|^\\\t.*"  # Audacity's labels.
)
_BARE_STAMP = re.compile(rf"^\s*{_CLOCK}(?:\s+-(?=\s))?(?:\s|$)")
_HEADING = re.compile(rf"\s*\**{_NAME}\**(?:\s{{2,}}{_CLOCK}|\s*[\[(]{_CLOCK}[\])]:?)\s*")
_TIMIT_SAMPLES = re.compile(r"\A\s*0\s+\d{4,}\s")
_LABEL = re.compile(rf"^[\s>*_#@\[-]*({_NAME})(?:\s*[(\[][^:]*)?[*_\]]*\s*:[*_]*(?:\s+|$)")
_ANY_LABEL = re.compile(r"^\W*\w[^:]{0,60}:(?=\s)")
_ROLE = re.compile(r"(speaker|spk|talker|interviewe[re]|host|guest|[sqa])[ _]?\d*", re.IGNORECASE)
_UNSPOKEN_TAGS = re.compile(r"<\d[\d:.]+>|</?[IBU]>|</?FONT.*?>|<r[tp]>.*?</r[tp]>")
_UNKNOWN = {
    "JSON, RTF or XML": r'\A\s*[\[{]\s*[{"\\]|</\w[\w:]*>|<\?xml',
    "a TextGrid": r'\AFile type = "ooText',
    "subtitles": r"^\[Script Info\]|-->",
    "CTM, STM or RTTM": r"^\S+ \S+ (?:\S+ )?\d+\.\d+ +\d+\.\d+ ",
    "columns": rf'^(?:\S+[,;\t])?"?{_TIME}[",;\t ]+{_TIME}|^\d+([,;])\d+\1\S*[^\d\s,.]',
}


class Transcripts:
    """Those of the recordings that have these names. A folder or a list may be `given`."""

    def __init__(self, given: Path | None, names: Iterable[Path]) -> None:
        ids = {spelling.stem for name in names for spelling in _spellings(name)}
        self._given, self._lists = given, cache(lambda path: read_by_id(path, ids))

    @property
    def is_one_text(self) -> bool:
        """Whether what is given is the words of one recording, and no list."""
        return bool(self._given and not self._given.is_dir() and self._lists(self._given) is None)

    def of(self, name: Path, beside: Iterable[Path]) -> str | None:
        """From what is given, which must have it; else from beside a file or a `wav.scp`."""
        if self._given is None:
            found = (self._beside(path, name) for path in beside)
        elif self._given.is_dir():
            places = (self._given / name, self._given / name.name)
            found = (self._beside(place, name) for place in places)
        elif self.is_one_text:
            return read_transcript(self._given)
        else:
            found = (self._listed(path, name) for path in [self._given])
        text = next((text for text in found if text is not None), None)
        if text is None and self._given:
            raise InputError(f"{self._given} has no transcript for {name.stem}. Check the ids")
        return text

    def _beside(self, path: Path, name: Path) -> str | None:
        if is_scp(path):
            return self._listed(path.with_name("text"), name)
        texts = map(find_transcript, _spellings(path))
        return next((text for text in texts if text is not None), None)

    def _listed(self, path: Path, name: Path) -> str | None:
        by_id = (self._lists(path) if path.is_file() else None) or {}
        return next((by_id[each.stem] for each in _spellings(name) if each.stem in by_id), None)


def _spellings(path: Path) -> list[Path]:
    """With its microphone's number, and without."""
    return [path, path.with_stem(without_microphone(path.stem, bare_numbers=False) or path.stem)]


def find_transcript(audio: Path) -> str | None:
    """From a text or subtitle file of the same name, or from LibriSpeech's list of the chapter."""
    stem = Path(audio.stem).stem if audio.name.lower().endswith(".wav.wav") else audio.stem
    for name in (each + suffix for each in (audio.stem, stem) for suffix in _SUFFIXES):
        if audio.with_name(name).is_file():
            return read_transcript(audio.with_name(name))
    chapter = audio.with_name(f"{audio.stem.rpartition('-')[0]}.trans.txt")
    for line in read_text(chapter).splitlines() if chapter.is_file() else ():
        if (words := line.split())[:1] == [audio.stem]:
            return " ".join(words[1:])
    return None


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
    return {row[0]: without_remarks(row[1], str(path)) for row in rows}


def read_transcript(path: Path) -> str:
    """The words of plain text, of subtitles, of a table, or of lines with times or names."""
    # No-break spaces, and full-width digits and colons, become plain ones.
    text = "\n".join(unicodedata.normalize("NFKC", read_text(path)).splitlines())
    doubtful: list[str] = []
    if path.suffix.lower() in (".ass", ".ssa") or re.search(rf"(?m)^{_CLOCK} --> [^\]]*$", text):
        lines = _subtitles(text, path, doubtful)
    else:
        lines = _table(text) or _without_times(text, path)
    lines = _without_names(lines, doubtful)
    if doubtful:
        warn(f"in {path}, this is taken for markup and is not scored: {quoted(doubtful)}")
    labels = [found[0] for line in lines if (found := _ANY_LABEL.match(line))]
    if len(labels) > 1 and 2 * len(labels) >= len(lines):
        warn(f"in {path}, this is scored as spoken, though it may be a name: {quoted(labels)}")
    # Marks of direction and of hyphenation go. The joiners that Persian and Hindi spell with stay.
    words = re.sub("[\u00ad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]", "", " ".join(lines))
    return without_remarks(words, str(path))


def _subtitles(text: str, path: Path, doubtful: list[str]) -> list[str]:
    """Live captions show a line again in the next cue. Those lines are added to `doubtful`."""
    import pysubs2

    # pysubs2 takes a cue's last line for the next one's number if it can, so each gets a number.
    if text.startswith("WEBVTT"):  # It would also take notes and the cues' names for words.
        text = "\n\n0\n".join(["WEBVTT", *re.findall(r"(?m)^.*-->.*(?:\n.+)*", text)])
    text = _UNSPOKEN_TAGS.sub("", text.replace("<br>", "\n"))
    try:
        events = pysubs2.SSAFile.from_string(f"{text}\n\n0\n")
    except pysubs2.Pysubs2Error as error:
        raise InputError(f"{path} holds subtitles that are not understood: {error}") from None
    texts = (html.unescape(event.plaintext) for event in events if not event.is_comment)
    cues = [cue for each in texts if (cue := list(filter(str.strip, each.splitlines())))]
    rolls = any(new[1:] and new[0].startswith(old[-1]) for old, new in itertools.pairwise(cues))
    lines: list[str] = []
    for cue in cues:
        if rolls and lines and cue[0].startswith(lines[-1]):
            doubtful.append(lines.pop())
        lines += cue
    return lines


def _table(text: str) -> list[str] | None:
    """CSV or TSV, whose first row names the column of the text."""
    for delimiter in "\t,;":
        quote = '"' if delimiter != "\t" or text.startswith('"') else None
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, quotechar=quote)
        rows = [row for row in reader if "".join(row).strip()]
        names = [name.strip().lower() for name in rows[0]] if rows else []
        column = next((names.index(name) for name in _TEXT_COLUMNS if name in names), None)
        if column is not None and len(names) > 1 and (rows[1:] or "start" in names):
            stop = None if column == len(names) - 1 else column + 1  # It may hold the delimiter.
            if all(len(row) == len(names) or (stop is None and len(row) >= column) for row in rows):
                return [delimiter.join(row[column:stop]) for row in rows[1:]]
    return None


def _without_times(text: str, path: Path) -> list[str]:
    """Plain text, whose lines may have times, or stand under a talker's heading."""
    lines = _TIMIT_SAMPLES.sub("", text).splitlines()
    lines = [_STAMP.sub(" ", line) for line in lines if not _HEADING.fullmatch(line)]
    lines = list(filter(str.strip, lines))
    # One line may well begin with the time of day. A format does so throughout.
    if 2 * sum(bool(_BARE_STAMP.match(line)) for line in lines) >= max(len(lines) - 1, 3):
        lines = [rest for line in lines if (rest := _BARE_STAMP.sub("", line)).strip()]
    for kind, sign in _UNKNOWN.items():
        if found := re.search(sign, "\n".join(lines), re.MULTILINE):
            raise InputError(
                f"{path} holds markup that is not understood: {kind}, at {found[0].strip()!r}. "
                "Save it as plain text, SRT or VTT"
            )
    return lines


def _without_names(lines: list[str], doubtful: list[str]) -> list[str]:
    """One line may well begin with "Note:". A dialogue has names throughout, or the same again."""
    labels = [_LABEL.match(line) for line in lines]
    names = [label[1] for label in labels if label]
    is_dialogue = len(names) > 1 and 2 * len(names) > len(lines)

    def is_a_name(label: re.Match[str]) -> bool:
        if _ROLE.fullmatch(label[1]):
            return True
        is_decorated = label[0].strip() != f"{label[1]}:"
        is_capitalised = not (label[1][0].islower() or label[1].split()[-1][0].islower())
        if guess := is_decorated or (is_capitalised and (is_dialogue or names.count(label[1]) > 1)):
            doubtful.append(label[0])
        return guess

    return [
        line[label.end() :] if label and is_a_name(label) else line
        for line, label in zip(lines, labels, strict=True)
    ]
