"""`ctfexp report`: every table and figure of a run folder, from what it stores."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from ctfexp.experiments import store
from ctfexp.files.atomic import require_writable, write_text
from ctfexp.report import figures
from ctfexp.report.claims import CLAIMS, claim_table, judge
from ctfexp.report.comparison_tables import comparison_tables
from ctfexp.report.gain_tables import agreement_table, interval_table
from ctfexp.report.multirun import Sweep
from ctfexp.report.page import Section, write_page
from ctfexp.report.results import Results
from ctfexp.report.sonograms import sonogram_figures
from ctfexp.report.study_tables import azimuth_table, variant_table, window_table
from ctfexp.report.table import Table, to_csv, to_latex, to_markdown

TITLES = {
    "noise_free": "Table III: without noise",
    "filter_length": "Table II: filter length",
    "snr_sweep": "Fig. 5: in noise",
    "measured_rir": "Table IV: measured responses",
    "real_recordings": "Table V: real recordings",
    "ablation": "Ablation of the design choices",
    "cdr_study": "CDR's settings",
    "windows": "Fig. 1: STFT windows",
    "sonograms": "Figs. 2 to 4: sonograms",
}


@dataclass(frozen=True)
class Report:
    page: Path
    sections: list[Section]
    claims: Table | None = None
    skipped: dict[str, str] = field(default_factory=dict)


def build_report(root: Path) -> Report:
    """Report on a run folder, on one experiment in it, or on a multirun."""
    runs = store.find_runs(root)
    require_writable(root)
    by_folder = defaultdict(list)
    for run in runs:
        by_folder[root if run.folder == root else run.folder.parent].append(Results(run))
    reports = [_report_run(folder, experiments) for folder, experiments in by_folder.items()]
    if list(by_folder) == [root]:
        return reports[0]

    by_experiment = defaultdict(list)
    for experiments in by_folder.values():
        for results in experiments:
            if results.metrics and results.methods:
                by_experiment[results.run.experiment].append(results)
    sections = []
    for name, group in by_experiment.items():
        sweep = Sweep(name, group)
        table = sweep.table()
        _write_table(root, table)
        sections.append(Section(name, table.title, [table], [sweep.plot(root)]))
    links = {
        report.page: ", ".join(f"{k}={v}" for k, v in group[0].run.record["swept"].items())
        for report, group in zip(reports, by_folder.values(), strict=True)
    }
    return Report(write_page(root, sections, links=links), sections)


def _report_run(root: Path, experiments: list[Results]) -> Report:
    named = {results.run.experiment: results for results in experiments}
    sections = [_section(named[name]) for name in sorted(named, key=[*TITLES, *named].index)]
    verdicts = [judge(claim, named) for claim in CLAIMS]
    claims = claim_table(verdicts)
    _write_table(root, claims, latex=False)
    skipped = {name: why for name, why in store.load_skipped(root).items() if name not in named}
    page = write_page(root, sections, verdicts=verdicts, claims_note=claims.note, skipped=skipped)
    return Report(page, sections, claims, skipped)


def _section(results: Results) -> Section:
    run = results.run
    name, title = run.experiment, TITLES.get(run.experiment, run.experiment)
    tables, pictures = _contents(results, title)
    for table in tables:
        _write_table(run.folder, table)
    return Section(name, title, tables, pictures, run)


def _contents(results: Results, title: str) -> tuple[list[Table], list[figures.Picture]]:
    run, name = results.run, results.run.experiment
    if name == "windows":
        return [window_table(run, title)], [figures.window_figure(run)]
    if name == "sonograms":
        return [], list(sonogram_figures(results))
    if not (results.metrics and set(results.methods) & set(run.scores["method"])):
        return [], []
    if name in ("ablation", "cdr_study"):
        tables = [variant_table(results, title)]
        if name == "cdr_study" and "pesq" in results.metrics:
            tables.append(azimuth_table(results))
        pictures = [figures.gain_figure(results, in_given_order=True)]
    else:
        tables = list(comparison_tables(results, title))
        if name == "filter_length":
            tables += filter(None, [agreement_table(results)])
            pictures = [figures.filter_length_figure(results)]
        elif name == "snr_sweep":
            views = (False, True)[: 1 + results.has_common_view]
            pictures = [figures.snr_figure(results, common=common) for common in views]
        else:
            pictures = [figures.gain_figure(results)]
    return [*tables, interval_table(results)], pictures


def _write_table(folder: Path, table: Table, *, latex: bool = True) -> None:
    forms = {"md": to_markdown, "csv": to_csv} | ({"tex": to_latex} if latex else {})
    for suffix, render in forms.items():
        write_text(folder / store.TABLES_FOLDER / f"{table.name}.{suffix}", render(table))
