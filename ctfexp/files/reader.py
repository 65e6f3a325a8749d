"""The one audio reader. It goes by content, and refuses damaged files."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import soundfile

from ctfexp.dsp.arrays import MAX_CHANNELS, Real, as_rate
from ctfexp.errors import InputError

_CHUNK = 1 << 16
# Recorders that stream cannot know the size, and write a number about this large or larger.
_UNKNOWN_SIZE = 0x7F000000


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
            files = [stack.enter_context(_open(path)) for path in self.paths]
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
        with _open(path) as file:
            # An MP3 header only estimates the length.
            exact = file.format != "MP3"
            samples = file.frames if exact else sum(c.shape[1] for c in _chunks(file, path))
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


def _open(path: Path) -> soundfile.SoundFile:
    try:
        with path.open("rb") as raw:
            head = raw.read(1024)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from None
    if not head:
        raise InputError(f"{path} is empty. Copy or export it again")
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        raise InputError(f"{path} is shorten-coded SPHERE. Convert it with `sph2pipe -f wav`")
    try:
        file = soundfile.SoundFile(path)
    except (soundfile.LibsndfileError, TypeError):
        raise InputError(
            f"{path} is not audio in a readable format (WAV, FLAC, OGG, MP3, AIFF, SPHERE), or "
            "is damaged. Convert it, for example with `ffmpeg -i FILE out.wav`"
        ) from None
    try:
        as_rate(file.samplerate, name=f"{path} needs resampling: its rate in Hz")
        if _is_truncated(file, head):
            raise _truncated(path)
        if file.frames == 0:
            raise InputError(f"{path} holds no samples. Copy or export it again")
    except InputError:
        file.close()
        raise
    return file


def _is_truncated(file: soundfile.SoundFile, head: bytes) -> bool:
    """libsndfile reads what is left of a cut file, and only mentions the loss in its log."""
    log = file.extra_info
    if file.format == "NIST":
        count = re.search(rb"sample_count -i (\d+)", head)
        return count is not None and int(count[1]) > file.frames
    if file.format == "RF64":
        count = re.search(rb"ds64.{12}(.{8})", head, re.DOTALL)
        return (
            count is not None
            and int.from_bytes(count[1], "little") > Path(file.name).stat().st_size
        )
    if file.format == "OGG":
        return bool(re.search(r"lacks an end-of-stream|without an End-Of-Stream", log))
    sizes = re.findall(r"(?:data|SSND|riff|Data Size) *: (\d+) \(should be (\d+)\)", log)
    return any(int(present) + 1 < int(declared) < _UNKNOWN_SIZE for declared, present in sizes)


def _truncated(path: Path) -> InputError:
    return InputError(
        f"{path} is truncated or damaged: it holds less than its header says. Copy it again, or "
        "keep what is there with `ffmpeg -i FILE out.wav`"
    )


def _chunks(file: soundfile.SoundFile, path: Path) -> Iterator[Real]:
    count = 0
    while True:
        try:
            chunk = file.read(_CHUNK, always_2d=True).T
        except soundfile.LibsndfileError:
            raise _truncated(path) from None
        if not chunk.size:
            break
        if not np.isfinite(chunk).all():
            second = (count + np.argmin(np.isfinite(chunk).all(axis=0))) / file.samplerate
            raise InputError(f"{path} holds NaN or infinity at {second:.2f} s. Export it again")
        count += chunk.shape[1]
        yield chunk
    if count < file.frames * (0.9 if file.format == "MP3" else 1):
        raise _truncated(path)
