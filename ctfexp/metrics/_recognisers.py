"""Recognisers in float32, greedy and on one thread, so that a result is the same every time."""

from functools import cache, lru_cache
from typing import Protocol

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError
from ctfexp.metrics._models import Model, read_json


class Recogniser(Protocol):
    def recognise(self, x: Real, language: str) -> str:
        """The text of a piece of at most 30 s at 16 kHz."""

    def require_language(self, name: str, language: str) -> None:
        """A model that cannot write a language would get every word wrong, and say nothing."""

    def can_spell(self, text: str) -> bool: ...


@lru_cache(maxsize=2)
def load(model: Model) -> Recogniser:
    from ctfexp.metrics._ctc import Ctc
    from ctfexp.metrics._whisper import ConvertedWhisper, TransformersWhisper

    try:
        if model.is_converted:
            return ConvertedWhisper(model.folder)
        is_whisper = read_json(model.folder / "config.json").get("model_type") == "whisper"
        return (TransformersWhisper if is_whisper else Ctc)(model.folder)
    except Exception as error:  # Each library, and each format of weights, has errors of its own.
        cause = " ".join(str(error).split())[:200]
        raise InputError(
            f"the recogniser in {model.folder} cannot be used: {cause}. Copy or download it "
            "whole, or choose another"
        ) from None


@cache
def require_usable(model: Model, name: str, language: str) -> None:
    """Only loading shows every fault. A run's workers load their own, so this copy is let go."""
    load.__wrapped__(model).require_language(name, language)
