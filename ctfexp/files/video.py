"""A copy of a video in which the first sound track is replaced. What it lacks is named."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import av.logging
import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, counted, warn
from ctfexp.files.decode import Track
from ctfexp.files.media import as_real, first_sound, is_cover, logged_from, opened, pictures
from ctfexp.files.paths import replacing, require_writable
from ctfexp.files.writer import within_ceiling

_KINDS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm"}

_CODECS = {"mp4": "aac", "mov": "aac", "matroska": "flac", "webm": "libopus"}
_LAYOUTS = {
    1: ["mono"],
    2: ["stereo"],
    3: ["3.0"],
    4: ["4.0", "quad"],
    5: ["5.0"],
    6: ["5.1", "6.0", "hexagonal"],
    7: ["6.1", "7.0"],
    8: ["7.1", "octagonal"],
}
_BITS_PER_CHANNEL = 128_000
# Tags that describe how a file or a track was made, and so are not true of its copy.
_OF_THE_MAKING = (
    *("major_brand", "minor_version", "compatible_brands", "encoder", "duration"),
    *("bps", "number_of", "_stat"),
)
_TRACK_NAMES = {"video": "picture", "audio": "sound", "subtitle": "subtitles"}


def require_video_output(path: Path, track: Track, *, channels: int, bits: int | None) -> None:
    """Refuse what `write_video` would fail on. The advice in a refusal has been tried."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder. Choose another name")
    require_writable(path.parent)
    if track.start_s is None:
        raise InputError(f"cannot write {path}: {track.path} has no picture. End the name in .wav")
    with opened(track.path) as source:
        if not pictures(source) or source.format.name == "avi":
            lack = (
                "does not say when its pictures are shown" if pictures(source) else "has no picture"
            )
            raise InputError(f"cannot write {path}: {track.path} {lack}. End the name in .wav")
        if obstacle := _obstacle(source, _KINDS[path.suffix.lower()], channels, bits):
            others = [
                s for s, kind in _KINDS.items() if not _obstacle(source, kind, channels, bits)
            ]
            raise InputError(
                f"{path} cannot hold the tracks of {track.path}: {obstacle}. End the name in "
                + " or ".join([*others, ".wav for the sound alone"])
            )


def write_video(
    path: Path, chunks: Iterable[Real], track: Track, *, channels: int, bits: int | None
) -> None:
    """`chunks` are on the time axis of `track`, whose file gives the picture."""
    kind = _KINDS[path.suffix.lower()]
    with opened(track.path) as source, replacing(path) as new:
        sound = _choose_sound(kind, first_sound(source), channels, bits)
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
            start_s = (track.start_s or 0) - _start_s(source)
            _remux(source, target, sound.encoded(stream, frames, start_s), copies)
        with opened(new) as copy:
            places = {old: each.index for old, each in copies.items()}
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
    """The first format that gives every channel back whole, in a container of that `kind`."""
    if bits and kind not in ("mov", "matroska"):
        return None
    codec, fs = f"pcm_s{bits}le" if bits else _CODECS[kind], old.codec_context.sample_rate
    own = [old.layout.name] if old.layout.nb_channels == channels > 2 else []
    layouts = [*own, *_LAYOUTS.get(channels, []), f"{channels} channels"]
    formats = [_SoundFormat(codec, layout, fs) for layout in layouts]
    if codec == "libopus":
        formats.append(_SoundFormat(codec, layouts[-1], fs, is_unmapped=True))
    for each in formats:
        # A lossy surround track has nothing but bass in its bass channel.
        has_bass = each.layout in own and not old.codec_context.codec.lossless
        with suppress(av.FFmpegError, ValueError):
            if _comes_back_whole(each, kind, has_bass):
                return each
    return None


def _comes_back_whole(sound: _SoundFormat, kind: str, has_bass: bool) -> bool:
    """Codecs reorder a layout's channels, or treat them unequally. So each gets its own tone."""
    names = [channel.name for channel in av.AudioLayout(sound.layout).channels]
    hertz = 800 + 30 * np.arange(len(names))
    hertz[[has_bass and name == "LFE" for name in names]] = 60
    tones = 0.3 * np.sin(2 * np.pi * np.outer(np.arange(sound.fs // 4) / sound.fs, hertz))
    content = io.BytesIO()
    with av.open(content, "w", format=kind) as target:
        target.mux(list(sound.encoded(sound.add_to(target), [tones], 0)))
    content.seek(0)
    with av.open(content, "r") as source:
        frames = list(source.decode(audio=0))
    back = np.hstack([as_real(frame) for frame in frames])
    found = np.abs(np.fft.rfft(back, frames[0].sample_rate)).argmax(axis=1)
    return bool(np.all(np.abs(found - hertz) < 10) and back.std(axis=1).min() > 0.1)


def _obstacle(source: Any, kind: str, channels: int, bits: int | None) -> str:
    """Why a container of that kind cannot take the copy; empty if it can."""
    sound = _choose_sound(kind, first_sound(source), channels, bits)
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
        if stream is first_sound(source):
            copy = new = sound.add_to(target)
        elif _can_be_copied(stream, source, target.format.name):
            copy = copies[stream.index] = _copy_of(stream, target)
            if stream.type in ("video", "audio") and _takes_the_tag(stream, target.format.name):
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
    return stream.codec_context is not None and (is_quicktime or not is_cover(stream))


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


def _takes_the_tag(stream: Any, kind: str) -> bool:
    """A codec's tag can say more than its name, as HEVC's and ProRes's do."""
    tag = stream.codec_context.codec_tag
    if tag.isprintable() and (kind in ("mp4", "mov") or stream.codec_context.name == "prores"):
        with suppress(av.FFmpegError), av.open(io.BytesIO(), "w", format=kind) as trial:
            _copy_of(stream, trial).codec_context.codec_tag = tag
            trial.start_encoding()
            return True
    return False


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
        if stream is first_sound(source) or _is_written_anew(stream, source):
            continue
        kind = "cover" if is_cover(stream) else _TRACK_NAMES.get(stream.type, stream.type)
        track = f"track {stream.index + 1} ({kind})"
        if places.get(stream.index) not in after:
            yield track
        elif not is_cover(stream):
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
    with logged_from(av.logging.INFO):
        description = container.dumps_format()
    for index, text in re.findall(r"(?ms)^ +Stream #\d+:(\d+)(.*?)(?=^ +Stream #|\Z)", description):
        names = re.findall(r"(?m)^ {6}([^:,\n]+)", text.partition("    Side data:\n")[2])
        derived = ("cpb", "audio service type")  # No player needs these.
        found[int(index)] |= {
            name.strip() for name in names if not name.lower().startswith(derived)
        }
    return found
