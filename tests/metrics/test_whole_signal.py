"""A score covers the whole signal, and nothing is gained by returning less."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pystoi
import pytest
from helpers import FS, SMALL, scene, speech, write

import ctfexp
from ctfexp.catalogue import shipped_function
from ctfexp.datasets.recordings import Partners
from ctfexp.dsp.alignment import delay
from ctfexp.dsp.stft import stft
from ctfexp.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::ctfexp.errors.InputWarning")
SOUND = ["lsd", "stoi", "fwsegsnr", "llr", "srmr"]
LESS = {
    "late": lambda x: np.r_[np.zeros(len(x) - FS // 2), x[: FS // 2]],
    "its start": lambda x: x * (np.arange(len(x)) < FS // 2),
    "its end": lambda x: x * (np.arange(len(x)) > len(x) // 2),
    "a hole": lambda x: x * np.where(abs(np.arange(len(x)) - FS) < FS // 2, 1e-5, 1),
}


@pytest.fixture(scope="module")
def pair():
    mixture = scene(snr_db=5)
    return mixture.microphones[0], mixture.references["early64"]


@pytest.mark.parametrize("name", [*LESS, "cut"])
def test_a_signal_that_lacks_speech_has_no_value(pair, name):
    x = LESS[name](pair[0]) if name in LESS else pair[0][FS : 2 * FS]
    with pytest.warns(InputWarning, match="absent or silent during much of the speech"):
        assert set(ctfexp.score(x, FS, reference=pair[1], metrics=SOUND).values()) == {None}


def test_a_little_that_is_missing_counts_against_it():
    early = scene().references["early64"][FS // 2 : 3 * FS]
    with pytest.warns(InputWarning, match="only 92% of the reference"):
        scores = ctfexp.score(early[FS // 5 :], FS, reference=early, metrics=["lsd", "stoi"])
    assert (scores["lsd"] > 0.2, scores["stoi"] < 0.99) == (True, True)


@pytest.mark.parametrize("late_ms", [20, 80])
def test_a_latency_costs_nothing(late_ms):
    early = scene().references["early64"][: 2 * FS]
    late = np.pad(early, (16 * late_ms, 0))[: len(early)]
    assert ctfexp.score(late, FS, reference=early, metrics=["lsd"])["lsd"] < 1e-9


def test_a_noise_gate_keeps_its_score(pair):
    gated = pair[0] * (np.arange(len(pair[0])) % 4000 < 3000)
    assert None not in ctfexp.score(gated, FS, reference=pair[1], metrics=SOUND).values()


@pytest.mark.slow
def test_no_method_gains_by_returning_less(cli):
    methods = {f"less_{n}": lambda x, fs, cut=cut: cut(x[0]) for n, cut in enumerate(LESS.values())}
    methods["live"] = lambda x, fs: np.pad(x[0], (800, 0))[: x.shape[1]]
    scores = ctfexp.run(
        "noise_free", *SMALL, "utterances=1", "snr_db=[5]", "output=out",
        methods=[methods], metrics=["lsd", "srmr"],
    ).set_index(["metric", "method"])  # fmt: skip
    for name in ("lsd", "srmr"):
        own = scores.loc[name]
        assert own["status"].str.startswith("no value").tolist() == [0, 1, 1, 1, 1, 0]
        assert own["value"]["live"] == pytest.approx(own["value"]["unprocessed"], rel=0.05)


@pytest.mark.slow
def test_a_run_checks_a_pair_as_score_does(cli, tmp_path, pair):
    dead = 1e-4 * np.random.default_rng(0).standard_normal(len(pair[1]))
    write(tmp_path / "noisy" / "u.wav", pair[0])
    write(tmp_path / "cut" / "u.wav", pair[1][:FS])
    write(tmp_path / "dead" / "u.wav", np.array([dead, pair[1]]))
    words = ["experiment=real_recordings", "recordings=folder", "recordings.root=noisy"]
    words += ["channels=[1]", "methods=[wpe]", "metrics=[stoi]"]
    for folder, sign in (("cut", "% of the signal"), ("dead", "may be dead")):
        assert sign in cli("score", "noisy", "--reference", folder, "--metrics=lsd").err
        printed = cli("run", *words, "workers=1", f"recordings.references={folder}")
        assert sign in printed.err
        assert "may mislead" in printed.out
    mended = ["recordings.references=dead", "recordings.reference_channel=2"]
    assert "dead" not in cli("run", *words, *mended, "workers=1", "output=out").err
    assert ctfexp.load("out")["value"].min() > 0.6


@pytest.mark.parametrize(
    ("name", "references", "expected"),
    [
        ("book_00_snr5_tl-25_fileid_1", "clean_fileid_1 clean_fileid_10 clean_fileid_0", 0),
        ("c30c0201_ch1", "c30c0202 c30c0201", 1),
        ("p232_001_enhanced", "p232_001 p232_0011 p232", 0),
        ("enh_P232_001", "p232_002 p232_001", 1),
        ("p232_001", "p232_001_clean p232_002_clean", 0),
        ("a_noisy", "b_clean a_clean", 1),
        ("b/take_wpe", "a/take b/take", 1),
        ("take_wpe", "a/take b/take", "2 files"),
        ("one_and_two", "one two", "2 files"),
        ("take_1_2", "take_1 take_2", "no files"),
        ("p232_003", "p232_001 p232_002", "no files"),
    ],
)
def test_one_rule_pairs_files(name, references, expected):
    named = ((Path(f"{each}.flac"), n) for n, each in enumerate(references.split()))
    partners = Partners(Path("clean"), named)
    if isinstance(expected, int):
        assert partners.of(Path(f"{name}.wav")) == expected
    else:
        with pytest.raises(InputError, match=expected):
            partners.of(Path(f"{name}.wav"))


def test_a_folder_has_its_mean_and_the_mean_says_what_it_lacks(cli, tmp_path):
    for n in range(2):
        write(tmp_path / "set" / f"{n}.wav", speech(n)[: 2 * FS])
    result = cli("score", "set", "--metrics=srmr", "--json")
    mean = np.mean([row["srmr"] for row in json.loads(result.out)])
    assert result.err.split() == ["mean:", "srmr", f"{mean:.3f}"]
    write(tmp_path / "set" / "silent.wav", np.zeros(FS))
    result = cli("score", "set", "--metrics=srmr")
    assert result.out.splitlines()[-1].split() == ["mean", f"{mean:.3f}"]
    assert "of 2 of its 3 recordings" in result.err


@pytest.mark.slow
def test_every_window_of_dnsmos_counts(monkeypatch):
    pytest.importorskip("speechmos")
    from ctfexp.metrics import dnsmos

    windows = []

    class Counter:
        def run(self, _, inputs):
            windows.append(inputs["input_1"].shape)
            return [np.array(len(windows))]

    monkeypatch.setattr(dnsmos, "_network", Counter)
    assert dnsmos.dnsmos(np.resize(speech(), 32 * FS), FS) == 12
    assert windows == [(1, 900, 120)] * 23


@pytest.mark.parametrize("name", ["lsd", "stoi", "fwsegsnr", "llr", "cepstral_distance"])
def test_blocks_change_no_value_and_bound_the_memory(monkeypatch, pair, name):
    x, early = (np.tile(each, 8) for each in pair)
    monkeypatch.setattr("ctfexp.metrics.signals._FRAMES_AT_ONCE", 10**9)
    whole = shipped_function("metric", name)(x, early, FS)
    monkeypatch.setattr("ctfexp.metrics.signals._FRAMES_AT_ONCE", 101)
    tracemalloc.start()
    in_blocks = shipped_function("metric", name)(x, early, FS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert in_blocks == pytest.approx(whole, rel=1e-10)
    assert peak < 6 * x.nbytes


def test_stoi_is_pystois_and_lsd_is_that_of_whole_spectrograms(pair):
    x, early = (each / np.linalg.norm(each) for each in pair)
    assert shipped_function("metric", "stoi")(x, early, FS) == pytest.approx(
        pystoi.stoi(early, x, FS), abs=1e-9
    )
    first, second = (20 * np.log10(np.abs(stft(each, 512))) for each in (x, early))
    difference = np.maximum(first, first.max() - 50) - np.maximum(second, second.max() - 50)
    expected = np.sqrt(np.mean(difference**2, axis=0)).mean()
    assert shipped_function("metric", "lsd")(x, early, FS) == pytest.approx(expected)


@pytest.mark.parametrize("lag", [0, 37, -200_001])
def test_the_delay_of_a_long_pair_is_exact(lag):
    noise = np.cumsum(np.random.default_rng(0).standard_normal(70 * FS))
    clean = noise - np.convolve(noise, np.ones(20) / 20, "same")
    estimate = np.pad(clean, (max(lag, 0), 0))[max(-lag, 0) :]
    assert delay(estimate[:-100], clean[:-100]) == lag
