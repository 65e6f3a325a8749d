import numpy as np
import pandas as pd
import pytest
from helpers import FS, error_db, read, scene, write

from ctfexp.errors import InputError, InputWarning
from ctfexp.files.reader import read_audio
from ctfexp.files.text import read_csv, write_csv
from ctfexp.files.writer import write_audio

LOSSLESS = [
    *(("WAV", coding) for coding in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
    *((kind, "PCM_16") for kind in ("WAVEX", "RF64", "W64", "FLAC", "AIFF", "NIST", "CAF", "AU")),
]
LOSSY = [
    ("WAV", "PCM_U8"),
    ("WAV", "ULAW"),
    ("OGG", "VORBIS"),
    ("OGG", "OPUS"),
    ("MP3", "MPEG_LAYER_III"),
]


@pytest.fixture(scope="module")
def x():
    return np.round(scene().microphones * 32768) / 32768


@pytest.mark.parametrize(("kind", "coding"), LOSSLESS + LOSSY)
def test_formats_are_read_by_content(tmp_path, x, kind, coding):
    found, fs = read_audio(write(tmp_path / "é [1].WAV", x, subtype=coding, format=kind))
    assert (fs, found.shape) == (FS, x.shape)
    assert error_db(found, x) < (-200 if (kind, coding) in LOSSLESS else -10)


@pytest.mark.parametrize(("kind", "coding"), LOSSLESS + LOSSY)
def test_truncated_files_are_refused(tmp_path, x, kind, coding):
    path = write(tmp_path / "cut.wav", x, subtype=coding, format=kind)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match=r"cut\.wav.*damaged"):
        read_audio(path)


@pytest.mark.parametrize("size", [0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000])
def test_a_streamed_wav_without_its_length_is_whole(tmp_path, x, size):
    path = write(tmp_path / "piped.wav", x, subtype="PCM_16")
    content = bytearray(path.read_bytes())
    content[4:8] = content[40:44] = size.to_bytes(4, "little")
    path.write_bytes(content)
    np.testing.assert_array_equal(read_audio(path)[0], x)


def test_loud_output_is_never_clipped(tmp_path, x):
    loud = 8 * x[0]
    write_audio(tmp_path / "a.wav", [loud[:999], loud[999:]], FS)
    np.testing.assert_array_equal(read(tmp_path / "a.wav")[0], loud)
    gain = 0.999 / np.abs(loud).max()
    with pytest.warns(InputWarning, match=f"{20 * np.log10(gain):.2f} dB"):
        write_audio(tmp_path / "a.flac", [loud], FS)
    assert error_db(read(tmp_path / "a.flac")[0], gain * loud) < -100


def test_an_interrupted_write_keeps_the_old_file(tmp_path, x):
    def pieces():
        yield x[0]
        raise KeyboardInterrupt

    path = tmp_path / "a.wav"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_audio(path, pieces(), FS)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_csv_text_stays_text_and_comes_back(tmp_path):
    names = ["=1+1", "-x", "@y", "'z", "NA", "007", 'a,"b"', "é"]
    table = pd.DataFrame({"name": names, "value": [-1.5, np.inf, np.nan, 0.1, 2, 1e-20, 1e300, 0]})
    write_csv(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == "'=1+1,-1.5"
    cells = read_csv(tmp_path / "t.csv")
    assert cells["name"].tolist() == names
    np.testing.assert_array_equal(cells["value"].replace("", "nan").astype(float), table["value"])


def test_a_streamed_flac_without_its_length_is_whole(tmp_path, x):
    path = write(tmp_path / "piped.flac", x, subtype="PCM_16")
    content = bytearray(path.read_bytes())
    content[22:26] = bytes(4)
    path.write_bytes(content)
    np.testing.assert_array_equal(read_audio(path)[0], x)


def test_a_variable_rate_mp3_without_its_length_is_whole(tmp_path, x):
    # A loud start makes the first frame large, and a guess from it too short.
    loud_start = np.hstack([0.3 * np.random.default_rng(0).standard_normal((2, 2000)), x, 0 * x])
    path = write(tmp_path / "piped.mp3", loud_start, subtype="MPEG_LAYER_III")
    content = path.read_bytes()
    path.write_bytes(content[content.index(content[:2], content.index(b"Xing")) :])
    assert 0 <= read_audio(path)[0].shape[1] - loud_start.shape[1] < 3000


def test_names_need_not_be_utf8(tmp_path, x):
    path = tmp_path / "caf\udce9" / "a.wav"
    write_audio(path, [x], FS, channels=2)
    np.testing.assert_array_equal(read_audio(path)[0], x)
