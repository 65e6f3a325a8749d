"""A report as the terminal shows it."""

import sys
import textwrap
from collections.abc import Collection

from ctfexp.cli.terminal import print_table
from ctfexp.report._widths import in_parts
from ctfexp.report.build import Report
from ctfexp.report.table import Table

_WIDTH, _WIDEST = 80, 100


def print_first_answer(table: Table) -> None:
    _print(table, _WIDTH, gap="")
    sys.stdout.flush()


def print_summary(report: Report, experiments: Collection[str]) -> None:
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


def print_answer(report: Report, *, with_table: bool = True) -> None:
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


def print_report(report: Report, *, everything: bool, only: Collection[str] | None = None) -> None:
    """The headline tables, or with `everything` the further ones too; then where the files are."""
    sections = [section for section in report.sections if only is None or section.name in only]
    roles = ("summary", "headline", "further") if everything else ("headline",)
    for table in (table for section in sections for table in section.tables if table.role in roles):
        _print(table)
    if report.claims and report.claims.rows and not everything:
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
    groups = [text for name, span in table.groups for text in [name, *[""] * (span - 1)]]
    names = [name for _, name in table.header]
    headings = [f"{g}\n{n}" for g, n in zip(groups, names, strict=True)] if groups else names
    rows = [
        [(f"*{cell.text}" if cell.is_marked else cell.text, cell.bold) for cell in row]
        for _, row in table.display_rows()
    ]
    print_table(headings, rows, keys=table.keys)
