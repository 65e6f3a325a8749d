"""One experiment's tables and figures, as a section of the page."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from ctfexp.errors import warn
from ctfexp.experiments.config._declared import Part
from ctfexp.experiments.storage.cache import Cache
from ctfexp.experiments.storage.store import TABLES_FOLDER
from ctfexp.files.atomic import write_text
from ctfexp.report import _kinds
from ctfexp.report._comparison import by_run
from ctfexp.report._own_parts import name_of, own_picture, own_table
from ctfexp.report._results import Results
from ctfexp.report._summary import SUMMARY, has_summary, summary, summary_figures
from ctfexp.report.figure_cache import cached_pictures, content_of
from ctfexp.report.page import Section
from ctfexp.report.panels import Picture
from ctfexp.report.table import Table, to_csv, to_latex, to_markdown

Made = TypeVar("Made", Table, Picture)


@dataclass
class Sections:
    cache: Cache | None = None
    with_own_code: bool = False
    """A run folder is data. The functions that it names are called only if the user says so."""
    failures: list[str] = field(default_factory=list)

    def write(self, results: Results, *, is_asked: bool) -> Section:
        """It begins with a summary if it `is_asked` for."""
        # A summary from an earlier run must not outlive its scores.
        stored = results.folder / TABLES_FOLDER / f"{SUMMARY}.md", results.stem(f"{SUMMARY}.png")
        is_stored = all(path.exists() for path in stored)
        summarised = (is_asked or is_stored) and has_summary(results)
        tables = self._tables(results, summarised)
        tables = [replace(table, label=f"{results.name}:{table.name}") for table in tables]
        for table in tables:
            write_table(results.folder, table)
        pictures = self.pictures(results, summarised)
        if not results.footer:
            pictures = [replace(p, caption=f"{p.caption} {results.data_note}") for p in pictures]
        run = None if results.is_multirun else results.run
        return Section(results.name, results.heading, tables, pictures, run)

    def _tables(self, results: Results, summarised: bool) -> list[Table]:
        if results.is_multirun:
            first = summary(results) if summarised else []
            tables = [
                *(replace(t, name=f"{results.name}_{t.name}") for t in first),
                by_run(results),
            ]
        else:
            tables = list(_kinds.tables_of(results))
            if summarised and not {table.name for table in tables} & {SUMMARY, "significance"}:
                tables = summary(results) + tables
        taken = {table.name for table in tables}
        return tables + self._own(results, results.declared.tables, own_table, taken)

    def pictures(self, results: Results, summarised: bool) -> list[Picture]:
        pictures = [] if results.is_multirun else self.declared_pictures(results)
        if summarised and SUMMARY not in {picture.stem.name for picture in pictures}:
            pictures = self._cached(results, SUMMARY, summary_figures) + pictures
        taken = {picture.stem.name for picture in pictures}
        return pictures + self._own(results, results.declared.figures, own_picture, taken)

    def declared_pictures(self, results: Results) -> list[Picture]:
        return self._cached(results, "declared", lambda each: list(_kinds.pictures_of(each)))

    def _cached(
        self, results: Results, what: str, draw: Callable[[Results], list[Picture]]
    ) -> list[Picture]:
        def content() -> object:
            folders = [run.folder.parent.name for run in results.runs if results.is_multirun]
            return what, folders, list(map(content_of, results.runs))

        return cached_pictures(self.cache, content, results.folder, lambda: draw(results))

    def _own(
        self,
        results: Results,
        parts: tuple[Part, ...],
        make: Callable[[Results, Part, str], Made],
        taken: set[str],
    ) -> list[Made]:
        made = []
        for part in (part for part in parts if part.is_own and results.entries):
            name = f"{results.name}_{name_of(part)}" if results.is_multirun else name_of(part)
            if not self.with_own_code:
                warn(f"{name} is not made again, as it is your own code. Give its --config-dir")
                continue
            try:
                made.append(make(results, part, f"{name}_own" if name in taken else name))
            except Exception as error:  # A user's function can raise anything.
                self.failures.append(f"{part.kind} failed: {type(error).__name__}: {error}")
        return made


def write_table(folder: Path, table: Table, *, latex: bool = True) -> None:
    forms = {"csv": to_csv}
    if table.role != "data":
        forms |= {"md": to_markdown} | ({"tex": to_latex} if latex else {})
    for suffix, render in forms.items():
        write_text(folder / TABLES_FOLDER / f"{table.name}.{suffix}", render(table))
