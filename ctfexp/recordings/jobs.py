"""Which files `ctfexp enhance` reads and writes, and the way from one to the other."""

import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.filters import resample
from ctfexp.errors import InputError
from ctfexp.files.paths import audio_files_in, by_recording, require_writable
from ctfexp.files.reader import CHUNK, AudioFiles, Track, open_audio
from ctfexp.files.text import LISTED_CHANNEL, Segment, is_scp, read_entries
from ctfexp.files.writer import VIDEO_SUFFIXES, read_bext, require_audio_output, write_audio
from ctfexp.recordings.enhance import listen_and_plan
from ctfexp.recordings.listen import are_one_array
from ctfexp.recordings.plan import Options, RecordingPlan
from ctfexp.recordings.source import Source

_LONGEST_NOISE_S = 30
_video = partial(import_module, "ctfexp.files.media")  # PyAV is slow to import.


@dataclass(frozen=True)
class FileJob:
    inputs: tuple[Path, ...]
    output: Path
    bits: int | None = None
    """Of integer samples; by default as `write_audio` chooses."""
    segments: tuple[Segment, ...] = ()
    """Stretches that are written beside `output` under their ids, in its place."""

    @property
    def outputs(self) -> list[Path]:
        return [self.output.with_name(f"{s.id}.wav") for s in self.segments] or [self.output]


def list_jobs(
    inputs: Sequence[Path], output: Path, to_folder: bool, noise: Path | None, *, group: bool
) -> list[FileJob]:
    """With a file as output the inputs are one recording; with a folder, each file is one.

    With `group`, a folder's mono files that are the microphones of one array are one recording.
    """
    if to_folder:
        require_writable(output)
        jobs = _folder_jobs(inputs, output, group)
    else:
        jobs = [FileJob(tuple(inputs), output)]
    read = [noise, *(path for job in jobs for path in job.inputs)]
    protected = {_identity(path) for path in read if path and path.exists()}
    written: set[Path] = set()
    for path in (path for job in jobs for path in job.outputs):
        if path.exists() and _identity(path) in protected:
            raise InputError(f"the output {path} is also an input. Choose another name")
        if path in written:
            raise InputError(f"two inputs would become {path}. Enhance them into separate folders")
        written.add(path)
    return jobs


def prepare(job: FileJob, options: Options, noise: Path | None) -> tuple[RecordingPlan, "Output"]:
    """Everything that can refuse a job, before any output exists."""
    audio = open_audio(job.inputs)
    channels = audio.channels if options.all_channels else 1
    segment = job.segments[0] if job.segments else None
    if segment and segment.channel is not None and options.reference_channel is None:
        audio.require_channel(segment.channel + 1, LISTED_CHANNEL)
        options = replace(options, reference_channel=segment.channel, keeps_everyone=False)
    first, *_ = options.use_channels or [0]
    reference = first if options.reference_channel is None else options.reference_channel
    audio.require_channel(max(options.use_channels or [0]) + 1, "--use-channels")
    audio.require_channel(reference + 1, "--reference-channel")
    output = Output(job, audio, channels, reference)
    output.check()
    if noise is not None:
        sample = open_audio([noise])
        samples = sample.read(limit=_LONGEST_NOISE_S * sample.fs)
        options = replace(options, noise=resample(samples, sample.fs, audio.fs))
    source = Source(audio.name, audio.fs, audio.channels, audio.samples, audio.chunks)
    return listen_and_plan(source, options), output


def _identity(path: Path) -> tuple[int, int]:
    """Equal for all names of one file, links included."""
    status = path.stat()
    return status.st_dev, status.st_ino


def _folder_jobs(inputs: Sequence[Path], output: Path, group: bool) -> list[FileJob]:
    named: list[tuple[tuple[Path, ...], Path]] = []
    segments = {}
    for given in inputs:
        if is_scp(given):
            for entry in read_entries(given):
                named.append((entry.paths, Path(f"{entry.id}.wav")))
                segments[named[-1]] = entry.segments
        elif not given.is_dir():
            named.append(((given,), Path(given.name)))
        elif given.resolve() == output.resolve():
            raise InputError(f"the output {output} is also an input. Choose another folder")
        else:
            found = audio_files_in(given, without=output)  # Earlier results are not inputs.
            recordings = by_recording(found, lambda files: group and are_one_array(files))
            named += [(paths, name.relative_to(given)) for name, paths in recordings.items()]

    def key(name: Path) -> str:
        return name.with_suffix("").as_posix().lower()

    # a.flac beside a.wav becomes a.flac.wav.
    uses = Counter(key(name) for _, name in named)
    jobs: dict[Path, FileJob] = {}
    for paths, name in named:
        plain = uses[key(name)] == 1 or name.suffix == ".wav"
        target = output / (name.with_suffix(".wav") if plain else f"{name}.wav")
        if target in jobs:
            raise InputError(
                f"{jobs[target].inputs[0]} and {paths[0]} would both become {target}. "
                "Enhance them into separate folders"
            )
        jobs[target] = FileJob(paths, target, segments=segments.get((paths, name), ()))
    return [part for job in jobs.values() for part in _by_channel(job)]


def _by_channel(job: FileJob) -> list[FileJob]:
    """Segments that name a channel need that channel's own treatment."""
    channels = dict.fromkeys(segment.channel for segment in job.segments)
    return [
        replace(job, segments=tuple(s for s in job.segments if s.channel == channel))
        for channel in channels
    ] or [job]


@dataclass(frozen=True)
class Output:
    job: FileJob
    audio: AudioFiles
    channels: int
    reference: int
    """The input channel whose time axis the output has."""

    def check(self) -> None:
        """Refuse before the work what would fail after it."""
        path, channels, bits = self.job.output, self.channels, self.job.bits
        if path.suffix.lower() in VIDEO_SUFFIXES:
            _video().require_video_output(path, self._track, channels=channels, bits=bits)
        else:
            require_audio_output(path, self.audio.fs, channels=channels, bits=bits)
        for segment in self.job.segments:
            segment.bounds(self.audio.fs, self.audio.samples, self.audio.name)

    def write(self, pieces: Iterable[Real]) -> None:
        path, bits = self.job.output, self.job.bits
        if path.suffix.lower() in VIDEO_SUFFIXES:
            _video().write_video(path, pieces, self._track, channels=self.channels, bits=bits)
        elif self.job.segments:
            self._write_segments(pieces)
        else:
            self._write(path, pieces)

    @property
    def _track(self) -> Track:
        rows = [track for track in self.audio.tracks for _ in range(track.channels)]
        return rows[self.reference]

    def _write(self, path: Path, pieces: Iterable[Real], start: int = 0) -> None:
        bext = read_bext(self._track.path, later_by=start)
        fs, bits = self.audio.fs, self.job.bits
        write_audio(path, iter(pieces), fs, channels=self.channels, bits=bits, bext=bext)

    def _write_segments(self, pieces: Iterable[Real]) -> None:
        """The recording is enhanced whole, as a short segment teaches a filter little."""
        self.job.output.parent.mkdir(parents=True, exist_ok=True)
        width = 4 * self.channels
        with tempfile.TemporaryFile(dir=self.job.output.parent) as whole:
            for piece in pieces:
                whole.write(piece.T.astype(np.float32).tobytes())

            def stretch(start: int, stop: int) -> Iterator[Real]:
                whole.seek(start * width)
                for done in range(start, stop, CHUNK):
                    raw = whole.read(min(CHUNK, stop - done) * width)
                    yield np.frombuffer(raw, np.float32).reshape(-1, self.channels).T

            for segment, path in zip(self.job.segments, self.job.outputs, strict=True):
                start, stop = segment.bounds(self.audio.fs, self.audio.samples, self.audio.name)
                self._write(path, stretch(start, stop), start)
