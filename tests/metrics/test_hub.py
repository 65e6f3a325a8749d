"""Real models from Hugging Face. These need PyTorch, and CTFEXP_TEST_HUB to allow downloads."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import FS, read, run_process

import ctfexp
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.errors import InputError
from ctfexp.metrics._models import locate

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not os.environ.get("CTFEXP_TEST_HUB"), reason="CTFEXP_TEST_HUB is not set"),
]
WHISPER, WAV2VEC2 = "openai/whisper-tiny", "facebook/wav2vec2-base-960h"
PATHS = sorted(bundled("speech").rglob("*.wav"))


def test_a_model_downloads_once_and_then_works_offline(tmp_path):
    words = ["score", PATHS[0], "--metrics", "wer", "--asr-model", WHISPER, "--json"]
    empty = os.environ | {"HF_HUB_CACHE": str(tmp_path)}
    offline = empty | {"HF_HUB_OFFLINE": "1"}
    assert f"hf download {WHISPER}" in run_process(*words, env=offline).stderr
    first, second = run_process(*words, env=empty), run_process(*words, env=offline)
    assert f"Downloading the recogniser {WHISPER}" in first.stderr
    assert json.loads(first.stdout)[0]["wer"] == 0
    assert (second.stdout, second.stderr) == (first.stdout, "")


@pytest.mark.parametrize("model", [WHISPER, WAV2VEC2])
def test_joined_sentences_score_as_they_do_one_by_one(model):
    def errors(x, said):
        return ctfexp.score(x, FS, metrics=["wer"], transcript=said, asr_model=model)["wer"]

    clips, texts = [read(path)[0] for path in PATHS], list(map(find_transcript, PATHS))
    alone = np.average(list(map(errors, clips, texts)), weights=[len(t.split()) for t in texts])
    assert alone < 12
    assert errors(np.concatenate(clips), " ".join(texts)) == pytest.approx(alone, abs=4)


def test_a_folder_and_a_language():
    def errors(metric, model, text, language):
        options = {"transcript": text, "asr_model": model, "language": language}
        return ctfexp.score(read(PATHS[0]), FS, metrics=[metric], **options)[metric]

    assert errors("wer", str(locate(WAV2VEC2).folder), find_transcript(PATHS[0]), "en") == 0
    assert errors("cer", WHISPER, "\u4f60\u597d", "zh") > 50
    with pytest.raises(InputError, match="use the metric cer"):
        errors("wer", WHISPER, "\u4f60\u597d", "zh")
    with pytest.raises(InputError, match="cannot write"):
        errors("cer", WAV2VEC2, "\u4f60\u597d", "zh")


def test_a_run_records_each_recognisers_name_and_revision(cli):
    models = f"metric.wer.model=[{WHISPER},{WAV2VEC2}]"
    cli("run", "utterances=1", "t60=[0.3]", "methods=[cdr]", "metrics=[wer]", models, "output=a")
    text = Path("a/noise_free/run.json").read_text()
    described = [metric["model"] for metric in json.loads(text)["metrics"].values()]
    assert [model["name"] for model in described] == [WHISPER, WAV2VEC2]
    assert all(re.fullmatch("[0-9a-f]{40}", model["revision"]) for model in described)
    assert str(Path.home()) not in text + Path("a/noise_free/config.yaml").read_text()
    assert set(ctfexp.load("a")["status"]) == {"ok"}
