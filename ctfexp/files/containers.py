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
from ctfexp.files._lengths import UNKNOWN_SIZE
from ctfexp.files.search import native_name

UNKNOWN_LENGTH = 2**60
"""libsndfile reports more frames than this for a stream that does not state its length."""


class UnknownFormatError(InputError):
    """The decoder does not know the file's content."""


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Otherwise soundfile seeks after each read, which fails where the length is unknown."""
        return False


def open_stream(path: Path) -> soundfile.SoundFile:
    """A file to read from start to end, or a refusal that names what is wrong with it.

    It ends where its header says; `tracks.open_track` also reads what follows.
    """
    file = open_header(path)
    if file.frames == 0:
        file.close()
        raise no_samples(path)
    return file


def open_header(path: Path) -> soundfile.SoundFile:
    """As `open_stream`, but the header may state no samples."""
    head = read_head(path)
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        raise InputError(f"{path} is shorten-coded SPHERE. Convert it with `sph2pipe -f wav`")
    try:
        file = _Stream(native_name(path))
        if file.format == "MP3":
            file = _with_true_length(file, path, head)
    except (soundfile.LibsndfileError, TypeError):
        raise not_audio(path) from None
    try:
        as_rate(file.samplerate, name=f"{path} needs resampling: its rate in Hz")
        if _is_truncated(file, path, head):
            raise damaged(path)
    except InputError:
        file.close()
        raise
    return file


def read_head(path: Path) -> bytes:
    """The first kilobyte, by which a file's kind is told."""
    try:
        with path.open("rb") as raw:
            head = raw.read(1024)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from None
    if not head:
        raise InputError(f"{path} is empty. Copy or export it again")
    return head


def not_audio(path: Path) -> InputError:
    return UnknownFormatError(
        f"{path} is not audio in a readable format (WAV, FLAC, OGG, MP3, AIFF, SPHERE, M4A, "
        "video), or is damaged. Convert it, for example with `ffmpeg -i FILE out.wav`"
    )


def no_samples(path: Path) -> InputError:
    return InputError(f"{path} holds no samples. Copy or export it again")


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is truncated or damaged: it holds less than its header says. Copy it again, or "
        "keep what is there with `ffmpeg -i FILE out.wav`"
    )


def id3_size(head: bytes) -> int:
    if not head.startswith(b"ID3"):
        return 0
    return 10 + sum(byte << 7 * (3 - i) for i, byte in enumerate(head[6:10]))


def _with_true_length(file: _Stream, path: Path, head: bytes) -> _Stream:
    """Without a Xing frame, libsndfile guesses an MP3's length from the file's size and stops
    there. A pipe has no size, so it is read to its end.
    """
    start = id3_size(head)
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
        start = head.find(b"data") + 8
        return (
            count is not None and start + int.from_bytes(count[1], "little") > path.stat().st_size
        )
    if file.format == "OGG":
        return bool(re.search(r"lacks an end-of-stream|without an End-Of-Stream", log))
    sizes = re.findall(r"(?:data|SSND|riff|Data Size) *: (\d+) \(should be (\d+)\)", log)
    return any(int(present) + 1 < int(declared) < UNKNOWN_SIZE for declared, present in sizes)
