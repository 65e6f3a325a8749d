"""Opening audio containers, around the cases where libsndfile loses samples in silence."""

import os
import re
import shutil
import threading
from contextlib import suppress
from pathlib import Path

import soundfile

from ctfexp.dsp.arrays import as_rate
from ctfexp.errors import InputError
from ctfexp.files.search import native_name

UNKNOWN_LENGTH = 2**60
"""libsndfile reports more frames than this for a stream that does not state its length."""
# Recorders that stream WAV cannot know the size, and write a number about this large or larger.
_UNKNOWN_SIZE = 0x7F000000


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Otherwise soundfile seeks after each read, which fails where the length is unknown."""
        return False


def open_stream(path: Path) -> soundfile.SoundFile:
    """A file to read from start to end, or a refusal that names what is wrong with it."""
    try:
        with path.open("rb") as raw:
            head = raw.read(1024)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from None
    if not head:
        raise InputError(f"{path} is empty. Copy or export it again")
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        raise InputError(f"{path} is shorten-coded SPHERE. Convert it with `sph2pipe -f wav`")
    try:
        file = _Stream(native_name(path))
        if file.format == "MP3":
            file = _with_true_length(file, path, head)
    except (soundfile.LibsndfileError, TypeError):
        raise InputError(
            f"{path} is not audio in a readable format (WAV, FLAC, OGG, MP3, AIFF, SPHERE), or "
            "is damaged. Convert it, for example with `ffmpeg -i FILE out.wav`"
        ) from None
    try:
        as_rate(file.samplerate, name=f"{path} needs resampling: its rate in Hz")
        if _is_truncated(file, path, head):
            raise damaged(path)
        if file.frames == 0:
            raise InputError(
                f"{path} holds no samples, by its header. If the recorder stopped abruptly, try "
                "`ffmpeg -ignore_length 1 -i FILE out.wav`"
            )
    except InputError:
        file.close()
        raise
    return file


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is truncated or damaged: it holds less than its header says. Copy it again, or "
        "keep what is there with `ffmpeg -i FILE out.wav`"
    )


def _with_true_length(file: _Stream, path: Path, head: bytes) -> _Stream:
    """Without a Xing frame, libsndfile guesses an MP3's length from the file's size and stops
    there. A pipe has no size, so it is read to its end.
    """
    tagged = head.startswith(b"ID3")
    start = 10 + sum(byte << 7 * (3 - i) for i, byte in enumerate(head[6:10])) if tagged else 0
    with path.open("rb") as raw:
        raw.seek(start)
        if re.search(b"Xing|Info", raw.read(64)):
            return file
    file.close()
    outlet, inlet = os.pipe()

    def feed() -> None:
        with suppress(OSError), os.fdopen(inlet, "wb") as pipe, path.open("rb") as source:
            source.seek(start)
            shutil.copyfileobj(source, pipe)

    threading.Thread(target=feed, daemon=True).start()
    return _Stream(outlet)


def _is_truncated(file: soundfile.SoundFile, path: Path, head: bytes) -> bool:
    """libsndfile reads what is left of a cut file, and only mentions the loss in its log."""
    log = file.extra_info
    if file.format == "NIST":
        count = re.search(rb"sample_count -i (\d+)", head)
        return count is not None and int(count[1]) > file.frames
    if file.format == "RF64":
        count = re.search(rb"ds64.{12}(.{8})", head, re.DOTALL)
        return count is not None and int.from_bytes(count[1], "little") > path.stat().st_size
    if file.format == "OGG":
        return bool(re.search(r"lacks an end-of-stream|without an End-Of-Stream", log))
    sizes = re.findall(r"(?:data|SSND|riff|Data Size) *: (\d+) \(should be (\d+)\)", log)
    return any(int(present) + 1 < int(declared) < _UNKNOWN_SIZE for declared, present in sizes)
