"""Uncompressed samples, read once from start to end, from a file or a pipe.

A header's length is only a hint. What follows it may be tags, another WAV, or more of the sound,
as a recorder that loses power leaves the header as it last wrote it.
"""

import io
import itertools
import math
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import soundfile

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError

WIDTHS = {"PCM_U8": 1, "PCM_S8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3}
WIDTHS |= {"PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
"""The bytes of a sample, by libsndfile's name for its coding."""
UNKNOWN_SIZE = 0x7F000000
"""Recorders that stream cannot know the size, and state a number about this large or larger."""

WAV_START = re.compile(rb"(?:RIFF|RF64).{4}WAVE", re.DOTALL)
_START_SO_FAR = re.compile(rb"(?:R|RIF?|RF6?|(?:RIFF|RF64).{0,7})\Z", re.DOTALL)
_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE  # WAV's tags.
_CODINGS = {_INTEGER: {1: "PCM_U8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}}
_CODINGS |= {_FLOAT: {4: "FLOAT", 8: "DOUBLE"}}
_OPEN_ENDED = 0xFFFFFFFF
_PIECE_FRAMES = 1 << 16
_PROBED_FRAMES = 512
_LONGEST_TAG = 1 << 24
_LOUDEST_RMS = 0.4  # Text and random bytes, read as samples, are louder than any recording.


@dataclass(frozen=True)
class Pcm:
    fs: int
    channels: int
    coding: str
    byte_order: Literal["little", "big"] = "little"
    unused_bits: int = 0
    """At the top of each sample that is read, as `arecord -f S24_LE` leaves eight."""

    @property
    def frame_bytes(self) -> int:
        return self.channels * WIDTHS[self.coding]

    def decode(self, content: bytes) -> Real:
        """Whole frames as `(channels, samples)`, with full scale at one."""
        if self.unused_bits:
            integers = np.frombuffer(content, "<i4")
            if not np.isin(integers >> 32 - self.unused_bits, (0, -1)).all():
                raise InputError(
                    f"has samples of 32 bits, though its header says {32 - self.unused_bits}. "
                    "Convert it with `ffmpeg -c:a pcm_s32le -i FILE out.wav`"
                )
            content = (integers << self.unused_bits).tobytes()
        layout = self.fs, self.channels, self.coding, self.byte_order, "RAW"
        with soundfile.SoundFile(io.BytesIO(content), "r", *layout) as raw:
            return np.asarray(raw.read(always_2d=True).T)

    def encode(self, x: Real) -> tuple[bytes, int]:
        """The bytes of `(channels, samples)` in a WAV file, and how many samples were clipped."""
        width, samples = WIDTHS[self.coding], x.T.ravel()
        if not self.coding.startswith("PCM"):
            return samples.astype(f"<f{width}").tobytes(), 0
        full = 2 ** (8 * width - 1)
        rounded = np.rint(samples * full)
        integers = np.clip(rounded, -full, full - 1)
        offset = full if self.coding == "PCM_U8" else 0
        wide = (integers + offset).astype("<i4").view(np.uint8).reshape(-1, 4)
        return wide[:, :width].tobytes(), int(np.count_nonzero(integers != rounded))

    def header(self, size: int = _OPEN_ENDED) -> bytes:
        """Of a WAV file with `size` bytes of samples, or with as many as follow."""
        tag, size = _INTEGER if self.coding.startswith("PCM") else _FLOAT, min(size, _OPEN_ENDED)
        return struct.pack(
            "<4sI4s4sIHHIIHH4sI", b"RIFF", min(size + 36, _OPEN_ENDED), b"WAVE", b"fmt ", 16, tag,
            self.channels, self.fs, self.fs * self.frame_bytes, self.frame_bytes,
            8 * WIDTHS[self.coding], b"data", size,
        )  # fmt: skip


class PcmReader:
    """`read` gives up to so many bytes as soon as there are any, and none at the end.

    The messages of errors follow the input's name.
    """

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read, self._held = read, b""
        self.position = 0
        """In bytes."""
        self.unstated_frames = 0
        """Those that were found after the end that a header states."""

    def peek(self, count: int) -> bytes:
        while len(self._held) < count and self._fill(count - len(self._held)):
            pass
        return self._held[:count]

    def wav_header(self) -> tuple[Pcm, int | None]:
        """Go from a WAV's start to its samples. Returns their format, and any stated size."""
        self._take(12)
        pcm, long_size = None, 0
        while len(head := self._take(8)) == 8:
            name, size = struct.unpack("<4sI", head)
            if name == b"data" and pcm:
                return pcm, long_size or (size if 0 < size < UNKNOWN_SIZE else None)
            content = self._take(min(size + size % 2, _LONGEST_TAG))
            if name == b"ds64":
                long_size = int.from_bytes(content[8:16], "little", signed=True)
                long_size = long_size if 0 < long_size < 2**60 else 0
            elif name == b"fmt " and len(content) >= 16:
                pcm = _described(content)
        raise InputError("ended within its WAV header")

    def pieces(self, pcm: Pcm, size: int | None) -> Iterator[Real]:
        """All sound from here on, as `(channels, samples)`, each piece as soon as it has come."""
        while True:
            if size is None:
                yield from self._until_the_next_wav(pcm)
            else:
                yield from self._stated(pcm, size)
                yield from self._unstated(pcm)
            if not self.peek(1):
                return
            following, size = self.wav_header()
            if following != pcm:
                raise InputError("changes its rate, channels or format part-way. Split it there")

    def _stated(self, pcm: Pcm, size: int) -> Iterator[Real]:
        while size >= pcm.frame_bytes:
            wanted = _PIECE_FRAMES * pcm.frame_bytes
            if len(self._held) < pcm.frame_bytes and not self._fill(wanted):
                raise InputError("ended too early, and is truncated or damaged")
            piece = self._frames(pcm, min(size, len(self._held)))
            size -= piece.shape[1] * pcm.frame_bytes
            yield piece

    def _unstated(self, pcm: Pcm) -> Iterator[Real]:
        """Pass over padding and tags. Anything else before the next WAV must be sound."""
        zeros = self._pass_zeros(pcm.frame_bytes)
        while self._pass_a_tag(pcm):
            zeros = 0
        ahead = b"" if self._is_at_a_wav() else self.peek(_PROBED_FRAMES * pcm.frame_bytes)
        if len(ahead) < max(8, pcm.frame_bytes):
            self._take(len(ahead))
            return
        probe = pcm.decode(ahead[: len(ahead) // pcm.frame_bytes * pcm.frame_bytes])
        is_plausible = np.abs(probe).max() < 1e3 and np.sqrt(np.mean(probe**2)) <= _LOUDEST_RMS
        if not is_plausible or re.match(rb"FORM|\.snd|caff|riff|NIST", ahead):
            raise InputError("holds more than its header says, which does not look like its sound")
        counts = [min(_PIECE_FRAMES, zeros - done) for done in range(0, zeros, _PIECE_FRAMES)]
        silence = (np.zeros((pcm.channels, count)) for count in counts)
        for piece in itertools.chain(silence, self._until_the_next_wav(pcm, may_be_cut=True)):
            self.unstated_frames += piece.shape[1]
            yield piece

    def _until_the_next_wav(self, pcm: Pcm, *, may_be_cut: bool = False) -> Iterator[Real]:
        """A recorder that was cut off stops anywhere, also within a sample."""
        while not (found := WAV_START.search(self._held)):
            begun = _START_SO_FAR.search(self._held, max(0, len(self._held) - 11))
            yield self._frames(pcm, begun.start() if begun else len(self._held))
            if not self._fill(_PIECE_FRAMES):
                yield self._frames(pcm, len(self._held))
                if self._take(len(self._held)).strip(b"\0") and not may_be_cut:
                    raise InputError("ended too early, and is truncated or damaged")
                return
        start = found.start()
        yield self._frames(pcm, start)
        self._take(start % pcm.frame_bytes)

    def _pass_zeros(self, frame_bytes: int) -> int:
        """Returns how many whole frames of them there were."""
        frames = 0
        while self.peek(frame_bytes) == bytes(frame_bytes):
            frames += len(self._take(_zeros_in(self._held) // frame_bytes * frame_bytes))
        return frames // frame_bytes

    def _is_at_a_wav(self) -> bool:
        """Padding before it is passed over."""
        padding = _zeros_in(self.peek(12))
        if is_there := bool(WAV_START.match(self.peek(padding + 12), padding)):
            self._take(padding)
        return is_there

    def _pass_a_tag(self, pcm: Pcm) -> bool:
        if self._is_at_a_wav():
            return False
        padding = _zeros_in(self.peek(12))
        head = self.peek(padding + 12)[padding:]
        if re.match(rb"ID3[\2-\4]\0", head):
            size = id3_size(head)
        elif head.startswith(b"TAG"):
            size = 128
        elif re.match(rb"[\w ]{4}\0\0\0\0\0", head):  # CAF's sizes have eight bytes.
            size = 12 + int.from_bytes(head[4:12])
        elif re.match(rb"[\w ]{4}", head) and not head.startswith(b"FORM"):
            size = 8 + int.from_bytes(head[4:8], pcm.byte_order)
        else:
            return False
        # Samples can look like a tag's start. A real tag is followed by another, or by nothing.
        ahead = self.peek(padding + min(size, _LONGEST_TAG) + 8)
        following = ahead[padding + size :].lstrip(b"\0")
        if len(ahead) + 1 < padding + size or not re.match(rb"[\w ]{3}|[\w ]*\Z", following):
            return False
        self._take(padding + size)
        return True

    def _frames(self, pcm: Pcm, size: int) -> Real:
        return pcm.decode(self._take(size - size % pcm.frame_bytes))

    def _take(self, count: int) -> bytes:
        taken = self.peek(count)
        self._held, self.position = self._held[count:], self.position + len(taken)
        return taken

    def _fill(self, count: int) -> bool:
        self._held += (more := self._read(max(count, io.DEFAULT_BUFFER_SIZE)))
        return bool(more)


def id3_size(head: bytes) -> int:
    if not head.startswith(b"ID3"):
        return 0
    return 10 + sum(byte << 7 * (3 - i) for i, byte in enumerate(head[6:10]))


def _zeros_in(content: bytes) -> int:
    """At its start."""
    return len(content) - len(content.lstrip(b"\0"))


def _described(content: bytes) -> Pcm:
    """From the chunk `fmt `."""
    tag, channels, fs, _, frame_bytes, bits = struct.unpack("<HHIIHH", content[:16])
    tag = int.from_bytes(content[24:26], "little") if tag == _EXTENSIBLE else tag
    if tag == _INTEGER and 16 < bits <= 24 and frame_bytes == 4 * channels > 0:
        return Pcm(fs, channels, "PCM_32", unused_bits=32 - bits)
    if not (channels and (coding := _CODINGS.get(tag, {}).get(math.ceil(bits / 8)))):
        raise InputError("is compressed WAV. Decode it first, as with `ffmpeg -i FILE -f wav -`")
    return Pcm(fs, channels, coding)
