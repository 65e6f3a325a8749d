"""`ctfexp report`: every table and figure of a run folder, from what it stores."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ctfexp.experiments.config import format_1
from ctfexp.experiments.storage import store
from ctfexp.experiments.storage.cache import Cache
from ctfexp.files.atomic import require_writable, write_text
from ctfexp.report import agreement, answer
from ctfexp.report._pictures import draw_or_recall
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


def build_report(root: Path, *, cache: Cache | None = None) -> Report:
    """Report on a run folder, on one experiment in it, or on a multirun.

    With a `cache`, figures whose scores and code are unchanged are not drawn again.
    """
    by_folder = _read(root)
    require_writable(root)
    reports = [_report_run(folder, group, cache) for folder, group in by_folder.items()]
    if list(by_folder) == [root]:
        return reports[0]
    sections = []
    for sweep in _sweeps(by_folder):
        table = sweep.table()
        _write_table(root, table)
        sections.append(Section(sweep.name, table.title, [table], [sweep.plot(root)]))
    links = {
        report.page: ", ".join(f"{k}={v}" for k, v in group[0].run.record["swept"].items())
        for report, group in zip(reports, by_folder.values(), strict=True)
    }
    return Report(write_page(root, sections, links=links), sections)


def report_figures(root: Path) -> dict[str, "Figure"]:
    """The same figures, unsaved, by names such as `snr_sweep/snr_sweep`. Nothing is written."""
    by_folder = _read(root)
    with collecting() as figures:
        for folder, experiments in by_folder.items():
            if found := _matches(experiments):
                agreement_figure(folder, found, _data_note(experiments))
            for results in experiments:
                list(pictures_of(results))
        if list(by_folder) != [root]:
            for sweep in _sweeps(by_folder):
                sweep.plot(root)
    return {
        (stem.parent.parent / stem.name).relative_to(root).as_posix(): figure
        for stem, figure in figures.items()
    }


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


def _report_run(root: Path, experiments: list[Results], cache: Cache | None) -> Report:
    named = {results.run.experiment: results for results in experiments}
    sections = [_section(results, cache) for results in experiments]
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


def _section(results: Results, cache: Cache | None) -> Section:
    run, tables = results.run, list(tables_of(results))
    for table in tables:
        _write_table(run.folder, table)
    return Section(
        run.experiment, results.layout.title, tables, draw_or_recall(results, cache), run
    )


def _write_table(folder: Path, table: Table, *, latex: bool = True) -> None:
    forms = {"md": to_markdown, "csv": to_csv} | ({"tex": to_latex} if latex else {})
    for suffix, render in forms.items():
        write_text(folder / store.TABLES_FOLDER / f"{table.name}.{suffix}", render(table))
