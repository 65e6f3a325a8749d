"""Decoding through PyAV, for what libsndfile cannot read whole. Imported only for such files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import av
import av.logging
import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, warn
from ctfexp.files._timeline import Timeline
from ctfexp.files.containers import damaged, not_audio
from ctfexp.files.joints import Span

# No playlist format is listed, so a file cannot make FFmpeg open another file or an address.
_OPTIONS = {
    "format_whitelist": "mov,matroska,ogg,flac,mp3,aac,ac3,eac3,asf,avi,amr,mpegts,mpeg,flv,wv,ape"
    ",caf,wav",
    "protocol_whitelist": "none",
}
# Tags need not be UTF-8. From version 19, PyAV has no option for that, and needs none.
_ANY_TAGS = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
_TIMED = ("mov", "matroska", "mpeg", "flv", "asf", "avi")
_TAGS = (b"ID3", b"TAG", b"APETAGEX")
# Containers round their times, and count a codec's delay and padding in different ways.
_SLACK_S = 0.2


def describe(path: Path, span: Span) -> tuple[int, int]:
    """The rate and the channel count of the first sound track."""
    with opened(path, span) as container:
        if (tracks := len(container.streams.audio)) > 1:
            is_first = first_sound(container) is container.streams.audio[0]
            which = "the first" if is_first else "the first with a known codec"
            warn(f"{path} has {tracks} sound tracks; only {which} is read")
        codec = first_sound(container).codec_context
        if codec is None or not codec.sample_rate or not codec.channels:
            raise not_audio(path)
        return codec.sample_rate, codec.channels


def decode(path: Path, span: Span, fs: int, channels: int, timeline: Timeline) -> Iterator[Real]:
    """Consecutive pieces `(channels, samples)`, on the picture's time axis if there is one.

    Gaps in the timestamps become silence. Any other sign of lost sound is a refusal.
    """
    with opened(path, span) as container:
        frames = _frames(container, path, span, fs, channels)
        if container.format.name.startswith(_TIMED):
            timed = [s for s in pictures(container) if s.start_time is not None]
            timeline.picture_s = min((_start_s(s) for s in timed), default=None)
            timeline.longest_s = (container.duration or 0) / av.time_base + _SLACK_S
            yield from timeline.place(frames)
        else:
            yield from (piece for _, piece in frames)
        if timeline.is_broken:
            raise damaged(path)


def first_sound(container: Any) -> Any:
    """Phones add a track in a codec of their own."""
    tracks = container.streams.audio
    return next((track for track in tracks if track.codec_context), tracks[0])


def pictures(container: Any) -> list[Any]:
    """Cover art is no picture."""
    return [stream for stream in container.streams.video if not is_cover(stream)]


def is_cover(stream: Any) -> bool:
    return bool(stream.disposition & av.stream.Disposition.attached_pic)


def _start_s(stream: Any) -> float:
    return float(stream.start_time * stream.time_base)


def _frames(
    container: Any, path: Path, span: Span, fs: int, channels: int
) -> Iterator[tuple[float | None, Real]]:
    """Each frame's time and samples."""
    stream, kind = first_sound(container), container.format.name
    stream.codec_context.options = {"err_detect": "crccheck+explode"}
    if kind == "caf" and stream.codec_context.name == "alac":
        # Its last packet is short already, and FFmpeg would cut the difference once more.
        stream.codec_context.options |= {"flags2": "+skip_manual"}
    count, start, end, latest, awaited = 0, None, 0.0, 0.0, span.packets
    held: tuple[float | None, Real] | None = None
    for packet, frames in _packets(container, stream, path):
        awaited -= packet.size > 0
        if packet.pts is not None:
            latest = max(latest, (packet.pts + (packet.duration or 0)) * packet.time_base)
        for frame in frames:
            if (frame.sample_rate, len(frame.layout.channels)) != (fs, channels):
                raise InputError(
                    f"{path} changes its rate or channel count part-way. Split it there"
                )
            if held:
                yield held
            held, count = (frame.time, as_real(frame, channels)), count + frame.samples
            if frame.time is not None:
                start, end = frame.time if start is None else start, frame.time + frame.samples / fs
    lost_inside = 0 if kind.startswith(_TIMED) else end - (start or 0) - count / fs
    # Only these state their length; for the others FFmpeg may guess it.
    indexed = kind.startswith(("mov", "matroska", "flac", "avi", "wv", "ape", "caf"))
    lost_at_end = (container.duration or 0) / av.time_base - latest if indexed else 0
    if not held or awaited > 0 or max(lost_inside, lost_at_end) > _SLACK_S + 1e-3 * count / fs:
        raise damaged(path)
    time, last = held
    if kind.startswith("mov") and stream.duration and time is not None:
        stated_s = float(((stream.start_time or 0) + stream.duration) * stream.time_base)
        if (real := round((stated_s - time) * fs)) > 0:  # The rest is the codec's padding.
            last = last[:, :real]
    yield time, last


def _packets(container: Any, stream: Any, path: Path) -> Iterator[tuple[Any, list[Any]]]:
    """The packets of all streams, with the frames of `stream`.

    A demuxer skips what it cannot parse and only logs that, so the log is read.
    """
    packets = container.demux()
    while True:
        with logged_from(av.logging.ERROR) as logged:
            packet = next(packets, None)
            if packet is None or packet.stream.index != stream.index:
                frames = []
            elif bytes(packet).startswith(_TAGS) and container.format.name == "mp3":
                continue  # Between two joined files.
            elif packet.is_corrupt:
                raise damaged(path)
            else:
                frames = packet.decode()
        if any(name in (container.format.name, stream.codec_context.name) for _, name, _ in logged):
            raise damaged(path)
        if packet is None:
            return
        yield packet, frames


@contextmanager
def logged_from(least: int) -> Iterator[list[tuple[int, str, str]]]:
    level, skipping = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_level(least)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as logged:
            yield logged
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(skipping)


def as_real(frame: Any, channels: int) -> Real:
    name = frame.format.name.removesuffix("p")
    kind = np.dtype(
        {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4"}.get(name, "f8")
    )
    if frame.format.is_planar:
        raw = np.array([np.frombuffer(plane, kind, frame.samples) for plane in frame.planes])
    else:
        raw = np.frombuffer(frame.planes[0], kind, frame.samples * channels).reshape(-1, channels).T
    samples: Real = raw.astype(np.float64)
    if kind.kind == "f":
        return samples
    return samples / 2.0 ** (8 * kind.itemsize - 1) - (kind.kind == "u")


@contextmanager
def opened(path: Path, span: Span) -> Iterator[Any]:
    with path.open("rb") as file:
        try:
            container = av.open(_Window(file, span), container_options=_OPTIONS, **_ANY_TAGS)
        except (av.FFmpegError, ValueError):
            raise not_audio(path) from None
        with container:
            if not container.streams.audio:
                raise InputError(f"{path} has no sound track, or is damaged. Check the file")
            try:
                yield container
            except (av.FFmpegError, IndexError):
                raise damaged(path) from None


class _Window:
    """A span as a file. It has no name, so FFmpeg goes by the content."""

    def __init__(self, file: BinaryIO, span: Span) -> None:
        self._file, self._start, self._size = file, span.start, span.stop - span.start
        self._position = 0

    def read(self, count: int) -> bytes:
        if self._position >= self._size:
            return b""
        self._file.seek(self._start + self._position)
        content = self._file.read(min(count, self._size - self._position))
        self._position += len(content)
        return content

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = 0) -> int:
        target = offset + (0, self._position, self._size)[whence]
        if target < 0:  # As a damaged file can ask.
            return -1
        self._position = target
        return target
