"""`ctfexp enhance`."""

import errno
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

from ctfexp.cli.main import describe_os_error
from ctfexp.cli.terminal import progress_bar
from ctfexp.dsp.threads import thread_count
from ctfexp.errors import InputError, require_integer
from ctfexp.files.reader import open_audio
from ctfexp.recordings import jobs
from ctfexp.recordings.enhance import Treatment
from ctfexp.recordings.recipes import Options

_PLOTTED_S = 20


def enhance(arguments: Namespace) -> int:
    options = Options(
        arguments.method,
        arguments.t60,
        reference_channel=require_integer("--reference-channel", arguments.reference_channel, 1)
        - 1,
        estimator=arguments.estimator,
        spacing_m=arguments.spacing,
        threads=thread_count(arguments.threads),
    )
    output = Path(arguments.output)
    to_folder = arguments.output.endswith("/") or any(
        p.is_dir() for p in [output, *arguments.inputs]
    )
    if arguments.noise:
        open_audio([arguments.noise])
    planned = jobs.plan_jobs(arguments.inputs, output, to_folder=to_folder, noise=arguments.noise)
    failed = 0
    for job in planned:
        try:
            _enhance_one(job, options, arguments)
        except (InputError, OSError) as error:
            if len(planned) == 1 or getattr(error, "errno", None) == errno.ENOSPC:
                raise
            failed += 1
            message = describe_os_error(error) if isinstance(error, OSError) else error
            print(f"error: {message}", file=sys.stderr)
    if failed:
        print(f"{failed} of {len(planned)} recordings failed", file=sys.stderr)
    return 2 if failed == len(planned) else int(failed > 0)


def _enhance_one(job: jobs.Job, options: Options, arguments: Namespace) -> None:
    treatment = jobs.prepare(job, options, arguments.noise)
    print(f"{treatment.source.name}: {treatment.summary}", flush=True)
    with progress_bar() as bar:
        task = bar.add_task(job.output.name, total=treatment.source.samples)
        jobs.run(job, treatment, partial(bar.advance, task))
    print(f"wrote {job.output}")
    if arguments.plot:
        print(f"wrote {_plot(job, treatment)}")


def _plot(job: jobs.Job, treatment: Treatment) -> Path:
    from ctfexp.report.spectrograms import draw_spectrograms

    fs, path = treatment.source.fs, job.output.with_suffix(".png")
    before, after = (
        open_audio(paths).read(limit=_PLOTTED_S * fs) for paths in (job.inputs, [job.output])
    )
    reference = before[treatment.channels[0] if treatment.channels else 0]
    signals = {"Before": reference - reference.mean(), "After": after[0]}
    draw_spectrograms(
        [path], signals, fs, columns=1, width=7, equal_peaks=False, note=treatment.summary
    )
    return path
