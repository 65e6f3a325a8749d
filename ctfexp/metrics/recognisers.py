"""Recognisers in float32, greedy and on one thread, so that a result is the same every time."""

import json
import logging
import math
import os
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.dsp.arrays import Real, fit_length
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, MissingExtraError, require_extra
from ctfexp.files.paths import PathLike
from ctfexp.metrics.signals import FS

_CONVERTED = "model.bin"
"""CTranslate2's weights, which faster-whisper runs."""
_DESCRIPTIONS = ["*.json", "*.txt", "*.model"]
_WEIGHTS = ([_CONVERTED, "model*.safetensors"], ["pytorch_model*.bin"])
"""In the order of preference, as many models have both."""
_STEP_S, _PAUSE_STEPS = 0.01, 25

_WINDOW_S = 30
# Whisper can repeat itself for ever. Few speak more English tokens a second than this, and most
# languages take up to twice as many.
_TOKENS_PER_S, _MOST_TOKENS = 10, 440
_LEAST_LOOP, _SHORTEST_HALVED_S = 24, 4


@dataclass(frozen=True)
class ModelFiles:
    folder: Path
    revision: str | None = None
    """The hub's commit; None for a folder of the user's."""

    @property
    def is_converted(self) -> bool:
        return (self.folder / _CONVERTED).is_file()


class Recogniser(ABC):
    languages: Collection[str] | None = None
    """Beside English. None if the model does not say."""
    alphabet: Collection[str] = ()
    """Empty if it can write any text."""

    @abstractmethod
    def recognise(self, x: Real, language: str) -> str:
        """The text of a piece of at most 30 s at 16 kHz."""

    def require_fit(self, name: str, language: str, text: str = "") -> None:
        """A model that cannot write a language would get every word wrong, and say nothing."""
        letters = [c for c in unicodedata.normalize("NFKC", text).casefold() if c.isalpha()]
        if self.alphabet and 2 * sum(c in self.alphabet for c in letters) < len(letters):
            raise InputError(f"{name} cannot write the transcript's letters. Choose another")
        if language == "en" or self.languages is None or language in self.languages:
            return
        if not self.languages and len(language) <= 3:
            raise InputError(f"{name} knows only English. Choose another, as openai/whisper-small")
        raise InputError(f"{name} has no language '{language}'. Give a code such as en or de")


def locate(model: PathLike, *, download: bool = True) -> ModelFiles:
    """A download is used as it is, so that a run needs no network and keeps its revision."""
    name = os.fsdecode(model)
    if (folder := Path(name).expanduser()).is_dir():
        return ModelFiles(folder)
    if found := _from_the_hub(name, is_offline=True):
        return found
    if not download:
        raise MissingExtraError(
            f"the recogniser {name} is not downloaded, so word errors are left out. Name wer among "
            "the metrics to download it"
        )
    logging.getLogger("ctfexp").warning(f"Downloading the recogniser {name}; this happens once.")
    if found := _from_the_hub(name, is_offline=False):
        return found
    raise InputError(f"{name} has no weights that transformers or faster-whisper can load")


def _from_the_hub(name: str, *, is_offline: bool) -> ModelFiles | None:
    from huggingface_hub import snapshot_download

    for weights in _WEIGHTS:
        try:
            if "/" in name:
                wanted = [*_DESCRIPTIONS, *weights]
                found = snapshot_download(name, allow_patterns=wanted, local_files_only=is_offline)
            else:
                from faster_whisper import download_model

                found = download_model(name, local_files_only=is_offline)
        except Exception as error:  # The clients raise their own errors, and their transport's.
            cause = " ".join(str(error).partition("\n")[0].split()) or type(error).__name__
            if isinstance(error, ValueError) and not isinstance(error, OSError):
                raise InputError(f"the recogniser {name} is no folder or model: {cause}") from None
            if is_offline:
                continue
            raise MissingExtraError(
                f"the recogniser {name} cannot be downloaded ({cause}). Check its name and the "
                "connection, or name a folder that holds it"
            ) from None
        if any(any(Path(found).glob(pattern)) for pattern in weights):
            return ModelFiles(Path(found), Path(found).name)
    return None


@lru_cache(maxsize=2)
def load_recogniser(model: ModelFiles) -> Recogniser:
    if not model.is_converted:
        require_extra(f"the recogniser in {model.folder}", "asr", "torch", "transformers")
    try:
        if model.is_converted:
            return ConvertedWhisper(model.folder)
        config = json.loads((model.folder / "config.json").read_bytes())
        return (TransformersWhisper if config["model_type"] == "whisper" else Ctc)(model.folder)
    except Exception as error:  # Each library, and each format of weights, has errors of its own.
        cause = " ".join(str(error).split())[:200]
        raise InputError(
            f"the recogniser in {model.folder} cannot be used: {cause}. Copy or download it "
            "whole, or choose a Whisper model or one with a CTC head"
        ) from None


@cache
def require_usable(model: ModelFiles, name: str, language: str) -> None:
    """Only loading shows every fault. A run's workers load their own, so this copy is let go."""
    load_recogniser.__wrapped__(model).require_fit(name, language)


class Whisper(Recogniser):
    @abstractmethod
    def tokens(self, x: Real, language: str, limit: int) -> list[int]:
        """At most `limit`, without the prompt and the end mark."""

    @abstractmethod
    def text(self, tokens: list[int]) -> str: ...

    def recognise(self, x: Real, language: str) -> str:
        """The usual limit cuts a loop short. Speech that needs more gets more, or is halved."""
        rate = _TOKENS_PER_S * (1 if language == "en" else 2)
        limit = min(_MOST_TOKENS, math.ceil(rate * (len(x) / FS + 1)))
        usual = self.tokens(x, language, limit)
        if len(usual) < limit or _is_a_loop(usual):
            return self.text(usual)
        whole = self.tokens(x, language, _MOST_TOKENS)
        if len(whole) < _MOST_TOKENS:
            return self.text(whole)
        if _is_a_loop(whole) or len(x) < _SHORTEST_HALVED_S * FS:
            return self.text(usual)
        cut = longest_pause(x[: 2 * len(x) // 3], len(x) / FS / 3)
        return " ".join(self.recognise(half, language) for half in (x[:cut], x[cut:]))


class ConvertedWhisper(Whisper):
    """faster-whisper's own decoding pads otherwise, and drops what it doubts."""

    def __init__(self, folder: Path) -> None:
        from faster_whisper import WhisperModel

        _require_one_of(folder, "tokenizer.json")  # faster-whisper would download another's.
        self._model = WhisperModel(
            str(folder), "cpu", compute_type="float32", cpu_threads=1, local_files_only=True
        )
        if len(self._model.feature_extractor.mel_filters) != self._model.model.n_mels:
            raise ValueError("it lacks preprocessor_config.json")
        self._ids = self._model.hf_tokenizer.get_vocab()
        marked = [token[2:-2] for token in self._ids if re.fullmatch(r"<\|[a-z]{2,3}\|>", token)]
        self.languages = marked if self._model.model.is_multilingual else ()

    def tokens(self, x: Real, language: str, limit: int) -> list[int]:
        window = fit_length(x, _WINDOW_S * FS).astype(np.float32)
        task = [language, "transcribe"] if self.languages else []
        prompt = [self._ids[f"<|{name}|>"] for name in ("startoftranscript", *task, "notimestamps")]
        encoded = self._model.encode(self._model.feature_extractor(window, padding=0))
        # CTranslate2 decodes half of `max_length`.
        (result,) = self._model.model.generate(encoded, [prompt], beam_size=1, max_length=2 * limit)
        return list(result.sequences_ids[0])

    def text(self, tokens: list[int]) -> str:
        end = self._ids["<|endoftext|>"]
        return str(self._model.hf_tokenizer.decode([token for token in tokens if token < end]))


class TransformersWhisper(Whisper):
    def __init__(self, folder: Path) -> None:
        from transformers import AutoProcessor

        _require_one_of(folder, "tokenizer.json", "merges.txt")
        _require_one_of(folder, "generation_config.json")
        self._network = _load_network("WhisperForConditionalGeneration", folder)
        self._processor = AutoProcessor.from_pretrained(folder)
        self._settings = self._network.generation_config
        if not hasattr(self._settings, "is_multilingual"):
            raise ValueError("its generation_config.json does not say whether it is multilingual")
        marked = self._settings.lang_to_id if self._settings.is_multilingual else ()
        self.languages = [token[2:-2] for token in marked]

    def tokens(self, x: Real, language: str, limit: int) -> list[int]:
        import torch

        features = self._processor(x, sampling_rate=FS, return_tensors="pt").input_features
        task = {"language": language, "task": "transcribe"} if self.languages else {}
        greedy = {"do_sample": False, "num_beams": 1, "force_unique_generate_call": True}
        with torch.inference_mode():
            tokens = self._network.generate(features, max_new_tokens=limit, **greedy, **task)
        tokens = tokens[0].tolist()
        prompt = tokens.index(self._settings.no_timestamps_token_id) + 1
        return [token for token in tokens[prompt:] if token != self._settings.eos_token_id]

    def text(self, tokens: list[int]) -> str:
        return str(self._processor.batch_decode([tokens], skip_special_tokens=True)[0])


def _is_a_loop(tokens: list[int]) -> bool:
    """Whether they end in the same stretch, three times or more."""
    for period in range(1, len(tokens) // 3 + 1):
        tail = tokens[-max(3 * period, _LEAST_LOOP) :]
        if tail[period:] == tail[:-period]:
            return True
    return False


class Ctc(Recogniser):
    """A recogniser with a CTC head, such as wav2vec2."""

    def __init__(self, folder: Path) -> None:
        from transformers import AutoFeatureExtractor, AutoTokenizer

        _require_one_of(folder, "vocab.json", "tokenizer.json", "*.model")
        listed = folder / "vocab.json"
        vocabulary = json.loads(listed.read_bytes()) if listed.is_file() else {}
        if any(isinstance(entry, dict) for entry in vocabulary.values()):
            raise ValueError("it has a vocabulary for each language, which is not supported")
        self.alphabet = set("".join(vocabulary).casefold())
        self._network = _load_network("AutoModelForCTC", folder)
        self._extractor = AutoFeatureExtractor.from_pretrained(folder)
        self._tokenizer = AutoTokenizer.from_pretrained(folder)

    def recognise(self, x: Real, language: str) -> str:
        import torch

        rate = self._extractor.sampling_rate
        samples = resample(x, FS, rate).astype(np.float32)
        inputs = self._extractor(samples, sampling_rate=rate, return_tensors="pt")
        with torch.inference_mode():
            best = self._network(**inputs).logits.argmax(dim=-1)[0]
        # Leaving the special tokens out first would drop the blanks between doubled letters.
        text = str(self._tokenizer.decode(best.tolist()))
        for token in self._tokenizer.all_special_tokens:
            text = text.replace(token, "")
        return text


def _load_network(kind: str, folder: Path) -> Any:
    """By the name of its class. transformers would fill missing weights at random."""
    import torch
    import transformers

    torch.set_num_threads(1)
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    network, report = getattr(transformers, kind).from_pretrained(
        folder, dtype=torch.float32, output_loading_info=True
    )
    if missing := sorted(key for key in report["missing_keys"] if "masked_spec" not in key):
        raise ValueError(f"its weights lack {missing[0]}")
    return network.eval()


def _require_one_of(folder: Path, *names: str) -> None:
    """transformers would make up an empty tokenizer, or other settings."""
    if not any(any(folder.glob(name)) for name in names):
        raise ValueError(f"it lacks {names[0]}")


def longest_pause(x: Real, after_s: float) -> int:
    """The sample in the middle of the quietest quarter of a second."""
    step = round(_STEP_S * FS)
    levels = np.diff(x[: len(x) // step * step].reshape(-1, step)).var(axis=1)
    quietness = np.convolve(levels, np.ones(_PAUSE_STEPS), "valid")
    first = round(after_s / _STEP_S)
    return (first + int(np.argmin(quietness[first:])) + _PAUSE_STEPS // 2) * step
