"""A table compares like with like, and shows what was really done."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import FS, SMALL, read, scores_of, speech, write

import ctfexp
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, InputWarning
from ctfexp.experiments.compose import Composer


def summary_of(folder):
    return pd.read_csv(Path(folder, "tables/summary.csv")).set_index("Method")


def test_named_methods_stand_against_one_reference(cli):
    methods = {"WPE": "wpe", "CTF": "ctf", "CDR": "cdr", "Microphone": "unprocessed"}
    cli("run", *SMALL, "methods=[wpe,ctf,cdr]", "metrics=[si_sdr]", "output=out")
    table, scores = summary_of("out/noise_free"), scores_of("out/noise_free")
    means = scores.query("reference == 'early64'").groupby("method")["value"].mean()
    expected = {label: means[name] for label, name in methods.items()}
    assert table["SI-SDR (dB)"].to_dict() == pytest.approx(expected, abs=1e-3)
    assert "Every output is scored against the first 64 ms" in table["Note"].iloc[0]
    own = Path("out/noise_free/tables/own_references.md").read_text()
    assert "the dry source for WPE" in own
    assert "**" not in own.partition("|")[2]
    page = Path("out/index.html").read_text()
    assert "the T60 to WPE; the T60 and the pure noise to CTF" in page


def test_methods_that_aim_alike_keep_their_reference(cli):
    cli("run", *SMALL, "methods=[wpe_published]", "metrics=[si_sdr]", "output=out")
    assert "against the direct path" in summary_of("out/noise_free")["Note"].iloc[0]


@pytest.mark.slow
def test_a_claim_about_a_method_that_was_left_out_is_not_run(cli):
    words = [*SMALL[:3], "t60=[0.5]", "methods=[ctf]", "output=out"]
    cli("run", *words, "metrics=[srmr_fast,pesq,lsd]")
    verdicts = pd.read_csv("out/tables/claims.csv").set_index("Claim")["Verdict"]
    assert verdicts["Without noise, WPE gains the most PESQ"] == "not run"
    assert verdicts["Without noise, CTF improves SRMR, PESQ and LSD"] == "undecided"


@pytest.fixture
def noisy_set(tmp_path):
    """Seven files at 48 kHz, whose two microphones each have a reference of their own."""
    rng = np.random.default_rng(0)
    for n in range(7):
        said = resample(speech(n)[: 2 * FS], FS, 48000)
        clean = 0.05 / said.std() * np.array([said, said + 0.8 * np.roll(said, 70)])
        noise = 0.005 * (n + 1) * rng.standard_normal(clean.shape)
        for name, x in {
            "mix": clean + noise,
            "ref": clean,
            "mine": clean[0] + noise[0] / 3,
        }.items():
            write(tmp_path / name / f"u{n}.wav", x, 48000)
    words = ["experiment=test_set", "recordings.root=mix", "recordings.references=ref"]
    return [*words, "workers=1", "metrics=[si_sdr]", "overwrite=true", "output=out"]


def literal_si_sdr(y, clean):
    target = clean * (y @ clean) / (clean @ clean)
    return 10 * np.log10((target @ target) / ((y - target) @ (y - target)))


def test_one_systems_gaps_change_no_other_row(cli, noisy_set):
    words = ["run", *noisy_set, "methods=[]", "systems.mine=mine", "systems.same=mix"]
    cli(*words)
    before = summary_of("out/test_set")["SI-SDR (dB)"]
    assert "*" in re.search(r"\| mine .*", Path("out/test_set/tables/summary.md").read_text())[0]
    for n in (5, 6):
        write(Path(f"mine/u{n}.wav"), np.zeros(96000), 48000)
    cli(*words)
    table = summary_of("out/test_set")
    assert table["SI-SDR (dB)"].drop("mine").equals(before.drop("mine"))
    assert "mine has as few as 5 of 7 scenes" in table["Note"].iloc[0]
    line = re.search(r"\| mine .*", Path("out/test_set/tables/summary.md").read_text())[0]
    assert ("(5 of 7)" in line, "*" in line) == (True, False)
    tests = pd.read_csv("out/test_set/tables/significance.csv")
    assert "mine" not in {*tests["Method"], *tests["Rival"]}


@pytest.mark.slow
def test_the_chosen_microphone_is_scored_against_its_own_reference_at_its_rate(cli, noisy_set):
    x, clean = read("mix/u0.wav"), read("ref/u0.wav")
    expected = pytest.approx(literal_si_sdr(x[1], clean[1]), abs=0.01)
    found = ctfexp.score(x, 48000, reference=clean, metrics=["si_sdr"], channel=1)
    assert found["si_sdr"] == expected
    words = ["mix/u0.wav", "--reference", "ref", "--channel", 2, "--metrics", "si_sdr", "--json"]
    assert json.loads(cli("score", *words).out)[0]["si_sdr"] == expected

    def at_48_khz(x, fs):
        return x[0] * (fs == 48000)

    keys = {"methods": [at_48_khz], "recordings": {"channels": [2, 1], "pattern": "u0*"}}
    with pytest.warns(InputWarning, match="every run computes"):
        scores = ctfexp.run("test_set", *noisy_set, **keys)
    assert scores["value"].tolist() == [expected, expected]
    for name, sound in (("mix", x), ("ref", clean)):
        for m, row in enumerate(sound, 1):
            write(Path(f"each_{name}/u0.CH{m}.wav"), row, 48000)
    roots = "recordings.root=each_mix", "recordings.references=each_ref"
    cli("run", *noisy_set, *roots, "methods=[wpe_mwf]", "recordings.channels=[2,1]")
    assert scores_of("out/test_set").set_index("method")["value"]["unprocessed"] == expected


def test_a_latency_of_whole_samples_at_48_khz_costs_nothing(noisy_set, tmp_path):
    y, clean = (read(tmp_path / name / "u0.wav")[0] for name in ("mine", "ref"))
    found = ctfexp.score(np.r_[np.zeros(1024), y], 48000, reference=clean, metrics=["si_sdr"])
    assert found["si_sdr"] == pytest.approx(literal_si_sdr(y, clean), abs=0.01)


def test_swapped_outputs_are_named_on_the_page(cli, noisy_set):
    first, second = (read(f"mine/u{n}.wav") for n in (0, 1))
    write(Path("mine/u0.wav"), second, 48000)
    write(Path("mine/u1.wav"), first, 48000)
    assert "do not line up" in cli("run", *noisy_set, "methods=[]", "systems.mine=mine").err
    assert "2 outputs of mine" in Path("out/index.html").read_text()


def test_a_sweep_of_the_t60_that_ctf_is_told_is_one_curve(cli):
    words = [*SMALL, "methods=[ctf]", "metrics=[lsd]", "output=out"]
    cli("run", "-m", *words, "method.ctf.t60=0.2,0.5")
    table = pd.read_csv("out/tables/noise_free.csv")
    assert table["CTF"].nunique() == 2


@pytest.mark.parametrize(
    ("word", "stays"),
    [("seed=1", True), ("channels=[2]", True), ("draw.snr_db=[60,70]", False),
     ("noise=white", False), ("room=array", False), ("snr_against=reverberant", False)],
)  # fmt: skip
def test_published_scores_stand_only_under_their_conditions(plan, word, stays):
    planned = plan("experiment=direct_path", "utterances=1", "channels=[2]", word)
    assert ("published" in planned.experiment.report()["tables"][0]) == stays


def test_the_note_has_the_range_that_was_really_drawn(plan):
    words = ["utterances=6", "channels=[2]", "draw.t60=[0.02,0.25]", "draw.distance=[1,9]"]
    planned = plan("experiment=direct_path", *words)
    t60s = [task.scene.t60 for task in planned.tasks]
    distances = [task.scene.acoustics.origin.distance for task in planned.tasks]
    names = {entry["name"] for entry in planned.data}
    assert f"T60 drawn from {min(t60s):g} to {max(t60s):g} s" in names
    assert f"distance drawn from {min(distances):g} to {max(distances):g} m" in names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("snr_db: [000, 005, 010]", r"mine\.yaml, line 1: YAML does not read 010"),
        ("time_limit_s: 1:30", "does not read 1:30"),
        ("snr_db: [3]\nseed: 1\nsnr_db: [9]", r"mine\.yaml.*duplicate key snr_db"),
    ],
)
def test_what_yaml_would_misread_is_refused(tmp_path, text, message):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        Composer(tmp_path).config({"experiment": "mine"})


@pytest.mark.slow
def test_the_table_says_what_was_aligned_and_a_key_turns_that_off(cli, noisy_set):
    usual = []
    for n in range(7):
        early = np.r_[read(f"mine/u{n}.wav")[0, 12:], np.zeros(12)]
        write(Path(f"early/u{n}.wav"), early, 48000)
        usual.append(literal_si_sdr(early, read(f"ref/u{n}.wav")[0]))
    words = ["run", *noisy_set, "methods=[]", "systems.mine=mine", "systems.early=early"]
    for _ in range(2):  # The second is from the cache.
        cli(*words)
        table = summary_of("out/test_set")
        assert "aligned with the reference: early by up to 0.25 ms." in table["Note"].iloc[0]
    assert table["SI-SDR (dB)"]["early"] == pytest.approx(table["SI-SDR (dB)"]["mine"], abs=0.05)
    cli(*words, "align=false")
    table = summary_of("out/test_set")
    assert table["SI-SDR (dB)"]["early"] == pytest.approx(np.mean(usual), abs=0.02)
    assert "No output was aligned" in table["Note"].iloc[0]

    words = ["score", "early/u0.wav", "--reference=ref/u0.wav", "--metrics=si_sdr", "--json"]
    assert "by up to 0.25 ms" in cli(*words).err
    as_they_lie = cli(*words, "--no-align")
    assert json.loads(as_they_lie.out)[0]["si_sdr"] == pytest.approx(usual[0], abs=0.02)
    assert not as_they_lie.err


@pytest.mark.slow
@pytest.mark.parametrize("known_by", ["reference", "transcript"])
def test_takes_of_one_utterance_are_one_unit(cli, noisy_set, known_by):
    for n in range(7):
        gain = 1 if known_by == "reference" else 0.5
        for folder, factor in (("mix", 0.9), ("mine", 0.9), ("ref", gain)):
            write(Path(f"{folder}/v{n}.wav"), factor * read(f"{folder}/u{n}.wav"), 48000)
        if known_by == "reference":
            Path(f"ref/v{n}.wav").write_bytes(Path(f"ref/u{n}.wav").read_bytes())
        else:
            Path(f"mix/u{n}.txt").write_text(f"Sentence {n}.")
            Path(f"mix/v{n}.txt").write_text(f"SENTENCE {n}")
    words = ["run", *noisy_set, "methods=[]", "systems.mine=mine"]
    cli(*words)
    assert "7 distinct utterances in 14 takes" in summary_of("out/test_set")["Note"].iloc[0]
    twice = pd.read_csv("out/test_set/tables/significance.csv").iloc[0]
    cli(*words, "recordings.pattern=u*")
    once = pd.read_csv("out/test_set/tables/significance.csv").iloc[0]
    assert (twice["Utterances"], twice["p"]) == pytest.approx((7, once["p"]), rel=0.01, abs=0)
