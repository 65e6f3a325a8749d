"""Decoding through PyAV. The sound of a video is put where its timestamps say."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import av
import av.logging
import numpy as np

from ctfexp.dsp.arrays import Real, to_full_scale
from ctfexp.errors import InputError, counted, warn
from ctfexp.files.decode import CHUNK, Excerpt, Track, count_samples, damaged, not_audio

# No playlist format is listed, so a file cannot make FFmpeg open another file or an address.
_OPTIONS = {
    "format_whitelist": "mov,matroska,ogg,flac,mp3,aac,ac3,eac3,asf,avi,amr,mpegts,mpeg,flv,wv,ape"
    ",caf,wav",
    "protocol_whitelist": "none",
}
# Tags need not be UTF-8. From version 19, PyAV has no option for that, and needs none.
_ANY_TAGS = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
_TIMED = ("mov", "matroska", "mpeg", "flv", "asf", "avi")
_STATES_ITS_LENGTH = ("mov", "matroska", "flac", "avi", "wv", "ape", "caf")
_SLACK_S = 0.2  # Containers round their times, and count a codec's padding in different ways.
_LASTING_S = 0.5  # The timestamps of live recordings jitter. Only a shift that lasts is real.
_IN_SYNC_S = 0.004  # A smaller shift against the picture is rounding.
_WITHOUT_PICTURE_S = 0.03  # The same, where nothing depends on it.
_CODEC_DELAY_S = 0.1  # So much sound may precede the picture without being any.
_LONGEST_OVERLAP_S = 0.25  # More is no padding at a joint, but a clock that was set back.

_Frame = tuple[float | None, Real]
"""Its time in seconds, and its samples."""


def open_media(path: Path, spans: list[range]) -> Track:
    """The first sound track of the streams in those bytes. They are decoded once, to count."""
    with opened(path, spans[0]) as container:
        sound = first_sound(container)
        if (tracks := len(container.streams.audio)) > 1:
            warn(f"{path} has {tracks} sound tracks; only the first with a known codec is read")
        if not (sound.codec_context and sound.sample_rate and sound.channels):
            raise not_audio(path)
        fs, channels = sound.sample_rate, sound.channels
        starts = [
            s.start_time * s.time_base for s in pictures(container) if s.start_time is not None
        ]
    picture_s = float(min(starts)) if starts else None

    def decode(timeline: Timeline | None = None) -> Iterator[Real]:
        for span in spans:
            with opened(path, span) as container:
                frames = _frames(container, path, fs, channels)
                if container.format.name.startswith(_TIMED):
                    yield from (timeline or Timeline(fs, picture_s)).place(frames)
                else:
                    yield from (piece for _, piece in frames)

    timeline = Timeline(fs, picture_s)
    samples = count_samples(decode(timeline))
    for remark in timeline.remarks():
        warn(f"{path} {remark}")
    return Track(path, fs, channels, samples, decode, timeline.start_s)


@contextmanager
def opened(path: Path, span: range | None = None) -> Iterator[Any]:
    """FFmpeg is not told the file's name, so it goes by the content."""
    with path.open("rb") as file:
        try:
            excerpt = Excerpt(file, span or range(path.stat().st_size))
            container = av.open(excerpt, container_options=_OPTIONS, **_ANY_TAGS)
        except (av.FFmpegError, ValueError):
            raise not_audio(path) from None
        with container:
            if not container.streams.audio:
                raise InputError(f"{path} has no sound track, or is damaged. Check the file")
            try:
                yield container
            except (av.FFmpegError, IndexError):
                raise damaged(path) from None


def first_sound(container: Any) -> Any:
    """Phones add a track in a codec of their own."""
    tracks = container.streams.audio
    return next((track for track in tracks if track.codec_context), tracks[0])


def pictures(container: Any) -> list[Any]:
    """Cover art is no picture."""
    return [stream for stream in container.streams.video if not is_cover(stream)]


def is_cover(stream: Any) -> bool:
    return bool(stream.disposition & av.stream.Disposition.attached_pic)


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


def as_real(frame: Any) -> Real:
    """`(channels, samples)`, with full scale at one. PyAV's own way fails from eight channels on."""
    channels, name = frame.layout.nb_channels, frame.format.name.removesuffix("p")
    kinds = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
    kind = np.dtype(kinds[name])
    if frame.format.is_planar:
        raw = np.array([np.frombuffer(plane, kind, frame.samples) for plane in frame.planes])
    else:
        raw = np.frombuffer(frame.planes[0], kind, frame.samples * channels).reshape(-1, channels).T
    return to_full_scale(raw).astype(np.float64)


def _frames(container: Any, path: Path, fs: int, channels: int) -> Iterator[_Frame]:
    stream, kind = first_sound(container), container.format.name
    stream.codec_context.options = {"err_detect": "crccheck+explode"}
    if kind == "caf" and stream.codec_context.name == "alac":
        # Its last packet is short already, and FFmpeg would cut the difference once more.
        stream.codec_context.options |= {"flags2": "+skip_manual"}
    stated_s, reached_s = (container.duration or 0) / av.time_base, 0.0
    latest_s = max(0, container.start_time or 0) / av.time_base + stated_s + _SLACK_S
    held: _Frame | None = None
    for packet, frames in _packets(container, stream, path):
        if packet.pts is not None:
            reached_s = max(reached_s, (packet.pts + (packet.duration or 0)) * packet.time_base)
        for frame in frames:
            if (frame.sample_rate, frame.layout.nb_channels) != (fs, channels):
                raise InputError(f"{path} changes its rate or channel count. Split it there")
            if held:
                yield held
            held = frame.time, as_real(frame)
        if kind.startswith(("mov", "matroska")) and stated_s and reached_s > 2 * latest_s:
            raise damaged(path)  # A garbled time would be filled with hours of silence.
    if not held or (kind.startswith(_STATES_ITS_LENGTH) and reached_s < stated_s - _SLACK_S):
        raise damaged(path)
    time, last = held
    if kind.startswith("mov") and stream.duration and time is not None:
        end_s = float(((stream.start_time or 0) + stream.duration) * stream.time_base)
        if (real := round((end_s - time) * fs)) > 0:  # The rest is the codec's padding.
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
            elif (
                bytes(packet).startswith((b"ID3", b"TAG", b"APETAGEX"))
                and container.format.name == "mp3"
            ):
                continue  # Tags between joined files that do not state their size.
            elif packet.is_corrupt:
                raise damaged(path)
            else:
                frames = packet.decode()
        if any(name in (container.format.name, stream.codec_context.name) for _, name, _ in logged):
            raise damaged(path)
        if packet is None:
            return
        yield packet, frames


@dataclass
class Timeline:
    """Keeps sound in its place against the picture, which starts at `picture_s` if there is one."""

    fs: int
    picture_s: float | None = None
    start_s: float | None = None
    """The time of the first sample that `place` gives."""
    gaps_s: list[float] = field(default_factory=list)
    overlaps_s: list[float] = field(default_factory=list)

    def place(self, frames: Iterable[_Frame]) -> Iterator[Real]:
        """Fill gaps with silence. Under a picture, also cut the padding that overlaps at a joint."""
        tolerance = self.fs * (_WITHOUT_PICTURE_S if self.picture_s is None else _IN_SYNC_S)
        explained, surplus = None, 0
        for piece, lateness in self._with_lateness(frames):
            if explained is None:
                explained = self._begin(lateness[0] / self.fs) * self.fs
                move = shift = round(lateness[0] - explained)
            else:
                shift = _lasting([late - explained for late in lateness], tolerance)
                is_padding = self.picture_s is not None and -shift <= _LONGEST_OVERLAP_S * self.fs
                move = shift if shift > 0 or is_padding else 0
                if move:
                    (self.gaps_s if move > 0 else self.overlaps_s).append(abs(move) / self.fs)
            explained += shift  # The part of the lateness that has been dealt with.
            for done in range(0, move, CHUNK):
                yield np.zeros((len(piece), min(CHUNK, move - done)))
            surplus += max(0, -move)
            yield piece[:, surplus:]
            surplus = max(0, surplus - piece.shape[1])

    def remarks(self) -> Iterator[str]:
        if self.gaps_s:
            gaps = counted(len(self.gaps_s), "gap")
            yield f"has {gaps} in its sound, filled with silence: {sum(self.gaps_s):.2f} s in all"
        if self.overlaps_s:
            yield f"has {sum(self.overlaps_s):.2f} s of sound that overlaps at joints, and is cut"
        if self.picture_s is not None and self.start_s not in (None, self.picture_s):
            lead = self.picture_s - (self.start_s or 0)
            yield f"has sound that starts {lead:.2f} s before its picture; all of it is read"

    def _begin(self, sound_s: float) -> float:
        """Time starts with the picture, unless more than a codec's delay of sound precedes it."""
        self.start_s = sound_s
        if self.picture_s is not None and sound_s > self.picture_s - _CODEC_DELAY_S:
            self.start_s = self.picture_s
        return self.start_s

    def _with_lateness(self, frames: Iterable[_Frame]) -> Iterator[tuple[Real, list[float]]]:
        """Each piece, and by how many samples it and the next ones are stamped after their turn."""
        ahead: deque[tuple[Real, float, int]] = deque()
        count, lateness = 0, 0.0
        for time, piece in frames:
            lateness = lateness if time is None else time * self.fs - count
            ahead.append((piece, lateness, count))
            count += piece.shape[1]
            if count - ahead[0][2] > _LASTING_S * self.fs and len(ahead) > 2:
                yield ahead[0][0], [late for _, late, _ in ahead]
                ahead.popleft()
        while ahead:
            yield ahead[0][0], [late for _, late, _ in ahead]
            ahead.popleft()


def _lasting(errors: list[float], tolerance: float) -> int:
    """The part of the first error that all the next share, if that is beyond the tolerance."""
    if min(errors) > tolerance:
        return round(min(errors))
    has_settled = len(errors) > 2 and min(errors[:3]) > errors[0] - tolerance / 4
    return round(max(errors)) if max(errors) < -tolerance and has_settled else 0
