"""The one audio reader. It goes by content, and checks that all of the sound was read.

Both decoders take a cut or joined file for a shorter one, and say nothing. So what a file states
of its length is held against what it holds, and each stream of a joined file is decoded alone.
"""

import io
import itertools
import mmap
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile

from ctfexp.dsp.arrays import MAX_CHANNELS, Real, as_rate
from ctfexp.errors import InputError, counted, warn
from ctfexp.files.paths import PathLike, as_paths
from ctfexp.files.pcm import UNKNOWN_SIZE, WAV_START, WIDTHS, Pcm, PcmReader, id3_size

CHUNK = 1 << 16
_UNKNOWN_LENGTH = 2**60  # libsndfile states more frames for a stream that does not say.
_BIG_ENDIAN = ("AIFF", "AU", "CAF")
_SECOND_STREAM = {
    b"fLaC": rb"fLaC[\0\x80]\0\0\x22",
    b"ftyp": rb"ftyp(?<=\0\0\0[\x10-\x40]ftyp)[\w ]{4}",
}
_STATED_SIZE = re.compile(rb"(?s)(?:Xing|Info)\0\0\0[\3\7\13\17].{4}(.{4})")
_OGG_FIRST, _OGG_LAST = 2, 4  # A page's flags.
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
OGG_ORDER = {3: [0, 2, 1], 5: [0, 2, 1, 3, 4], 6: [0, 2, 1, 5, 3, 4]}
OGG_ORDER |= {7: [0, 2, 1, 6, 5, 3, 4], 8: [0, 2, 1, 7, 5, 6, 3, 4]}
"""Where Ogg keeps each of WAV's surround channels. Everywhere else here, they have WAV's order."""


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
                raise InputError(f"{self.path} holds NaN or infinity at {second:.2f} s. Repair it")
            held.append(piece)
            count, waiting = count + piece.shape[1], waiting + piece.shape[1]
            while waiting >= CHUNK:
                joined = np.concatenate(held, axis=1) if len(held) > 1 else held[0]
                yield joined[:, :CHUNK]
                waiting -= CHUNK
                held = [joined[:, CHUNK:]] if waiting else []
        if count != self.samples:  # The one check that a decoder gave all that the file states.
            raise damaged(self.path)
        if waiting:
            yield np.concatenate(held, axis=1)


class Excerpt(io.RawIOBase):
    """A range of a file's bytes, as a file without a name. It may reach beyond the true end."""

    def __init__(self, file: BinaryIO, span: range) -> None:
        self._file, self._span, self._position = file, span, 0

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._span.start + self._position)
        content = self._file.read(max(0, min(len(buffer), len(self._span) - self._position)))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        """A damaged file can ask for any place."""
        target = offset + (0, self._position, len(self._span))[whence]
        self._position = min(max(0, target), len(self._span))
        return self._position


def open_track(path: Path) -> Track:
    """Check the header. Where it does not state the length, the file is decoded to count."""
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
            track = _uncompressed(path, file) or _compressed(path, content)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from None
    except ValueError:
        if path.stat().st_size:
            raise
        raise InputError(f"{path} is empty. Copy or export it again") from None
    as_rate(track.fs, name=f"{path} needs resampling: its rate in Hz")
    if not track.samples:
        raise InputError(f"{path} holds no samples. Copy or export it again")
    return track


def not_audio(path: Path) -> InputError:
    return InputError(
        f"{path} is not audio in a readable format (WAV, FLAC, OGG, MP3, AIFF, SPHERE, M4A, "
        "video), or is damaged. Convert it, for example with `ffmpeg -i FILE out.wav`"
    )


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is truncated or damaged: it does not hold what its header says. Copy it again, or "
        "keep what is there with `ffmpeg -i FILE out.wav`"
    )


def count_samples(pieces: Iterable[Real]) -> int:
    return sum(piece.shape[1] for piece in pieces)


def _uncompressed(path: Path, file: BinaryIO) -> Track | None:
    if not (layout := _layout(path, file)):
        return None
    pcm, start, size = layout
    as_rate(pcm.fs, name=f"{path} needs resampling: its rate in Hz")
    if start + (size or 0) > path.stat().st_size:
        raise damaged(path)

    def decode(skipped: int = 0) -> Iterator[Real]:
        with path.open("rb") as source:
            source.seek(start + skipped)
            reader = PcmReader(source.read)
            try:
                yield from reader.pieces(pcm, None if size is None else size - skipped)
            except InputError as error:
                raise InputError(f"{path} {error}. Copy it again") from None
        if skipped and reader.unstated_frames:
            warn(
                f"{path} holds {reader.unstated_frames / pcm.fs:.2f} s more than its header says, "
                "as after a power loss; all of it is read"
            )

    stated = (size or 0) // pcm.frame_bytes
    samples = stated + count_samples(decode(stated * pcm.frame_bytes))
    return Track(path, pcm.fs, pcm.channels, samples, decode)


def _layout(path: Path, file: BinaryIO) -> tuple[Pcm, int, int | None] | None:
    """How uncompressed samples are coded, their first byte, and any size that the header states."""
    reader = PcmReader(file.read)
    head = reader.peek(1024)
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        raise InputError(f"{path} is shorten-coded SPHERE. Convert it with `sph2pipe -f wav`")
    if WAV_START.match(head):
        with suppress(InputError):
            pcm, size = reader.wav_header()
            return pcm, reader.position, size
    if not re.match(rb"RIF[FX]|RF64|riff|FORM|\.snd|dns\.|caff|NIST", head):
        return None
    # libsndfile cuts a header's length down to the file's, so it is shown a file without an end.
    endless = Excerpt(file, range(UNKNOWN_SIZE + path.stat().st_size))
    with suppress(soundfile.LibsndfileError), soundfile.SoundFile(endless) as sound:
        if sound.subtype not in WIDTHS:
            return None
        is_big = sound.endian == "BIG" or (sound.endian == "FILE" and sound.format in _BIG_ENDIAN)
        pcm = Pcm(sound.samplerate, sound.channels, sound.subtype, "big" if is_big else "little")
        start, size = endless.tell(), sound.frames * pcm.frame_bytes
        if sound.format == "NIST" and (count := re.search(rb"sample_count -i (\d+)", head)):
            size = int(count[1]) * pcm.frame_bytes
        elif sound.format == "W64":
            size = int.from_bytes(head[16:24], "little") - start
        return pcm, start, size if 0 < size < UNKNOWN_SIZE else None
    return None


def _compressed(path: Path, content: mmap.mmap) -> Track:
    kind = b"ftyp" if content[4:8] == b"ftyp" else content[:4]
    spans, is_plain = [range(len(content))], kind == b"fLaC"
    if kind == b"OggS":
        spans, is_plain = _ogg_streams(path, content)
    elif re.match(rb"ID3|\xff[\xe0-\xff]", kind):
        spans = list(_mp3_streams(path, content))
    elif kind in _SECOND_STREAM and re.compile(_SECOND_STREAM[kind]).search(content, 12):
        raise InputError(f"{path} is several files joined. Split it, or join them with ffmpeg")
    elif WAV_START.match(content):
        size = int.from_bytes(content[4:8], "little") + 8
        if size < UNKNOWN_SIZE and not size - 1 <= len(content) <= size + 256:
            raise damaged(path)
    if is_plain and len(spans) == 1:
        with suppress(soundfile.LibsndfileError):
            return _through_libsndfile(path, content[:1024])
    from ctfexp.files.media import open_media  # PyAV is slow to import.

    return open_media(path, spans)


def _ogg_streams(path: Path, content: mmap.mmap) -> tuple[list[range], bool]:
    """Each one's bytes, and whether the last has its end mark. Decoders skip a bad page."""
    starts, flags, end = [], 0, 0
    while (header := content[end : end + 27]).startswith(b"OggS") and len(header) == 27:
        sizes = content[end + 27 : end + 27 + header[26]]
        stop = end + 27 + len(sizes) + sum(sizes)
        page = header[:22] + bytes(4) + content[end + 26 : stop]
        # Ogg's checksum is zlib's, with every byte mirrored and without its inversions.
        checksum = zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
        if checksum.to_bytes(4).translate(_MIRRORED) != header[22:26]:
            raise damaged(path)
        # A video's streams begin one straight after the other, and are no chain.
        if not end or header[5] & _OGG_FIRST > flags & _OGG_FIRST:
            starts.append(end)
        flags, end = header[5], stop
    is_closed = bool(flags & _OGG_LAST)
    if content.find(b"OggS", end) >= 0 or (end < len(content) and not is_closed):
        raise damaged(path)
    if not is_closed:
        warn(f"{path} has no end mark, as from some phones; check that it was not cut short")
    return list(itertools.starmap(range, itertools.pairwise([*starts, end]))), is_closed


def _mp3_streams(path: Path, content: mmap.mmap) -> Iterator[range]:
    """A stream's first frame may state its size. What follows one that does not is one stream."""
    start = 0
    while start < len(content):
        audio, stop = start + id3_size(content[start : start + 10]), len(content)
        stated = _STATED_SIZE.search(content, audio, audio + 64)
        end = audio + int.from_bytes(stated[1]) if stated else stop
        if end > stop:
            raise damaged(path)
        end += 128 if content[end : end + 3] == b"TAG" else 0
        following = end + id3_size(content[end : end + 10])
        if end > audio and re.match(rb"(?s)\xff[\xe0-\xff]..", content[following : following + 4]):
            stop = end
        yield range(start, stop)
        start = stop


class _Unseekable(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Otherwise soundfile seeks after each read, which fails where the length is unknown."""
        return False


def _through_libsndfile(path: Path, head: bytes) -> Track:
    """FLAC and Ogg, which state their length, and so open without being decoded."""
    with _Unseekable(os.fsencode(path)) as sound:
        fs, channels, stated = sound.samplerate, sound.channels, sound.frames
    # Opus has Vorbis's order in mapping family 1 only. The others hold microphones or ambisonics.
    has_ogg_order = head.startswith(b"OggS") and not re.search(rb"(?s)OpusHead.{10}[^\1]", head)
    order = OGG_ORDER.get(channels, slice(None)) if has_ogg_order else slice(None)

    def decode() -> Iterator[Real]:
        try:
            with _Unseekable(os.fsencode(path)) as sound:
                while (chunk := sound.read(CHUNK, always_2d=True)).size:
                    yield chunk.T[order]
        except soundfile.LibsndfileError:
            raise damaged(path) from None

    samples = stated if stated < _UNKNOWN_LENGTH else count_samples(decode())
    return Track(path, fs, channels, samples, decode)


@dataclass(frozen=True)
class AudioFiles:
    """One recording: a file, or several whose channels are stacked."""

    paths: tuple[Path, ...]
    fs: int
    channels: int
    samples: int
    """Of the longest file."""
    tracks: tuple[Track, ...]

    @property
    def name(self) -> str:
        others = len(self.paths) - 1
        return f"{self.paths[0]} and {others} more" if others else str(self.paths[0])

    def require_channel(self, channel: int, option: str) -> None:
        """It counts from one."""
        if not 1 <= channel <= self.channels:
            most, has = self.channels, counted(self.channels, "channel")
            raise InputError(f"{self.name} has {has}, so {option} must be from 1 to {most}")

    def chunks(self) -> Iterator[Real]:
        """Consecutive pieces `(channels, samples)`. Shorter files are padded with zeros."""
        for parts in zip_longest(*(track.chunks() for track in self.tracks)):
            length = max(part.shape[1] for part in parts if part is not None)
            chunk, row = np.zeros((self.channels, length)), 0
            for track, part in zip(self.tracks, parts, strict=True):
                if part is not None:
                    chunk[row : row + track.channels, : part.shape[1]] = part
                row += track.channels
            yield chunk

    def read(self, *, limit: int | None = None) -> Real:
        """All samples, or the first `limit`."""
        chunks = islice(self.chunks(), None if limit is None else limit // CHUNK + 1)
        return np.concatenate(list(chunks), axis=1)[:, :limit]


def open_audio(paths: Sequence[PathLike] | PathLike) -> AudioFiles:
    """Check the headers. Damage further in is refused as the samples are read."""
    files = as_paths(paths)
    tracks = tuple(map(open_track, files))
    rates = [track.fs for track in tracks]
    usual = max(rates, key=rates.count)
    for track in tracks:
        if track.fs != usual:
            raise InputError(
                f"{track.path} has {track.fs} Hz, but {files[rates.index(usual)]} has {usual}. "
                "Resample it to match"
            )
    channels = sum(track.channels for track in tracks)
    if channels > MAX_CHANNELS:
        raise InputError(f"{files[0]}: {channels} channels are over the limit of {MAX_CHANNELS}")
    longest = max(tracks, key=lambda track: track.samples)
    for track in tracks:
        if missing := longest.samples - track.samples:
            warn(f"{track.path} is {missing} samples shorter than {longest.path}; padded")
    return AudioFiles(tuple(files), usual, channels, longest.samples, tracks)


def read_audio(*paths: PathLike) -> tuple[Real, int]:
    """The samples `(channels, samples)`, with full scale at one, and their rate in Hz.

    Several files are the channels of one recording.

    >>> x, fs = read_audio("meeting.wav")
    >>> len(x), fs
    (2, 16000)
    """
    files = open_audio(paths)
    return files.read(), files.fs
