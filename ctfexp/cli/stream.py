"""`ctfexp stream`."""

import fcntl
import os
import sys
from argparse import Namespace
from dataclasses import replace
from io import BufferedReader
from typing import BinaryIO, cast

import numpy as np

from ctfexp.cli.pipes import say
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError, require_integer, warn
from ctfexp.files._pcm import Pcm, is_wav, read_header
from ctfexp.methods._live.stream import Stream

_MOST_BYTES = 1 << 14
_CODED = (b"fLaC", b"OggS", b"ID3", b"FORM", b"caff", b"\x1aE\xdf\xa3")


def stream(arguments: Namespace) -> int:
    if sys.stdin.isatty() or sys.stdout.isatty():
        raise InputError(
            "stream reads audio from a pipe or file and writes it to one. Redirect both"
        )
    source, sink = cast(BufferedReader, sys.stdin.buffer), sys.stdout.buffer
    held = source.read(12)
    as_wav = is_wav(held) if arguments.to is None else arguments.to == "wav"
    pcm, left = _input_format(held, source, arguments)
    held, named = b"" if is_wav(held) else held, arguments.reference_channel
    if named is not None:
        named = require_integer("--reference-channel", named, 1, pcm.channels) - 1
    live = Stream(
        pcm.fs, pcm.channels, all_channels=arguments.all_channels, reference_channel=named
    )
    output = _Output(sink, replace(pcm, channels=pcm.channels if arguments.all_channels else 1))
    output.begin(as_wav, skipped=live.latency)
    try:
        while True:
            whole = len(held) - len(held) % pcm.frame_bytes
            output.write(live.process(pcm.decode(held[:whole])))
            held, wanted = held[whole:], _MOST_BYTES if left is None else min(_MOST_BYTES, left)
            if not (more := source.read1(wanted)):
                break
            held, left = held + more, None if left is None else left - len(more)
        output.write(live.flush())
    finally:
        output.end()
    if left or held:
        say("error: standard input ended too early; all that came before is written")
    return int(bool(left or held))


def _input_format(start: bytes, source: BinaryIO, arguments: Namespace) -> tuple[Pcm, int | None]:
    given = {"fs": arguments.rate, "channels": arguments.channels, "coding": arguments.format}
    if is_wav(start):
        pcm, size = read_header(source.read)
        if any(value not in (None, getattr(pcm, name)) for name, value in given.items()):
            raise InputError(
                f"standard input is WAV with {pcm.fs} Hz, {pcm.channels} channel(s) and "
                f"{pcm.coding}. Leave out --rate, --channels and --format"
            )
        return pcm, size
    if not start:
        raise InputError("standard input is empty")
    if (
        start.startswith(_CODED)
        or start[4:8] == b"ftyp"
        or None in (given["fs"], given["channels"])
    ):
        raise InputError(
            "standard input is not WAV. Decode it first, as with `ffmpeg -i FILE -f wav -`, or "
            "give --rate and --channels for raw samples"
        )
    return Pcm(arguments.rate, arguments.channels, arguments.format or "s16le"), None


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
