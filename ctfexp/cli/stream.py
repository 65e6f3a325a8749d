"""`ctfexp stream`."""

import fcntl
import os
import re
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple
from io import BufferedReader
from typing import cast

import numpy as np

from ctfexp.cli.arguments import CODINGS
from ctfexp.cli.terminal import say
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, counted, require_integer, warn
from ctfexp.files.pcm import WAV_START, Pcm, PcmReader
from ctfexp.methods.live.stream import Stream

_CODED = re.compile(
    rb"fLaC|OggS|ID3|FORM|caff|\x1aE\xdf\xa3|RIF[FX]|riff|BW64|\.snd|NIST_1A|....ftyp", re.DOTALL
)

MOST_LATE_S = 0.3
"""Recorders deliver shorter pieces than this, so what is later has waited."""
_WATCHED_S, _LIVE_RATE = 0.1, 1.5


def stream(arguments: Namespace) -> int:
    if sys.stdin.isatty() or sys.stdout.isatty():
        raise InputError("stream reads audio from a pipe or file, and writes to one. Redirect both")
    # A pipe's header cannot be put right at the end, and FFmpeg takes an open end for damage.
    is_counted = sys.stdin.buffer.seekable() and not sys.stdout.buffer.seekable()
    frames = _frames_in_file(arguments) if is_counted else None
    source, is_wav, pcm, size = _open_input(arguments)
    named = arguments.reference_channel
    if named is not None:
        named = require_integer("--reference-channel", named, 1, pcm.channels) - 1
    every = arguments.all_channels
    live = Stream(pcm.fs, pcm.channels, all_channels=every, reference_channel=named)
    pieces, pacer = source.pieces(pcm, size), None
    if arguments.live and not sys.stdin.buffer.seekable():  # A file is never late.
        pacer = Pacer(pcm.fs)
        pieces = pacer.fresh(pieces)
    # A player starts when its buffer is full, which a shorter first piece would put off.
    skipped = 0 if pacer else live.latency
    as_wav = is_wav if arguments.to is None else arguments.to == "wav"
    output = _Sink(Pcm(pcm.fs, pcm.channels if every else 1, pcm.coding), as_wav, skipped, frames)
    status = 0
    try:
        try:
            for piece in pieces:
                if not np.isfinite(piece).all():
                    raise InputError("holds NaN or infinite samples")
                output.write(live.process(piece))
        except InputError as error:
            say(f"error: standard input {error}; all that came before is written")
            status = 1
        output.write(live.flush())
    finally:
        output.end()
    if source.unstated_frames:
        seconds = source.unstated_frames / pcm.fs
        warn(f"standard input holds {seconds:.2f} s more than its header says; all of it is read")
    if pacer and not pacer.has_started:
        raise InputError("standard input came faster than live sound, so all was dropped by --live")
    if pacer and pacer.dropped_s:
        warn(f"{pacer.dropped_s:.1f} s came over {MOST_LATE_S} s late, and were dropped to keep up")
    return status


def _open_input(arguments: Namespace) -> tuple[PcmReader, bool, Pcm, int | None]:
    """At its first sample; with whether it is WAV, its format, and any size that it states."""
    source = PcmReader(cast(BufferedReader, sys.stdin.buffer).read1)
    if WAV_START.match(source.peek(12)):
        return source, True, *_wav_format(source, arguments)
    return source, False, _raw_format(source, arguments), None


def _frames_in_file(arguments: Namespace) -> int | None:
    """By reading them, as its header may say less. Damage is named when the stream gets there."""
    start = sys.stdin.buffer.tell()
    source, _, pcm, size = _open_input(arguments)
    try:
        return sum(piece.shape[1] for piece in source.pieces(pcm, size))
    except InputError:
        return None
    finally:
        sys.stdin.buffer.seek(start)


def _wav_format(source: PcmReader, arguments: Namespace) -> tuple[Pcm, int | None]:
    try:
        pcm, size = source.wav_header()
    except InputError as error:
        raise InputError(f"standard input {error}") from None
    given = arguments.rate, arguments.channels, CODINGS.get(arguments.format)
    if any(value not in (None, own) for value, own in zip(given, astuple(pcm), strict=False)):
        raise InputError(
            f"standard input is WAV with {pcm.fs} Hz, {counted(pcm.channels, 'channel')} and "
            f"{pcm.coding}. Leave out --rate, --channels and --format"
        )
    return pcm, size


def _raw_format(source: PcmReader, arguments: Namespace) -> Pcm:
    if not (start := source.peek(12)):
        raise InputError("standard input is empty")
    if _CODED.match(start) or None in (arguments.rate, arguments.channels):
        raise InputError(
            "standard input is not WAV. Decode it first, as with `ffmpeg -i FILE -f wav -`, or "
            "give --rate and --channels for raw samples"
        )
    return Pcm(arguments.rate, arguments.channels, CODINGS[arguments.format or "s16le"])


class _Sink:
    """On the input's time axis: the silence that the latency puts in front is left out."""

    def __init__(self, pcm: Pcm, as_wav: bool, skipped: int, frames: int | None) -> None:
        self._file = sink = sys.stdout.buffer
        self._pcm, self._skipped = pcm, skipped
        self._size = self._clipped = 0
        self._header_at: int | None = None
        if as_wav:
            can_return = sink.seekable() and not fcntl.fcntl(sink, fcntl.F_GETFL) & os.O_APPEND
            self._header_at = sink.tell() if can_return else None
            sink.write(pcm.header(frames * pcm.frame_bytes) if frames else pcm.header())

    def write(self, samples: Real) -> None:
        content, clipped = self._pcm.encode(np.atleast_2d(samples)[:, self._skipped :])
        self._skipped = max(0, self._skipped - samples.shape[-1])
        self._size, self._clipped = self._size + len(content), self._clipped + clipped
        self._file.write(content)
        self._file.flush()

    def end(self) -> None:
        if self._header_at is not None:  # A file can be told its length after all.
            self._file.seek(self._header_at)
            self._file.write(self._pcm.header(self._size))
            self._file.seek(0, os.SEEK_END)
            self._file.flush()
        if self._clipped:
            warn(f"{self._clipped} samples were clipped. Lower the level, or send floats")


class Pacer:
    """Drops the sound that piled up while its reader was starting, or was held up.

    A backlog arrives much faster than it was recorded. Once the rate is real time, it is over.
    """

    def __init__(self, fs: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._fs, self._clock = fs, clock
        self.has_started = False
        self.dropped_s = 0.0
        """Since it started."""

    def fresh(self, pieces: Iterable[Real]) -> Iterator[Real]:
        """Those of the pieces `(channels, samples)` that are not late."""
        since, heard_s, is_behind = self._clock(), 0.0, True
        for piece in pieces:
            now, seconds = self._clock(), piece.shape[1] / self._fs
            heard_s += seconds
            if is_behind and now - since >= _WATCHED_S:
                is_behind = heard_s > _LIVE_RATE * (now - since)
                since, heard_s = now, 0.0
            elif not is_behind and now - since - heard_s > MOST_LATE_S:
                since, heard_s, is_behind = now, 0.0, True
            elif not is_behind and now - since < heard_s:  # The source's clock is the faster.
                since, heard_s = now, 0.0
            if is_behind:
                self.dropped_s += seconds * self.has_started
            else:
                self.has_started = True
                yield piece
