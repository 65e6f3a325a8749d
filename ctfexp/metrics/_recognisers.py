"""Recognisers in float32, greedy and on one thread, so that a result is the same every time."""

import json
import math
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError
from ctfexp.metrics._models import Model
from ctfexp.metrics.signals import FS

Recogniser = Callable[[Real, str], str]
"""From a piece of at most 30 s at 16 kHz, and its language, to text."""
# Whisper can repeat itself for ever. Nobody speaks more English tokens a second than this, and
# other languages take up to twice as many.
_TOKENS_PER_S, _MOST_TOKENS = 10, 440
_ENGLISH_ONLY_TOKENS = 51864


@lru_cache(maxsize=2)
def load(model: Model) -> Recogniser:
    if model.is_converted:
        return _faster_whisper(model.folder)
    import torch
    import transformers

    torch.set_num_threads(1)
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    is_whisper = _read(model.folder / "config.json").get("model_type") == "whisper"
    try:
        return (_whisper if is_whisper else _ctc)(model.folder)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"the recogniser in {model.folder} cannot be loaded: {error}") from None


def require_language(model: Model, name: str, language: str) -> None:
    """A model that cannot write a language would get every word wrong, and say nothing."""
    config = _read(model.folder / "config.json")
    if model.is_converted or config.get("model_type") == "whisper":
        if language not in _languages(model.folder):
            raise InputError(f"Whisper has no language '{language}'. Give a code such as en or de")
        # A converted model lists the languages' tokens, and an English one has none.
        is_english = config.get("vocab_size") == _ENGLISH_ONLY_TOKENS or (
            model.is_converted
            and language != "en"
            and not _converted(model.folder).model.is_multilingual
        )
        if is_english and language != "en":
            raise InputError(f"{name} knows only English. Choose another, as openai/whisper-small")


def _languages(folder: Path) -> set[str]:
    """Those that a Whisper model's tokenizer has a token for."""
    files = (folder / name for name in ("tokenizer.json", "added_tokens.json"))
    text = "".join(path.read_text("utf-8", "replace") for path in files if path.is_file())
    return {"en", *re.findall(r'"<\|([a-z]{2,3})\|>"', text)}


def can_spell(model: Model, text: str) -> bool:
    """Whether a CTC model's alphabet has most of the letters."""
    alphabet = set("".join(_read(model.folder / "vocab.json")).casefold())
    config = _read(model.folder / "config.json")
    if model.is_converted or config.get("model_type") == "whisper" or not alphabet:
        return True
    letters = [c for c in unicodedata.normalize("NFKC", text).casefold() if c.isalpha()]
    return 2 * sum(c in alphabet for c in letters) >= len(letters)


def _read(path: Path) -> dict[str, object]:
    return dict(json.loads(path.read_bytes())) if path.is_file() else {}


def _token_limit(samples: int, language: str) -> int:
    rate = _TOKENS_PER_S * (1 if language == "en" else 2)
    return min(_MOST_TOKENS, math.ceil(rate * (samples / FS + 1)))


@lru_cache(maxsize=1)
def _converted(folder: Path) -> Any:
    from faster_whisper import WhisperModel

    return WhisperModel(
        str(folder), "cpu", compute_type="float32", cpu_threads=1, local_files_only=True
    )


def _faster_whisper(folder: Path) -> Recogniser:
    def recognise(x: Real, language: str) -> str:
        segments, _ = _converted(folder).transcribe(
            x.astype(np.float32),
            language=language,
            beam_size=1,
            temperature=0,
            condition_on_previous_text=False,
            without_timestamps=True,
            max_new_tokens=_token_limit(len(x), language),
        )
        return " ".join(segment.text for segment in segments)

    return recognise


def _whisper(folder: Path) -> Recogniser:
    import torch
    from transformers import AutoProcessor, WhisperForConditionalGeneration

    processor = AutoProcessor.from_pretrained(folder)
    network = WhisperForConditionalGeneration.from_pretrained(folder, dtype=torch.float32).eval()
    is_multilingual = getattr(network.generation_config, "is_multilingual", False)

    def recognise(x: Real, language: str) -> str:
        features = processor(x, sampling_rate=FS, return_tensors="pt").input_features
        task = {"language": language, "task": "transcribe"} if is_multilingual else {}
        with torch.inference_mode():
            tokens = network.generate(
                features,
                do_sample=False,
                num_beams=1,
                max_new_tokens=_token_limit(len(x), language),
                force_unique_generate_call=True,
                **task,
            )
        return str(processor.batch_decode(tokens, skip_special_tokens=True)[0])

    return recognise


def _ctc(folder: Path) -> Recogniser:
    import torch
    from transformers import AutoFeatureExtractor, AutoModelForCTC, AutoTokenizer

    extractor = AutoFeatureExtractor.from_pretrained(folder)
    tokenizer = AutoTokenizer.from_pretrained(folder)
    network = AutoModelForCTC.from_pretrained(folder, dtype=torch.float32).eval()

    def recognise(x: Real, language: str) -> str:
        inputs = extractor(x.astype(np.float32), sampling_rate=FS, return_tensors="pt")
        with torch.inference_mode():
            best = network(**inputs).logits.argmax(dim=-1)[0]
        # Leaving the special tokens out first would drop the blanks between doubled letters.
        text = str(tokenizer.decode(best.tolist()))
        for token in tokenizer.all_special_tokens:
            text = text.replace(token, "")
        return text

    return recognise
