"""The one audio reader. It goes by content, and refuses damaged files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from ctfexp.dsp.arrays import MAX_CHANNELS, Real
from ctfexp.errors import InputError, counted, warn
from ctfexp.files.decode import CHUNK, Track, open_track
from ctfexp.files.paths import PathLike, as_paths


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
            has = counted(self.channels, "channel")
            raise InputError(
                f"{self.name} has {has}, so {option} must be from 1 to {self.channels}"
            )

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
        raise InputError(
            f"{files[0]}: {channels} channels are over the limit of {MAX_CHANNELS}. Use fewer"
        )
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
