"""From a sound and its transcript to the words that were heard, and their errors."""

from pathlib import Path

import numpy as np

from ctfexp.errors import InputError, NoScoreError
from ctfexp.metrics import _recognisers, _text
from ctfexp.metrics._models import Model, locate
from ctfexp.metrics._pieces import pieces
from ctfexp.metrics.pooled import Pooled
from ctfexp.metrics.signals import FS, prepare
from ctfexp.metrics.sounds import Sound

OF_WORDS = ("wer", "cer")
DEFAULT_MODEL = "tiny.en"


def word_errors(heard: str, said: str, *, language: str = "en") -> Pooled:
    """Both texts are first normalised: case, marks, and in English numbers and spellings."""
    return _rate(*(_text.normalised(text, language) for text in (heard, said)))


def error_rate(
    name: str, sound: Sound, said: str | None, model: str, language: str | None
) -> Pooled:
    found, code = locate(model), language or "en"
    if said is None:
        raise NoScoreError("there is no transcript of all that is said")
    _text.require_fitting(said, language, by_words=name == "wer")
    _recognisers.require_language(found, model, code)
    if not _recognisers.can_spell(found, said):
        raise InputError(
            f"{Path(model).name} cannot write the transcript's letters. Choose another"
        )
    heard = hear(sound, found, code)
    if name == "wer":
        return word_errors(heard, said, language=code)
    return _rate(*(" ".join(_text.normalised(t, code).replace(" ", "")) for t in (heard, said)))


def _rate(heard: str, said: str) -> Pooled:
    import jiwer

    if not (count := len(said.split())):
        raise NoScoreError("the transcript has no words")
    found = jiwer.process_words(said, heard)
    return Pooled(100 * (found.substitutions + found.deletions + found.insertions) / count, count)


def hear(sound: Sound, model: Model, language: str) -> str:
    """Whisper invents words for a silence, so pieces 60 dB under the loudest are passed over."""
    quiet = 1e-6 * max(np.var(piece) for piece in pieces(sound))
    if not quiet:
        raise NoScoreError("the signal is silent")
    recognise = _recognisers.load(model)
    sounding = (piece for piece in pieces(sound) if np.var(piece) > quiet)
    return " ".join(recognise(0.5 * prepare(piece, FS), language) for piece in sounding)
