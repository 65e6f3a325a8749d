"""Ogg as phones and arrays write it."""

import av
import numpy as np
import pytest
import soundfile

from ctfexp.errors import InputError, InputWarning
from ctfexp.files.reader import read_audio

FS = 48000


def tones(channels):
    hertz = 400 + 100 * np.arange(channels)
    return hertz, 0.2 * np.sin(2 * np.pi * np.outer(hertz, np.arange(2 * FS) / FS))


def without_end_mark(content):
    last = content.rfind(b"OggS")
    page, checksum = bytearray(content[last:]), 0
    page[5] &= ~4
    page[22:26] = bytes(4)
    for byte in page:
        checksum ^= byte << 24
        for _ in range(8):
            checksum = (checksum << 1 ^ (0x04C11DB7 if checksum >> 31 else 0)) & 0xFFFFFFFF
    page[22:26] = checksum.to_bytes(4, "little")
    return content[:last] + page


@pytest.mark.parametrize("codec", ["OPUS", "VORBIS"])
def test_a_file_without_its_end_mark_is_read_and_a_cut_one_refused(tmp_path, codec):
    path = tmp_path / "note.ogg"
    soundfile.write(path, tones(2)[1].T, FS, codec)
    whole, content = read_audio(path)[0], path.read_bytes()
    path.write_bytes(without_end_mark(content))
    with pytest.warns(InputWarning, match="end mark"):
        x = read_audio(path)[0]
    assert whole.shape[1] <= x.shape[1] < whole.shape[1] + 0.05 * FS
    np.testing.assert_allclose(x[:, : whole.shape[1]], whole, atol=1e-3)
    path.write_bytes(content[:-20])
    with pytest.raises(InputError, match="truncated"):
        read_audio(path)


@pytest.mark.parametrize("channels", [3, 4, 5, 6, 8])
def test_microphones_in_opus_keep_their_order(tmp_path, channels):
    hertz, x = tones(channels)
    layout = f"{channels} channels"
    with av.open(tmp_path / "array.opus", "w") as target:
        stream = target.add_stream("libopus", FS, {"mapping_family": "255"}, layout=layout)
        frame = av.AudioFrame.from_ndarray(x.T.astype(np.float32).reshape(1, -1), "flt", layout)
        frame.sample_rate, frame.pts = FS, 0
        target.mux([*stream.encode(frame), *stream.encode()])
    y, _ = read_audio(tmp_path / "array.opus")
    np.testing.assert_allclose(np.abs(np.fft.rfft(y, FS)).argmax(axis=1), hertz, atol=2)
