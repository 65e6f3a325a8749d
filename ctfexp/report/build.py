"""`ctfexp report`: every table and figure of a run folder, from what it stores."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ctfexp.experiments.config import format_1
from ctfexp.experiments.storage import store
from ctfexp.experiments.storage.cache import Cache
from ctfexp.files.atomic import require_writable, write_text
from ctfexp.report import agreement, answer
from ctfexp.report._pictures import draw_or_recall, draw_or_recall_summary
from ctfexp.report._summary import SUMMARY, has_summary, summary_figure, summary_table
from ctfexp.report.agreement_figure import agreement_figure
from ctfexp.report.canvas import collecting
from ctfexp.report.claims import CLAIMS, claim_table, judge
from ctfexp.report.figure_cache import cached_pictures
from ctfexp.report.kinds import pictures_of, tables_of
from ctfexp.report.multirun import Sweep
from ctfexp.report.page import Section, write_page
from ctfexp.report.results import Results
from ctfexp.report.table import Table, to_csv, to_latex, to_markdown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TITLES = {name: layout["title"] for name, layout in format_1.LAYOUTS.items()}
"""Of the first release's experiments. Each now declares its own."""


@dataclass(frozen=True)
class Report:
    page: Path
    sections: list[Section]
    claims: Table | None = None
    skipped: dict[str, str] = field(default_factory=dict)
    headline: Table | None = None
    tally: str = ""
    """The count of claims, as a sentence."""
    notices: list[str] = field(default_factory=list)


def build_report(root: Path, *, cache: Cache | None = None, asked: Collection[str] = ()) -> Report:
    """Report on a run folder, on one experiment in it, or on a multirun.

    With a `cache`, figures whose scores and code are unchanged are not drawn again. An experiment
    begins with a summary if it is alone in its folder, or is among those `asked` for.
    """
    by_folder = _read(root)
    require_writable(root)
    if list(by_folder) == [root]:
        group = by_folder[root]
        return _report_run(
            root, group, cache, asked if len(group) > 1 else [group[0].run.experiment]
        )
    reports = [_report_run(folder, group, cache, ()) for folder, group in by_folder.items()]
    sections = []
    for sweep in _sweeps(by_folder):
        tables = [sweep.summary(), sweep.table()]
        for table in tables:
            _write_table(root, table)
        sections.append(Section(sweep.name, sweep.title, tables, [sweep.plot(root)]))
    links = {
        report.page: ", ".join(f"{k}={v}" for k, v in group[0].run.record["swept"].items())
        for report, group in zip(reports, by_folder.values(), strict=True)
    }
    return Report(write_page(root, sections, links=links), sections)


def report_figures(root: Path) -> dict[str, "Figure"]:
    """The same figures, unsaved, by names such as `snr_sweep/summary`. Nothing is written."""
    by_folder = _read(root)
    with collecting() as figures:
        for folder, experiments in by_folder.items():
            if found := _matches(experiments):
                agreement_figure(folder, found, _data_note(experiments))
            for results in experiments:
                if has_summary(results):
                    summary_figure(results)
                list(pictures_of(results))
        if list(by_folder) != [root]:
            for sweep in _sweeps(by_folder):
                sweep.plot(root)
    return {
        (stem.parent.parent / stem.name).relative_to(root).as_posix(): figure
        for stem, figure in figures.items()
    }


def first_answer(run: store.Run) -> Table | None:
    """The table with which a reproduction ends, if this one experiment gives it."""
    results = Results(run)
    return answer.headline_table(_matches([results]), results.data_note)


def _read(root: Path) -> dict[Path, list[Results]]:
    by_folder = defaultdict(list)
    for run in store.find_runs(root):
        by_folder[root if run.folder == root else run.folder.parent].append(Results(run))
    return {f: sorted(group, key=lambda r: r.layout.place) for f, group in by_folder.items()}


def _sweeps(by_folder: dict[Path, list[Results]]) -> list[Sweep]:
    by_experiment = defaultdict(list)
    for experiments in by_folder.values():
        for results in experiments:
            if results.metrics and results.methods:
                by_experiment[results.run.experiment].append(results)
    return [Sweep(name, group) for name, group in by_experiment.items()]


def _matches(experiments: list[Results]) -> list[agreement.Match]:
    return [match for results in experiments for match in agreement.matches(results)]


def _data_note(experiments: list[Results]) -> str:
    by_note = defaultdict(list)
    for results in experiments:
        if next(agreement.matches(results), None):
            by_note[results.data_note].append(str(results.layout.mirrors))
    return " ".join(
        note.replace("Data:", f"Table{'s' * (len(tables) > 1)} {' and '.join(sorted(tables))}:", 1)
        for note, tables in by_note.items()
    )


def _report_run(
    root: Path, experiments: list[Results], cache: Cache | None, summarised: Collection[str]
) -> Report:
    named = {results.run.experiment: results for results in experiments}
    sections = [_section(named[name], cache, name in summarised) for name in named]
    version = max(results.run.record["format_version"] for results in experiments)
    verdicts = [judge(claim, named) for claim in CLAIMS if claim.since_format <= version]
    claims = claim_table(verdicts)
    _write_table(root, claims, latex=False)
    found = _matches(experiments)
    # An experiment's own folder has its own tables and figures, under the same names.
    overall = (
        _agreement(root, experiments, found, cache)
        if found and root != experiments[0].run.folder
        else None
    )
    skipped = {name: why for name, why in store.load_skipped(root).items() if name not in named}
    notices = [
        f"{name}: {notice}"
        for name in named
        for notice in named[name].run.record.get("notices", [])
    ]
    page = write_page(
        root,
        sections,
        verdicts=verdicts,
        claims_note=claims.note,
        skipped=skipped,
        answer=answer.sentences(verdicts, found),
        agreement=overall,
        notices=notices,
    )
    note = next((r.data_note for r in experiments if r.layout.mirrors == "III"), "")
    return Report(
        page=page,
        sections=sections,
        claims=claims,
        skipped=skipped,
        headline=answer.headline_table(found, note),
        tally=answer.tally(verdicts),
        notices=notices,
    )


def _agreement(
    root: Path, experiments: list[Results], found: list[agreement.Match], cache: Cache | None
) -> Section:
    note = _data_note(experiments)
    tables = [agreement.summary_table(found, note), agreement.cell_table(found, note)]
    for table in tables:
        _write_table(root, table)
    pictures = cached_pictures(
        cache, lambda: (repr(found), note), root, lambda: [agreement_figure(root, found, note)]
    )
    return Section("agreement", "Agreement with the paper", tables, pictures)


def _section(results: Results, cache: Cache | None, is_asked: bool) -> Section:
    run, tables, pictures = results.run, list(tables_of(results)), draw_or_recall(results, cache)
    taken = {table.name for table in tables} | {picture.stem.name for picture in pictures}
    # A summary from an earlier run must not outlive its scores.
    is_stored = (run.folder / store.TABLES_FOLDER / f"{SUMMARY}.md").exists()
    if (is_asked or is_stored) and has_summary(results) and SUMMARY not in taken:
        tables.insert(0, summary_table(results))
        pictures = [*draw_or_recall_summary(results, cache), *pictures]
    for table in tables:
        _write_table(run.folder, table)
    return Section(run.experiment, results.layout.title, tables, pictures, run)


def _write_table(folder: Path, table: Table, *, latex: bool = True) -> None:
    forms = {"md": to_markdown, "csv": to_csv} | ({"tex": to_latex} if latex else {})
    for suffix, render in forms.items():
        write_text(folder / store.TABLES_FOLDER / f"{table.name}.{suffix}", render(table))
