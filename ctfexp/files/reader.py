"""The one audio reader. It goes by content, and refuses damaged files."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import soundfile

from ctfexp.dsp.arrays import MAX_CHANNELS, Real
from ctfexp.errors import InputError
from ctfexp.files.containers import UNKNOWN_LENGTH, damaged, open_stream

_CHUNK = 1 << 16


@dataclass(frozen=True)
class AudioFiles:
    """One recording: a file, or several whose channels are stacked."""

    paths: tuple[Path, ...]
    fs: int
    channels: int
    samples: int

    @property
    def name(self) -> str:
        others = len(self.paths) - 1
        return f"{self.paths[0]} and {others} more" if others else str(self.paths[0])

    def chunks(self) -> Iterator[Real]:
        """Consecutive pieces `(channels, samples)`."""
        with ExitStack() as stack:
            files = [stack.enter_context(open_stream(path)) for path in self.paths]
            readers = [_chunks(file, path) for file, path in zip(files, self.paths, strict=True)]
            for parts in zip(*readers, strict=True):
                yield np.concatenate(parts)

    def read(self, *, limit: int | None = None) -> Real:
        """All samples, or the first `limit`."""
        chunks = islice(self.chunks(), None if limit is None else limit // _CHUNK + 1)
        return np.concatenate(list(chunks), axis=1)[:, :limit]


def open_audio(paths: Sequence[Path]) -> AudioFiles:
    """Check the headers. Damage further in is refused as the samples are read."""
    headers = []
    for path in paths:
        with open_stream(path) as file:
            known = file.format != "MP3" and file.frames < UNKNOWN_LENGTH
            samples = file.frames if known else sum(c.shape[1] for c in _chunks(file, path))
            headers.append((file.samplerate, samples, file.channels))
    rates, lengths, channels = zip(*headers, strict=True)
    for values, unit, remedy in ((rates, "Hz", "Resample"), (lengths, "samples", "Cut or pad")):
        usual = max(values, key=values.count)
        for path, value in zip(paths, values, strict=True):
            if value != usual:
                other = paths[values.index(usual)]
                raise InputError(
                    f"{path} has {value} {unit}, but {other} has {usual}. {remedy} it to match"
                )
    if sum(channels) > MAX_CHANNELS:
        raise InputError(
            f"{paths[0]}: {sum(channels)} channels are over the limit of {MAX_CHANNELS}. Use fewer"
        )
    return AudioFiles(tuple(paths), rates[0], sum(channels), lengths[0])


def read_audio(*paths: Path) -> tuple[Real, int]:
    """The samples `(channels, samples)` and their rate."""
    files = open_audio(paths)
    return files.read(), files.fs


def _chunks(file: soundfile.SoundFile, path: Path) -> Iterator[Real]:
    count = 0
    while True:
        try:
            chunk = file.read(_CHUNK, always_2d=True).T
        except soundfile.LibsndfileError:
            raise damaged(path) from None
        if not chunk.size:
            break
        if not np.isfinite(chunk).all():
            second = (count + np.argmin(np.isfinite(chunk).all(axis=0))) / file.samplerate
            raise InputError(f"{path} holds NaN or infinity at {second:.2f} s. Export it again")
        count += chunk.shape[1]
        yield chunk
    if count == 0 or count < file.frames < UNKNOWN_LENGTH:
        raise damaged(path)
