"""Pipes, lists, folders and formats that users expect of a command for audio."""

import json
import os
import pty
import subprocess
import tracemalloc

import numpy as np
import pytest
import soundfile
from helpers import COMMAND, FS, encode, error_db, level_db, read, scene, speech, write

import ctfexp
from ctfexp.metrics import scoring


@pytest.fixture
def x(tmp_path):
    samples = scene(snr_db=15).microphones.astype(np.float32).astype(float)
    write(tmp_path / "in.wav", samples)
    return samples


def outputs(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("bits", [16, 24])
def test_pcm_stereo_with_one_stated_gain(cli, tmp_path, x, bits):
    write(tmp_path / "loud.wav", 8 * x)
    expected = ctfexp.dereverberate(8 * x, FS, all_channels=True)
    gain = 1 / np.abs(expected).max()
    err = cli(
        "enhance", "loud.wav", "-o", "out.wav", "--bits", bits, "--all-channels", "--plot"
    ).err
    assert f"scaled by {20 * np.log10(gain):.2f} dB" in err
    assert soundfile.info(tmp_path / "out.wav").subtype == f"PCM_{bits}"
    assert error_db(read(tmp_path / "out.wav"), gain * expected) < -65
    assert cli("enhance", "in.wav", "-o", "out.wav", "--bits", bits).err == ""


@pytest.mark.slow
def test_pipes_carry_audio_alone(tmp_path, x):
    def run(content, *words):
        return subprocess.run([*COMMAND, *words], input=content, capture_output=True, cwd=tmp_path)

    result = run((tmp_path / "in.wav").read_bytes(), "enhance", "-", "-o", "-")
    (tmp_path / "out.wav").write_bytes(result.stdout)
    assert error_db(read(tmp_path / "out.wav")[0], ctfexp.dereverberate(x, FS)) < -120
    assert result.stderr.startswith(b"standard input: 2 channels")
    assert result.stderr.endswith(b"\nwrote standard output\n")
    (row,) = json.loads(run(result.stdout, "score", "-", "--metrics", "srmr", "--json").stdout)
    assert row == {"file": "-", **ctfexp.score(read(tmp_path / "out.wav"), FS, metrics=["srmr"])}
    refusal = run(b"hello", "enhance", "-", "-o", "-")
    assert (refusal.returncode, refusal.stdout) == (2, b"")
    assert refusal.stderr.startswith(b"error: standard input is not audio")


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(tmp_path, x):
    screen, terminal = pty.openpty()
    words = [*COMMAND, "enhance", "in.wav", "-o", "out.wav"]
    subprocess.run(
        words, cwd=tmp_path, stderr=terminal, check=True, env=os.environ | {"TERM": "xterm"}
    )
    assert b"%" in os.read(screen, 1 << 16)


def test_a_wav_scp_lists_recordings(cli, tmp_path, x):
    write(tmp_path / "a b.wav", x[::-1])
    (tmp_path / "wav.scp").write_text("one in.wav\r\n\r\ntwo.2\ta b.wav \r\n", "utf-16")
    cli("enhance", "wav.scp", "-o", "out")
    assert outputs(tmp_path / "out") == ["one.wav", "two.2.wav"]
    assert error_db(read(tmp_path / "out/two.2.wav")[0], ctfexp.dereverberate(x[::-1], FS)) < -120
    rows = json.loads(
        cli("score", "out", "--reference", "wav.scp", "--metrics", "stoi", "--json").out
    )
    assert [row["stoi"] > 0.8 for row in rows] == [True, True]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("b touch ran |", "never run"),
        ("b x.ark:17", "archive"),
        ("a in.wav", "repeats"),
        ("../b in.wav", "cannot be"),
        ("b", "no path"),
    ],
)
def test_other_entries_of_a_wav_scp_are_refused(refused, tmp_path, x, line, message):
    (tmp_path / "wav.scp").write_text(f"a in.wav\n{line}\n")
    found = refused("enhance", "wav.scp", "-o", "out")
    assert "line 2" in found
    assert message in found


def test_a_folder_of_videos_and_other_things(cli, tmp_path, x):
    (tmp_path / "all").mkdir()
    for name in ("a.MP4", "b.mov", "c.mkv", "d.m4a"):
        encode(tmp_path / "all" / name, x, "aac", video=name != "d.m4a")
    encode(tmp_path / "all" / "e.webm", x, "libopus", fs=48000)
    (tmp_path / "all" / "notes.txt").touch()
    assert (
        "skipped 1 file in all, not named as audio: 1 .txt"
        in cli("enhance", "all", "-o", "out").err
    )
    assert outputs(tmp_path / "out") == [f"{name}.wav" for name in "abcde"]


def test_an_arrays_files_are_padded_and_grouped_but_takes_are_not(cli, tmp_path, x):
    write(tmp_path / "all/talk_ch1.wav", x[0])
    write(tmp_path / "all/talk_ch2.wav", x[1, :-3])
    assert "3 samples shorter" in cli("enhance", "all", "-o", "out").err
    assert outputs(tmp_path / "out") == ["talk.wav"]
    assert error_db(read(tmp_path / "out/talk.wav")[0], ctfexp.dereverberate(x, FS)) < -30

    for n in (1, 2):
        write(tmp_path / f"all/take_{n}.wav", scene(source=speech(n)[: 3 * FS]).microphones[0])
    cli("enhance", "all", "-o", "mwf", "--method", "wpe_mwf")
    assert outputs(tmp_path / "mwf") == ["take_1.wav", "take_2.wav", "talk.wav"]
    cli("enhance", "all", "-o", "wpe", "--method", "wpe", "--t60", 0.1)
    assert outputs(tmp_path / "wpe") == outputs(tmp_path / "mwf")
    cli("enhance", "all", "-o", "apart", "--method", "wpe", "--t60", 0.1, "--no-group")
    assert outputs(tmp_path / "apart") == outputs(tmp_path / "all")


def test_a_recorder_that_stops_early_costs_no_sound(cli, tmp_path, x):
    write(tmp_path / "1.wav", x[0, : 2 * FS])
    write(tmp_path / "2.wav", x[1])
    words = ["enhance", "1.wav", "2.wav", "-o", "out.wav"]
    cli(*words)
    assert abs(level_db(read(tmp_path / "out.wav")[0, 2 * FS :], x[1, 2 * FS :])) < 3
    assert "left as they are" in cli(*words, "--method=ctf").err
    assert error_db(read(tmp_path / "out.wav")[0, 2 * FS :], x[1, 2 * FS :]) < -30


@pytest.mark.slow
def test_long_files_are_scored_in_bounded_memory(cli, tmp_path, x, monkeypatch):
    early, peaks = scene().references["early64"], []
    expected = ctfexp.score(
        np.tile(x[0], 3), FS, reference=np.tile(early, 3), metrics=["lsd", "srmr"]
    )
    monkeypatch.setattr(scoring, "WHOLE_S", 20)
    monkeypatch.setattr(scoring, "SEGMENT_S", 12)
    for repeats in (12, 36):
        write(tmp_path / "long.wav", np.pad(np.tile(x[0], repeats), (900, 0)))
        write(tmp_path / "ref.wav", np.tile(early, repeats))
        tracemalloc.start()
        out = cli(
            "score", "long.wav", "--reference", "ref.wav", "--metrics", "lsd,srmr", "--json"
        ).out
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert {name: json.loads(out)[0][name] for name in expected} == pytest.approx(
            expected, rel=0.02
        )
    assert peaks[1] < 1.6 * peaks[0]
