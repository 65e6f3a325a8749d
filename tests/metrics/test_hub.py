"""Real models from Hugging Face. These need PyTorch, and CTFEXP_TEST_HUB to allow downloads."""

import json
import os
import re
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pytest
from helpers import FS, read, run_process, scene

import ctfexp
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError
from ctfexp.metrics.recognisers import locate
from ctfexp.metrics.wer import wer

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
    assert "cannot be downloaded" in run_process(*words, env=offline).stderr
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


def test_both_routes_hear_the_same_words_with_the_same_weights(tmp_path):
    from ctranslate2.converters import TransformersConverter

    original = locate(WHISPER)
    converter = TransformersConverter(str(original.folder), copy_files=["tokenizer.json"])
    converted = converter.convert(str(tmp_path / "converted"))
    joined = np.concatenate([read(path)[0] for path in PATHS])[: 20 * FS]
    fast = resample(joined, FS, 0.7 * FS)[: 14 * FS]
    noisy = scene(0.6, -3).microphones[0]
    for x, language in [(joined[: 5 * FS], "en"), (fast, "en"), (noisy, "en"), (noisy, "de")]:
        one, other = (
            wer(x, FS, transcript="said", model=model, language=language).words[1]
            for model in (WHISPER, converted)
        )
        assert one.split() == other.split() != []


def changed(model, folder, name, change):
    """A copy of a model in which one file is missing, or has another content."""
    folder.mkdir()
    for path in locate(model).folder.iterdir():
        if not fnmatch(path.name, name):
            (folder / path.name).symlink_to(path)
        elif change:
            (folder / path.name).write_bytes(change(path.read_bytes()))
    return folder


@pytest.mark.parametrize(
    ("model", "name", "change", "message"),
    [
        (WHISPER, "generation_config.json", None, "lacks generation_config"),
        (WHISPER, "[tmv][oe][krc]*", None, "lacks tokenizer"),
        (WHISPER, "model.safetensors", lambda old: old[: 10**6], "cannot be used"),
        (WAV2VEC2, "vocab.json", None, "lacks vocab"),
        (WAV2VEC2, "vocab.json", lambda old: b'{"eng": %s}' % old, "for each language"),
        (WAV2VEC2, "model.safetensors", lambda old: old.replace(b"lm_head", b"no_head"), "lm_head"),
    ],
)
def test_a_model_that_cannot_be_used_is_refused(
    refused, capsys, tmp_path, model, name, change, message
):
    folder = changed(model, tmp_path / "model", name, change)
    capsys.readouterr()  # The notice of a first download.
    assert message in refused("score", PATHS[0], "--metrics", "wer", "--asr-model", folder)
    assert message in refused("run", "metrics=[wer]", "metric.wer.model=model")


def test_a_language_without_a_token_and_a_model_at_another_rate(cli, refused, tmp_path):
    words = ["score", PATHS[0], "--metrics", "cer", "--asr-model"]
    assert "no language 'yue'" in refused(*words, WHISPER, "--language", "yue")
    slower = changed(
        WAV2VEC2, tmp_path / "a", "*_config.json", lambda old: old.replace(b"16000", b"17000")
    )
    assert json.loads(cli(*words, slower, "--json").out)[0]["cer"] < 10
