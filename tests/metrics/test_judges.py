import json
import os
import shutil
from importlib import util

import numpy as np
import pytest
from helpers import FS, SMALL, level_db, read, scene, scores_of, speech, write

import ctfexp
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.transcripts import find_transcript
from ctfexp.errors import InputError, InputWarning
from ctfexp.metrics.dnsmos import dnsmos
from ctfexp.metrics.recognisers import Whisper
from ctfexp.metrics.wer import errors_between, in_pieces, wer

installed = pytest.mark.skipif(
    not util.find_spec("faster_whisper"), reason="needs the extra `judges`"
)
SAID = bundled("speech", "arctic_a0007", "arctic_a0007.wav")


def word_errors(heard, said, language="en"):
    return errors_between(said, heard, language)


def test_no_bracket_hides_words_without_a_warning(tiny):
    def count(said):
        return wer(speech(), FS, transcript=said, model=tiny).weight

    with pytest.warns(InputWarning, match="red green blue grey"):
        assert count("so (red green blue grey)") == 5
    assert count("a < b and c > d") == 5


@installed
def test_word_errors_ignore_the_spelling():
    assert word_errors("Mr. Smith's twenty-one colours!", "MISTER SMITH'S 21 COLORS") == 0
    errors = word_errors("the cat sad on mat today", "the cat sat on the mat")
    assert (errors, errors.weight) == (50, 6)
    assert word_errors("I don't", "I don\u2019t") == 0
    assert word_errors("", "all lost") == 100


@installed
def test_other_languages_keep_their_letters():
    assert word_errors("ЭТО, запись!", "это запись", language="ru") == 0
    assert word_errors("कल", "काल", language="hi") == 100  # They differ in a vowel sign.
    assert word_errors("iki \u0131l\u0131k", "\u0130K\u0130 ILIK", language="tr") == 0
    assert word_errors("izmir ist", "\u0130zmir Ist", language="de") == 0


@pytest.mark.slow
def test_the_words_can_be_seen(cli, tmp_path, tiny):
    write(tmp_path / "in" / "a.wav", read(SAID))
    (tmp_path / "in" / "a.txt").write_text("[NOISE] Twenty-one colours!")
    words = ["score", "in", "--metrics", "wer", "--asr-model", tiny]
    printed = cli(*words, "--words")
    assert "scored: 21 colors\n  heard:  and you always want" in printed.out
    assert not printed.err
    (row,) = json.loads(cli(*words, "--json").out)
    assert row["words_scored"] == "21 colors"
    assert row["words_heard"] in cli(*words, "--csv", "--words").out


class Scripted(Whisper):
    """It hears so many tokens a second. With a period they go round for ever."""

    languages = ("hi",)

    def __init__(self, per_second, period=None):
        self.per_second, self.period = per_second, period

    def tokens(self, x, language, limit):
        if self.period:
            return [n % self.period for n in range(limit)]
        return list(range(round(self.per_second * len(x) / FS)))[:limit]

    def text(self, tokens):
        return " ".join(map(str, tokens))


def test_speech_is_never_cut_and_a_loop_is():
    x = np.resize(speech(), 15 * FS)
    for per_second in (4, 25, 60):
        heard = Scripted(per_second).recognise(x, "hi").split()
        assert len(heard) == pytest.approx(15 * per_second, abs=2)
    for period in (1, 7, 100):
        assert len(Scripted(0, period).recognise(x, "en").split()) == 160


def test_a_cut_model_is_refused_before_any_work(refused, tmp_path, tiny):
    shutil.copytree(tiny, tmp_path / "cut")
    os.truncate(tmp_path / "cut" / "model.bin", 10**6)
    assert "cannot be used" in refused("score", SAID, "--metrics", "wer", "--asr-model", "cut")
    assert "cannot be used" in refused("run", "metrics=[wer]", "metric.wer.model=cut")


def test_the_recogniser_hears_dry_speech_and_not_drowned_speech(cli, tiny):
    (row,) = json.loads(cli("score", SAID, "--metrics=wer,cer", "--asr-model", tiny, "--json").out)
    assert (row["wer"], row["cer"]) == (0, 0)
    drowned, said = scene(0.8, -15).microphones[0], find_transcript(SAID)
    assert ctfexp.score(drowned, FS, metrics=["wer"], transcript=said, asr_model=tiny)["wer"] > 70


@pytest.mark.slow
def test_a_long_file_is_heard_in_pieces_that_end_at_pauses(tiny):
    paths = sorted(bundled("speech").rglob("*.wav"))
    clips = [read(path)[0] for path in paths]
    joined, said = np.concatenate(clips), " ".join(map(find_transcript, paths))
    parts = list(in_pieces(joined))
    np.testing.assert_allclose(np.concatenate(parts), joined, atol=1e-12)
    assert max(map(len, parts)) <= 15 * FS
    assert all(level_db(np.diff(part[-800:]), np.diff(joined)) < -20 for part in parts)
    assert ctfexp.score(joined, FS, metrics=["wer"], transcript=said, asr_model=tiny)["wer"] < 10


@pytest.mark.slow
def test_each_file_of_a_list_gets_its_own_words(cli, refused, tmp_path, tiny):
    other = bundled("speech", "arctic_a0009", "arctic_a0009.wav")
    for name, path in {"u1": SAID, "u2": other}.items():
        write(tmp_path / "in" / f"{name}.wav", read(path))
    (tmp_path / "wav.scp").write_text("u1 in/u1.wav\nu2 in/u2.wav\n")
    (tmp_path / "text").write_text(
        f"u2 {find_transcript(other)} Extra\nu1 {find_transcript(SAID)}\n"
    )
    words = ["--metrics", "wer", "--asr-model", tiny, "--json"]
    for given in (["wav.scp"], ["in", "--transcript", "text"]):
        rows = json.loads(cli("score", *given, *words).out)
        assert [row["wer"] for row in rows] == [0, 10]
    one = SAID.with_suffix(".txt")
    assert "is one transcript" in refused("score", "in", "--transcript", one, *words)
    assert "no transcript for" in refused("score", SAID, "--transcript", "text", *words)


@pytest.mark.parametrize(
    ("text", "language", "message"),
    [
        ("Это запись.", None, "--language"),
        ("Это запись.", "ru", "only English"),
        ("Hello", "klingon", "no language"),
    ],
)
def test_a_language_that_cannot_be_heard_is_refused(tiny, text, language, message):
    with pytest.raises(InputError, match=message):
        ctfexp.score(
            speech(), FS, metrics=["wer"], transcript=text, asr_model=tiny, language=language
        )


@installed
def test_offline_the_error_says_what_to_fetch(refused, tmp_path):
    def message(model):
        return refused("score", SAID, "--metrics", "wer", "--asr-model", model)

    assert "nobody/nothing cannot be downloaded" in message("nobody/nothing")
    assert "no folder or model" in message("tiny.english")
    assert f"the recogniser in {tmp_path}" in message(tmp_path)
    write(tmp_path / "a.wav", speech())
    assert "a.txt" in refused("score", "a.wav", "--metrics", "wer")


def test_recognisers_stand_side_by_side(plan, tmp_path, tiny):
    for name in ("one", "two.b"):
        (tmp_path / name).symlink_to(tiny)
    models = f"metric.wer.model=['{tmp_path}/one','{tmp_path}/two.b']"
    planned = plan("utterances=1", "metrics=[lsd,wer]", models, "metric.wer.language=en")
    assert {m.name: m.description.label for m in planned.metrics[1:]} == {
        "wer_one": "WER (%, one)",
        "wer_two_b": "WER (%, two.b)",
    }


@pytest.mark.slow
@installed
def test_dnsmos_is_that_of_speechmos():
    from speechmos.dnsmos import run

    x = np.resize(scene(snr_db=10).microphones[0], 10 * FS)
    assert dnsmos(1e-3 * x, FS) == pytest.approx(run(x, FS)["p808_mos"], abs=1e-3)
    assert dnsmos(np.resize(speech(), 10 * FS), FS) > dnsmos(x, FS) + 0.5


def test_without_the_extra_the_command_is_given(cli, refused, monkeypatch):
    find = util.find_spec
    absent = ("faster_whisper", "speechmos")
    monkeypatch.setattr(
        util, "find_spec", lambda name, *more: None if name in absent else find(name, *more)
    )
    for metric in ("wer", "dnsmos"):
        assert "pip install '.[judges]'" in refused("score", SAID, "--metrics", metric)
        assert "pip install '.[judges]'" in refused("run", f"metrics=[{metric}]")
    with pytest.raises(InputError, match="judges"):
        ctfexp.score(speech(), FS, metrics=["dnsmos"])
    out = cli(
        "run", *SMALL, "methods=[cdr]", "metrics=[lsd]", "optional_metrics=[wer]", "output=a"
    ).out
    assert "judges" in out
    assert set(scores_of("a/noise_free")["metric"]) == {"lsd"}


def test_transcripts_of_each_layout(tmp_path):
    files = {
        "SI1.TXT": "0 33076 Two  words.\r\n", "7-8.trans.txt": "7-8-1 ONE\n7-8-10 TEN\n",
        "mine.v2.txt": "\ufeff20 30 or\nmore",
    }  # fmt: skip
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    expected = {
        "SI1.WAV": "Two words.", "SI1.WAV.wav": "Two words.", "7-8-10.flac": "TEN",
        "mine.v2.mp3": "20 30 or more", "mine.wav": None, "7-8-2.flac": None,
    }  # fmt: skip
    assert {name: find_transcript(tmp_path / name) for name in expected} == expected
