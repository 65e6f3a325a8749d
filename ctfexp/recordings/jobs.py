"""Which files `ctfexp enhance` reads and writes, and the way from one to the other."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.resampling import resample
from ctfexp.errors import InputError
from ctfexp.files.atomic import require_writable
from ctfexp.files.reader import open_audio
from ctfexp.files.search import AUDIO_SUFFIXES, find_files
from ctfexp.files.writer import require_audio_output, write_audio
from ctfexp.recordings.enhance import Source, Treatment, survey
from ctfexp.recordings.recipes import Options

_LONGEST_NOISE_S = 30
# Audio that cannot be read here: better refused by name than passed over in silence.
_OTHER_SUFFIXES = {".m4a", ".aac", ".wma", ".amr"}


@dataclass(frozen=True)
class Job:
    inputs: tuple[Path, ...]
    output: Path


def plan_jobs(
    inputs: Sequence[Path], output: Path, *, to_folder: bool, noise: Path | None
) -> list[Job]:
    """With a file as output the inputs are one recording; with a folder, each file is one."""
    if to_folder:
        require_writable(output)
        jobs = _folder_jobs(inputs, output)
    else:
        jobs = [Job(tuple(inputs), output)]
    protected = {
        _identity(path): path
        for path in [*(path for job in jobs for path in job.inputs), *([noise] if noise else [])]
        if path.exists()
    }
    for job in jobs:
        if job.output.exists() and _identity(job.output) in protected:
            raise InputError(f"the output {job.output} is also an input. Choose another name")
    return jobs


def prepare(job: Job, options: Options, noise: Path | None) -> Treatment:
    """Everything that can refuse a job, before any output exists."""
    audio = open_audio(job.inputs)
    require_audio_output(job.output, audio.fs)
    if options.reference_channel >= audio.channels:
        raise InputError(
            f"{audio.name} has {audio.channels} channel(s), so --reference-channel must be "
            f"from 1 to {audio.channels}"
        )
    if noise is not None:
        sample = open_audio([noise])
        samples = sample.read(limit=_LONGEST_NOISE_S * sample.fs)
        options = replace(options, noise=resample(samples, sample.fs, audio.fs))
    return survey(
        Source(audio.name, audio.fs, audio.channels, audio.samples, audio.chunks), options
    )


def run(job: Job, treatment: Treatment, on_progress: Callable[[int], None]) -> None:
    """Write the output, reporting each piece's sample count."""

    def pieces() -> Iterator[Real]:
        for piece in treatment.pieces():
            yield piece
            on_progress(len(piece))

    write_audio(job.output, pieces(), treatment.source.fs)


def _identity(path: Path) -> tuple[int, int]:
    """Equal for all names of one file, links included."""
    status = path.stat()
    return status.st_dev, status.st_ino


def _folder_jobs(inputs: Sequence[Path], output: Path) -> list[Job]:
    named: list[tuple[Path, Path]] = []
    for given in inputs:
        if not given.is_dir():
            named.append((given, Path(given.name)))
            continue
        if given.resolve() == output.resolve():
            raise InputError(f"the output {output} is also an input. Choose another folder")
        found = find_files(given, AUDIO_SUFFIXES | _OTHER_SUFFIXES)
        if output.resolve().is_relative_to(given.resolve()):  # Earlier results are not inputs.
            found = [path for path in found if not path.resolve().is_relative_to(output.resolve())]
        if not found:
            raise InputError(f"{given} holds no audio files. Check the path")
        named += [(path, path.relative_to(given)) for path in found]

    def key(name: Path) -> str:
        return name.with_suffix("").as_posix().lower()

    # a.flac beside a.wav becomes a.flac.wav.
    uses = Counter(key(name) for _, name in named)
    jobs: dict[Path, Job] = {}
    for path, name in named:
        plain = uses[key(name)] == 1 or name.suffix == ".wav"
        target = output / (name.with_suffix(".wav") if plain else f"{name}.wav")
        if target in jobs:
            raise InputError(
                f"{jobs[target].inputs[0]} and {path} would both become {target}. "
                "Enhance them into separate folders"
            )
        jobs[target] = Job((path,), target)
    return list(jobs.values())
