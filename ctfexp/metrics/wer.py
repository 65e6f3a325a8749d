"""Word and character error rates of a recogniser: any Whisper or CTC model."""

from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.errors import InputError, NoScoreError
from ctfexp.metrics import _recognisers, _text
from ctfexp.metrics._models import Model, locate
from ctfexp.metrics._pieces import pieces
from ctfexp.metrics.judges import require_judges
from ctfexp.metrics.pooled import Pooled
from ctfexp.metrics.signals import FS, prepare
from ctfexp.metrics.sounds import Sound
from ctfexp.traits import with_traits

PACKAGED_MODEL = "tiny.en"
"""The default. It comes from the hub like any other."""


def model_folder(model: str) -> str:
    """Where a model is: the folder that was named, or its download, which is made if need be."""
    return str(locate(model).folder)


def _check() -> None:
    require_judges("wer", "faster_whisper", "jiwer", "whisper_normalizer")


def _fetch(settings: dict[str, Any], download: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """Once before a run: the folder that every worker then loads, and what the record says."""
    name = str(settings["model"])
    found = locate(name, download=download)
    _recognisers.require_language(found, name, settings["language"] or "en")
    described = {"name": name if found.revision else found.folder.resolve().name}
    return {"model": str(found.folder.absolute())}, described | {"revision": found.revision}


@with_traits(check=_check, _fetch=_fetch)
def wer(
    estimate: Real,
    fs: int,
    *,
    transcript: str | None,
    model: str = PACKAGED_MODEL,
    language: str | None = None,
) -> float:
    """Word errors in percent of the transcript's words, by which means are weighted.

    model: a name on Hugging Face, one of faster-whisper's, or a folder.
    language: a code such as `de`; English by default.
    """
    return _errors("wer", _as_sound(estimate, fs), transcript, model, language)


@with_traits(check=_check, _fetch=_fetch)
def cer(
    estimate: Real,
    fs: int,
    *,
    transcript: str | None,
    model: str = PACKAGED_MODEL,
    language: str | None = None,
) -> float:
    """As `wer`, for characters. Spaces do not count, so it suits languages that have none."""
    return _errors("cer", _as_sound(estimate, fs), transcript, model, language)


def word_errors(heard: str, said: str, *, language: str = "en") -> Pooled:
    """Both texts are first normalised: case, marks, and in English numbers and spellings."""
    return _rate(*(_text.normalised(text, language) for text in (heard, said)))


def transcribe(x: Real, fs: int, folder: str, *, language: str = "en") -> str:
    """Greedy decoding, so that the result is the same every time."""
    return _hear(_as_sound(x, fs), locate(folder), language)


def _as_sound(x: Real, fs: int) -> Sound:
    return Sound(as_channels(x, name="the signal")[0], as_rate(fs))


def _errors(name: str, sound: Sound, said: str | None, model: str, language: str | None) -> Pooled:
    found, code = locate(model), language or "en"
    if said is None:
        raise NoScoreError("there is no transcript of all that is said")
    _text.require_fitting(said, language, by_words=name == "wer")
    _recognisers.require_language(found, model, code)
    if not _recognisers.can_spell(found, said):
        raise InputError(
            f"{Path(model).name} cannot write the transcript's letters. Choose another"
        )
    heard = _hear(sound, found, code)
    if name == "wer":
        return word_errors(heard, said, language=code)
    return _rate(*(" ".join(_text.normalised(t, code).replace(" ", "")) for t in (heard, said)))


def _rate(heard: str, said: str) -> Pooled:
    import jiwer

    if not (count := len(said.split())):
        raise NoScoreError("the transcript has no words")
    found = jiwer.process_words(said, heard)
    return Pooled(100 * (found.substitutions + found.deletions + found.insertions) / count, count)


def _hear(sound: Sound, model: Model, language: str) -> str:
    """Whisper invents words for a silence, so pieces 60 dB under the loudest are passed over."""
    quiet = 1e-6 * max(np.var(piece) for piece in pieces(sound))
    if not quiet:
        raise NoScoreError("the signal is silent")
    recognise = _recognisers.load(model)
    sounding = (piece for piece in pieces(sound) if np.var(piece) > quiet)
    return " ".join(recognise(0.5 * prepare(piece, FS), language) for piece in sounding)
