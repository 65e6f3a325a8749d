"""A copy of a video in which the first sound track is replaced, and all else is untouched."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, warn
from ctfexp.files._ffmpeg import opened, pictures
from ctfexp.files._writing import within_ceiling
from ctfexp.files.atomic import replacing, require_writable
from ctfexp.files.joints import Span
from ctfexp.files.tracks import Track

# Suffix: the container, and the codec of the new sound.
_FORMATS = {
    ".mp4": ("mp4", "aac"),
    ".m4v": ("mp4", "aac"),
    ".mov": ("mov", "aac"),
    ".mkv": ("matroska", "flac"),
    ".webm": ("webm", "libopus"),
}
_LAYOUTS = dict(enumerate(("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1"), 1))
_BITS_PER_CHANNEL = 128_000
_LOSSY_CEILING, _CEILING = 0.9, 0.999


def require_video_output(path: Path, track: Track, *, channels: int, bits: int | None) -> None:
    """Refuse what `write_video` would fail on."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder. Choose another name")
    require_writable(path.parent)
    with _source(path, track) as source:
        try:
            with av.open(io.BytesIO(), "w", format=_FORMATS[path.suffix.lower()][0]) as target:
                _add_streams(source, target, _codec(path, bits), track.fs, channels)
                target.start_encoding()
        except InputError:
            raise
        except (av.FFmpegError, ValueError, KeyError) as error:
            raise InputError(
                f"{path} cannot hold the tracks of {track.path} with {channels} channel(s) of new "
                f"sound ({error}). End its name in {track.path.suffix} or .mkv, or write a .wav"
            ) from None


def write_video(
    path: Path, chunks: Iterable[Real], track: Track, *, channels: int, bits: int | None
) -> None:
    """`chunks` are on the time axis of `track`, whose file gives the picture."""
    codec = _codec(path, bits)
    ceiling = _LOSSY_CEILING if codec in ("aac", "libopus") else _CEILING
    with (
        within_ceiling(path, chunks, channels, ceiling) as (frames, _),
        _source(path, track) as source,
        replacing(path) as scratch,
        scratch.open("w+b") as file,
        av.open(file, "w", format=_FORMATS[path.suffix.lower()][0]) as target,
    ):
        sound, copies = _add_streams(source, target, codec, track.fs, channels)
        new = _encoded(sound, frames, track)
        waiting = next(new, None)
        for packet in source.demux():
            if packet.stream.index in copies and packet.size:
                stamp = packet.pts if packet.dts is None else packet.dts
                while waiting and waiting.pts * waiting.time_base < (stamp or 0) * packet.time_base:
                    target.mux(waiting)
                    waiting = next(new, None)
                packet.stream = copies[packet.stream.index]
                target.mux(packet)
        target.mux([waiting] if waiting else [])
        for packet in new:
            target.mux(packet)


@contextmanager
def _source(path: Path, track: Track) -> Iterator[Any]:
    if track.start_s is not None:
        with opened(track.path, Span(0, track.path.stat().st_size)) as source:
            if source.format.name == "avi":
                raise InputError(
                    f"cannot write {path}: AVI does not say when its pictures are shown. Convert "
                    f"{track.path} to MP4 first, or end the name in .wav"
                )
            if pictures(source):
                yield source
                return
    raise InputError(f"cannot write {path}: {track.path} has no picture. End the name in .wav")


def _codec(path: Path, bits: int | None) -> str:
    kind, codec = _FORMATS[path.suffix.lower()]
    if bits and kind not in ("mov", "matroska"):
        raise InputError(f"cannot write {path} with {bits} bits. Use .mov or .mkv")
    return f"pcm_s{bits}le" if bits else codec


def _add_streams(
    source: Any, target: Any, codec: str, fs: int, channels: int
) -> tuple[Any, dict[int, Any]]:
    """The new sound's stream, and the others' copies by their old index. The order stays."""
    target.metadata.update(source.metadata)
    target.set_chapters(source.chapters())
    old, copies = source.streams.audio[0], {}
    for stream in source.streams:
        if stream.index == old.index:
            rates = av.Codec(codec, "w").audio_rates or [fs]
            rate = min((r for r in rates if r >= fs), default=max(rates))
            sound = copy = target.add_stream(codec, rate, layout=_LAYOUTS[channels])
            sound.bit_rate = min(_BITS_PER_CHANNEL, 4 * rate) * channels
            if codec == "flac":
                sound.format = "s32"
        elif stream.type == "data" and not _is_copied(stream, source, target):
            continue
        else:
            copy = copies[stream.index] = target.add_stream_from_template(stream, opaque=True)
            copy.time_base = stream.time_base or copy.time_base
        copy.disposition = stream.disposition.value
        stale = ("encoder", "duration", "bps", "number_of", "_stat") if stream is old else ()
        copy.metadata.update(
            {k: text for k, text in stream.metadata.items() if not k.lower().startswith(stale)}
        )
    return sound, copies


def _is_copied(stream: Any, source: Any, target: Any) -> bool:
    """The container writes tracks of timecode and chapters anew, from the tags."""
    if "timecode" in stream.metadata:
        target.metadata["timecode"] = stream.metadata["timecode"]
        return False
    if stream.name == "bin_data" and source.chapters():
        return False
    if stream.name and target.format.name in ("mp4", "mov"):
        return True
    warn(f"track {stream.index + 1} holds data that {target.format.name} cannot, and is left out")
    return False


def _encoded(sound: Any, frames: Iterable[Real], track: Track) -> Iterator[Any]:
    position = round((track.start_s or 0) * track.fs)
    for samples in frames:
        packed = np.ascontiguousarray(samples, np.float32).reshape(1, -1)
        frame = av.AudioFrame.from_ndarray(packed, "flt", sound.layout.name)
        frame.sample_rate, frame.time_base, frame.pts = track.fs, Fraction(1, track.fs), position
        position += len(samples)
        yield from sound.encode(frame)
    yield from sound.encode()
