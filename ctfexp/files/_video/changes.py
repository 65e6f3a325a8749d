"""What a copy says of its tracks, against what its source says. Nothing is lost without a word."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import av

from ctfexp.files._ffmpeg import first_sound, is_cover, logged_from
from ctfexp.files._video.copies import OF_THE_FILE, is_left_out, is_written_anew

_KINDS = {"video": "picture", "audio": "sound", "subtitle": "subtitles"}
_SLACK_S = 0.5
_UNSPECIFIED = 2
# Side data that a container derives, and that no player needs.
_DERIVED = ("cpb", "audio service type")


def changes(source: Any, copy: Any, kind: str) -> Iterator[str]:
    """Each as words that follow the copy's name. `kind` is the copy's container."""
    candidates = defaultdict(list)
    for stream in copy.streams:
        if not is_written_anew(stream, copy):
            candidates[_kind(stream)].append(stream)
    old_side, new_side = _side_data(source), _side_data(copy)
    has_tags = source.format.name == copy.format.name and kind in ("mp4", "mov")
    for old in (s for s in source.streams if not is_written_anew(s, source)):
        track = f"track {old.index + 1} ({_kind(old)})"
        if is_left_out(old, source, kind) or not candidates[_kind(old)]:
            is_unknown = old.type in _KINDS and old.codec_context is None
            yield f"lacks {track}" + ", whose codec is not known" * is_unknown
            continue
        new = candidates[_kind(old)].pop(0)
        before, after = _said(old), _said(new)
        if old is not first_sound(source) and not is_cover(old):
            before |= _coding(old, has_tags) | old_side[old.index]
            after |= _coding(new, has_tags) | new_side[new.index]
        yield from _differences(before, after, track)
    yield from _differences(_of_the_file(source), _of_the_file(copy), "the file")
    was_s, is_s = (_seconds(each) for each in (source, copy))
    if was_s and abs(is_s - was_s) > _SLACK_S:
        yield f"lasts {is_s:.1f} s, and not {was_s:.1f} s"


def _differences(before: dict[str, Any], after: dict[str, Any], whose: str) -> Iterator[str]:
    for name, value in before.items():
        if value and not after.get(name):
            yield f"lacks the {name} of {whose}"
        elif value and after[name] != value:
            yield f"has {after[name]} as the {name} of {whose}, and not {value}"


def _kind(stream: Any) -> str:
    return "cover" if is_cover(stream) else _KINDS.get(stream.type, stream.type)


def _said(stream: Any) -> dict[str, Any]:
    tags = {key.lower(): text for key, text in stream.metadata.items()}
    language = tags.get("language", "und")
    return {
        "language": language if language != "und" else None,
        "title": tags.get("title") or tags.get("name"),
    }


def _coding(stream: Any, has_tags: bool) -> dict[str, Any]:
    if (codec := stream.codec_context) is None:
        return {}
    found = {"codec": codec.name}
    if has_tags and stream.type != "subtitle":
        found["codec tag"] = codec.codec_tag
    if stream.type == "video":
        found["size"], found["shape"] = f"{codec.width}x{codec.height}", _shape(stream)
        colours = codec.color_primaries, codec.color_trc, codec.colorspace
        found["colour description"] = colours if set(colours) != {_UNSPECIFIED} else None
    elif stream.type == "audio":
        found["rate"], found["channel count"] = codec.sample_rate, codec.channels
    return found


def _shape(stream: Any) -> str:
    return f"{stream.width * float(stream.sample_aspect_ratio or 1) / max(1, stream.height):.2f}:1"


def _side_data(container: Any) -> dict[int, dict[str, Any]]:
    """By track: rotation, HDR, Dolby Vision, 3D and the like. PyAV shows them only as text."""
    found: dict[int, dict[str, Any]] = defaultdict(dict)
    with logged_from(av.logging.INFO):
        description = container.dumps_format()
    for text in re.split(r"^ +Stream #\d+:", description, flags=re.MULTILINE)[1:]:
        if (index := re.match(r"\d+", text)) and "    Side data:\n" in text:
            lines = text.partition("    Side data:\n")[2]
            for name in re.findall(r"^ {6}([^:,\n]+)", lines, re.MULTILINE):
                if not name.lower().startswith(_DERIVED):
                    found[int(index[0])][name.strip()] = True
    return found


def _of_the_file(container: Any) -> dict[str, Any]:
    """Containers write a tag's value each in their own way, so only its presence counts."""
    keys = {key.lower() for key in container.metadata}
    keys |= {"timecode" for s in container.streams if "timecode" in map(str.lower, s.metadata)}
    tags = {f"tag {key}": True for key in sorted(keys) if key not in OF_THE_FILE}
    return tags | {"chapter count": len(container.chapters())}


def _seconds(container: Any) -> float:
    """Matroska counts from zero, and the others from their start."""
    start = (container.start_time or 0) if container.format.name.startswith("matroska") else 0
    return float(((container.duration or start) - start) / av.time_base)
