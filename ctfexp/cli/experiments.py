"""`ctfexp reproduce`, `run`, `export` and `report`, and a report as the terminal shows it."""

import sys
import textwrap
from argparse import Namespace
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from functools import partial

from ctfexp.cli.terminal import print_table, progress_bar
from ctfexp.errors import InputError
from ctfexp.experiments import store
from ctfexp.experiments.compose import from_words
from ctfexp.experiments.engines import make_engine
from ctfexp.experiments.run import export_scenes
from ctfexp.experiments.store import FAILED
from ctfexp.report.build import Report, build_report, first_answer
from ctfexp.report.table import Table, in_parts
from ctfexp.workflows import (
    carry_out,
    open_config_dir,
    plan_export,
    plan_one,
    plan_reproduction,
    plan_sweep,
)

_WIDTH, _WIDEST = 80, 100


def reproduce(arguments: Namespace) -> int:
    group = plan_reproduction(
        open_config_dir(arguments.config_dir), from_words(arguments.overrides)
    )
    shown: list[Table] = []

    def show_table_iii(run: store.Run) -> None:
        if not shown and (table := first_answer(run)):
            shown.append(table)
            _print(table, _WIDTH, gap="")
            sys.stdout.flush()

    runs, built = carry_out(group, _progress, show_table_iii)
    status = _list_missing(runs, built)
    if arguments.full:
        _print_report(built, everything=False)
    else:
        _print_answer(built, with_table=not shown)
    return status


def run(arguments: Namespace) -> int:
    composer, words = open_config_dir(arguments.config_dir), arguments.overrides
    if arguments.cfg:
        runs = (
            [each for each, _ in composer.sweep(words)]
            if arguments.multirun
            else [from_words(words)]
        )
        print(
            "---\n".join(store.format_config(composer.config(each).plain()) for each in runs),
            end="",
        )
        return 0
    group = (
        plan_sweep(composer, words) if arguments.multirun else plan_one(composer, from_words(words))
    )
    finished, built = carry_out(group, _progress)
    experiments = {plan.config.experiment for plan in group.plans}
    if arguments.full:
        _print_report(built, everything=True, only=experiments)
    else:
        _print_summary(built, experiments)
    return _list_missing(finished, built)


def export(arguments: Namespace) -> int:
    (plan,) = plan_export(
        open_config_dir(arguments.config_dir), from_words(arguments.overrides)
    ).plans
    if not plan.tasks:
        raise InputError(f"{plan.config.experiment} has no scenes. Choose another experiment")
    with (
        closing(make_engine(plan.config.engine, plan.config.workers)) as engine,
        _progress(plan.config.experiment, len(plan.tasks)) as advance,
    ):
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


@contextmanager
def _progress(label: str, scenes: int) -> Iterator[Callable[[], None]]:
    with progress_bar() as bar:
        yield partial(
            bar.advance, bar.add_task(f"{label:16}", total=max(1, scenes), completed=not scenes)
        )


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
        for notice in _without_repeats(report.notices):
            if notice.startswith(f"{section.name}: "):
                print(textwrap.fill(notice, _WIDEST, subsequent_indent="  "))
        for picture in section.pictures:
            print(f"Figure: {picture.stem}.pdf, and .png")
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


def _without_repeats(notices: list[str]) -> list[str]:
    """A paragraph for each experiment, in which a remedy that was given before is left out."""
    paragraphs: dict[str, list[str]] = {}
    said: set[str] = set()
    for notice in notices:
        name, _, text = notice.partition(": ")
        new = [sentence for sentence in text.split(". ") if sentence not in said]
        said.update(new)
        if new:
            paragraphs.setdefault(name, []).append(". ".join(new))
    return [f"{name}: {'; '.join(parts)}" for name, parts in paragraphs.items()]


def _print_report(report: Report, *, everything: bool, only: Collection[str] | None = None) -> None:
    """The headline tables, or with `everything` the further ones too; then where the files are."""
    sections = [section for section in report.sections if only is None or section.name in only]
    roles = ("summary", "headline", "further") if everything else ("headline",)
    for table in (table for section in sections for table in section.tables if table.role in roles):
        _print(table)
    if report.claims.rows and not everything:
        print(f"\n{report.claims.title}")
        for claim, verdict, _ in report.claims.rows:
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
    rows = [
        [(f"*{cell.text}" if cell.is_marked else cell.text, cell.bold) for cell in row]
        for _, row in table.display_rows()
    ]
    print_table(headings, rows, keys=table.keys)
