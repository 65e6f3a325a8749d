"""`ctfexp report`: every table and figure of a run folder, from what it stores."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ctfexp.errors import warn
from ctfexp.experiments.config import format_1
from ctfexp.experiments.config._declared import PUBLISHED
from ctfexp.experiments.storage import store
from ctfexp.experiments.storage.cache import Cache
from ctfexp.files.atomic import require_writable
from ctfexp.report import agreement, answer
from ctfexp.report._kinds import check_parts
from ctfexp.report._labels import listed
from ctfexp.report._results import Results
from ctfexp.report._sections import Sections, write_table
from ctfexp.report._summary import has_summary
from ctfexp.report.agreement_figure import agreement_figure
from ctfexp.report.canvas import collecting
from ctfexp.report.claims import CLAIMS, Verdict, claim_table, judge
from ctfexp.report.figure_cache import cached_pictures
from ctfexp.report.page import Section, write_page
from ctfexp.report.panels import Picture
from ctfexp.report.table import Table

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
    failures: list[str] = field(default_factory=list)
    """Of the user's own tables and figures."""
    closing_table: Table | None = None
    """The headline. Outside the paper's conditions there is none, and a full table stands in."""


def build_report(
    root: Path,
    *,
    cache: Cache | None = None,
    asked: Collection[str] = (),
    with_own_code: bool = False,
) -> Report:
    """Report on a run folder, on one experiment in it, or on a multirun.

    With a `cache`, figures whose scores and code are unchanged are not drawn again. An experiment
    begins with a summary if it is alone in its folder, or is among those `asked` for. Tables and
    figures with a `_target_` are made only `with_own_code`.
    """
    by_folder, sections = _read(root), Sections(cache, with_own_code)
    require_writable(root)
    plain = by_folder.pop(root, [])
    links = {}
    for folder, experiments in by_folder.items():
        swept = experiments[0].run.record["swept"]
        page = _report(folder, experiments, sections, ()).page
        links[page] = ", ".join(f"{key}={value}" for key, value in swept.items())
    multiruns = _multiruns(root, by_folder)
    leading = multiruns + plain if len(plain) == 1 else multiruns
    asked = [*asked, *(results.name for results in leading)]
    return _report(root, plain + multiruns, sections, asked, links)


def report_figures(root: Path, *, with_own_code: bool = False) -> dict[str, "Figure"]:
    """The same figures, unsaved, by names such as `snr_sweep/summary`. Nothing is written."""
    by_folder, sections = _read(root), Sections(None, with_own_code)
    numbered = {folder: group for folder, group in by_folder.items() if folder != root}
    with collecting() as figures:
        for folder, experiments in (*by_folder.items(), (root, _multiruns(root, numbered))):
            if found := _matches(experiments):
                _agreement_figure(folder, experiments, found)
            for results in experiments:
                sections.pictures(results, has_summary(results))
    for failure in sections.failures:
        warn(failure)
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
        results = Results(run)
        check_parts(results.declared)
        by_folder[root if run.folder == root else run.folder.parent].append(results)
    return {folder: sorted(group, key=_place) for folder, group in by_folder.items()}


def _place(results: Results) -> tuple[int, float]:
    """The paper's order, and then what goes beyond it."""
    mirrors = results.declared.mirrors
    return PUBLISHED.index(mirrors) if mirrors else len(PUBLISHED), results.declared.place


def _multiruns(root: Path, by_folder: Mapping[Path, list[Results]]) -> list[Results]:
    runs = defaultdict(list)
    for results in (each for group in by_folder.values() for each in group if each.entries):
        runs[results.name].append(results.run)
    return [Results(*group, multirun=root) for group in runs.values()]


def _report(
    root: Path,
    experiments: list[Results],
    sections: Sections,
    asked: Collection[str],
    links: Mapping[Path, str] | None = None,
) -> Report:
    made = [sections.write(results, is_asked=results.name in asked) for results in experiments]
    found, verdicts = _matches(experiments), _verdicts(experiments)
    claims, overall = claim_table(verdicts), None
    if verdicts:
        write_table(root, claims, latex=False)
    else:
        _remove(root, "claims")
    # An experiment's own folder has its own tables and figures, under the same names.
    if not (root / store.RECORD).exists():
        if found:
            overall = _agreement(root, experiments, found, sections.cache)
        else:
            _remove(root, "agreement", "agreement_summary")
    names = {results.name for results in experiments}
    skipped = {name: why for name, why in store.load_skipped(root).items() if name not in names}
    notices = [
        f"{results.name}: {notice}"
        for results in experiments
        for notice in dict.fromkeys(n for run in results.runs for n in run.record["notices"])
    ]
    page = write_page(
        root,
        made,
        verdicts=verdicts,
        claims_note=claims.note,
        skipped=skipped,
        links=links,
        answer=answer.sentences(verdicts, found) if verdicts else (),
        agreement=overall,
        notices=notices,
        sections_first=names <= set(asked),
    )
    note = next((results.data_note for results in experiments if results.mirrors == "III"), "")
    headline = answer.headline_table(found, note)
    return Report(
        page=page,
        sections=made,
        claims=claims,
        skipped=skipped,
        headline=headline,
        tally=answer.tally(verdicts) if verdicts else "",
        notices=notices,
        failures=list(dict.fromkeys(sections.failures)),
        closing_table=headline or _full_table(experiments, made),
    )


def _full_table(experiments: list[Results], made: list[Section]) -> Table | None:
    """Of the experiment behind Table III, or else of the first that has one."""
    preferred = {results.name for results in experiments if results.declared.mirrors == "III"}
    in_order = sorted(made, key=lambda section: section.name not in preferred)
    return next((table for section in in_order for table in section.tables), None)


def _verdicts(experiments: list[Results]) -> list[Verdict]:
    """In the paper's conditions. There are none unless the run can speak to some claim."""
    parts = {results.name: results.papers_part() for results in experiments}
    parts = {name: part for name, part in parts.items() if part.entries}
    version = max((part.run.record["format_version"] for part in parts.values()), default=0)
    verdicts = [judge(claim, parts) for claim in CLAIMS if claim.since_format <= version]
    return verdicts if any(verdict.comparisons for verdict in verdicts) else []


def _remove(root: Path, *names: str) -> None:
    """What an earlier run said of the paper must not outlive its scores."""
    for folder, name in itertools.product((store.TABLES_FOLDER, store.FIGURES_FOLDER), names):
        for path in (root / folder).glob(f"{name}.*"):
            path.unlink()


def _matches(experiments: list[Results]) -> list[agreement.Match]:
    return [match for results in experiments for match in agreement.matches(results)]


def _data_note(experiments: list[Results]) -> str:
    by_note = defaultdict(list)
    for results in experiments:
        if next(agreement.matches(results), None):
            by_note[results.data].append(str(results.mirrors))
    return " ".join(
        f"{'Tables' if len(tables) > 1 else 'Table'} {listed(sorted(tables))}: {data}."
        for data, tables in by_note.items()
    )


def _agreement_figure(
    root: Path, experiments: list[Results], found: list[agreement.Match]
) -> Picture:
    note = _data_note(experiments)
    if all(results.footer for results in experiments):
        return agreement_figure(root, found, note)
    picture = agreement_figure(root, found, "")
    return replace(picture, caption=f"{picture.caption} {note}")


def _agreement(
    root: Path, experiments: list[Results], found: list[agreement.Match], cache: Cache | None
) -> Section:
    note = _data_note(experiments)
    tables = [agreement.summary_table(found, note), agreement.cell_table(found, note)]
    for table in tables:
        write_table(root, table)
    pictures = cached_pictures(
        cache,
        lambda: (repr(found), note, [results.declared.footer for results in experiments]),
        root,
        lambda: [_agreement_figure(root, experiments, found)],
    )
    return Section("agreement", "Agreement with the paper", tables, pictures)
