"""One file's sound, from the decoder that reads all of it."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from ctfexp.dsp.arrays import Real, as_rate
from ctfexp.errors import InputError, warn
from ctfexp.files._layouts import from_vorbis, has_vorbis_order
from ctfexp.files._lengths import UNKNOWN_SIZE, longer_than_stated
from ctfexp.files._pcm import Pcm
from ctfexp.files._timeline import Timeline
from ctfexp.files._wav_stream import WAV_START, EndedEarlyError, WavStream
from ctfexp.files.containers import (
    UNKNOWN_LENGTH,
    UnknownFormatError,
    damaged,
    no_samples,
    not_audio,
    open_header,
    open_stream,
    read_head,
)
from ctfexp.files.joints import MPEG_AUDIO, Span, mp3_spans, ogg_spans
from ctfexp.files.leftovers import locate_samples

CHUNK = 1 << 16
# What begins a stream. At a second one libsndfile, or FFmpeg for MP4, would stop in silence.
_STREAM_STARTS = {
    b"fLaC": rb"fLaC[\0\x80]\0\0\x22",
    b"RIFF": rb"WAVE(?<=(?:RIFF|RF64)[\0-\xff]{4}WAVE)",
    b"ftyp": rb"ftyp(?<=\0\0\0[\x10-\x40]ftyp)[\w ]{4}",
}


@dataclass(frozen=True)
class Track:
    path: Path
    fs: int
    channels: int
    samples: int
    decode: Callable[[], Iterator[Real]]
    start_s: float | None = None
    """The time of the first sample on a container's own clock."""

    def chunks(self) -> Iterator[Real]:
        """Pieces `(channels, CHUNK)`, and a shorter last one."""
        held: list[Real] = []
        count = waiting = 0
        for piece in self.decode():
            if not np.isfinite(piece).all():
                second = (count + np.argmin(np.isfinite(piece).all(axis=0))) / self.fs
                raise InputError(
                    f"{self.path} holds NaN or infinity at {second:.2f} s. Export it again"
                )
            held.append(piece)
            count, waiting = count + piece.shape[1], waiting + piece.shape[1]
            while waiting >= CHUNK:
                joined = np.concatenate(held, axis=1) if len(held) > 1 else held[0]
                yield joined[:, :CHUNK]
                waiting -= CHUNK
                held = [joined[:, CHUNK:]] if waiting else []
        if count != self.samples:
            raise damaged(self.path)
        if waiting:
            yield np.concatenate(held, axis=1)


def open_track(path: Path) -> Track:
    """Check the header. Where it does not state the length, the file is decoded to count."""
    head = read_head(path)
    if head.startswith(b"OggS"):
        spans = ogg_spans(path)
        if not (is_closed := all(span.is_closed for span in spans)):
            warn(f"{path} has no end mark, as from some phones; check that it was not cut short")
        if len(spans) > 1 or not is_closed:
            return _through_ffmpeg(path, spans)
    if WAV_START.match(head) and (pcm := _beyond_libsndfile(path)):
        return _as_a_stream(path, pcm)
    if re.match(MPEG_AUDIO, head):  # libsndfile guesses an MP3's length, and stops at a joint.
        return _through_ffmpeg(path, mp3_spans(path))
    kind = b"ftyp" if head[4:8] == b"ftyp" else head[:4]
    if kind in (b"fLaC", b"ftyp") and _is_joined(path, kind):
        if kind == b"ftyp":
            raise InputError(f"{path} is several MP4 files joined. Split it, or join with ffmpeg")
        return _through_ffmpeg(path)
    try:
        file = open_header(path)
    except UnknownFormatError:
        _require_whole_riff(path, head)
        return _through_ffmpeg(path)
    with file:
        if file.format != "MP3" and file.subtype.startswith(("MPEG", "ALAC")):
            return _through_ffmpeg(path)  # libsndfile miscounts these, or stops part-way.
        fs, channels, stated = file.samplerate, file.channels, file.frames
        if whole := locate_samples(path, file):
            if whole.frames > whole.stated:
                warn(
                    f"{path} holds {whole.frames / fs:.2f} s, though its header says "
                    f"{whole.stated / fs:.2f} s, as after a power loss; all of it is read"
                )
            return Track(path, fs, channels, whole.frames, partial(whole.chunks, CHUNK))
    if stated == 0:
        raise no_samples(path)
    decode = partial(_through_libsndfile, path)
    return Track(path, fs, channels, stated if stated < UNKNOWN_LENGTH else _count(decode), decode)


def _beyond_libsndfile(path: Path) -> Pcm | None:
    """The format of a plain WAV with wide slots, or with further WAVs after it; else None."""
    with path.open("rb") as file, suppress(InputError):
        pcm = WavStream(file.read).header()
        stated = int.from_bytes(read_head(path)[4:8], "little") + 8
        if pcm.unused_bits or (stated != path.stat().st_size and _is_joined(path, b"RIFF")):
            return pcm
    return None


def _as_a_stream(path: Path, pcm: Pcm) -> Track:
    def decode() -> Iterator[Real]:
        with path.open("rb") as file:
            stream = WavStream(file.read)
            try:
                yield from stream.pieces(stream.header())
            except EndedEarlyError:
                raise damaged(path) from None
            except InputError as error:
                raise InputError(f"{path} {error}") from None

    as_rate(pcm.fs, name=f"{path} needs resampling: its rate in Hz")
    if not (samples := _count(decode)):
        raise no_samples(path)
    return Track(path, pcm.fs, pcm.channels, samples, decode)


def _require_whole_riff(path: Path, head: bytes) -> None:
    """Without a word, FFmpeg reads what is left of a cut WAV file, and the first of joined ones."""
    stated = int.from_bytes(head[4:8], "little") + 8
    if head.startswith((b"RF64", b"BW64", b"RIFX")):
        raise not_audio(path)
    if head.startswith(b"RIFF") and head[8:12] == b"WAVE" and stated < UNKNOWN_SIZE:
        if path.stat().st_size + 1 < stated:
            raise damaged(path)
        if path.stat().st_size > stated + 256:
            raise longer_than_stated(path)


def _count(decode: Callable[[], Iterator[Real]]) -> int:
    return sum(piece.shape[1] for piece in decode())


def _through_ffmpeg(path: Path, joined: list[Span] | None = None) -> Track:
    from ctfexp.files import _ffmpeg as ffmpeg

    spans = joined or [Span(0, path.stat().st_size)]
    fs, channels = ffmpeg.describe(path, spans[0])
    as_rate(fs, name=f"{path} needs resampling: its rate in Hz")

    def decode(timeline: Timeline | None = None) -> Iterator[Real]:
        for span in spans:
            yield from ffmpeg.decode(path, span, fs, channels, timeline or Timeline(fs))

    timeline = Timeline(fs)
    samples = _count(partial(decode, timeline))
    for remark in timeline.remarks():
        warn(f"{path} {remark}")
    return Track(path, fs, channels, samples, decode, timeline.start_s)


def _is_joined(path: Path, kind: bytes) -> bool:
    """The file is searched in pieces, so that a long video takes no memory."""
    with path.open("rb") as file:
        file.seek(12)
        held = b""
        while piece := file.read(1 << 22):
            held = held[-12:] + piece
            if re.search(_STREAM_STARTS[kind], held):
                return True
    return False


def _through_libsndfile(path: Path) -> Iterator[Real]:
    with open_stream(path) as file:
        signature = _FlacSignature(path, file) if file.format == "FLAC" else None
        is_surround = file.format == "OGG" and has_vorbis_order(read_head(path))
        count = 0
        while True:
            try:
                chunk = file.read(CHUNK, always_2d=True)
            except soundfile.LibsndfileError:
                raise damaged(path) from None
            if not chunk.size:
                break
            if signature:
                signature.add(chunk)
            count += len(chunk)
            yield from_vorbis(chunk.T) if is_surround else chunk.T
        if count == 0 or count < file.frames < UNKNOWN_LENGTH or (signature and signature.differs):
            raise damaged(path)


class _FlacSignature:
    """FLAC stores an MD5 of its samples, which shows a wrong length. libsndfile ignores it."""

    def __init__(self, path: Path, file: soundfile.SoundFile) -> None:
        head = read_head(path)
        self._stated = head[26:42] if head.startswith(b"fLaC") else bytes(16)
        self._bytes = {"PCM_S8": 1, "PCM_16": 2, "PCM_24": 3}.get(file.subtype, 4)
        self._digest = hashlib.md5(usedforsecurity=False)

    def add(self, frames: Real) -> None:
        integers = (frames * 2.0 ** (8 * self._bytes - 1)).astype("<i4").reshape(-1, 1)
        self._digest.update(integers.view(np.uint8)[:, : self._bytes].tobytes())

    @property
    def differs(self) -> bool:
        return any(self._stated) and self._stated != self._digest.digest()
