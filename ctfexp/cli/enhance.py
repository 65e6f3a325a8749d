"""`ctfexp enhance`."""

import errno
import sys
from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

from ctfexp.cli.main import describe_failure
from ctfexp.cli.pipes import DASH, say, standard_input, standard_output
from ctfexp.cli.terminal import progress_bar
from ctfexp.dsp.threads import thread_count
from ctfexp.errors import InputError, require_integer, warn
from ctfexp.files._kaldi import is_scp
from ctfexp.files.reader import open_audio
from ctfexp.recordings import _jobs as jobs
from ctfexp.recordings._messages import TooFewMicrophonesError, summary_of
from ctfexp.recordings._recipes import OWN_OPTIONS, Options, method_and_guide
from ctfexp.recordings._treat import Treatment

_PLOTTED_S = 20


def enhance(arguments: Namespace) -> int:
    named = arguments.reference_channel
    method, guide = method_and_guide(arguments.method, arguments.guide, arguments.threads)
    options = Options(
        method,
        arguments.t60,
        threads=thread_count(arguments.threads),
        all_channels=arguments.all_channels,
        guide=guide,
        own={option.name: getattr(arguments, option.name) for option in OWN_OPTIONS},
    )
    if named is not None:
        options = replace(
            options, reference_channel=require_integer("--reference-channel", named, 1) - 1
        )
    with standard_input([*arguments.inputs, arguments.noise]) as stored:
        inputs, arguments.noise = (
            list(map(stored, arguments.inputs)),
            arguments.noise and stored(arguments.noise),
        )
        lists = [path for path in inputs if path.is_dir() or is_scp(path)]
        if arguments.output == DASH:
            if lists or arguments.plot:
                raise InputError("-o - takes one recording and no --plot. Name a file or a folder")
            with standard_output("standard output.wav") as output:
                return _enhance_all([jobs.Job(tuple(inputs), output)], options, arguments)
        output = Path(arguments.output)
        listed = jobs.list_jobs(
            inputs,
            output,
            to_folder=arguments.output.endswith("/") or output.is_dir() or bool(lists),
            noise=arguments.noise,
            # WPE has always taken each mono file alone, and programs rely on those outputs.
            group=options.method != "wpe" if arguments.group is None else arguments.group,
        )
        return _enhance_all(listed, options, arguments)


def _enhance_all(listed: list[jobs.Job], options: Options, arguments: Namespace) -> int:
    if arguments.noise:
        open_audio([arguments.noise])
    failed = 0
    for job in listed:
        try:
            _enhance_one(replace(job, bits=arguments.bits), options, arguments)
        except Exception as error:
            if len(listed) == 1 or getattr(error, "errno", None) == errno.ENOSPC:
                raise
            failed += 1
            say(f"error: {describe_failure(error, job.inputs[0])}")
    if failed:
        print(f"{failed} of {len(listed)} recordings failed", file=sys.stderr)
    return 2 if failed == len(listed) else int(failed > 0)


def _enhance_one(job: jobs.Job, options: Options, arguments: Namespace) -> None:
    if arguments.plot and job.segments:
        raise InputError("--plot shows whole recordings, and this list has segments. Leave it out")
    try:
        plan, output = jobs.prepare(job, options, arguments.noise)
    except TooFewMicrophonesError as error:
        if arguments.method:
            raise
        warn(f"{error.cause}; wpe_mwf is used instead")
        plan, output = jobs.prepare(job, replace(options, method="wpe_mwf"), arguments.noise)
    log = sys.stderr if arguments.output == DASH else sys.stdout
    with progress_bar() as bar:
        task = bar.add_task(job.output.name, total=plan.source.samples)
        treatment = jobs.run(plan, output, partial(bar.advance, task))
    say(f"{plan.source.name}: {_summary(treatment)}", log)
    for path in job.outputs:
        say(f"wrote {path}", log)
    if arguments.plot:
        print(f"wrote {_plot(job, treatment)}")


def _summary(treatment: Treatment) -> str:
    return summary_of(treatment.plan, len({place for _, place in treatment.turns}))


def _plot(job: jobs.Job, treatment: Treatment) -> Path:
    from ctfexp.report.spectrograms import draw_spectrograms

    plan = treatment.plan
    fs, path = plan.source.fs, job.output.with_suffix(".png")
    before, after = (
        open_audio(paths).read(limit=_PLOTTED_S * fs) for paths in (job.inputs, [job.output])
    )
    rows = [team.channels[0] for team in plan.teams if team.channels] or [0]
    reference = before[rows].sum(axis=0)
    signals = {
        "Before": reference - reference.mean(),
        "After": after[rows].sum(axis=0) if plan.options.all_channels else after[0],
    }
    note, turns = _summary(treatment), treatment.turns
    draw_spectrograms(
        [path], signals, fs, columns=1, width=7, equal_peaks=False, note=note, turns=turns
    )
    return path
