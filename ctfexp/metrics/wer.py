"""Word and character error rates of a recogniser: any Whisper or CTC model."""

from typing import Any

from ctfexp._fetching import with_fetch
from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.metrics import _recognisers
from ctfexp.metrics._models import locate
from ctfexp.metrics._words import DEFAULT_MODEL, compare, error_rate, word_errors
from ctfexp.metrics.judges import require_judges
from ctfexp.metrics.sounds import Sound
from ctfexp.traits import with_traits

__all__ = ["PACKAGED_MODEL", "cer", "wer", "word_errors"]

PACKAGED_MODEL = DEFAULT_MODEL
"""The default. It comes from the hub like any other."""


def _check() -> None:
    require_judges("wer", "faster_whisper", "jiwer", "whisper_normalizer")


def _fetch(settings: dict[str, Any], download: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """Once before a run: the folder that every worker then loads, and what the record says."""
    name = str(settings["model"])
    found = locate(name, download=download)
    _recognisers.require_usable(found, name, settings["language"] or "en")
    described = {"name": name if found.revision else found.folder.resolve().name}
    return {"model": str(found.folder.absolute())}, described | {"revision": found.revision}


@with_fetch(_fetch)
@with_traits(check=_check)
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

    The signal is `(samples,)`, at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> errors = wer(x[0], fs, transcript="This is not what was said.")
    >>> errors > 50, errors.weight
    (True, 6.0)
    """
    return error_rate("wer", compare(["wer"], _as_sound(estimate, fs), transcript, model, language))


@with_fetch(_fetch)
@with_traits(check=_check)
def cer(
    estimate: Real,
    fs: int,
    *,
    transcript: str | None,
    model: str = PACKAGED_MODEL,
    language: str | None = None,
) -> float:
    """As `wer`, for characters. Spaces do not count, so it suits languages that have none.

    The signal is `(samples,)`, at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> cer(x[0], fs, transcript="Not so.").weight
    5.0
    """
    return error_rate("cer", compare(["cer"], _as_sound(estimate, fs), transcript, model, language))


def _as_sound(x: Real, fs: int) -> Sound:
    return Sound(as_channels(x, name="the signal")[0], as_rate(fs))
