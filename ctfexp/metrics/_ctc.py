"""Recognisers with a CTC head, such as wav2vec2."""

import unicodedata
from pathlib import Path

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.resampling import resample
from ctfexp.metrics._models import read_json
from ctfexp.metrics._torch import load_network, require_one_of
from ctfexp.metrics.signals import FS


class Ctc:
    def __init__(self, folder: Path) -> None:
        from transformers import AutoFeatureExtractor, AutoTokenizer

        require_one_of(folder, "vocab.json", "tokenizer.json", "*.model")
        vocabulary = read_json(folder / "vocab.json")
        if any(isinstance(entry, dict) for entry in vocabulary.values()):
            raise ValueError("it has a vocabulary for each language, which is not supported")
        self._alphabet = set("".join(vocabulary).casefold())
        self._network = load_network("AutoModelForCTC", folder)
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

    def require_language(self, name: str, language: str) -> None:
        """Such a model does not say which it knows."""

    def can_spell(self, text: str) -> bool:
        """Whether the alphabet has most of the letters."""
        letters = [c for c in unicodedata.normalize("NFKC", text).casefold() if c.isalpha()]
        return not self._alphabet or 2 * sum(c in self._alphabet for c in letters) >= len(letters)
