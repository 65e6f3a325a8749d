"""Every container, whole, cut, extended and garbled: the right audio, or one clear refusal."""

import tracemalloc
import warnings

import numpy as np
import pytest
from helpers import FS, encode, error_db, quick_first, scene, write

from ctfexp.errors import InputError, InputWarning
from ctfexp.files.reader import read_audio

PLAIN = {
    "wav": ("WAV", "PCM_16"), "float.wav": ("WAV", "FLOAT"), "24.wav": ("WAVEX", "PCM_24"),
    "rf64": ("RF64", "PCM_16"), "w64": ("W64", "PCM_16"), "aiff": ("AIFF", "PCM_16"),
    "au": ("AU", "PCM_16"), "caf": ("CAF", "PCM_16"), "sph": ("NIST", "PCM_16"),
}  # fmt: skip
CODED = {
    "flac": ("FLAC", "PCM_16"), "ogg": ("OGG", "VORBIS"), "opus": ("OGG", "OPUS"),
    "mp3": ("MP3", "MPEG_LAYER_III"),
}  # fmt: skip
MEDIA = {
    "m4a": {"codec": "aac"},
    "alac.m4a": {"codec": "alac"},
    "mp4": {"codec": "aac", "video": True, "options": {"movflags": "faststart"}},
    "mov": {"codec": "pcm_s16le", "video": True},
    "mkv": {"codec": "flac", "video": True},
    "webm": {"codec": "libopus", "fs": 48000},
}
LOSSY = {"ogg", "opus", "mp3", "m4a", "mp4", "webm"}
CHECKSUMMED = {"flac", "ogg", "opus"}


@pytest.fixture(scope="module")
def x():
    return np.round(scene(snr_db=30).microphones[:, : 3 * FS] * 32768) / 32768


def make(folder, name, x):
    path = folder / f"a.{name}"
    if name in MEDIA:
        return encode(path, x, **MEDIA[name])
    kind, coding = (PLAIN | CODED)[name]
    return write(path, x, subtype=coding, format=kind)


def attempt(path, content):
    """The audio and its rate, or None for a refusal."""
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            return read_audio(path)
        except InputError as error:
            message = str(error)
    assert path.name in message
    assert "\n" not in message
    return None


@pytest.mark.parametrize("name", MEDIA)
def test_media_files_are_read_by_content(tmp_path, x, name):
    found, fs = read_audio(make(tmp_path, name, x).rename(tmp_path / "named.wav"))
    assert fs == MEDIA[name].get("fs", FS)
    assert found.shape == (2, 3 * fs)
    assert error_db(found[:, :: fs // FS], x) < (-10 if name in LOSSY else -200)


@pytest.mark.parametrize("name", quick_first(6, PLAIN | CODED | MEDIA))
def test_cut_extended_and_garbled_files(tmp_path, x, name):
    path, rng = make(tmp_path, name, x), np.random.default_rng(0)
    (right, fs), content = read_audio(path), path.read_bytes()
    tracemalloc.start()

    for size in [*rng.integers(1, len(content), 8), 20, len(content) - 9, len(content) - 700]:
        if found := attempt(path, content[:size]):
            np.testing.assert_array_equal(found[0], right, err_msg=f"cut at {size}")

    for tail in (rng.bytes(5), rng.bytes(9000), bytes(9000), b"notes " * 99, b"TAG" + bytes(125)):
        if found := attempt(path, content + tail):
            np.testing.assert_array_equal(found[0], right, err_msg=f"followed by {tail[:9]}")

    if found := attempt(path, 2 * content):
        assert 6 <= found[0].shape[1] / found[1] <= 6 + 0.01 * (name == "webm")

    for place in [*rng.integers(0, len(content) - 8, 12), *rng.integers(0, 100, 12)]:
        garbled = content[:place] + rng.bytes(8) + content[place + 8 :]
        if found := attempt(path, garbled):
            # Without a checksum, wrong samples cannot be told from right ones. They must be few.
            assert found[0].size >= right.size, f"garbled at {place}"
            if place >= 100:
                wrong = np.abs(found[0][:, : right.shape[1]] - right).max(axis=0) > 0.02
                assert wrong.sum() <= (0 if name in CHECKSUMMED else fs / 3), f"garbled at {place}"

    assert tracemalloc.get_traced_memory()[1] < 50e6
    tracemalloc.stop()


@pytest.mark.parametrize("stated", [0, 8000])
@pytest.mark.parametrize("name", PLAIN)
def test_a_header_left_stale_by_a_power_loss(tmp_path, x, name, stated):
    start = make(tmp_path, name, x[:, :stated]).read_bytes()
    path = make(tmp_path, name, x)
    whole = path.read_bytes()
    header = len(whole) - (len(whole) - len(start)) * x.shape[1] // (x.shape[1] - stated)
    found, _ = attempt(path, start[:header] + whole[header:])
    np.testing.assert_array_equal(found, x)


def test_metadata_after_the_samples_is_not_sound(tmp_path, x):
    path = make(tmp_path, "wav", x)
    chunks = b"LIST\x05\0\0\0hello\0" + b"iXML\x00\x10\0\0" + b" " * 4096
    with warnings.catch_warnings(action="error"):
        path.write_bytes(path.read_bytes() + chunks)
        np.testing.assert_array_equal(read_audio(path)[0], x)


@pytest.mark.parametrize("name", ["ogg", "opus", "mp3"])
def test_joined_streams_are_read_whole(tmp_path, x, name):
    tag = b"ID3\x03\0\0\0\0\0\x20" + bytes(32) if name == "mp3" else b""
    parts = [tag + make(tmp_path, name, part).read_bytes() for part in np.split(x, 3, axis=1)]
    found, fs = attempt(tmp_path / "joined", b"".join(parts))
    assert found.shape == (2, 3 * fs)
    assert error_db(found[:, :: fs // FS], x) < -10


def test_streams_of_two_rates_are_refused(tmp_path, x):
    parts = [write(tmp_path / "a.mp3", x, fs, "MPEG_LAYER_III").read_bytes() for fs in (FS, 22050)]
    assert attempt(tmp_path / "joined", b"".join(parts)) is None


def flac_of(integers, bits):
    """Verbatim frames of one channel: no encoder at hand writes these depths."""

    def pack(fields):
        text = "".join(f"{value % 2**width:0{width}b}" for value, width in fields)
        text += "0" * (-len(text) % 8)
        return int(text, 2).to_bytes(len(text) // 8, "big")

    def crc(data, polynomial, width):
        value = 0
        for byte in data:
            value ^= byte << width - 8
            for _ in range(8):
                value = (value << 1 ^ polynomial * (value >> width - 1)) % 2**width
        return data + value.to_bytes(width // 8, "big")

    info = [(256, 16), (256, 16), (0, 48), (FS, 20), (0, 3), (bits - 1, 5), (len(integers), 36)]
    content = b"fLaC\x80\0\0\x22" + pack([*info, (0, 128)])
    for number, block in enumerate(integers.reshape(-1, 256).tolist()):
        depth = {12: 2, 20: 5, 32: 7}[bits]
        head = pack([(0xFFF8, 16), (8, 4), (5, 4), (0, 4), (depth, 3), (0, 1), (number, 8)])
        content += crc(crc(head, 7, 8) + pack([(2, 8), *((v, bits) for v in block)]), 0x8005, 16)
    return content


@pytest.mark.parametrize("bits", [12, 20, 32])
def test_flac_of_unusual_depths(tmp_path, x, bits):
    integers = np.round(x[0, :8192] * 2 ** (bits - 1)).astype(np.int64)
    found, _ = attempt(tmp_path / "a.flac", flac_of(integers, bits))
    np.testing.assert_array_equal(found[0] * 2 ** (bits - 1), integers)


def test_a_playlist_is_not_followed(tmp_path, x):
    make(tmp_path, "m4a", x)
    assert attempt(tmp_path / "list.m4a", b"ffconcat version 1.0\nfile a.m4a\n") is None
