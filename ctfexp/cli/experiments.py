"""The commands of experiments, their data and their cache, and a report in the terminal."""

import sys
import textwrap
from argparse import Namespace
from collections.abc import Collection
from contextlib import closing
from dataclasses import replace

import numpy as np

from ctfexp.catalogue import download_folder
from ctfexp.cli.terminal import print_table, progress
from ctfexp.datasets import fetch as downloads
from ctfexp.errors import InputError, counted, require_choice, require_number
from ctfexp.experiments import store
from ctfexp.experiments.cache import KINDS, Cache
from ctfexp.experiments.compose import from_words
from ctfexp.experiments.engines import make_engine
from ctfexp.experiments.run import export_scenes
from ctfexp.experiments.store import FAILED
from ctfexp.report.build import Report, build_report, first_answer
from ctfexp.report.table import Table, in_parts
from ctfexp.report.tuning import TUNING
from ctfexp.workflows.planning import (
    Request,
    export_request,
    open_config_dir,
    plan_reproduction,
    plan_requests,
)
from ctfexp.workflows.repeating import comparison, requests_from
from ctfexp.workflows.running import carry_out

_WIDTH, _WIDEST = 80, 100


def reproduce(arguments: Namespace) -> int:
    composer = open_config_dir(arguments.config_dir)
    group = plan_reproduction(composer, from_words(arguments.overrides), arguments.command)
    shown: list[Table] = []

    def show(run: store.Run) -> None:
        if not sys.stdout.isatty():  # A log has no bars to show that the work goes on.
            print(f"Finished {run.name}: {counted(run.scores['scene'].nunique(), 'scene')}")
        if not shown and (table := first_answer(run)):
            shown.append(table)
            _print(table, _WIDTH, gap="")
        sys.stdout.flush()

    runs, built = carry_out(group, progress, show)
    status = _list_missing(runs, built)
    if arguments.full:
        _print_report(built, everything=False)
    else:
        _print_answer(built, with_table=not shown)
    return status


def run(arguments: Namespace) -> int:
    composer, words = open_config_dir(arguments.config_dir), arguments.overrides
    stored, command = arguments.stored, arguments.command
    if stored and arguments.multirun:
        raise InputError("--from repeats the stored sweep as it was; leave -m out")
    if stored:
        requests = requests_from(composer, stored, from_words(words))
    else:
        runs = composer.sweep(words) if arguments.multirun else [(from_words(words), None)]
        requests = [Request(composer.config(each), each, swept) for each, swept in runs]
    if arguments.cfg:
        print("---\n".join(store.format_config(each.config.plain()) for each in requests), end="")
        return 0
    before = store.find_runs(stored) if stored else []
    group = plan_requests(composer, requests, command=command, before=before)
    finished, built = carry_out(group, progress)
    names = {plan.config.folder_name for plan in group.plans} | {TUNING}
    if arguments.full:
        _print_report(built, everything=True, only=names)
    else:
        _print_summary(built, names)
    for line in comparison(before, finished) if stored else ():
        print(textwrap.fill(line, _WIDEST, subsequent_indent="  "))
    return _list_missing(finished, built)


def export(arguments: Namespace) -> int:
    composer = open_config_dir(arguments.config_dir)
    request = export_request(composer, from_words(arguments.overrides))
    (plan,) = plan_requests(composer, [request]).plans
    if not plan.tasks:
        raise InputError(f"{plan.config.experiment} has no scenes. Choose another experiment")
    engine = make_engine(plan.config.engine, plan.config.workers)
    with closing(engine), progress(plan.config.experiment, len(plan.tasks)) as advance:
        manifest, problems = export_scenes(plan, engine, advance)
    print(f"wrote {manifest}")
    for problem in problems:
        print(f"failed: {problem}", file=sys.stderr)
    return int(bool(problems))


def report(arguments: Namespace) -> int:
    if arguments.config_dir:
        open_config_dir(arguments.config_dir)
    built = build_report(arguments.folder, with_own_code=bool(arguments.config_dir))
    _print_report(built, everything=False)
    return _list_missing([], built)


def _list_missing(runs: list[store.Run], report: Report) -> int:
    """Returns the exit status."""
    for finished in runs:
        for line in finished.missing_scores():
            print(f"{finished.folder}: {line}", file=sys.stderr)
    for failure in report.failures:
        print(failure, file=sys.stderr)
    has_failed = any(finished.scores["status"].str.startswith(FAILED).any() for finished in runs)
    return int(has_failed or bool(report.failures))


def _print_summary(report: Report, experiments: Collection[str]) -> None:
    """Each experiment's first table, and its figures."""
    for section in (section for section in report.sections if section.name in experiments):
        if section.tables:
            _print(section.tables[0], gap="")
        for notice in report.notices:
            if notice.startswith(f"{section.name}: "):
                print(textwrap.fill(notice, _WIDEST, subsequent_indent="  "))
        for picture in section.pictures:
            print(f"Figure: {picture.stem}.pdf, and .png")
        if section.listening:
            print(f"Listen: {section.listening}")
    print(f"Report: {report.page}; --full prints its other tables")


def _print_answer(report: Report, *, with_table: bool = True) -> None:
    """One screen: the headline table, the claims, what is missing, and where the rest is."""
    if with_table and report.closing_table:
        _print(report.closing_table, _WIDTH, gap="")
    for line in filter(None, (report.tally, _what_is_missing(report))):
        print(textwrap.fill(line, _WIDTH, subsequent_indent="  "))
    print(f"Report: {report.page}")


def _what_is_missing(report: Report) -> str:
    """By name alone, as the page has the reasons."""
    noted = dict.fromkeys(notice.partition(": ")[0] for notice in report.notices)
    sentences = [f"Skipped {', '.join(report.skipped)}."] if report.skipped else []
    if noted:
        sentences.append(f"Something is left out or stands in: {', '.join(noted)}.")
    return " ".join([*sentences, "The page says what, and how to supply it."]) if sentences else ""


def _print_report(report: Report, *, everything: bool, only: Collection[str] | None = None) -> None:
    """The headline tables, or with `everything` the further ones too; then where the files are."""
    sections = [section for section in report.sections if only is None or section.name in only]
    roles = ("summary", "headline", "further") if everything else ("headline",)
    for table in (table for section in sections for table in section.tables if table.role in roles):
        _print(table)
    if report.claim_table.rows and not everything:
        print(f"\n{report.claim_table.title}")
        for claim, verdict, _ in report.claim_table.rows:
            print(f"  {verdict.text:10} {claim.text}")
    for name, reason in report.skipped.items():
        print(f"\nSkipped {name}: {reason}")
    for notice in report.notices:
        print(f"\n{notice}")
    pictures = [picture for section in sections for picture in section.pictures]
    print("\nFigures, as .pdf and .png:" if pictures else "")
    for picture in pictures:
        print(f"  {picture.stem}.pdf")
    print(f"Report: {report.page}")


def _print(table: Table, width: int = _WIDEST, gap: str = "\n") -> None:
    print(f"{gap}{table.title}")
    for index, part in enumerate(in_parts(table, _WIDEST)):
        if index:
            print()
        _print_part(part)
    print(textwrap.fill(table.note, width))


def _print_part(table: Table) -> None:
    names = zip(table.upper_headings, table.header, strict=True)
    headings = [f"{upper}\n{name}" if table.groups else name for upper, (_, name) in names]
    rows = (
        [(f"*{c.text}" if c.is_marked else c.text, "bold" if c.bold else "") for c in row]
        for _, row in table.display_rows()
    )
    print_table(headings, rows, keys=table.keys)


def fetch(arguments: Namespace) -> int:
    require_choice("data set", arguments.name, downloads.DOWNLOADS)
    download, folder = downloads.DOWNLOADS[arguments.name], download_folder() / arguments.name
    print(download.terms)
    if folder.is_dir() and any(folder.iterdir()):
        print(f"already in {folder}; delete that folder to fetch it again")
        return 0
    chosen = replace(download, url=arguments.url or download.url)
    downloads.fetch(chosen, folder, shows_progress=sys.stderr.isatty())
    if download.file:
        print(f"saved in {folder}; use it with `ctfexp enhance --guide {arguments.name}`")
    else:
        use = "rir" if arguments.name == "mird" else "speech"
        print(f"unpacked into {folder}; use it with {use}={arguments.name}")
    return 0


def cache(arguments: Namespace) -> int:
    folder, days = arguments.folder, arguments.unused_days
    if not folder.is_dir():
        raise InputError(f"there is no cache in {folder}. Name the folder that cache= had")
    days = None if days is None else require_number("--unused-days", days, 0)
    totals, stale = {kind: np.zeros(4) for kind in (*KINDS, "total")}, []
    for kind, path, is_stale in Cache(folder).survey(days):
        size = np.array([1, path.stat().st_size / 1e6])
        for name in (kind, "total"):
            totals[name] += [*size, *(size * is_stale)]
        stale += [path] if is_stale else []
    rows = [[kind, *map(format, sizes, (".0f", ".1f") * 2)] for kind, sizes in totals.items()]
    print_table([str(folder), "Entries", "MB", "Stale", "MB"], rows, keys=1)
    if arguments.prune:
        for path in stale:
            path.unlink(missing_ok=True)
        print(f"Removed {len(stale)} stale entries, {rows[-1][-1]} MB.")
    elif stale:
        print("Add --prune to remove the stale entries.")
    return 0
