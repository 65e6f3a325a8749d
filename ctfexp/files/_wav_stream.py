"""WAV and raw samples that are read once, from start to end, as from a pipe.

A header's length is only a hint. What follows it may be tags, another WAV, or more of the sound.
"""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError
from ctfexp.files._lengths import UNKNOWN_SIZE, is_plausible
from ctfexp.files._pcm import CODINGS, FLOAT, INTEGER, Pcm
from ctfexp.files.containers import id3_size

WAV_START = re.compile(rb"(?:RIFF|RF64).{4}WAVE", re.DOTALL)
_START_SO_FAR = re.compile(rb"(?:R|RIF?|RF6?|(?:RIFF|RF64).{0,7})\Z", re.DOTALL)
_EXTENSIBLE = 0xFFFE
_MOST_BYTES, _LONGEST_TAG = 1 << 14, 1 << 24
_PROBED_FRAMES = 512


class EndedEarlyError(InputError):
    """The input ends before its header says, or within a sample."""


class WavStream:
    """`read` gives up to so many bytes as soon as there are any, and none at the end.

    The messages of errors follow the input's name.
    """

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read, self._held = read, b""
        self._size: int | None = None
        self.unstated_frames = 0
        """Those that were found after the end that a header states."""

    def peek(self, count: int) -> bytes:
        while len(self._held) < count and self._fill():
            pass
        return self._held[:count]

    def header(self) -> Pcm:
        """Go from a WAV's start to its samples."""
        self._take(12)
        pcm, long_size = None, 0
        while len(head := self._take(8)) == 8:
            name, size = struct.unpack("<4sI", head)
            if name == b"data" and pcm:
                self._size = long_size or (size if 0 < size < UNKNOWN_SIZE else None)
                return pcm
            content = self._take(min(size + size % 2, _LONGEST_TAG))
            if name == b"ds64":
                long_size = int.from_bytes(content[8:16], "little", signed=True)
                long_size = long_size if 0 < long_size < 2**60 else 0
            elif name == b"fmt " and len(content) >= 16:
                pcm = _described(content)
        raise InputError("ended within its WAV header")

    def raw_pieces(self, pcm: Pcm) -> Iterator[Real]:
        """`(channels, samples)`, each as soon as it has come."""
        while self._held or self._fill():
            yield self._frames(pcm, len(self._held))
            if self._held and not self._fill():
                raise EndedEarlyError("ended too early")

    def pieces(self, pcm: Pcm) -> Iterator[Real]:
        """As `raw_pieces`, after the first `header`."""
        while True:
            if self._size is None:
                yield from self._until_the_next_wav(pcm)
            else:
                yield from self._stated(pcm, self._size)
                yield from self._unstated(pcm)
            if not self.peek(1):
                return
            if self.header() != pcm:
                raise InputError("changes its rate, channels or format part-way. Split it there")

    def _stated(self, pcm: Pcm, size: int) -> Iterator[Real]:
        while size >= pcm.frame_bytes:
            if len(self.peek(pcm.frame_bytes)) < pcm.frame_bytes:
                raise EndedEarlyError("ended too early")
            piece = self._frames(pcm, min(size, len(self._held)))
            size -= piece.shape[1] * pcm.frame_bytes
            yield piece

    def _unstated(self, pcm: Pcm) -> Iterator[Real]:
        """Pass over padding and tags. Anything else before the next WAV must be sound."""
        zeros = self._pass_zeros(pcm.frame_bytes)
        while self._pass_a_tag():
            zeros = 0
        ahead = self.peek(_PROBED_FRAMES * pcm.frame_bytes if not self._is_at_a_wav() else 0)
        if len(ahead) < max(8, pcm.frame_bytes):
            self._take(len(ahead))
            return
        if not is_plausible(pcm.decode(ahead[: len(ahead) // pcm.frame_bytes * pcm.frame_bytes])):
            raise InputError("holds more than its header says, which does not look like its sound")
        for done in range(0, zeros, _MOST_BYTES):
            yield np.zeros((pcm.channels, min(_MOST_BYTES, zeros - done)))
        self.unstated_frames += zeros
        with suppress(EndedEarlyError):  # A recorder that was cut off stops anywhere.
            for piece in self._until_the_next_wav(pcm):
                self.unstated_frames += piece.shape[1]
                yield piece

    def _until_the_next_wav(self, pcm: Pcm) -> Iterator[Real]:
        while not (found := WAV_START.search(self._held)):
            begun = _START_SO_FAR.search(self._held, max(0, len(self._held) - 11))
            yield self._frames(pcm, begun.start() if begun else len(self._held))
            if not self._fill():
                yield self._frames(pcm, len(self._held))
                if self._take(len(self._held)).strip(b"\0"):
                    raise EndedEarlyError("ended too early")
                return
        start = found.start()
        yield self._frames(pcm, start)
        self._take(start % pcm.frame_bytes)

    def _pass_zeros(self, frame_bytes: int) -> int:
        """Returns how many whole frames of them there were."""
        frames = 0
        while self.peek(frame_bytes) == bytes(frame_bytes):
            count = (len(self._held) - len(self._held.lstrip(b"\0"))) // frame_bytes
            frames += len(self._take(count * frame_bytes)) // frame_bytes
        return frames

    def _is_at_a_wav(self) -> bool:
        """Padding before it is passed over."""
        padding = len(ahead := self.peek(12)) - len(ahead.lstrip(b"\0"))
        is_there = bool(WAV_START.match(self.peek(padding + 12), padding))
        self._take(padding * is_there)
        return is_there

    def _pass_a_tag(self) -> bool:
        if self._is_at_a_wav():
            return False
        padding = len(ahead := self.peek(12)) - len(ahead.lstrip(b"\0"))
        head = self.peek(padding + 10)[padding:]
        if re.match(rb"ID3[\2-\4]\0", head):
            size = id3_size(head)
        elif head.startswith(b"TAG"):
            size = 128
        elif re.match(rb"[\w ]{4}...\0", head, re.DOTALL):
            size = 8 + int.from_bytes(head[4:8], "little")
        else:
            return False
        # Samples can look like a tag's start. A real tag is followed by another, or by nothing.
        ahead = self.peek(padding + size + 8)
        following = ahead[padding + size :].lstrip(b"\0")
        if len(ahead) + 1 < padding + size or not re.match(rb"[\w ]{3}|[\w ]*\Z", following):
            return False
        self._take(padding + size)
        return True

    def _frames(self, pcm: Pcm, size: int) -> Real:
        return pcm.decode(self._take(size - size % pcm.frame_bytes))

    def _take(self, count: int) -> bytes:
        taken = self.peek(count)
        self._held = self._held[count:]
        return taken

    def _fill(self) -> bool:
        self._held += (more := self._read(_MOST_BYTES))
        return bool(more)


def _described(content: bytes) -> Pcm:
    """From the chunk `fmt `."""
    tag, channels, fs, _, frame_bytes, bits = struct.unpack("<HHIIHH", content[:16])
    tag = int.from_bytes(content[24:26], "little") if tag == _EXTENSIBLE else tag
    if tag == INTEGER and 16 < bits <= 24 and frame_bytes == 4 * channels > 0:
        return Pcm(fs, channels, "s32le", unused_bits=32 - bits)
    coding = "u8" if bits == 8 else f"{'f' if tag == FLOAT else 's'}{-(-bits // 8) * 8}le"
    if tag not in (INTEGER, FLOAT) or coding not in CODINGS or not channels:
        raise InputError("is compressed WAV. Decode it first, as with `ffmpeg -i FILE -f wav -`")
    return Pcm(fs, channels, coding)
