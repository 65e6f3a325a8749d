"""Sound keeps its place against the picture, its channels their order, and a WAV its timecode."""

import warnings
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile
from helpers import FS, encode, error_db, quick_first, read, scene, write

from ctfexp.dsp.alignment import delay
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError, InputWarning
from ctfexp.files.media import Timeline
from ctfexp.files.reader import read_audio
from ctfexp.files.writer import write_audio

RATE = 48000
CODECS = {"mp4": "aac", "mov": "pcm_s16le", "mkv": "aac", "webm": "libopus"}


@pytest.fixture(scope="module")
def x():
    return resample(scene(0.3, 30).microphones[:, : 3 * FS], FS, RATE)


def film(path, x, *, start_s=0.0, picture_s=0.0, hole=(0, 0), second_track=False):
    with av.open(str(path), "w") as container:
        codec = "libvpx" if path.suffix == ".webm" else "libx264"
        picture = container.add_stream(codec, 10, width=32, height=32)
        tracks = [
            container.add_stream(CODECS[path.suffix[1:]], RATE, layout="stereo")
            for _ in range(1 + second_track)
        ]
        tracks[0].metadata["language"] = "deu"
        for n in range(36):
            frame = av.VideoFrame.from_ndarray(np.full((32, 32, 3), 7 * n, np.uint8))
            frame.pts = n + round(10 * picture_s)
            container.mux(picture.encode(frame))
        container.mux(picture.encode())
        for track in tracks:
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(x, "f4"), "fltp", "stereo")
            frame.sample_rate, frame.time_base = RATE, Fraction(1, RATE)
            for frame.pts in [round(start_s * RATE)]:
                packets = [*track.encode(frame), *track.encode()]
            container.mux([p for p in packets if not hole[0] < p.pts * p.time_base < hole[1]])
    return path


def lag_ms(found, x, start_s):
    """Of the last second of `x`, which should lie at `start_s` + 2 s."""
    at = round((start_s + 2) * RATE)
    return delay(found[0, at : at + RATE], x[0, 2 * RATE :]) / 48


@pytest.mark.parametrize("kind", CODECS)
@pytest.mark.parametrize(("start_s", "picture_s"), [(0, 0), (0.5, 0), (1.2, 1)])
def test_sound_is_on_the_pictures_time_axis(tmp_path, x, kind, start_s, picture_s):
    path = film(tmp_path / f"a.{kind}", x, start_s=start_s, picture_s=picture_s)
    with warnings.catch_warnings(action="error"):
        assert abs(lag_ms(read_audio(path)[0], x, start_s - picture_s)) < 2


@pytest.mark.parametrize("kind", ["mp4", "mkv", "webm"])
@pytest.mark.parametrize("hole_s", [0.05, 0.5])
def test_a_gap_becomes_silence(tmp_path, x, kind, hole_s):
    with pytest.warns(InputWarning, match="1 gap.*filled with silence"):
        found, _ = read_audio(film(tmp_path / f"a.{kind}", x, hole=(1, 1 + hole_s)))
    assert abs(lag_ms(found, x, 0)) < 2
    assert not found[:, round(1.03 * RATE) : round((0.99 + hole_s) * RATE)].any()


def test_sound_that_precedes_the_picture_is_kept(tmp_path, x):
    with pytest.warns(InputWarning, match="before its picture"):
        found, _ = read_audio(film(tmp_path / "a.mov", x, picture_s=0.5))
    assert error_db(found, x) < -60


@pytest.mark.parametrize("seed", range(5))
def test_jitter_is_no_gap_and_a_joints_padding_is_cut(seed):
    rng = np.random.default_rng(seed)
    pieces = np.split(np.arange(1.0, 100 * 320 + 1)[None], 100, axis=1)
    times = 0.02 * np.arange(100)

    def placed(times, pieces):
        frames = zip(times, pieces, strict=True)
        return np.hstack(list(Timeline(FS, picture_s=0).place(frames)))

    jitter = np.r_[0, rng.uniform(-0.008, 0.008, 89), np.zeros(10)]
    np.testing.assert_array_equal(placed(times + jitter, pieces), np.hstack(pieces))
    at = rng.integers(10, 60)
    padded = [*pieces[:at], np.zeros((1, 320)), *pieces[at:]]
    joined = placed(np.insert(times, at, times[at - 1]), padded)
    np.testing.assert_array_equal(joined, np.hstack(pieces))


def test_joined_mp4s_lose_nothing_near_their_end(tmp_path, x):
    part = encode(tmp_path / "a.m4a", x[:, : 2 * FS + 500], "aac")
    with av.open(str(tmp_path / "both.m4a"), "w") as both:
        for offset in (0, 2 * FS + 1100):  # As in ffmpeg's concat, the second's priming overlaps.
            with av.open(str(part)) as source:
                stream = both.streams[0] if offset else None
                stream = stream or both.add_stream_from_template(source.streams[0])
                for packet in (packet for packet in source.demux() if packet.size):
                    packet.pts = packet.dts = packet.pts + offset
                    packet.stream = stream
                    both.mux(packet)
    found, alone = read_audio(tmp_path / "both.m4a")[0], read_audio(part)[0]
    last = alone[0, FS : 2 * FS + 500]
    start = found.shape[1] - 2 * FS + delay(found[0, -2 * FS :], last)
    assert error_db(found[0, start : start + len(last)], last) < -20


def packets(path, index):
    with av.open(str(path)) as container:
        found = [p for p in container.demux(container.streams[index]) if p.size]
        return [(bytes(p), round(float(p.pts * p.time_base), 3)) for p in found]


@pytest.mark.parametrize("kind", quick_first(1, CODECS))
def test_a_video_gets_new_sound_and_keeps_all_else(cli, tmp_path, x, kind):
    path = film(tmp_path / f"talk.{kind}", x, start_s=0.3, second_track=True)
    cli("enhance", path, "-o", f"clean.{kind}", "--method", "wpe_mwf")
    cli("enhance", path, "-o", "clean.wav", "--method", "wpe_mwf")
    for index in (0, 2):
        before, after = packets(path, index), packets(f"clean.{kind}", index)
        assert [content for content, _ in after] == [content for content, _ in before]
    with av.open(str(path)) as old, av.open(f"clean.{kind}") as new:
        assert new.streams[1].language == old.streams[1].language
    with pytest.warns(InputWarning, match="2 sound tracks"):
        found = read_audio(tmp_path / f"clean.{kind}")[0]
    assert abs(lag_ms(found, x, 0.3)) < 3
    assert error_db(found[:, : 3 * RATE], read("clean.wav")[:, : 3 * RATE]) < -8


def test_an_output_that_cannot_hold_the_picture_is_refused(refused, tmp_path, x):
    film(tmp_path / "a.mp4", x)
    write(tmp_path / "a.wav", x, RATE)
    assert "cannot hold the tracks" in refused("enhance", "a.mp4", "-o", "b.webm")
    assert "has no picture" in refused("enhance", "a.wav", "-o", "b.mp4")


@pytest.mark.parametrize("layout", ["3.0", "quad", "5.0", "5.1", "6.1", "7.1"])
def test_channels_have_one_order_in_every_format(tmp_path, layout):
    count = av.AudioLayout(layout).nb_channels
    hertz = 40 + 10 * np.arange(count)  # Low enough for the subwoofer's channel.
    tones = 0.3 * np.sin(2 * np.pi * hertz[:, None] * np.arange(RATE) / RATE)

    def heard(rows):
        return np.abs(np.fft.rfft(rows, RATE)).argmax(axis=1).tolist()

    for name, codec in (("a.opus", "libopus"), ("a.webm", "libopus")):
        with av.open(str(tmp_path / name), "w") as container:
            stream = container.add_stream(codec, RATE, layout=layout)
            frame = av.AudioFrame.from_ndarray(tones.T.astype("f4").reshape(1, -1), "flt", layout)
            frame.sample_rate, frame.pts = RATE, 0
            container.mux([*stream.encode(frame), *stream.encode()])
    assert heard(read_audio(tmp_path / "a.opus")[0]) == heard(read_audio(tmp_path / "a.webm")[0])
    if layout not in ("5.0", "6.1"):  # FFmpeg's Opus encoder itself mixes these up.
        assert heard(read_audio(tmp_path / "a.opus")[0]) == hertz.tolist()
    write_audio(tmp_path / "ours.ogg", [tones], RATE, channels=count)
    assert heard(read_audio(tmp_path / "ours.ogg")[0]) == hertz.tolist()


@pytest.mark.parametrize(
    ("name", "codec"), [("a.caf", "alac"), ("a.wav", "g722"), ("a.wav", "libmp3lame")]
)
def test_codecs_in_unusual_containers_are_read_and_refused_when_cut(tmp_path, name, codec):
    sound = scene(0.3, 30).microphones[:1, : 3 * FS]
    path = encode(tmp_path / name, sound, codec)
    found = read_audio(path)[0][0]
    lag = delay(found, sound[0])
    assert error_db(found[lag : lag + 3 * FS - 99], sound[0, :-99]) < -15
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged"):
        read_audio(path)


def test_a_silence_in_a_lossy_file_is_no_missing_channel(cli, tmp_path, x):
    encode(tmp_path / "a.mp3", np.pad(x[:, ::3], [(0, 0), (4800, 0)]), "libmp3lame", fs=44100)
    assert not cli("enhance", "a.mp3", "-o", "b.wav", "--method", "wpe_mwf").err


def test_a_broadcast_wav_keeps_its_timecode(cli, tmp_path, x):
    with av.open(str(tmp_path / "a.wav"), "w", options={"write_bext": "1"}) as container:
        container.metadata.update(time_reference=str(2**32 + 5), originator="Recorder")
        stream = container.add_stream("pcm_s24le", RATE, layout="stereo")
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(x, "f4"), "fltp", "stereo")
        frame.sample_rate = RATE
        container.mux(stream.encode(frame))
    cli("enhance", "a.wav", "-o", "b.wav")
    with av.open("b.wav") as container:
        assert container.metadata["time_reference"] == str(2**32 + 5)
        assert "Recorder" in container.metadata.values()
    assert soundfile.info("b.wav").frames == read_audio(tmp_path / "b.wav")[0].size == x.shape[1]
