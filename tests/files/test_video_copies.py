"""What `ffmpeg -map 0 -c copy` keeps of a video is kept, and what is not kept is named."""

import json
import re
import shlex
import shutil
import struct
import subprocess
from pathlib import Path

import av
import numpy as np
import pytest
from helpers import FS, error_db, quick_first, write

from ctfexp.cli.main import main
from ctfexp.files.reader import read_audio
from ctfexp.recordings.treat import Treatment

pytestmark = [
    pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed"),
    pytest.mark.filterwarnings("ignore::ctfexp.errors.InputWarning"),
]
PICTURE = "-f lavfi -i testsrc=s=160x120:r=10:d=1.2"
H264 = "-c:v libx264 -pix_fmt yuv420p"
HEVC = "-c:v libx265 -x265-params log-level=none -pix_fmt yuv420p -tag:v hvc1"
VP9 = "-c:v libvpx-vp9 -deadline realtime"


@pytest.fixture(autouse=True)
def _untreated(cli, monkeypatch):
    """The method is not what is tested here, so the sound passes as it is."""

    def pieces(self):
        x = np.hstack(list(self.plan.source.chunks()))
        yield x if self.plan.options.all_channels else x[0]

    monkeypatch.setattr(Treatment, "pieces", pieces)
    write(Path("a.wav"), tones(2))


def tones(channels):
    return 0.2 * np.sin(
        2 * np.pi * np.outer(900 + 200 * np.arange(channels), np.arange(19200) / FS)
    )


def ffmpeg(words):
    subprocess.run(["ffmpeg", "-v", "error", "-y", *shlex.split(words)], check=True)


def said(path):
    words = ["ffprobe", "-v", "quiet", "-of", "json", "-show_streams", "-show_format", path]
    found = json.loads(subprocess.check_output(words))
    keys = (
        "codec_type",
        "codec_name",
        "codec_tag_string",
        "profile",
        "width",
        "display_aspect_ratio",
    )
    tracks = [
        {key: track.get(key) for key in keys}
        | {"cover": track["disposition"]["attached_pic"], "side": track.get("side_data_list")}
        for track in found["streams"]
        if track["codec_type"] != "audio"
    ]
    return tracks, float(found["format"]["duration"]), found["format"].get("tags", {})


def enhance(cli, source, target, *more):
    lines = cli("enhance", source, "-o", target, "--method", "wpe", *more).err.splitlines()
    return [line for line in lines if "compared with" in line]


def with_box(path, box):
    """Add a box to the picture's description, in a file whose index comes last."""
    content = bytearray(Path(path).read_bytes())
    at = content.rfind(b"moov")
    for name in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"hvc1"):
        at = content.index(name, at)
        (size,) = struct.unpack_from(">I", content, at - 4)
        struct.pack_into(">I", content, at - 4, size + len(box))
    content[at - 4 + size : at - 4 + size] = box
    Path(path).write_bytes(content)


def box(name, content):
    return struct.pack(">I4s", 8 + len(content), name) + content


BOXES = {
    "DOVI": box(b"dvvC", bytes([1, 0, 8 << 1, 4 << 3 | 5, 4 << 4]) + bytes(19)),
    "Stereo 3D": box(b"st3d", bytes([0, 0, 0, 0, 2])),
    "Spherical": box(
        b"sv3d",
        box(b"svhd", bytes(5)) + box(b"proj", box(b"prhd", bytes(16)) + box(b"equi", bytes(20))),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("coding", "name", "change", "targets"),
    [
        (HEVC, "a.mov", "", "mov mp4 mkv"),
        ("-c:v prores_ks -profile:v 1", "a.mov", "", "mov mkv"),
        (H264, "a.mp4", "-aspect 16:9", "mp4 mov mkv"),
        (H264, "a.mkv", "-aspect 21:9 -metadata:s:v title=Wide", "mp4 mkv"),
        (VP9, "a.webm", "-aspect 16:9", "webm mkv mp4"),
        (f"{H264} -vf setsar=2", "a.mp4", "-aspect 4:3", "mp4 mkv"),
        (H264, "a.ts", "-output_ts_offset 3600", "mp4 mkv"),
        (H264, "a.mkv", "-output_ts_offset 100", "mp4 mkv"),
        (H264, "a.mov", "-metadata:s:v rotate=90 -timecode 01:00:00:00", "mov"),
    ],
)
def test_a_copy_says_what_ffmpegs_says(cli, coding, name, change, targets):
    ffmpeg(f"{PICTURE} -i a.wav {coding} first{Path(name).suffix}")
    ffmpeg(f"-i first{Path(name).suffix} -c copy {change} {name}")
    for suffix in targets.split():
        sound = "-c:a libopus" if suffix == "webm" else "-c:a aac"
        ffmpeg(f"-i {name} -map 0 -dn -c copy {sound} theirs.{suffix}")
        warnings = enhance(cli, name, f"ours.{suffix}")
        ours, theirs = said(f"ours.{suffix}"), said(f"theirs.{suffix}")
        if suffix in ("mkv", "webm"):  # PyAV cannot state a picture's shape in Matroska.
            shapes = {each[0][0].pop("display_aspect_ratio") or "4:3" for each in (ours, theirs)}
            assert len(shapes) == 1 or "lacks the shape" in warnings.pop()
        assert ours[0] == theirs[0], suffix
        assert ours[1] == pytest.approx(theirs[1], abs=0.25)
        assert not warnings, suffix
        ffmpeg(f"-xerror -i ours.{suffix} -f null -")


@pytest.mark.parametrize("name", quick_first(1, BOXES))
@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv"])
def test_the_boxes_of_hdr_3d_and_360_degrees_stay_or_are_named(cli, name, suffix):
    ffmpeg(f"{PICTURE} -i a.wav {HEVC} a.mov")
    with_box("a.mov", BOXES[name])
    assert name in str(said("a.mov")[0])
    warnings = enhance(cli, "a.mov", f"b.{suffix}")
    if (name, suffix) == ("DOVI", "mov"):
        assert "lacks the DOVI configuration record of track 1 (picture)" in warnings.pop()
    elif suffix == "mov":  # QuickTime has a box of its own for these.
        assert b"vexu" in Path("b.mov").read_bytes()
    else:
        assert name in str(said(f"b.{suffix}")[0])
    assert not warnings
    ffmpeg(f"-xerror -i b.{suffix} -f null -")


@pytest.mark.parametrize("suffix", ["mp4", "mov"])
def test_quicktimes_tags_and_an_index_at_the_front_stay(cli, suffix):
    tags = "-metadata com.apple.quicktime.make=Phone -metadata title=Talk"
    ffmpeg(f"{PICTURE} -i a.wav {H264} {tags} -movflags +faststart+use_metadata_tags a.{suffix}")
    assert not enhance(cli, f"a.{suffix}", f"b.{suffix}")
    assert {"com.apple.quicktime.make": "Phone", "title": "Talk"}.items() < said(f"b.{suffix}")[
        2
    ].items()
    content = Path(f"b.{suffix}").read_bytes()
    assert content.index(b"moov") < content.index(b"mdat")


def test_a_cover_stays_a_cover_and_what_is_dropped_is_named(cli):
    ffmpeg(f"{PICTURE} -frames:v 1 cover.png")
    attached = "-attach cover.png -metadata:s:t:0 mimetype=image/png "
    attached += "-attach a.wav -metadata:s:t:1 mimetype=font/ttf"
    ffmpeg(f"{PICTURE} -i a.wav {VP9} {attached} -metadata mood=calm a.mkv")
    (warning,) = enhance(cli, "a.mkv", "b.mkv")
    assert "(cover)" in warning
    lost = " ".join(enhance(cli, "a.mkv", "b.mp4"))
    assert "(attachment)" in lost
    assert "tag mood" in lost
    assert [track["cover"] for track in said("b.mp4")[0]] == [0, 1]
    assert "(cover)" in " ".join(enhance(cli, "a.mkv", "b.webm"))


@pytest.mark.parametrize("unknown", [0, 1])
def test_a_sound_track_of_an_unknown_codec_is_left_out_with_a_warning(cli, unknown):
    ffmpeg(f"{PICTURE} -i a.wav -map 0 -map 1 -map 1 {H264} -c:a aac -c:a:{unknown} alac a.mov")
    Path("a.mov").write_bytes(Path("a.mov").read_bytes().replace(b"alac", b"zzzz"))
    (warning,) = enhance(cli, "a.mov", "b.mov")
    assert f"lacks track {unknown + 2} (sound)" in warning


def pieces_of_advice(message, options):
    """Those for the sound alone come last."""
    suffixes = re.findall(r"\.\w+", message.rpartition("End the name in")[2])
    return [(f"b{suffix}", options) for suffix in suffixes]


@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv", "webm"])
@pytest.mark.parametrize("channels", quick_first(1, [3, 4, 5, 6, 7, 8, 9]))
def test_every_microphone_comes_out_whole_or_is_refused_with_advice_that_works(
    cli, channels, suffix
):
    x = tones(channels)
    write(Path("a.wav"), x)
    ffmpeg(f"{PICTURE} -guess_layout_max 0 -i a.wav {VP9} -c:a pcm_s16le a.mkv")
    tries = [(f"b.{suffix}", ["--all-channels"])]
    if main(["enhance", "a.mkv", "-o", tries[0][0], "--method", "wpe", "--all-channels"]):
        message = cli("enhance", "a.mkv", "-o", tries[0][0], "--all-channels", status=2).err
        tries = pieces_of_advice(message.splitlines()[-1], tries[0][1])
        assert len(tries) >= 2
    for target, options in tries:
        enhance(cli, "a.mkv", target, *options)
        y, fs = read_audio(target)
        peaks = np.abs(np.fft.rfft(y, fs)).argmax(axis=1)
        assert peaks.tolist() == list(range(900, 900 + 200 * (channels if options else 1), 200))
        assert y.std(axis=1).min() > 0.12


def test_a_surround_track_keeps_its_layout(cli):
    x = tones(6)
    x[3] = 0.2 * np.sin(np.arange(x.shape[1]) / 50)
    write(Path("a.wav"), x)
    ffmpeg(f"{PICTURE} -i a.wav {H264} -c:a aac a.mp4")
    enhance(cli, "a.mp4", "b.mp4", "--all-channels")
    with av.open("b.mp4") as copy:
        assert copy.streams.audio[0].layout.name == "5.1"
    assert error_db(read_audio("b.mp4")[0][:, :FS], x[:, :FS]) < -15


@pytest.mark.parametrize(("target", "options"), [("b.mp4", []), ("b.webm", ["--bits", "16"])])
def test_the_advice_for_subtitles_works(cli, refused, target, options):
    Path("a.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\nHello\n")
    ffmpeg(f"{PICTURE} -i a.wav -i a.srt {H264} -c:s copy a.mkv")
    tries = pieces_of_advice(refused("enhance", "a.mkv", "-o", target, *options), options)
    assert [name for name, _ in tries] == ["b.mkv", "b.wav"]
    for name, more in tries:
        assert not enhance(cli, "a.mkv", name, *more)
