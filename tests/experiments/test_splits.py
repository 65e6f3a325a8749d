"""`dev` and `test` share no speaker, no stretch of noise and no drawn room."""

from pathlib import Path

import numpy as np
import pytest
from helpers import FS, SMALL, speech, write

import ctfexp
from ctfexp.datasets.noise import load_noise
from ctfexp.errors import InputError


def corpus(root, names):
    for n, name in enumerate(names):
        write(root / name, speech(n % 7)[: 2 * FS] * (1 - n / 100))
    return f"speech.root={root}"


def scenes_of(plan, *words):
    return [[task.scene for task in plan(*words, f"split={s}").tasks] for s in ("dev", "test")]


def speakers(scenes):
    used = [(*s.files, *(f for t in s.talkers for f in t.files)) for s in scenes]
    used += [s.noise_field.files for s in scenes if s.noise_field]
    return {path.parent.name for files in used for path, _ in files}


@pytest.mark.parametrize("words", ["noise=babble snr_db=[0]", "conversation.talkers=2 seed=3"])
def test_no_speaker_is_in_both_not_even_in_the_babble(plan, tmp_path, words):
    root = corpus(tmp_path / "said", [f"s{n}/{take}.wav" for n in range(6) for take in "ab"])
    dev, test = map(speakers, scenes_of(plan, "speech=folder", root, "t60=[0.3]", *words.split()))
    assert (len(dev), len(test), dev & test) == (3, 3, set())
    assert speakers(scenes_of(plan, "speech=folder", root, "seed=9")[0]) == dev


@pytest.mark.parametrize(
    ("layout", "names", "expected"),
    [
        ("timit", "TRAIN/DR1/A/SX1 TRAIN/DR1/B/SX2 TEST/DR1/C/SX3", ("AB", "C")),
        ("folder", "train/A/x dev/B/x dev/C/x test/C/y test/D/y", ("B", "CD")),
        ("librispeech", "dev-clean/1/A/1-2-3 test-other/4/B/4-5-6", ("A", "B")),
    ],
)
def test_a_corpus_keeps_its_own_division(plan, tmp_path, layout, names, expected):
    root = corpus(tmp_path / "said", [f"{name}.wav" for name in names.split()])
    assert [*map(speakers, scenes_of(plan, f"speech={layout}", root))] == [*map(set, expected)]


def test_no_drawn_room_is_in_both(plan):
    dev, test = scenes_of(plan, "experiment=direct_path", "channels=[2]")
    assert not {s.acoustics.origin.size for s in dev} & {s.acoustics.origin.size for s in test}


def test_a_noise_file_gives_each_split_its_own_half(tmp_path):
    tones = [np.sin(2 * np.pi * hertz * np.arange(FS) / FS) for hertz in (500, 3000)]
    path = write(tmp_path / "noise/both.wav", np.concatenate(tones))
    words = [*SMALL, "noise=folder", f"noise.root={path.parent}", "snr_db=[0]"]
    for split, own in (("dev", 500), ("test", 3000)):
        for scene in ctfexp.scenes("noise_free", *words, split=split):
            power = np.abs(np.fft.rfft(scene["noise"][0, :FS])) ** 2
            assert power[own - 50 : own + 50].sum() > 0.99 * power.sum()
    write(path, np.r_[tones[0], np.zeros(FS)])
    assert load_noise(path, FS, 0, 0).any()
    with pytest.raises(InputError, match=r"half of .*both\.wav is silent"):
        ctfexp.scenes("noise_free", *words, split="test")


def test_what_cannot_be_split_is_refused(refused, tmp_path):
    root = corpus(tmp_path / "said", ["a.wav", "b.wav"])
    assert "too small to split" in refused("run", "speech=folder", root, "split=dev")
    words = ["experiment=test_set", "recordings.root=said", "split=test"]
    assert "do not say who speaks" in refused("run", *words)


@pytest.mark.slow
def test_captions_name_the_split(cli):
    cli("run", *SMALL, "methods=[cdr]", "metrics=[stoi]", "split=test", "output=out")
    assert "the test split" in Path("out/noise_free/tables/summary.tex").read_text()
