"""Which files `ctfexp enhance` reads and writes, and the way from one to the other."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ctfexp._wording import counted
from ctfexp.dsp.arrays import Real
from ctfexp.dsp.resampling import resample
from ctfexp.errors import InputError, warn
from ctfexp.files._kaldi import Segment, is_scp, read_entries
from ctfexp.files.atomic import require_writable
from ctfexp.files.reader import open_audio
from ctfexp.files.search import audio_files_in, without_microphone
from ctfexp.recordings._enhance import listen_and_plan
from ctfexp.recordings._numbered import are_one_array
from ctfexp.recordings._plan import Plan
from ctfexp.recordings._recipes import Listed, Options, Unnamed
from ctfexp.recordings._treat import Treatment
from ctfexp.recordings._write import Output
from ctfexp.recordings.source import Source

_LONGEST_NOISE_S = 30


@dataclass(frozen=True)
class Job:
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
    inputs: Sequence[Path],
    output: Path,
    *,
    to_folder: bool,
    noise: Path | None,
    group: bool = False,
) -> list[Job]:
    """With a file as output the inputs are one recording; with a folder, each file is one.

    With `group`, a folder's mono files that are the microphones of one array are one recording.
    """
    if to_folder:
        require_writable(output)
        jobs = _folder_jobs(inputs, output, group)
    else:
        jobs = [Job(tuple(inputs), output)]
    protected = {
        _identity(path): path
        for path in [*(path for job in jobs for path in job.inputs), *([noise] if noise else [])]
        if path.exists()
    }
    written: set[Path] = set()
    for path in (path for job in jobs for path in job.outputs):
        if path.exists() and _identity(path) in protected:
            raise InputError(f"the output {path} is also an input. Choose another name")
        if path in written:
            raise InputError(f"two inputs would become {path}. Enhance them into separate folders")
        written.add(path)
    return jobs


def prepare(job: Job, options: Options, noise: Path | None) -> tuple[Plan, Output]:
    """Everything that can refuse a job, before any output exists."""
    audio = open_audio(job.inputs)
    channels = audio.channels if options.all_channels else 1
    segment = job.segments[0] if job.segments else None
    if segment and segment.channel is not None and isinstance(options.reference_channel, Unnamed):
        segment.require_channel(audio.channels, audio.name)
        options = replace(options, reference_channel=Listed(segment.channel))
    if options.reference_channel >= audio.channels:
        raise InputError(
            f"{audio.name} has {counted(audio.channels, 'channel')}, so --reference-channel "
            f"must be from 1 to {audio.channels}"
        )
    output = Output(job.output, audio, channels, job.bits, job.segments, options.reference_channel)
    output.check()
    if noise is not None:
        sample = open_audio([noise])
        samples = sample.read(limit=_LONGEST_NOISE_S * sample.fs)
        options = replace(options, noise=resample(samples, sample.fs, audio.fs))
    source = Source(audio.name, audio.fs, audio.channels, audio.samples, audio.chunks)
    return listen_and_plan(source, options), output


def run(plan: Plan, output: Output, on_progress: Callable[[int], None]) -> Treatment:
    """Treat and write, reporting each piece's sample count."""
    treatment = Treatment(plan)

    def pieces() -> Iterator[Real]:
        for piece in treatment.pieces():
            yield piece
            on_progress(piece.shape[-1])

    output.write(pieces())
    return treatment


def _identity(path: Path) -> tuple[int, int]:
    """Equal for all names of one file, links included."""
    status = path.stat()
    return status.st_dev, status.st_ino


def _folder_jobs(inputs: Sequence[Path], output: Path, group: bool) -> list[Job]:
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
            named += [(paths, name.relative_to(given)) for paths, name in _arrays(found, group)]

    def key(name: Path) -> str:
        return name.with_suffix("").as_posix().lower()

    # a.flac beside a.wav becomes a.flac.wav.
    uses = Counter(key(name) for _, name in named)
    jobs: dict[Path, Job] = {}
    for paths, name in named:
        plain = uses[key(name)] == 1 or name.suffix == ".wav"
        target = output / (name.with_suffix(".wav") if plain else f"{name}.wav")
        if target in jobs:
            raise InputError(
                f"{jobs[target].inputs[0]} and {paths[0]} would both become {target}. "
                "Enhance them into separate folders"
            )
        jobs[target] = Job(paths, target, segments=segments.get((paths, name), ()))
    return [part for job in jobs.values() for part in _by_channel(job)]


def _by_channel(job: Job) -> list[Job]:
    """Segments that name a channel need that channel's own treatment."""
    channels = dict.fromkeys(segment.channel for segment in job.segments)
    return [
        replace(job, segments=tuple(s for s in job.segments if s.channel == channel))
        for channel in channels
    ] or [job]


def _arrays(found: list[Path], group: bool) -> Iterator[tuple[tuple[Path, ...], Path]]:
    """Each recording's files, and its name."""
    candidates = defaultdict(list)
    for path in found:
        candidates[path.with_stem(without_microphone(path.stem) or "recording")].append(path)
    for name, paths in candidates.items():
        paths.sort(key=lambda path: (len(path.name), path.name))
        numbered = [path for path in paths if path != name]
        is_array = len(numbered) > 1 and are_one_array(numbered)
        if is_array and not group:
            warn(f"{numbered[0]} seems to be part of an array; --group joins its files")
        if is_array and group:
            yield tuple(numbered), numbered[0] if name in paths else name
            paths = [path for path in paths if path == name]
        yield from (((path,), path) for path in paths)
