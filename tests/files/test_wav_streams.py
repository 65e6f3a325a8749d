"""A pipe and a file read the same bytes as the same sound, and pass none over in silence."""

import io
import struct
import warnings

import numpy as np
import pytest
import soundfile
from helpers import FS, scene

from ctfexp.errors import InputError
from ctfexp.files.pcm import Pcm, PcmReader
from ctfexp.files.reader import read_audio

TAGS = b"LIST\5\0\0\0INFOa\0id3 \2\0\0\0ab"


def wav(x, fs=FS, subtype="PCM_16", kind="WAV"):
    content = io.BytesIO()
    soundfile.write(content, x.T, fs, subtype, format=kind)
    return content.getvalue()


def open_ended(x):
    pcm = Pcm(FS, len(x), "PCM_16")
    return pcm.header() + pcm.encode(x)[0]


def in_slots(x, bits=24, mask=-1, shift=0):
    slots = (
        ((np.rint(x.T * 2 ** (bits - 1)).astype(np.int64) & mask) << shift).astype("<u4").tobytes()
    )
    header = bytearray(Pcm(FS, len(x), "PCM_32").header(len(slots)))
    struct.pack_into("<H", header, 34, bits)
    return bytes(header) + slots


def short_header(x, samples):
    return wav(x[:, :samples])[:44] + wav(x)[44:]


def thirds(x, write):
    return b"".join(map(write, np.array_split(x, 3, axis=1)))


FORMS = {
    "one after another": lambda x: thirds(x, wav),
    "each with tags": lambda x: thirds(x, lambda part: wav(part) + TAGS),
    "each without a length": lambda x: thirds(x, open_ended),
    "odd sizes, padded": lambda x: thirds(x, lambda part: wav(part, subtype="PCM_24") + bytes(1)),
    "floats after floats": lambda x: thirds(x, lambda part: wav(part, subtype="FLOAT")),
    "a short header": lambda x: short_header(x, 3000),
    "a short header, then silence": lambda x: short_header(x, 8100),
    "a short header, then another": lambda x: short_header(x[:, :9000], 900) + wav(x[:, 9000:]),
    "a header of no samples": lambda x: short_header(x, 0),
    "24 bits in 32": in_slots,
    "24 bits in 32, without the sign": lambda x: in_slots(x, mask=0xFFFFFF),
    "20 bits in 32": lambda x: in_slots(x, 20),
    "RF64 with tags": lambda x: wav(x, kind="RF64") + TAGS,
    "an ID3 tag": lambda x: wav(x) + b"ID3\3\0\0\0\0\0\x20" + bytes(32),
    "an old ID3 tag": lambda x: wav(x) + b"TAG" + b"x" * 125,
    "padding": lambda x: wav(x) + bytes(3000),
}
BAD_FORMS = {
    "changes its rate": lambda x: wav(x) + wav(x, 8000),
    "too early|truncated": lambda x: wav(x) + wav(x)[:-999],
    "does not look like": lambda x: wav(x) + np.random.default_rng(0).bytes(9000),
    "samples of 32 bits": lambda x: in_slots(x, shift=8),
}


@pytest.fixture(scope="module")
def x():
    x = np.rint(scene(snr_db=20).microphones[:, FS : 2 * FS + 1] * 32768) / 32768
    x[:, 8000:8500] = 0
    return x


def through_a_pipe(content, seed=0):
    rng, source = np.random.default_rng(seed), io.BytesIO(content)
    stream = PcmReader(lambda most: source.read(min(most, rng.choice([1, 7, 333, most]))))
    return np.hstack(list(stream.pieces(*stream.wav_header())))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_the_whole_sound(tmp_path, x, form):
    content = FORMS[form](x)
    for seed in range(5):
        np.testing.assert_array_equal(through_a_pipe(content, seed), x)
    (tmp_path / "a.wav").write_bytes(content)
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_array_equal(read_audio(tmp_path / "a.wav")[0], x)


@pytest.mark.parametrize("message", BAD_FORMS)
def test_what_cannot_be_read_is_named(tmp_path, x, message):
    (tmp_path / "a.wav").write_bytes(content := BAD_FORMS[message](x))
    with pytest.raises(InputError, match=message):
        through_a_pipe(content)
    with pytest.raises(InputError, match=message):
        read_audio(tmp_path / "a.wav")


@pytest.mark.parametrize("looks_like", [b"RIFF", b"data\1\0\0\0", b"TAG!"])
def test_samples_that_look_like_markup_stay_samples(x, looks_like):
    content = bytearray(short_header(x, 3000))
    for start in (44 + 4 * 3000, len(content) - len(looks_like)):
        content[start : start + len(looks_like)] = looks_like
    assert through_a_pipe(bytes(content)).shape == x.shape
