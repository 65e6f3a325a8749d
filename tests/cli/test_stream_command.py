"""`ctfexp stream`, and the README's lines as they are typed."""

import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import COMMAND, FS, ROOT, error_db, read, scene, write

import ctfexp
from ctfexp.files.pcm import Pcm

SUBTYPES = {
    "u8": "PCM_U8",
    "s16le": "PCM_16",
    "s24le": "PCM_24",
    "s32le": "PCM_32",
    "f32le": "FLOAT",
}


@pytest.fixture(scope="module")
def x():
    return scene(snr_db=20).microphones[:, : 2 * FS]


def expected(x):
    stream = ctfexp.Stream(FS, len(x))
    return np.r_[stream.process(x), stream.flush()][stream.latency :]


@pytest.fixture
def pipe(cli, monkeypatch, tmp_path):
    def run(content, *words, status=0):
        with (tmp_path / "out").open("w") as out, monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(content))))
            patch.setattr(sys, "stdout", out)
            return cli("stream", *words, status=status).err

    return run


@pytest.mark.parametrize("coding", SUBTYPES)
def test_wav_and_raw_come_out_as_they_came_in(pipe, tmp_path, x, coding):
    path = write(tmp_path / "a.wav", x, subtype=SUBTYPES[coding], format="WAVEX")
    pipe(path.read_bytes() + b"LIST\4\0\0\0INFO")
    assert soundfile.info("out").subtype == SUBTYPES[coding]
    assert error_db(read("out")[0], expected(read(path))) < (-25 if coding == "u8" else -70)
    with_header = Path("out").read_bytes()
    raw = path.read_bytes()[-x.shape[1] * Pcm(FS, 2, SUBTYPES[coding]).frame_bytes :]
    pipe(raw, "--rate", FS, "--channels", 2, "--format", coding)
    assert Path("out").read_bytes() == with_header[44:]


def test_what_cannot_be_streamed_is_named(pipe, tmp_path, x):
    wav = write(tmp_path / "a.wav", x).read_bytes()
    flac = write(tmp_path / "a.flac", x, subtype="PCM_16").read_bytes()
    assert "--rate and --channels" in pipe(bytes(999), status=2)
    assert "Decode it first" in pipe(flac, "--rate", FS, "--channels", 2, status=2)
    assert "is WAV with 16000 Hz" in pipe(wav, "--rate", 8000, status=2)
    assert "within its WAV header" in pipe(wav[:30], status=2)
    assert "ended too early" in pipe(wav[:-8000], status=1)
    assert read("out").shape == (1, x.shape[1] - 1000)


def test_it_answers_each_chunk_before_the_next_comes(x):
    pcm, pipes = Pcm(FS, 2, "PCM_16"), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "stream", "--to", "raw"], **pipes) as process:
        process.stdin.write(pcm.header() + pcm.encode(x[:, :320])[0])
        received = b""
        for start in range(320, x.shape[1], 160):
            content = pcm.encode(x[:, start : start + 160])[0]
            for part in (content[:101], content[101:]):
                process.stdin.write(part)
                process.stdin.flush()
            received += process.stdout.read(320)
        process.stdin.close()
        received += process.stdout.read()
    assert error_db(np.frombuffer(received, "<i2") / 32768, expected(x)) < -50


@pytest.mark.slow
def test_the_readmes_lines_run_as_typed_on_the_meeting_that_ships(tmp_path):
    folder = shutil.copytree(ROOT / "examples" / "meeting", tmp_path / "examples" / "meeting")
    assert sum(path.stat().st_size for path in folder.glob("*.*")) < 1.25e6
    lines = re.findall(
        r"^ctfexp (?:enhance|score|stream) .*", (ROOT / "README.md").read_text(), re.M
    )
    assert {line.split()[1] for line in lines} == {"enhance", "score", "stream"}
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(
        ["bash", "-ec", "\n".join(lines)], cwd=tmp_path, env=os.environ | path, check=True
    )
    assert error_db(read(tmp_path / "clean.wav"), read(folder / "clean.flac")) < -40
    assert error_db(read(tmp_path / "dry.wav"), read(folder / "dry.flac")) < -40
    before, live, clean = (
        ctfexp.score(read(file)[0], FS)["srmr"]
        for file in (folder / "meeting.wav", tmp_path / "live.wav", tmp_path / "clean.wav")
    )
    assert before + 0.2 < live < clean


def test_all_of_the_input_is_read_or_an_error_says_so(pipe, tmp_path, x):
    halves = [write(tmp_path / "a.wav", part).read_bytes() for part in np.split(x, 2, axis=1)]
    assert not pipe(b"".join(halves))
    assert error_db(read("out")[0], expected(x)) < -70
    assert "1.00 s more than its header" in pipe(halves[0] + halves[1][-8 * FS :])
    assert error_db(read("out")[0], expected(x)) < -70
    mono = write(tmp_path / "a.wav", x[0]).read_bytes()
    assert "changes its rate, channels" in pipe(halves[0] + mono, status=1)
    assert read("out").shape == (1, FS)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")
@pytest.mark.parametrize("copies", [1, 2], ids=["one", "more than its header says"])
def test_ffmpeg_takes_a_piped_wav_for_whole(tmp_path, x, copies):
    path = write(tmp_path / "in.wav", x[:, :4321], subtype="PCM_16")
    path.write_bytes(copies * path.read_bytes())
    with path.open("rb") as file:
        piped = subprocess.run([*COMMAND, "stream"], stdin=file, capture_output=True, check=True)
    decode = ["ffmpeg", "-v", "warning", "-xerror", "-i", "-", "-f", "s16le", "-"]
    decoded = subprocess.run(decode, input=piped.stdout, capture_output=True, check=True)
    assert b"corrupt" not in decoded.stderr
    assert len(decoded.stdout) == 2 * copies * 4321
