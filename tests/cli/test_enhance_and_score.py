import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest
from helpers import COMMAND, FS, error_db, read, run_process, scene, write

import ctfexp
from ctfexp.dsp.filters import resample


@pytest.fixture
def x(tmp_path):
    samples = scene(snr_db=15).microphones.astype(np.float32).astype(float)
    write(tmp_path / "in.wav", samples)
    return samples


def test_enhance_says_what_it_chose_and_plots(cli, tmp_path, x):
    out = cli("enhance", "in.wav", "-o", "new/a [1],=é.wav", "--plot").out
    assert "taps for an estimated T60" in out
    assert error_db(read(tmp_path / "new/a [1],=é.wav")[0], ctfexp.dereverberate(x, FS)) < -120
    assert (tmp_path / "new/a [1],=é.png").read_bytes().startswith(b"\x89PNG")


def test_options_and_a_file_per_microphone(cli, tmp_path, x):
    noise = scene(snr_db=15).noise
    write(tmp_path / "noise.wav", resample(noise, FS, 48000), 48000)
    files = [write(tmp_path / f"{m}.wav", channel) for m, channel in enumerate(x)]
    cli(
        "enhance",
        *files,
        "-o",
        "out.wav",
        "--t60",
        0.7,
        "--noise",
        "noise.wav",
        "--reference-channel",
        2,
    )
    expected = ctfexp.dereverberate(x, FS, t60=0.7, noise=noise, reference_channel=1)
    assert error_db(read(tmp_path / "out.wav")[0], expected) < -35


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.wav -o out.wav", "absent.wav: No such file"),
        ("empty.wav -o out.wav", "empty.wav is empty"),
        ("text.wav -o out.wav", "text.wav is not audio"),
        ("shorten.wav -o out.wav", "sph2pipe"),
        ("nan.wav -o new/out.wav", "nan.wav holds NaN or infinity at 1.00 s"),
        ("mono.wav -o out.wav --method ctf", "--method wpe"),
        ("mono.wav mono.wav slow.wav -o out.wav", "slow.wav has 8000 Hz"),
        ("in.wav -o out.mp3 --bits 16", "MP3 has none"),
        ("in.wav in.wav -o out.mp3 --all-channels", "in 4 channels"),
        ("- - -o out.wav", "only once"),
        (". -o -", "one recording"),
        ("wide.wav -o out.wav", "limit of 32"),
        ("fast.wav -o out.wav", "192000"),
        ("in.wav -o in.wav", "also an input"),
        ("in.wav -o link.wav", "also an input"),
        ("in.wav --noise mono.wav -o mono.wav", "also an input"),
        (". -o .", "also an input"),
        ("in.wav -o text.wav/out.wav", "text.wav is not a folder"),
        ("in.wav -o out.m4a", ".wav, .flac"),
        ("in.wav -o out.wav --reference-channel 3", "from 1 to 2"),
        ("in.wav -o out.wav --t60 -1", "t60"),
        ("in.wav -o out.wav --method cft", "wpe"),
        ("in.wav -o out.wav --method cdr --estimator robust", "--spacing"),
    ],
)
def test_refusals(refused, tmp_path, x, words, message):
    for name, content in {
        "empty": b"",
        "text": b"hello",
        "shorten": b"NIST_1A embedded-shorten",
    }.items():
        (tmp_path / f"{name}.wav").write_bytes(content)
    write(tmp_path / "nan.wav", np.insert(x, FS, np.inf, axis=1))
    for name, samples, fs in [
        ("mono", x[0], FS), ("slow", x[1], 8000),
        ("wide", np.zeros((33, 100)), FS), ("fast", x, 384000),
    ]:  # fmt: skip
        write(tmp_path / f"{name}.wav", samples, fs)
    (tmp_path / "link.wav").symlink_to("in.wav")
    assert message in refused("enhance", *words.split())


def test_folders_go_on_after_a_bad_file(cli, tmp_path, x):
    write(tmp_path / "all/sub/a.wav", x)
    write(tmp_path / "all/sub/a.flac", x[::-1], subtype="PCM_24")
    for junk in ("0.wav", "._a.wav", "notes.txt"):
        (tmp_path / "all" / junk).write_text("junk")
    for _ in range(2):
        assert "1 of 3 recordings failed" in cli("enhance", "all", "-o", "all/clean", status=1).err
    assert sorted(p.name for p in (tmp_path / "all/clean").rglob("*.*")) == ["a.flac.wav", "a.wav"]
    assert error_db(read(tmp_path / "all/clean/sub/a.wav")[0], ctfexp.dereverberate(x, FS)) < -120


@pytest.mark.slow
def test_memory_does_not_grow_with_the_length(cli, tmp_path, x):
    cli("enhance", "in.wav", "-o", "out.wav", "--method", "ctf")
    peaks = []
    for repeats in (7, 34):
        write(tmp_path / "long.wav", np.tile(x, repeats))
        tracemalloc.start()
        cli("enhance", "long.wav", "-o", "out.wav", "--method", "ctf", "--threads", 1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_no_file(tmp_path, x, stop):
    write(tmp_path / "in.wav", np.tile(x, 30))
    words = [*COMMAND, "enhance", "in.wav", "-o", "out/clean.wav", "--method", "wpe"]

    def hear_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(words, cwd=tmp_path, preexec_fn=hear_interrupts) as process:
        while process.poll() is None and not list(tmp_path.glob("out/.*")):
            time.sleep(0.05)
        process.send_signal(stop)
    assert process.returncode == 130
    assert not list((tmp_path / "out").iterdir())


def test_score_forms_agree_with_python(cli, tmp_path, x):
    early = scene().references["early64"]
    write(tmp_path / "ref.wav", early)
    write(tmp_path / "=a.wav", x)
    words = ["score", "=a.wav", "--reference", "ref.wav", "--metrics", "pesq,srmr"]
    expected = ctfexp.score(x, FS, reference=early, metrics=["pesq", "srmr"])
    (row,) = json.loads(cli(*words, "--json").out)
    assert row == pytest.approx({"file": "=a.wav", **expected})
    assert cli(*words, "--csv").out == f"file,pesq,srmr\n'=a.wav,{row['pesq']},{row['srmr']}\n"
    assert f"{row['pesq']:.3f}" in cli(*words).out


def test_score_pairs_folders_by_name(cli, tmp_path, x):
    for name, samples in {"a": x[0], "b": x[1], "silent": 0 * x[0], "unpaired": x[0]}.items():
        write(tmp_path / "out" / f"{name}.wav", samples)
        if name != "unpaired":
            write(tmp_path / "ref" / f"{name}.flac", samples, subtype="PCM_24")
    result = cli("score", "out", "--reference", "ref", "--metrics", "stoi", "--json", status=1)
    assert [row["stoi"] for row in json.loads(result.out)] == [
        pytest.approx(1),
        pytest.approx(1),
        None,
    ]
    assert "silent.wav: no stoi: the signal is silent" in result.err
    assert "no files named like unpaired.wav" in result.err


def test_help_has_examples_and_imports_nothing_heavy():
    result = run_process("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "ctfexp enhance meeting.wav -o clean.wav" in result.stdout
    assert "ctfexp.cli.arguments" in result.stderr
    assert not any(name in result.stderr for name in ("numpy", "hydra", "rich"))
    assert run_process("--version").stdout == f"ctfexp {ctfexp.__version__}\n"


@pytest.mark.slow
def test_compiled_code_is_cached_where_the_install_cannot_be_written(tmp_path):
    source = "from ctfexp.dsp.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    (tmp_path / "install").mkdir()
    (tmp_path / "install" / "sample.py").write_text(source)
    (tmp_path / "install" / "__pycache__").touch()  # Blocks even the superuser.
    program = "from sample import twice; print(twice(2), len(twice.stats.cache_hits))"

    def start(home):
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
        words = [sys.executable, "-c", program]
        return subprocess.check_output(words, cwd=tmp_path / "install", env=environment, text=True)

    assert [start(tmp_path / "home") for _ in range(2)] == ["4 0\n", "4 1\n"]
    assert start(tmp_path / "install" / "sample.py") == "4 0\n"


@pytest.mark.parametrize(
    ("words", "keys", "method"),
    [([], {}, "wpe_mwf"), (["--filter-ms", 128], {"filter_ms": 128}, "ctf")],
)
def test_the_default_method_unless_an_option_is_ctfs(cli, x, words, keys, method):
    expected = ctfexp.dereverberate(x, FS, method=method, **keys)
    np.testing.assert_array_equal(ctfexp.dereverberate(x, FS, **keys), expected)
    cli("enhance", "in.wav", "-o", "out.wav", *words)
    assert error_db(read("out.wav")[0], expected) < -100


def test_a_file_without_a_partner_is_refused_with_the_remedy(refused, tmp_path, x):
    write(tmp_path / "early" / "other.wav", x)
    assert "in.wav. Give each pair one name" in refused("score", "in.wav", "--reference", "early")


@pytest.mark.slow
def test_a_broken_pesq_is_named_with_the_remedy(tmp_path, x):
    (tmp_path / "pesq.py").write_text("raise ValueError('numpy.dtype size changed')")
    result = run_process("score", "in.wav", "--reference", "in.wav", cwd=tmp_path)
    assert result.returncode == 2
    assert "size changed). Build it again: pip install" in result.stderr
