"""`ctfexp stream`."""

import fcntl
import os
import sys
from argparse import Namespace
from io import BufferedReader
from typing import BinaryIO, cast

import numpy as np

from ctfexp._wording import counted
from ctfexp.cli.pipes import say
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, require_integer, warn
from ctfexp.files._pacing import MOST_LATE_S, Pacer
from ctfexp.files._pcm import Pcm
from ctfexp.files._wav_stream import WAV_START, WavStream
from ctfexp.methods._live.stream import Stream

_CODED = (
    b"fLaC",
    b"OggS",
    b"ID3",
    b"FORM",
    b"caff",
    b"\x1aE\xdf\xa3",
    b"RIFF",
    b"RIFX",
    b"riff",
    b"BW64",
    b".snd",
    b"NIST_1A",
)


def stream(arguments: Namespace) -> int:
    if sys.stdin.isatty() or sys.stdout.isatty():
        raise InputError(
            "stream reads audio from a pipe or file and writes it to one. Redirect both"
        )
    source = WavStream(cast(BufferedReader, sys.stdin.buffer).read1)
    is_wav = bool(WAV_START.match(source.peek(12)))
    pcm = _wav_format(source, arguments) if is_wav else _raw_format(source.peek(12), arguments)
    named = arguments.reference_channel
    if named is not None:
        named = require_integer("--reference-channel", named, 1, pcm.channels) - 1
    live = Stream(
        pcm.fs, pcm.channels, all_channels=arguments.all_channels, reference_channel=named
    )
    output = _Output(
        sys.stdout.buffer, Pcm(pcm.fs, pcm.channels if arguments.all_channels else 1, pcm.coding)
    )
    pieces, pacer = source.pieces(pcm) if is_wav else source.raw_pieces(pcm), None
    if arguments.live and not sys.stdin.buffer.seekable():  # A file is never late.
        pacer = Pacer(pcm.fs)
        pieces = pacer.fresh(pieces)
    # A player starts when its buffer is full, which a shorter first piece would put off.
    skipped = 0 if pacer else live.latency
    output.begin(is_wav if arguments.to is None else arguments.to == "wav", skipped=skipped)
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
        raise InputError(
            "standard input came faster than live sound, and was dropped. Leave out --live"
        )
    if pacer and pacer.dropped_s:
        warn(f"{pacer.dropped_s:.1f} s came over {MOST_LATE_S} s late, and were dropped to keep up")
    return status


def _wav_format(source: WavStream, arguments: Namespace) -> Pcm:
    try:
        pcm = source.header()
    except InputError as error:
        raise InputError(f"standard input {error}") from None
    given = {"fs": arguments.rate, "channels": arguments.channels, "coding": arguments.format}
    if any(value not in (None, getattr(pcm, name)) for name, value in given.items()):
        raise InputError(
            f"standard input is WAV with {pcm.fs} Hz, {counted(pcm.channels, 'channel')} and "
            f"{pcm.coding}. Leave out --rate, --channels and --format"
        )
    return pcm


def _raw_format(start: bytes, arguments: Namespace) -> Pcm:
    if not start:
        raise InputError("standard input is empty")
    is_coded = start.startswith(_CODED) or start[4:8] == b"ftyp"
    if is_coded or None in (arguments.rate, arguments.channels):
        raise InputError(
            "standard input is not WAV. Decode it first, as with `ffmpeg -i FILE -f wav -`, or "
            "give --rate and --channels for raw samples"
        )
    return Pcm(arguments.rate, arguments.channels, arguments.format or "s16le")


class _Output:
    """On the input's time axis: the silence that the latency puts in front is left out."""

    def __init__(self, sink: BinaryIO, pcm: Pcm) -> None:
        self._sink, self._pcm = sink, pcm
        self._skipped = self._size = self._clipped = 0
        self._header_at: int | None = None

    def begin(self, as_wav: bool, *, skipped: int) -> None:
        self._skipped, sink = skipped, self._sink
        if as_wav:
            can_return = sink.seekable() and not fcntl.fcntl(sink, fcntl.F_GETFL) & os.O_APPEND
            self._header_at = sink.tell() if can_return else None
            sink.write(self._pcm.header())

    def write(self, samples: Real) -> None:
        content, clipped = self._pcm.encode(np.atleast_2d(samples)[:, self._skipped :])
        self._skipped = max(0, self._skipped - samples.shape[-1])
        self._size, self._clipped = self._size + len(content), self._clipped + clipped
        self._sink.write(content)
        self._sink.flush()

    def end(self) -> None:
        if self._header_at is not None:  # A file can be told its length after all.
            self._sink.seek(self._header_at)
            self._sink.write(self._pcm.header(self._size))
            self._sink.seek(0, os.SEEK_END)
            self._sink.flush()
        if self._clipped:
            warn(f"{self._clipped} samples were clipped. Lower the level, or send floats")
