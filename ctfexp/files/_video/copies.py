"""All that a copy takes over from its source."""

import io
from contextlib import suppress
from pathlib import Path
from typing import Any

import av

from ctfexp.files._ffmpeg import first_sound, is_cover
from ctfexp.files._video import matroska, quicktime
from ctfexp.files._video.sound import SoundFormat

OF_THE_FILE = ("major_brand", "minor_version", "compatible_brands", "encoder")
"""Tags that describe a file's own making."""
_OF_THE_CODING = ("encoder", "duration", "bps", "number_of", "_stat")
_IMAGES = {"mjpeg": "jpeg", "png": "png", "gif": "gif", "bmp": "bmp", "tiff": "tiff"}
# The tags that MP4 and MOV have boxes for. Any other needs QuickTime's list of keys.
_BOXED = frozenset(
    "title artist album_artist composer album date comment genre copyright grouping lyrics "  # noqa: SIM905
    "description synopsis show episode_id network keywords location track disc make model "
    "creation_time timecode".split()
)


def container_options(source: Any, path: Path, kind: str) -> dict[str, str]:
    if kind not in ("mp4", "mov"):
        return {"write_crc32": "0"} if matroska.shapes(source) else {}
    flags = ""
    if source.format.name.startswith("mov"):
        keys = {key.partition("-")[0] for key in source.metadata}
        flags += "+use_metadata_tags" * bool(keys - _BOXED - set(OF_THE_FILE))
        flags += "+faststart" * quicktime.has_its_index_first(path)
    # The boxes of Dolby Vision, 360 degrees and 3D are no part of the standard.
    return {"strict": "unofficial"} | ({"movflags": flags} if flags else {})


def is_left_out(stream: Any, source: Any, kind: str) -> bool:
    """What no container can take from here, and what is not worth a refusal."""
    if stream.type == "data":
        return is_written_anew(stream, source) or not (stream.name and kind in ("mp4", "mov"))
    if stream.type == "attachment":
        return kind != "matroska"
    if stream.codec_context is None:
        return True
    return is_cover(stream) and (kind == "webm" or stream.codec_context.name not in _IMAGES)


def is_written_anew(stream: Any, source: Any) -> bool:
    """The container makes the tracks of timecode and chapters from the tags."""
    if stream.type != "data":
        return False
    return "timecode" in stream.metadata or (stream.name == "bin_data" and bool(source.chapters()))


def start_s(source: Any) -> float:
    """A broadcast's clock starts anywhere, and a copy's at zero."""
    return float(max(0, source.start_time or 0) / av.time_base)


def add_streams(
    source: Any, target: Any, sound: SoundFormat, covers: dict[int, bytes]
) -> tuple[Any, dict[int, Any]]:
    """The new sound's stream, and the others' copies by their old index. The order stays."""
    kind, old = target.format.name, first_sound(source)
    _copy_tags(source, target)
    copies, attached = {}, []
    for stream in source.streams:
        if stream is old:
            new = sound.add_to(target)
            _copy_description(stream, new, without=_OF_THE_CODING)
        elif is_left_out(stream, source, kind):
            continue
        elif is_cover(stream) and kind == "matroska":
            attached.append(stream)
        else:
            copies[stream.index] = _copy_of(stream, target)
    for stream in attached:
        image = _IMAGES[stream.codec_context.name]
        name = stream.metadata.get("filename", f"cover.{image}")
        target.add_attachment(name, f"image/{image}", covers.get(stream.index, b"-"))
    return new, copies


def _copy_tags(source: Any, target: Any) -> None:
    target.metadata.update(
        {k: v for k, v in source.metadata.items() if k.lower() not in OF_THE_FILE}
    )
    for stream in source.streams.data:
        if "timecode" in stream.metadata:
            target.metadata["timecode"] = stream.metadata["timecode"]
    chapters = source.chapters()
    for chapter in chapters:
        earlier = round(start_s(source) / chapter["time_base"])
        chapter.update({key: max(0, chapter[key] - earlier) for key in ("start", "end")})
    target.set_chapters(chapters)


def _copy_of(stream: Any, target: Any) -> Any:
    copy = _from_template(stream, target)
    _copy_description(stream, copy)
    if stream.type in ("video", "audio") and _takes_the_tag(stream, target.format.name):
        copy.codec_context.codec_tag = stream.codec_context.codec_tag
    if stream.type == "video" and target.format.name in matroska.KINDS:
        matroska.make_room(stream, copy)
    return copy


def _from_template(stream: Any, target: Any) -> Any:
    copy = target.add_stream_from_template(stream, opaque=True)
    copy.time_base = stream.time_base or copy.time_base
    if stream.type == "video" and stream.sample_aspect_ratio:
        copy.codec_context.sample_aspect_ratio = stream.sample_aspect_ratio
    if stream.type == "video" and stream.average_rate:
        copy.codec_context.framerate = stream.average_rate
    return copy


def _copy_description(stream: Any, copy: Any, without: tuple[str, ...] = ()) -> None:
    copy.disposition = stream.disposition.value
    copy.metadata.update(
        {key: text for key, text in stream.metadata.items() if not key.lower().startswith(without)}
    )


def _takes_the_tag(stream: Any, kind: str) -> bool:
    """A codec's tag can say more than its name, as HEVC's and ProRes's do."""
    tag = stream.codec_context.codec_tag
    if tag.isprintable() and (kind in ("mp4", "mov") or stream.codec_context.name == "prores"):
        with suppress(av.FFmpegError), av.open(io.BytesIO(), "w", format=kind) as trial:
            _from_template(stream, trial).codec_context.codec_tag = tag
            trial.start_encoding()
            return True
    return False
