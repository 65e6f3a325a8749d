"""Word and character error rates of a recogniser: any Whisper or CTC model."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, NoScoreError, require_extra, warn
from ctfexp.files.paths import checksum, find_files
from ctfexp.files.text import without_remarks
from ctfexp.metrics import recognisers
from ctfexp.metrics.pooled import Pooled
from ctfexp.metrics.signals import FS, prepare
from ctfexp.traits import Fetched, with_traits

_Text = str | None
TINY = "tiny.en"
_SHORTEST_S, _LONGEST_S, _LEAST_REST_S = 5, 15, 2
"""Of the pieces. Given more at once, Whisper skips whole sentences."""

WITHOUT_SPACES = ("zh", "yue", "ja", "th", "lo", "km", "my", "bo")
_COMMON_ENGLISH = frozenset(
    "the of and to that it is you he she for with his her they at be this have from or had by not "  # noqa: SIM905
    "but what were we when your can there are which their if will would my".split()
)
_HOW = "Give --language (language= in Python) and a recogniser that knows it"
_last_heard: dict[tuple[bytes, recognisers.ModelFiles, str], str] = {}
"""So that `wer` and `cer` of one signal need one recognition."""


class ErrorRate(Pooled):
    words: tuple[str, str]
    """What was said and what was heard, both normalised, as they were compared."""


def _check() -> None:
    require_extra("wer", "judges", "faster_whisper", "jiwer", "whisper_normalizer")


def _fetch(settings: dict[str, Any], download: bool) -> Fetched:
    """Once before a run: the folder that every worker then loads, and what the record says."""
    _check()
    name = str(settings["model"])
    found = recognisers.locate(name, download=download)
    recognisers.require_usable(found, name, settings["language"] or "en")
    described: dict[str, Any] = {"name": name, "revision": found.revision}
    if not found.revision:
        checksums = {path.name: checksum(path) for path in find_files(found.folder, None)}
        described |= {"name": found.folder.resolve().name, "sha256": checksums}
    return {"model": str(found.folder.absolute())}, described


@with_traits(check=_check, fetch=_fetch)
def wer(
    estimate: Real, fs: int, *, transcript: _Text, model: str = TINY, language: _Text = None
) -> float:
    """Word errors in percent of the transcript's words, by which means are weighted.

    model: a name on Hugging Face, one of faster-whisper's, or a folder.
    language: a code such as `de`; English by default.

    The signal is `(samples,)`, at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> errors = wer(x[0], fs, transcript="This is not what was said.")
    >>> errors > 50, errors.weight
    (True, 6.0)
    """
    return _error_rate(estimate, fs, transcript, model, language, by_words=True)


@with_traits(check=_check, fetch=_fetch)
def cer(
    estimate: Real, fs: int, *, transcript: _Text, model: str = TINY, language: _Text = None
) -> float:
    """As `wer`, for characters. Spaces do not count, so it suits languages that have none.

    The signal is `(samples,)`, at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> cer(x[0], fs, transcript="Not so.").weight
    5.0
    """
    return _error_rate(estimate, fs, transcript, model, language, by_words=False)


def _error_rate(
    x: Real, fs: int, said: str | None, model: str, language: str | None, *, by_words: bool
) -> ErrorRate:
    _check()
    found, code = recognisers.locate(model), language or "en"
    if said is None:
        raise NoScoreError("there is no transcript of all that is said")
    if not isinstance(said, str):
        raise InputError(
            f"the transcript must be text, not {type(said).__name__}. To read a file, use "
            "ctfexp.datasets.transcripts.read_transcript"
        )
    # The normaliser would drop the words in any bracket that is left.
    said = re.sub(r"[][()<>]", " ", without_remarks(said, "the transcript"))
    _require_fitting(said, language, by_words=by_words)
    recognisers.load_recogniser(found).require_fit(Path(model).name, code, said)
    signal = resample(as_channels(x, name="the signal")[0], as_rate(fs), FS)
    return errors_between(said, _hear(signal, found, code), code, by_words=by_words)


def errors_between(said: str, heard: str, language: str, *, by_words: bool = True) -> ErrorRate:
    """Both texts are first normalised: case, marks, and in English numbers and spellings."""
    import jiwer

    words = _normalised(said, language).strip(), _normalised(heard, language).strip()
    said, heard = words if by_words else (" ".join(text.replace(" ", "")) for text in words)
    if not (count := len(said.split())):
        raise NoScoreError("the transcript has no words")
    found = jiwer.process_words(said, heard)
    errors = 100 * (found.substitutions + found.deletions + found.insertions) / count
    rate = ErrorRate(errors, count)
    rate.words = words
    return rate


def _hear(x: Real, model: recognisers.ModelFiles, language: str) -> str:
    """Whisper invents words for a silence, so pieces 60 dB under the loudest are passed over."""
    key = hashlib.sha256(x.data).digest(), model, language
    if key not in _last_heard:
        pieces = list(in_pieces(x))
        if not (quiet := 1e-6 * max(map(np.var, pieces))):
            raise NoScoreError("the signal is silent")
        sounding = (0.5 * prepare(piece, FS) for piece in pieces if np.var(piece) > quiet)
        recognise = recognisers.load_recogniser(model).recognise
        _last_heard.clear()
        _last_heard[key] = " ".join(recognise(piece, language) for piece in sounding)
    return _last_heard[key]


def in_pieces(x: Real) -> Iterator[Real]:
    """A signal at 16 kHz, cut at pauses."""
    while len(x) > _LONGEST_S * FS:
        latest = min(_LONGEST_S * FS, len(x) - _LEAST_REST_S * FS)
        end = recognisers.longest_pause(x[:latest], _SHORTEST_S)
        yield x[:end]
        x = x[end:]
    yield x


def _normalised(text: str, language: str) -> str:
    """Whisper's normaliser for English. Else lower case, without punctuation and [remarks]."""
    text = text.replace("\u2019", "'")  # The normaliser knows contractions by the plain one only.
    if language == "en":
        return str(_english()(text))
    # Whisper's own for other languages also drops the vowel signs of Indic scripts and Thai.
    text = re.sub(r"\[.*?\]|\(.*?\)|<.*?>", " ", _folded(text, language))
    kept = (" " if unicodedata.category(c)[0] in "PSZ" else c for c in text)
    return " ".join("".join(kept).split())


def _folded(text: str, language: str) -> str:
    """Turkish has an i with a dot and one without, each with a capital of its own."""
    text = unicodedata.normalize("NFKC", text)
    if language in ("tr", "az"):
        text = text.replace("I", "\u0131")
    return text.replace("\u0130", "i").casefold()


def _require_fitting(said: str, language: str | None, *, by_words: bool) -> None:
    """Refuse a transcript on which every word would count as wrong."""
    scripts = [unicodedata.name(c, "?").split()[0] for c in said if c.isalpha()]
    if language in (None, "en") and 2 * scripts.count("LATIN") < len(scripts):
        raise InputError(f"the transcript is not in English. {_HOW}")
    if by_words and language in WITHOUT_SPACES:
        raise InputError(f"'{language}' has no spaces between its words; use the metric cer")
    words = re.findall(r"\w+", said.casefold())
    is_foreign = len(words) >= 20 and sum(w in _COMMON_ENGLISH for w in words) < len(words) / 20
    if language is None and is_foreign:
        warn(f"the transcript does not look English, but is scored as that. {_HOW}")


@cache
def _english() -> Any:
    from whisper_normalizer.english import EnglishTextNormalizer

    return EnglishTextNormalizer()
