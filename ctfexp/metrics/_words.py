"""From a sound and its transcript to the words that were heard, and their errors."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ctfexp.errors import InputError, NoScoreError
from ctfexp.metrics import _text
from ctfexp.metrics._models import Model, locate
from ctfexp.metrics._pieces import pieces
from ctfexp.metrics._recognisers import load
from ctfexp.metrics.pooled import Pooled
from ctfexp.metrics.signals import FS, prepare
from ctfexp.metrics.sounds import Sound

OF_WORDS = ("wer", "cer")
DEFAULT_MODEL = "tiny.en"


class Words(NamedTuple):
    """Both normalised, as they are compared."""

    scored: str
    heard: str


def word_errors(heard: str, said: str, *, language: str = "en") -> Pooled:
    """Both texts are first normalised: case, marks, and in English numbers and spellings."""
    return error_rate("wer", _normalised(_text.spoken(said), heard, language))


def compare(
    names: Collection[str], sound: Sound, said: str | None, model: str, language: str | None
) -> Words:
    """The words for the measures in `names`."""
    found, code = locate(model), language or "en"
    if said is None:
        raise NoScoreError("there is no transcript of all that is said")
    if not isinstance(said, str):
        raise InputError(
            f"the transcript must be text, not {type(said).__name__}. To read a file, use "
            "ctfexp.datasets.transcripts.read_transcript"
        )
    said = _text.spoken(said)
    _text.require_fitting(said, language, by_words="wer" in names)
    recogniser = load(found)
    recogniser.require_language(Path(model).name, code)
    if not recogniser.can_spell(said):
        raise InputError(
            f"{Path(model).name} cannot write the transcript's letters. Choose another"
        )
    return _normalised(said, hear(sound, found, code), code)


def error_rate(name: str, words: Words) -> Pooled:
    import jiwer

    scored, heard = words if name == "wer" else (" ".join(t.replace(" ", "")) for t in words)
    if not (count := len(scored.split())):
        raise NoScoreError("the transcript has no words")
    found = jiwer.process_words(scored, heard)
    return Pooled(100 * (found.substitutions + found.deletions + found.insertions) / count, count)


def _normalised(said: str, heard: str, language: str) -> Words:
    return Words(*(_text.normalised(text, language).strip() for text in (said, heard)))


def hear(sound: Sound, model: Model, language: str) -> str:
    """Whisper invents words for a silence, so pieces 60 dB under the loudest are passed over."""
    quiet = 1e-6 * max(np.var(piece) for piece in pieces(sound))
    if not quiet:
        raise NoScoreError("the signal is silent")
    recognise = load(model).recognise
    sounding = (piece for piece in pieces(sound) if np.var(piece) > quiet)
    return " ".join(recognise(0.5 * prepare(piece, FS), language) for piece in sounding)
