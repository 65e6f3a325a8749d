"""`ctfexp enhance`."""

import errno
import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ctfexp.catalogue import offered_methods
from ctfexp.cli.main import describe_failure
from ctfexp.cli.terminal import DASH, progress, say, standard_input, standard_output
from ctfexp.dsp.arrays import Real
from ctfexp.dsp.compiled import thread_count
from ctfexp.errors import InputError, require_integer
from ctfexp.files.reader import open_audio
from ctfexp.files.text import is_scp
from ctfexp.recordings import jobs
from ctfexp.recordings.enhance import make_options, summary_of
from ctfexp.recordings.plan import Options
from ctfexp.recordings.treat import Treatment

_PLOTTED_S = 20


def enhance(arguments: Namespace) -> int:
    if (named := arguments.reference_channel) is not None:
        named = require_integer("--reference-channel", named, 1) - 1
    own = {name: getattr(arguments, name) for its in offered_methods().values() for name in its}
    common = {"t60": arguments.t60, "all_channels": arguments.all_channels}
    common |= {"reference_channel": named, "threads": thread_count(arguments.threads)}
    if chosen := arguments.use_channels:
        common["use_channels"] = [require_integer("--use-channels", m, 1) - 1 for m in chosen]
    options = make_options(arguments.method, arguments.guide, own, bool(arguments.noise), **common)
    with standard_input([*arguments.inputs, arguments.noise]) as stored:
        inputs = list(map(stored, arguments.inputs))
        arguments.noise = arguments.noise and stored(arguments.noise)
        lists = [path for path in inputs if path.is_dir() or is_scp(path)]
        if arguments.output == DASH:
            if lists or arguments.plot:
                raise InputError("-o - takes one recording and no --plot. Name a file or a folder")
            with standard_output("standard output.wav") as output:
                return _enhance_all([jobs.FileJob(tuple(inputs), output)], options, arguments)
        output = Path(arguments.output)
        to_folder = arguments.output.endswith("/") or output.is_dir() or bool(lists)
        listed = jobs.list_jobs(inputs, output, to_folder, arguments.noise, group=arguments.group)
        return _enhance_all(listed, options, arguments)


def _enhance_all(listed: list[jobs.FileJob], options: Options, arguments: Namespace) -> int:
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


def _enhance_one(job: jobs.FileJob, options: Options, arguments: Namespace) -> None:
    if arguments.plot and job.segments:
        raise InputError("--plot shows whole recordings, and this list has segments. Leave it out")
    plan, output = jobs.prepare(job, options, arguments.noise)
    log = sys.stderr if arguments.output == DASH else sys.stdout
    treatment = Treatment(plan)
    with progress(job.output.name, plan.source.samples) as advance:

        def pieces() -> Iterator[Real]:
            for piece in treatment.pieces():
                yield piece
                advance(piece.shape[-1])

        output.write(pieces())
    say(f"{plan.source.name}: {_summary(treatment)}", log)
    for path in job.outputs:
        say(f"wrote {path}", log)
    if arguments.plot:
        print(f"wrote {_plot(job, treatment)}")


def _summary(treatment: Treatment) -> str:
    return summary_of(treatment.plan, len({place for _, place in treatment.turns}))


def _plot(job: jobs.FileJob, treatment: Treatment) -> Path:
    from ctfexp.report.sonograms import draw_spectrograms
    from ctfexp.report.style import house_style, save

    plan = treatment.plan
    fs, path = plan.source.fs, job.output.with_suffix(".png")
    before = open_audio(job.inputs).read(limit=_PLOTTED_S * fs)
    after = open_audio(job.output).read(limit=_PLOTTED_S * fs)
    rows = [team.channels[0] for team in plan.teams if team.channels] or [0]
    heard = before[rows].sum(axis=0)
    cleaned = after[rows].sum(axis=0) if plan.options.all_channels else after[0]
    signals = {"Before": heard - heard.mean(), "After": cleaned}
    note, turns = _summary(treatment), treatment.turns
    with house_style():
        save(draw_spectrograms(signals, fs, columns=1, width=7, note=note, turns=turns), [path])
    return path
