"""Whisper, through transformers or CTranslate2. Both get the same features, prompt and limit."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ctfexp.dsp.arrays import Real, fit_length
from ctfexp.errors import InputError
from ctfexp.metrics._pieces import quietest
from ctfexp.metrics._torch import load_network, require_one_of
from ctfexp.metrics.signals import FS

_WINDOW_S = 30
# Whisper can repeat itself for ever. Few speak more English tokens a second than this, and most
# languages take up to twice as many.
_TOKENS_PER_S, _MOST_TOKENS = 10, 440
_LEAST_LOOP, _SHORTEST_HALVED_S = 24, 4


class Whisper(ABC):
    languages: Collection[str]
    """Empty for a model that knows only English."""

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
        cut = quietest(x[: 2 * len(x) // 3], len(x) / FS / 3)
        return " ".join(self.recognise(half, language) for half in (x[:cut], x[cut:]))

    def require_language(self, name: str, language: str) -> None:
        if language == "en" or language in self.languages:
            return
        if not self.languages and len(language) <= 3:
            raise InputError(f"{name} knows only English. Choose another, as openai/whisper-small")
        raise InputError(f"{name} has no language '{language}'. Give a code such as en or de")

    def can_spell(self, text: str) -> bool:
        return True


class ConvertedWhisper(Whisper):
    """faster-whisper's own decoding pads otherwise, and drops what it doubts."""

    def __init__(self, folder: Path) -> None:
        from faster_whisper import WhisperModel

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

        require_one_of(folder, "tokenizer.json", "merges.txt")
        require_one_of(folder, "generation_config.json")
        self._network = load_network("WhisperForConditionalGeneration", folder)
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
        with torch.inference_mode():
            tokens: list[int] = self._network.generate(
                features,
                do_sample=False,
                num_beams=1,
                max_new_tokens=limit,
                force_unique_generate_call=True,
                **task,
            )[0].tolist()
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
