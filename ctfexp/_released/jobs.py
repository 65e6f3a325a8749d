"""`ctfexp.recordings.jobs`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ctfexp._released.enhance import Treatment, as_plan, as_treatment
from ctfexp.files.reader import AudioFiles
from ctfexp.recordings import _jobs
from ctfexp.recordings._jobs import Job
from ctfexp.recordings._recipes import Options
from ctfexp.recordings._write import Output

__all__ = ["Job", "plan_jobs", "prepare", "run"]

plan_jobs = _jobs.list_jobs


def prepare(job: Job, options: Options, noise: Path | None) -> Treatment:
    """Everything that can refuse a job, before any output exists."""
    plan, output = _jobs.prepare(job, options, noise)
    return replace(as_treatment(plan), output=output)


def run(job: Job, treatment: Treatment, on_progress: Callable[[int], None]) -> None:
    """Write the output, reporting each piece's sample count."""
    source = treatment.source
    output = treatment.output or Output(
        job.output,
        AudioFiles(job.inputs, source.fs, source.channels, source.samples),
        source.channels if treatment.all_channels else 1,
    )
    output = replace(output, path=job.output, bits=job.bits, segments=job.segments)
    _jobs.run(as_plan(treatment), output, on_progress)
