"""Writing the copy, and refusing beforehand what it would fail on."""

import io
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import av

from ctfexp._wording import counted
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, warn
from ctfexp.files._ffmpeg import first_sound, is_cover, opened, pictures
from ctfexp.files._video import copies, matroska, quicktime
from ctfexp.files._video.changes import changes
from ctfexp.files._video.sound import choose_sound
from ctfexp.files._writing import within_ceiling
from ctfexp.files.atomic import replacing, require_writable
from ctfexp.files.joints import Span
from ctfexp.files.tracks import Track

_KINDS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm"}
_ADVISED = (".mp4", ".mov", ".mkv", ".webm")


def require_video_output(path: Path, track: Track, *, channels: int, bits: int | None) -> None:
    """The advice in a refusal has been tried."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder. Choose another name")
    require_writable(path.parent)
    with _source(path, track) as source:

        def works(suffix: str, channels: int = channels, bits: int | None = bits) -> bool:
            return not _obstacle(source, _KINDS[suffix], channels, bits)

        suffix = path.suffix.lower()
        if not (obstacle := _obstacle(source, _KINDS[suffix], channels, bits)):
            return
        advice = []
        if others := list(filter(works, _ADVISED)):
            advice.append(f"end the name in {' or '.join(others)}")
        elif not bits and (others := [each for each in _ADVISED if works(each, bits=24)]):
            advice.append(f"give --bits 24 and end the name in {' or '.join(others)}")
        advice += ["leave out --bits"] * bool(bits and works(suffix, bits=None))
        advice += ["leave out --all-channels"] * (channels > 1 and works(suffix, channels=1))
    advice.append("end the name in .wav for the sound alone")
    raise InputError(
        f"{path} cannot hold the tracks of {track.path}: {obstacle}. You can {', or '.join(advice)}"
    )


def write_video(
    path: Path, chunks: Iterable[Real], track: Track, *, channels: int, bits: int | None
) -> None:
    """`chunks` are on the time axis of `track`, whose file gives the picture."""
    require_video_output(path, track, channels=channels, bits=bits)
    kind = _KINDS[path.suffix.lower()]
    with _source(path, track) as source, replacing(path) as new:
        sound = choose_sound(kind, first_sound(source), channels, bits)
        assert sound
        options = copies.container_options(source, track.path, kind)
        boxes = quicktime.picture_boxes(track.path) if kind == "mov" else b""
        with (
            within_ceiling(path, chunks, channels, sound.ceiling) as (frames, _),
            # By its name, as moving the index to the front opens the file again.
            av.open(f"file:{new.absolute()}", "w", kind, container_options=options) as target,
        ):
            stream, streams = copies.add_streams(source, target, sound, _covers(source))
            if boxes:
                quicktime.make_room(streams[pictures(source)[0].index], boxes)
            start_s = (track.start_s or 0) - copies.start_s(source)
            _mux(track.path, target, sound.encoded(stream, frames, start_s), streams)
        if boxes:
            quicktime.write_boxes(new, boxes)
        if kind in matroska.KINDS:
            matroska.write_shapes(new, matroska.shapes(source))
        with _opened(new) as copy:
            differences = list(changes(source, copy, kind))
    for difference in differences:
        warn(f"compared with {track.path}, {path} {difference}")


def _obstacle(source: Any, kind: str, channels: int, bits: int | None) -> str:
    """Why a container of that kind cannot take the copy; empty if it can."""
    sound = choose_sound(kind, first_sound(source), channels, bits)
    if sound is None:
        depth = f" of {bits} bits" if bits else ""
        return f"it has no place for {counted(channels, 'whole channel')}{depth}"
    try:
        with av.open(io.BytesIO(), "w", format=kind) as target:
            copies.add_streams(source, target, sound, {})
            target.start_encoding()
    except (av.FFmpegError, ValueError) as error:
        return str(getattr(error, "strerror", None) or error)
    return ""


def _mux(path: Path, target: Any, new: Iterator[Any], streams: dict[int, Any]) -> None:
    """The packets of the file's tracks go to their `streams`, with the `new` ones in between."""
    with _opened(path) as source:
        start_s = copies.start_s(source)
        waiting = next(new, None)
        for packet in source.demux():
            if packet.stream.index not in streams or not packet.size:
                continue
            _make_earlier(packet, start_s)
            stamp = packet.pts if packet.dts is None else packet.dts
            while waiting and waiting.pts * waiting.time_base < (stamp or 0) * packet.time_base:
                target.mux(waiting)
                waiting = next(new, None)
            packet.stream = streams[packet.stream.index]
            target.mux(packet)
    target.mux([waiting] if waiting else [])
    for packet in new:
        target.mux(packet)


def _make_earlier(packet: Any, seconds: float) -> None:
    ticks = round(seconds / packet.time_base) if seconds else 0
    for name in ("pts", "dts"):
        if getattr(packet, name) is not None:
            setattr(packet, name, getattr(packet, name) - ticks)


def _covers(source: Any) -> dict[int, bytes]:
    """By track. Their packets come before all others."""
    streams = list(filter(is_cover, source.streams.video))
    packets = zip(streams, source.demux(streams), strict=False)
    return {packet.stream.index: bytes(packet) for _, packet in packets}


def _opened(path: Path) -> AbstractContextManager[Any]:
    return opened(path, Span(0, path.stat().st_size))


@contextmanager
def _source(path: Path, track: Track) -> Iterator[Any]:
    if track.start_s is not None:
        with _opened(track.path) as source:
            if source.format.name == "avi":
                raise InputError(
                    f"cannot write {path}: AVI does not say when its pictures are shown. Convert "
                    f"{track.path} to MP4 first, or end the name in .wav"
                )
            if pictures(source):
                yield source
                return
    raise InputError(f"cannot write {path}: {track.path} has no picture. End the name in .wav")
