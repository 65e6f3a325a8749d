"""Every table and figure of a run folder, and its `index.html`, from what it stores."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import pandas as pd
from matplotlib.figure import Figure

from ctfexp.errors import enumerated, warn
from ctfexp.experiments import store
from ctfexp.experiments.cache import Cache
from ctfexp.experiments.compose import flattened
from ctfexp.experiments.schema import Mirrored
from ctfexp.files.paths import require_writable
from ctfexp.report import agreement, claims
from ctfexp.report.comparison import has_summary
from ctfexp.report.labels import key_names
from ctfexp.report.pages import write_page
from ctfexp.report.parts import Section, Sections, check_parts, write_table
from ctfexp.report.results import Results
from ctfexp.report.style import Picture
from ctfexp.report.table import Table

_SOUNDS = {"Before": "before.flac", "After WPE-MWF": "after.flac", "After WPD": "after_wpd.flac"}
"""The published run has these, from examples/meeting."""


@dataclass(frozen=True, kw_only=True)
class Report:
    page: Path
    sections: list[Section]
    claim_table: Table
    skipped: dict[str, str]
    tally: str
    """The count of claims, as a sentence."""
    notices: list[str]
    failures: list[str]
    """Of the user's own tables and figures."""
    closing_table: Table | None
    """Table III. Outside the paper's conditions there is none, and a full table stands in."""


def build_report(
    root: Path, cache: Cache | None = None, asked: Collection[str] = (), with_own_code: bool = False
) -> Report:
    """Report on a run folder, on one experiment in it, or on a multirun.

    An experiment begins with a summary if it was run by name, or is alone in its folder. Those that
    were `asked` for now come first on the page. See `Sections` for the other two.
    """
    sections, tuning = Sections(cache, with_own_code), _tuning(root)
    main = root / store.TEST if tuning else root
    by_folder = _read(main)
    require_writable(root)
    plain, links = by_folder.pop(main, []), {}
    multiruns = _multiruns(main, by_folder)
    by_name = {results.name: results for results in multiruns}
    for folder, experiments in by_folder.items():
        # A sweep has one figure of each kind, and not one for each of its runs.
        swept = by_name.get(experiments[0].name)
        is_alone = swept is None or len(swept.runs) == 1
        page = _report(folder, experiments, sections, (), with_figures=is_alone).page
        values = experiments[0].run.record["swept"]
        names = key_names(list(values), flattened(experiments[0].declared.labels))
        links[page] = ", ".join(f"{names[key]} = {value}" for key, value in values.items())
    leading = multiruns + plain if len(plain) == 1 else multiruns
    asked = [*asked, *(results.name for results in leading)]
    more = [sections.write_tuning(tuning)] if tuning else []
    return _report(root, plain + multiruns, sections, asked, links, more)


def _tuning(root: Path) -> Results | None:
    """The sweep on dev, if this is the folder of a tuning."""
    if not store.is_tuning(root):
        return None
    return Results(*store.find_runs(root / store.DEV), multirun=root / store.DEV)


def report_figures(root: Path, *, with_own_code: bool = False) -> dict[str, Figure]:
    """The same figures, unsaved, by names such as `snr_sweep/summary`. Nothing is written."""
    sections, tuning = Sections(None, with_own_code, saves=False), _tuning(root)
    main = root / store.TEST if tuning else root
    by_folder, pictures = _read(main), sections.tuning(tuning) if tuning else []
    numbered = {folder: group for folder, group in by_folder.items() if folder != main}
    for folder, experiments in (*by_folder.items(), (main, _multiruns(main, numbered))):
        if experiments and len(found := agreement.matches(*experiments)):
            pictures += _agreement_pictures(folder, experiments, found, sections)
        for results in experiments:
            pictures += sections.pictures(results, has_summary(results))
    for failure in sections.failures:
        warn(failure)
    by_path = {p.stem.parent.parent / p.stem.name: p.figure for p in pictures if p.figure}
    return {path.relative_to(root).as_posix(): figure for path, figure in by_path.items()}


def first_answer(run: store.Run) -> Table | None:
    """The table with which a reproduction ends, if this one experiment gives it."""
    results = Results(run)
    return agreement.headline_table(agreement.matches(results), results.data_note)


def _read(root: Path) -> dict[Path, list[Results]]:
    by_folder = defaultdict(list)
    for run in store.find_runs(root):
        results = Results(run)
        check_parts(results.declared)
        by_folder[root if run.folder == root else run.folder.parent].append(results)

    def place(results: Results) -> tuple[int, float]:
        """The paper's order, and then what goes beyond it."""
        return [*get_args(Mirrored), None].index(results.declared.mirrors), results.declared.place

    return {folder: sorted(group, key=place) for folder, group in by_folder.items()}


def _multiruns(root: Path, by_folder: Mapping[Path, list[Results]]) -> list[Results]:
    runs = defaultdict(list)
    for results in (each for group in by_folder.values() for each in group if len(each.means)):
        runs[results.name].append(results.run)
    return [Results(*group, multirun=root) for group in runs.values()]


def _report(
    root: Path,
    experiments: list[Results],
    sections: Sections,
    asked: Collection[str],
    links: Mapping[Path, str] | None = None,
    more: Sequence[Section] = (),
    *,
    with_figures: bool = True,
) -> Report:
    made = []
    for each in experiments:
        with_summary = each.name in asked or each.run.record["with_summary"]
        made.append(sections.write(each, with_summary=with_summary, with_figures=with_figures))
    made += more
    found = agreement.matches(*experiments) if experiments else pd.DataFrame()
    verdicts, overall = _verdicts(experiments), None
    of_claims = claims.claim_table(verdicts)
    if verdicts:
        write_table(root, of_claims, latex=False)
    else:
        _remove(root, "claims")
    # An experiment's own folder has its own tables and figures, under the same names.
    if all(results.run.folder != root for results in experiments):
        if len(found):
            overall = _agreement(root, experiments, found, sections, with_figures)
        else:
            _remove(root, "agreement", "agreement_summary")
    names = {results.name for results in experiments}
    skipped = {name: why for name, why in store.load_skipped(root).items() if name not in names}
    notices = [
        f"{results.name}: {notice}"
        for results in experiments
        for notice in dict.fromkeys(n for run in results.runs for n in run.record["notices"])
    ]
    answer = _answer(verdicts, found) if verdicts else []
    third = {each.name: each.data_note for each in experiments if each.declared.mirrors == "III"}
    headline = agreement.headline_table(found, min(third.values())) if third else None
    tables = (table for s in sorted(made, key=lambda s: s.name not in third) for table in s.tables)
    report = Report(
        page=root / store.PAGE,
        sections=made,
        claim_table=of_claims,
        skipped=skipped,
        tally=answer[0] if answer else "",
        notices=notices,
        failures=list(dict.fromkeys(sections.failures)),
        closing_table=headline or next(tables, None),
    )
    stand_ins = {name: of for each in experiments for name, of in each.stand_ins.items() if of}
    shown = {"verdicts": verdicts, "links": links, "answer": answer, "agreement": overall}
    _write_page(report, **shown, stand_ins=stand_ins, sections_first=names <= set(asked))
    return report


def _answer(verdicts: list[claims.Verdict], found: pd.DataFrame) -> list[str]:
    """Whether the paper reproduces, in sentences."""
    failed = [each.claim.text for each in verdicts if each.outcome == claims.FAILS]
    failures = [f"This fails: “{text}”." for text in failed]
    return [claims.tally(verdicts), *failures, *agreement.distance_sentences(found)]


def _verdicts(experiments: list[Results]) -> list[claims.Verdict]:
    """In the paper's conditions. There are none unless the run can speak to some claim."""
    parts = {results.run.experiment: results.papers_part() for results in experiments}
    parts = {name: part for name, part in parts.items() if len(part.means)}
    version = max((part.run.record["format_version"] for part in parts.values()), default=0)
    known = [claim for claim in claims.CLAIMS if claim.since_format <= version]
    verdicts = [claims.judge(claim, parts) for claim in known]
    return verdicts if any(verdict.comparisons for verdict in verdicts) else []


def _remove(root: Path, *names: str) -> None:
    """What an earlier run said of the paper must not outlive its scores."""
    for folder, name in itertools.product((store.TABLES_FOLDER, store.FIGURES_FOLDER), names):
        for path in (root / folder).glob(f"{name}.*"):
            path.unlink()


def _agreement(
    root: Path,
    experiments: list[Results],
    found: pd.DataFrame,
    sections: Sections,
    with_figure: bool,
) -> Section:
    note = _data_note(experiments)
    tables = [agreement.summary_table(found, note), agreement.cell_table(found, note)]
    for table in tables:
        write_table(root, table)
    pictures = _agreement_pictures(root, experiments, found, sections) if with_figure else []
    return Section("agreement", "Agreement with the paper", tables, pictures, root)


def _agreement_pictures(
    root: Path, experiments: list[Results], found: pd.DataFrame, sections: Sections
) -> list[Picture]:
    note, has_footer = _data_note(experiments), all(results.footer for results in experiments)

    def draw() -> list[Picture]:
        picture = agreement.agreement_figure(root, found, note if has_footer else "")
        return [picture if has_footer else replace(picture, caption=f"{picture.caption} {note}")]

    return sections.drawn(draw, root, lambda: (found.to_csv(), note, has_footer))


def _data_note(experiments: list[Results]) -> str:
    by_note = defaultdict(list)
    for results in experiments:
        if results.beside_paper["scenes"].any():
            by_note[results.data].append(str(results.mirrors))
    return " ".join(
        f"{'Tables' if len(tables) > 1 else 'Table'} {enumerated(sorted(tables))}: {data}."
        for data, tables in by_note.items()
    )


def _write_page(report: Report, **shown: Any) -> None:
    root = report.page.parent
    shown |= {"summarise": claims.summarise, "answered": claims.answered}
    sounds = {title: root / "listen" / name for title, name in _SOUNDS.items()}
    shown["sounds"] = {title: path for title, path in sounds.items() if path.exists()}
    shown["tally"] = Counter(verdict.outcome for verdict in shown["verdicts"])
    fields = {name: value for name, value in vars(report).items() if name != "page"}
    write_page(report.page, "page.html", **fields | shown)
