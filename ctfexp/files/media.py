"""What needs PyAV: sound where its timestamps put it, and a video's copy with other sound."""

import io
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import av.logging
import numpy as np

from ctfexp.dsp.arrays import Real, to_full_scale
from ctfexp.errors import InputError, counted, warn
from ctfexp.files.paths import replacing, require_file_place
from ctfexp.files.reader import CHUNK, Excerpt, Track, count_samples, damaged, not_audio
from ctfexp.files.writer import within_ceiling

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

_KINDS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm"}

_CODECS = {"mp4": "aac", "mov": "aac", "matroska": "flac", "webm": "libopus"}
# By the count of channels. Lossy codecs would leave only the bass of a surround layout's fourth.
_LOSSLESS_LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1")
_AAC_LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "6.0", "7.0", "octagonal")
_BITS_PER_CHANNEL = 128_000
# Tags that describe how a file or a track was made, and so are not true of its copy.
_OF_THE_MAKING = (
    *("major_brand", "minor_version", "compatible_brands", "encoder", "duration"),
    *("bps", "number_of", "_stat"),
)
_TRACK_NAMES = {"video": "picture", "audio": "sound", "subtitle": "subtitles"}


def open_media(path: Path, spans: list[range]) -> Track:
    """The first sound track of the streams in those bytes. They are decoded once, to count."""
    with _opened(path, spans[0]) as container:
        sound = _first_sound(container)
        if (tracks := len(container.streams.audio)) > 1:
            warn(f"{path} has {tracks} sound tracks; only the first with a known codec is read")
        if not (sound.codec_context and sound.sample_rate and sound.channels):
            raise not_audio(path)
        fs, channels = sound.sample_rate, sound.channels
        timed = (each for each in _pictures(container) if each.start_time is not None)
        starts = [each.start_time * each.time_base for each in timed]
    picture_s = float(min(starts)) if starts else None

    def decode(timeline: Timeline | None = None) -> Iterator[Real]:
        for span in spans:
            with _opened(path, span) as container:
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
def _opened(path: Path, span: range | None = None) -> Iterator[Any]:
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


def _first_sound(container: Any) -> Any:
    """Phones add a track in a codec of their own."""
    tracks = container.streams.audio
    return next((track for track in tracks if track.codec_context), tracks[0])


def _pictures(container: Any) -> list[Any]:
    """Cover art is no picture."""
    return [stream for stream in container.streams.video if not _is_cover(stream)]


def _is_cover(stream: Any) -> bool:
    return bool(stream.disposition & av.stream.Disposition.attached_pic)


@contextmanager
def _logged_from(least: int) -> Iterator[list[tuple[int, str, str]]]:
    level, skipping = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_level(least)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as logged:
            yield logged
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(skipping)


def _as_real(frame: Any) -> Real:
    """`(channels, samples)`, with full scale at one. PyAV's own way fails from 8 channels on."""
    channels, name = frame.layout.nb_channels, frame.format.name.removesuffix("p")
    kinds = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
    kind = np.dtype(kinds[name])
    if frame.format.is_planar:
        raw = np.array([np.frombuffer(plane, kind, frame.samples) for plane in frame.planes])
    else:
        raw = np.frombuffer(frame.planes[0], kind, frame.samples * channels).reshape(-1, channels).T
    return to_full_scale(raw).astype(np.float64)


def _frames(container: Any, path: Path, fs: int, channels: int) -> Iterator[_Frame]:
    stream, kind = _first_sound(container), container.format.name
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
            held = frame.time, _as_real(frame)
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
        with _logged_from(av.logging.ERROR) as logged:
            packet = next(packets, None)
            if packet is None or packet.stream.index != stream.index:
                frames = []
            elif container.format.name == "mp3" and re.match(b"ID3|TAG|APETAGEX", bytes(packet)):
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
        """Fill gaps with silence. Under a picture, also cut padding that overlaps at a joint."""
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


def require_video_output(path: Path, track: Track, *, channels: int, bits: int | None) -> None:
    """Refuse what `write_video` would fail on. The advice in a refusal has been tried."""
    require_file_place(path)
    if track.start_s is None:
        raise InputError(f"cannot write {path}: {track.path} has no picture. End the name in .wav")
    with _opened(track.path) as source:
        if not _pictures(source) or source.format.name == "avi":
            lack = "has no times for its pictures" if _pictures(source) else "has no picture"
            raise InputError(f"cannot write {path}: {track.path} {lack}. End the name in .wav")
        if obstacle := _obstacle(source, _KINDS[path.suffix.lower()], channels, bits):
            others = [s for s in _KINDS if not _obstacle(source, _KINDS[s], channels, bits)]
            raise InputError(
                f"{path} cannot hold the tracks of {track.path}: {obstacle}. End the name in "
                + " or ".join([*others, ".wav for the sound alone"])
            )


def write_video(
    path: Path, chunks: Iterable[Real], track: Track, *, channels: int, bits: int | None
) -> None:
    """`chunks` are on the time axis of `track`, whose file gives the picture."""
    kind = _KINDS[path.suffix.lower()]
    with _opened(track.path) as source, replacing(path) as new:
        sound = _choose_sound(kind, _first_sound(source), channels, bits)
        assert sound
        # The boxes of Dolby Vision, 360 degrees and 3D are no part of the standard, and tags such
        # as com.apple.quicktime.make need QuickTime's list of keys.
        has_keys = any("." in key for key in source.metadata)
        flags = "+faststart+use_metadata_tags" if has_keys else "+faststart"
        options = {"strict": "unofficial", "movflags": flags} if kind in ("mp4", "mov") else {}
        with (
            within_ceiling(path, chunks, channels, sound.ceiling) as (frames, _),
            # By its name, as moving the index to the front opens the file again.
            av.open(f"file:{new.absolute()}", "w", kind, container_options=options) as target,
        ):
            stream, copies = _add_streams(source, target, sound)
            places = {old: each.index for old, each in copies.items()}
            start_s = (track.start_s or 0) - _start_s(source)
            _remux(source, target, sound.encoded(stream, frames, start_s), copies)
        with _opened(new) as copy:
            lacking = list(_lacking(source, copy, places))
    for what in lacking:
        warn(f"compared with {track.path}, {path} lacks {what}")


@dataclass(frozen=True)
class _SoundFormat:
    codec: str
    layout: str
    fs: int
    is_unmapped: bool = False
    """Opus's way to say that the channels are no loudspeakers'."""

    @property
    def ceiling(self) -> float:
        """The highest peak that it can take. Lossy codecs overshoot."""
        return 0.9 if self.codec in ("aac", "libopus") else 0.999

    def add_to(self, target: Any) -> Any:
        rates = av.Codec(self.codec, "w").audio_rates or [self.fs]
        rate = min((r for r in rates if r >= self.fs), default=max(rates))
        options = {"mapping_family": "255"} if self.is_unmapped else {}
        stream = target.add_stream(self.codec, rate, options, layout=self.layout)
        stream.bit_rate = min(_BITS_PER_CHANNEL, 4 * rate) * stream.layout.nb_channels
        if self.codec == "flac":
            stream.format = "s32"
        return stream

    def encoded(self, stream: Any, frames: Iterable[Real], start_s: float) -> Iterator[Any]:
        """The packets of pieces `(samples, channels)`."""
        position = round(start_s * self.fs)
        for samples in frames:
            packed = np.ascontiguousarray(samples, np.float32).reshape(1, -1)
            frame = av.AudioFrame.from_ndarray(packed, "flt", self.layout)
            frame.sample_rate, frame.time_base, frame.pts = self.fs, Fraction(1, self.fs), position
            position += len(samples)
            yield from stream.encode(frame)
        yield from stream.encode()


def _choose_sound(kind: str, old: Any, channels: int, bits: int | None) -> _SoundFormat | None:
    """A format that keeps every channel whole and in its place, in a container of that `kind`."""
    codec, fs = f"pcm_s{bits}le" if bits else _CODECS[kind], old.codec_context.sample_rate
    if (bits and kind not in ("mov", "matroska")) or (channels > 8 and codec in ("aac", "flac")):
        return None
    if codec == "libopus" or channels > 8:
        layout = _AAC_LAYOUTS[channels - 1] if channels < 3 else f"{channels} channels"
        return _SoundFormat(codec, layout, fs, is_unmapped=codec == "libopus" and channels > 2)
    is_surround = (old.layout.nb_channels, old.codec_context.codec.lossless) == (channels, False)
    if is_surround and old.layout.name.startswith(("5.1", "7.1")):
        return _SoundFormat(codec, old.layout.name[:3], fs)
    layouts = _AAC_LAYOUTS if codec == "aac" else _LOSSLESS_LAYOUTS
    return _SoundFormat(codec, layouts[channels - 1], fs)


def _obstacle(source: Any, kind: str, channels: int, bits: int | None) -> str:
    """Why a container of that kind cannot take the copy; empty if it can."""
    sound = _choose_sound(kind, _first_sound(source), channels, bits)
    if sound is None:
        depth = f" of {bits} bits" if bits else ""
        return f"it has no place for {counted(channels, 'whole channel')}{depth}"
    try:
        with av.open(io.BytesIO(), "w", format=kind) as target:
            _add_streams(source, target, sound)
            target.start_encoding()
    except (av.FFmpegError, ValueError) as error:
        return str(getattr(error, "strerror", None) or error)
    return ""


def _add_streams(source: Any, target: Any, sound: _SoundFormat) -> tuple[Any, dict[int, Any]]:
    """The new sound's stream, and the others' copies by their old index. The order stays."""
    target.metadata.update(_tags(source))
    chapters = source.chapters()
    for chapter in chapters:
        earlier = round(_start_s(source) / chapter["time_base"])
        chapter.update({key: max(0, chapter[key] - earlier) for key in ("start", "end")})
    target.set_chapters(chapters)
    copies = {}
    for stream in source.streams:
        if stream.type == "data" and "timecode" in stream.metadata:
            target.metadata["timecode"] = stream.metadata["timecode"]
        if stream is _first_sound(source):
            copy = new = sound.add_to(target)
        elif _can_be_copied(stream, source, target.format.name):
            copy = copies[stream.index] = _copy_of(stream, target)
            if stream.type == "video" and _keeps_its_tag(stream.codec_context, target.format.name):
                copy.codec_context.codec_tag = stream.codec_context.codec_tag
        else:
            continue
        copy.disposition = stream.disposition.value
        copy.metadata.update(_tags(stream))
    return new, copies


def _can_be_copied(stream: Any, source: Any, kind: str) -> bool:
    """What cannot is not worth a refusal."""
    is_quicktime = kind in ("mp4", "mov")
    if stream.type == "data":
        return bool(stream.name) and is_quicktime and not _is_written_anew(stream, source)
    if stream.type == "attachment":
        return kind == "matroska"
    return stream.codec_context is not None and (is_quicktime or not _is_cover(stream))


def _is_written_anew(stream: Any, source: Any) -> bool:
    """The container makes the tracks of timecode and chapters from the tags."""
    if stream.type != "data":
        return False
    return "timecode" in stream.metadata or (stream.name == "bin_data" and bool(source.chapters()))


def _start_s(source: Any) -> float:
    """A broadcast's clock starts anywhere, and a copy's at zero."""
    return float(max(0, source.start_time or 0) / av.time_base)


def _copy_of(stream: Any, target: Any) -> Any:
    copy = target.add_stream_from_template(stream, opaque=True)
    copy.time_base = stream.time_base or copy.time_base
    if stream.type == "video" and stream.sample_aspect_ratio:
        copy.codec_context.sample_aspect_ratio = stream.sample_aspect_ratio
    if stream.type == "video" and stream.average_rate:
        copy.codec_context.framerate = stream.average_rate
    return copy


def _keeps_its_tag(codec: Any, kind: str) -> bool:
    """The tags of ProRes and HEVC say more than their names."""
    is_hevc = codec.codec_tag in ("hvc1", "dvh1") and kind in ("mp4", "mov")
    return is_hevc or (codec.name == "prores" and codec.codec_tag.startswith("ap"))


def _tags(described: Any) -> dict[str, str]:
    tags = described.metadata.items()
    return {key: text for key, text in tags if not key.lower().startswith(_OF_THE_MAKING)}


def _remux(source: Any, target: Any, sound: Iterator[Any], copies: dict[int, Any]) -> None:
    """The packets of the source go to their tracks' `copies`, with those of `sound` in between."""
    waiting, start_s = next(sound, None), _start_s(source)
    for packet in source.demux():
        if packet.stream.index not in copies or not packet.size:
            continue
        earlier = round(start_s / packet.time_base) if start_s else 0
        stamps = (packet.pts, packet.dts)
        packet.pts, packet.dts = (None if stamp is None else stamp - earlier for stamp in stamps)
        time = (packet.dts or packet.pts or 0) * packet.time_base
        while waiting and waiting.pts * waiting.time_base < time:
            target.mux(waiting)
            waiting = next(sound, None)
        packet.stream = copies[packet.stream.index]
        target.mux(packet)
    for packet in itertools.chain([waiting] if waiting else [], sound):
        target.mux(packet)


def _lacking(source: Any, copy: Any, places: dict[int, int]) -> Iterator[str]:
    """What the finished copy does not have. `places` has the new index of each copied track."""
    before, after = _properties(source), _properties(copy)
    for stream in source.streams:
        if stream is _first_sound(source) or _is_written_anew(stream, source):
            continue
        kind = "cover" if _is_cover(stream) else _TRACK_NAMES.get(stream.type, stream.type)
        track = f"track {stream.index + 1} ({kind})"
        if places.get(stream.index) not in after:
            yield track
        elif not _is_cover(stream):
            lost = before[stream.index] - after[places[stream.index]]
            yield from (f"the {name} of {track}" for name in sorted(lost))
    kept = {key.lower() for each in (copy, *copy.streams) for key in each.metadata}
    yield from (f"the tag {key.lower()}" for key in _tags(source) if key.lower() not in kept)
    if len(copy.chapters()) < len(source.chapters()):
        yield "the chapters"


def _properties(container: Any) -> dict[int, set[str]]:
    """By track: its language and shape, and side data such as rotation, HDR and 3D.

    PyAV shows side data only in the text that describes a file.
    """
    found: dict[int, set[str]] = {stream.index: set() for stream in container.streams}
    for stream in container.streams:
        if stream.metadata.get("language", "und") != "und":
            found[stream.index].add("language")
        if stream.type == "video" and stream.codec_context:
            shape = stream.width * float(stream.sample_aspect_ratio or 1) / max(1, stream.height)
            found[stream.index].add(f"shape of {shape:.2f}:1")
    with _logged_from(av.logging.INFO):
        description = container.dumps_format()
    for index, text in re.findall(r"(?ms)^ +Stream #\d+:(\d+)(.*?)(?=^ +Stream #|\Z)", description):
        names = re.findall(r"(?m)^ {6}([^:,\n]+)", text.partition("    Side data:\n")[2])
        needed = (name for name in names if not name.lower().startswith(("cpb", "audio service")))
        found[int(index)] |= set(map(str.strip, needed))
    return found
