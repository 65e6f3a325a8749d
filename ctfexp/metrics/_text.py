"""Texts made comparable, and checked against the language in which they are to be recognised."""

import re
import unicodedata
from functools import cache
from typing import Any

from ctfexp._remarks import without_remarks
from ctfexp.errors import InputError, warn

WITHOUT_SPACES = ("zh", "yue", "ja", "th", "lo", "km", "my", "bo")
_COMMON_ENGLISH = frozenset(
    "the of and to that it is you he she for with his her they at be this have from or had by not "  # noqa: SIM905
    "but what were we when your can there are which their if will would my".split()
)
_HOW = "Give --language (language= in Python) and a recogniser that knows it"


def normalised(text: str, language: str) -> str:
    """Whisper's normaliser for English. Else lower case, without punctuation and [remarks]."""
    text = text.replace("\u2019", "'")  # The normaliser knows contractions by the plain one only.
    if language == "en":
        return str(_english()(text))
    # Whisper's own for other languages also drops the vowel signs of Indic scripts and Thai.
    text = re.sub(r"\[.*?\]|\(.*?\)|<.*?>", " ", _folded(text, language))
    kept = (" " if unicodedata.category(c)[0] in "PSZ" else c for c in text)
    return " ".join("".join(kept).split())


def spoken(transcript: str) -> str:
    """Without its remarks, and without any bracket for `normalised` to drop words in."""
    return re.sub(r"[][()<>]", " ", without_remarks(transcript, "the transcript"))


def _folded(text: str, language: str) -> str:
    """Turkish has an i with a dot and one without, each with a capital of its own."""
    text = unicodedata.normalize("NFKC", text)
    if language in ("tr", "az"):
        text = text.replace("I", "\u0131")
    return text.replace("\u0130", "i").casefold()


def require_fitting(said: str, language: str | None, *, by_words: bool) -> None:
    """Refuse a transcript on which every word would count as wrong."""
    scripts = [unicodedata.name(c, "?").split()[0] for c in said if c.isalpha()]
    if language in (None, "en") and 2 * scripts.count("LATIN") < len(scripts):
        raise InputError(f"the transcript is not in English. {_HOW}")
    if by_words and language in WITHOUT_SPACES:
        raise InputError(f"'{language}' has no spaces between its words; use the metric cer")
    words = re.findall(r"\w+", said.casefold())
    if (
        language is None
        and len(words) >= 20
        and sum(w in _COMMON_ENGLISH for w in words) < len(words) / 20
    ):
        warn(f"the transcript does not look English, but is scored as that. {_HOW}")


@cache
def _english() -> Any:
    from whisper_normalizer.english import EnglishTextNormalizer

    return EnglishTextNormalizer()
