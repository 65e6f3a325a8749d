"""The tables and figures that an experiment can declare, and its section of the page."""

import hashlib
import inspect
import numbers
import sys
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from ctfexp.catalogue import load_target
from ctfexp.errors import InputError, require_choice, warn
from ctfexp.experiments import store
from ctfexp.experiments.cache import Cache, code_version, fingerprint
from ctfexp.experiments.schema import Config, Part, ReportConfig, checked
from ctfexp.files.paths import checksum, find_files, write_file
from ctfexp.report import agreement, comparison, curves, gains
from ctfexp.report.comparison import SUMMARY
from ctfexp.report.listening import write_listening_page
from ctfexp.report.results import Results
from ctfexp.report.sonograms import sonograms
from ctfexp.report.style import Picture, add_note, house_style, save
from ctfexp.report.table import Cell, Table, number, to_csv, to_latex, to_markdown, whole_number
from ctfexp.report.tuning import TUNING, chosen_table, tuning_curves
from ctfexp.traits import check_settings, taken_by

# Each kind is one function, whose keyword parameters are its options.
TABLES: dict[str, Callable[..., Table | list[Table] | None]] = {
    "comparison": comparison.comparison,
    "summary": comparison.summary,
    "intervals": gains.intervals,
    "agreement": agreement.ctf_table,
    "variants": gains.variants,
    "differences": gains.differences,
    "azimuths": gains.azimuths,
    "readings": agreement.readings,
    "windows": agreement.window_table,
}
FIGURES: dict[str, Callable[..., Picture | None]] = {
    "curve": curves.curve,
    "course": curves.course,
    "heat_map": curves.heat_map,
    "gains": gains.gains,
    "overview": gains.overview,
    "sonograms": sonograms,
    "windows": agreement.window_figure,
}
_NOT_SHOWN: tuple[str, ...] = (
    "wall_seconds",
    "worker_seconds",
    "commit",
    "hardware",
    "notices",
    "with_summary",
)
_NOT_SHOWN += ("command", "label")
"""What no figure shows of a run's record."""
_Draw = Callable[[], Iterable[Picture]]
_Made = TypeVar("_Made", Table, Picture)


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    tables: list[Table]
    pictures: list[Picture]
    folder: Path
    run: store.Run | None = None
    told: str = ""
    listening: Path | None = None


def check_parts(declared: ReportConfig, config: Config | None = None) -> None:
    """Refuse a mistake before any work. Without the run's config, a user's code is not loaded."""
    kinds: Any
    for group, kinds in (("tables", TABLES), ("figures", FIGURES)):
        for part in (parts := getattr(declared, group)):
            if part.kind:
                require_choice(f"kind in report.{group}", part.kind, kinds)
                options = _options(kinds[part.kind], part)
                if config:
                    check_settings(kinds[part.kind], options | {"config": config})
            elif config:
                _own_function(part)
        files = list(map(_file_of, parts))
        if len(set(files)) < len(files):
            raise InputError(f"two of report.{group} would share a file; give each its own name")


def _options(function: Callable[..., Any], part: Part) -> dict[str, Any]:
    """Each as the type that its parameter has."""
    _, *names = parameters = inspect.signature(function).parameters
    for key in part.options:
        require_choice(f"option of {part.kind} in report", key, sorted({"name", "caption", *names}))
    given = taken_by(function, {"name": part.name, "caption": part.caption}) | part.options
    return {k: checked(parameters[k].annotation, given[k], f"{part.kind}.{k}") for k in given}


def _file_of(part: Part) -> str:
    if part.kind == "curve" and not part.name:
        return f"{part.options.get('x', 'snr_db')} {part.options.get('reference', 'own')}"
    return part.name or part.kind or str(part.target).rpartition(".")[2]


@dataclass
class Sections:
    cache: Cache | None = None
    """With one, figures whose scores and code are unchanged are not drawn again."""
    with_own_code: bool = False
    """A run folder is data. The functions that it names are called only if the user says so."""
    saves: bool = True
    failures: list[str] = field(default_factory=list)

    def write(self, results: Results, *, with_summary: bool, with_figures: bool = True) -> Section:
        with_summary = with_summary and comparison.has_summary(results)
        if results.is_multirun:
            first = comparison.summary(results) if with_summary else []
            tables = [replace(table, name=f"{results.name}_{table.name}") for table in first]
            tables.append(comparison.by_run(results))
            tables += [comparison.by_seed(results)] if results.seeds[1:] else []
        else:
            tables = list(_declared_tables(results))
            if with_summary and not {table.name for table in tables} & {SUMMARY, "significance"}:
                tables = comparison.summary(results) + tables
        tables += self._own(results, results.declared.tables, _own_table, {t.name for t in tables})
        pictures = self.pictures(results, with_summary) if with_figures else []
        return self._section(results, results.name, results.heading, tables, pictures)

    def write_tuning(self, dev: Results) -> Section:
        """Of the sweep on dev, only what shows how the values were chosen."""
        table = chosen_table(dev, dev.run.record["tune"])
        return self._section(dev, TUNING, "Tuning on the dev split", [table], self.tuning(dev))

    def tuning(self, dev: Results) -> list[Picture]:
        draw = partial(tuning_curves, dev, dev.run.record["tune"])
        return self.drawn(draw, dev.folder, partial(_content, TUNING, dev))

    def _section(
        self, results: Results, name: str, title: str, tables: list[Table], pictures: list[Picture]
    ) -> Section:
        for table in tables:
            write_table(results.folder, replace(table, label=_label(results, table)))
        if not results.footer:
            pictures = [replace(p, caption=f"{p.caption} {results.data_note}") for p in pictures]
        run = None if results.is_multirun else results.run
        listening = write_listening_page(results) if run and len(results.means) else None
        return Section(
            name, title, tables, pictures, results.folder, run, results.on_told, listening
        )

    def pictures(self, results: Results, with_summary: bool) -> list[Picture]:
        pictures = (
            []
            if results.is_multirun
            else self.declared_pictures(results, with_summary=with_summary and self.saves)
        )
        if with_summary and SUMMARY not in {picture.stem.name for picture in pictures}:
            draw = partial(comparison.summary_figures, results)
            pictures[:0] = self.drawn(draw, results.folder, partial(_content, SUMMARY, results))
        taken = {picture.stem.name for picture in pictures}

        def own_picture(results: Results, part: Part, name: str) -> Picture:
            return self.drawn(lambda: [_own_picture(results, part, name)], results.folder)[0]

        return pictures + self._own(results, results.declared.figures, own_picture, taken)

    def declared_pictures(self, results: Results, *, with_summary: bool) -> list[Picture]:
        draw = partial(_declared_pictures, results, with_summary)
        return self.drawn(draw, results.folder, partial(_content, f"{with_summary=}", results))

    def drawn(
        self, draw: _Draw, folder: Path, content: Callable[[], object] | None = None
    ) -> list[Picture]:
        """Saved below `folder`, and cached by their `content`, as drawing is most of a rerun."""
        if not (self.cache and content):
            return self._in_house_style(draw)
        key = fingerprint(content(), code_version(with_report=True))
        self.cache.note_use([key], of_figures=True)
        if stored := self.cache.load_record(key, kind="figures"):
            for name, encoded in stored["files"].items():
                write_file(folder / store.FIGURES_FOLDER / name, b64decode(encoded))
            return [
                Picture(folder / store.FIGURES_FOLDER / name, caption, None, *rest)
                for name, caption, *rest in stored["pictures"]
            ]
        pictures = self._in_house_style(draw)
        paths = [path for picture in pictures for path in picture.paths if path.exists()]
        files = {path.name: b64encode(path.read_bytes()).decode() for path in paths}
        listed = [(p.stem.name, p.caption, p.wide, p.audio) for p in pictures]
        self.cache.save_record(key, {"files": files, "pictures": listed}, kind="figures")
        return pictures

    def _in_house_style(self, draw: _Draw) -> list[Picture]:
        pictures = []
        with house_style():
            for picture in draw():
                if picture.figure and self.saves:
                    save(picture.figure, picture.paths)
                elif picture.figure:
                    picture.figure.draw_without_rendering()  # Only then are ticks styled.
                pictures.append(replace(picture, figure=None) if self.saves else picture)
        return pictures

    def _own(
        self, results: Results, parts: list[Part], make: Callable[..., _Made], taken: set[str]
    ) -> list[_Made]:
        made = []
        for part in (part for part in parts if part.target and len(results.means)):
            name = f"{results.name}_{_file_of(part)}" if results.is_multirun else _file_of(part)
            if not self.with_own_code:
                warn(f"{name} is not made again, as it is your own code. Give its --config-dir")
                continue
            try:
                made.append(make(results, part, f"{name}_own" if name in taken else name))
            except Exception as error:  # A user's function can raise anything.
                self.failures.append(f"{part.target} failed: {type(error).__name__}: {error}")
        return made


def _label(results: Results, table: Table) -> str:
    """As `study:summary`. The runs of a sweep add their number, and the dev split its name."""
    record, folder = results.run.record, results.folder.parent.name
    parts = [record["label"], *([store.DEV] if record["tune"] else [])]
    if not results.is_multirun and folder.isdecimal() and (record["swept"] or record["tune"]):
        parts.append(folder)
    name = table.name.removeprefix(f"{results.name}_") if results.is_multirun else table.name
    is_main = name == results.name and record["label"] != record["name"]
    return ":".join([*parts, "scores" if is_main else name])


def write_table(folder: Path, table: Table, *, latex: bool = True) -> None:
    forms = {"csv": to_csv}
    if table.role != "data":
        forms |= {"md": to_markdown} | ({"tex": to_latex} if latex else {})
    for suffix, render in forms.items():
        write_file(folder / store.TABLES_FOLDER / f"{table.name}.{suffix}", render(table))


def _possible(results: Results, parts: list[Part]) -> Iterator[tuple[str, Part]]:
    """The built-in parts by their kind. Without scores of any method, only those that need none."""
    for part in parts:
        is_possible = part.kind == "sonograms" or (part.kind == "windows") == results.means.empty
        if part.kind and is_possible:
            yield part.kind, part


def _declared_tables(results: Results) -> Iterator[Table]:
    names = set()
    for kind, part in _possible(results, results.declared.tables):
        made = TABLES[kind](results, **_options(TABLES[kind], part))
        for index, table in enumerate([made] if isinstance(made, Table) else made or []):
            if index == 0:
                name, title = part.name or table.name, part.caption or table.title
                table = replace(table, name=name, title=title)
            if table.name in names:  # Two kinds are named after the experiment.
                table = replace(table, name=f"{table.name}_{part.name or kind}")
            names.add(table.name)
            yield table


def _declared_pictures(results: Results, with_summary: bool) -> Iterator[Picture]:
    """A function that takes the caption adds to it. That of any other is replaced."""
    for kind, part in _possible(results, results.declared.figures):
        is_papers_own = results.is_papers and part.options.get("reference") != "common"
        if with_summary and part.repeats_summary and not is_papers_own:
            continue
        options = _options(FIGURES[kind], part)
        if picture := FIGURES[kind](results, **options):
            is_replaced = part.caption and "caption" not in options
            yield replace(picture, caption=str(part.caption)) if is_replaced else picture


def _content(what: str, results: Results) -> Iterable[object]:
    """All that the figures of these runs can show."""
    found: list[object] = [what]
    for run in results.runs:
        sounds = hashlib.sha256()
        for path in find_files(run.folder / store.AUDIO_FOLDER):
            sounds.update(path.name.encode() + path.read_bytes().partition(b"data")[2])  # No date.
        found.append({key: value for key, value in run.record.items() if key not in _NOT_SHOWN})
        found += [checksum(run.folder / store.SCORES), sounds.hexdigest()]
        found.append(results.is_multirun and run.folder.parent.name)
    return found


def _own_function(part: Part) -> Callable[..., Any]:
    function = load_target("report", str(part.target))
    try:
        inspect.signature(function).bind(None, **part.options)
    except TypeError as error:
        raise InputError(f"report: {part.target} cannot be called: {error}") from None
    return function


def _own_table(results: Results, part: Part, name: str) -> Table:
    """The function returns a DataFrame. A named index becomes the leading columns."""
    made = _own_function(part)(_scores(results), **part.options)
    if not isinstance(made, pd.DataFrame | pd.Series):
        raise TypeError(f"expected a DataFrame, got {type(made).__name__}")
    frame = pd.DataFrame(made)
    is_counted = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    keys = [] if is_counted else [("", str(level or "")) for level in frame.index.names]
    levels = (list(map(_text, c if isinstance(c, tuple) else (c,))) for c in frame.columns)
    header = keys + [(" ".join(groups), last) for *groups, last in levels]
    rows = []
    for index, *values in frame.itertuples(name=None):
        labels = index if isinstance(index, tuple) else (index,)
        rows.append([*(Cell(_text(label)) for label in labels[: len(keys)]), *map(_cell, values)])
    return Table(name, part.caption or name, results.data_note, header, rows, max(1, len(keys)))


def _own_picture(results: Results, part: Part, name: str) -> Picture:
    """The function returns a matplotlib figure, or axes of one."""
    made = _own_function(part)(_scores(results), **part.options)
    if not isinstance(figure := getattr(made, "figure", made), Figure):
        raise TypeError(f"expected a matplotlib figure, got {type(made).__name__}")
    add_note(figure, results.footer)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)
    return Picture(results.stem(name), part.caption or name, figure)


def _scores(results: Results) -> pd.DataFrame:
    """A copy of the scores that can be compared, with what people call each name."""
    scores = results.scores.dropna(subset="value").reset_index(drop=True)
    methods = {store.UNPROCESSED: "Microphone"} | {n: results.label(n) for n in results.methods}
    return scores.assign(
        method_label=scores["method"].map(methods),
        metric_label=scores["metric"].map({m: results.metric_label(m) for m in results.metrics}),
        higher_is_better=scores["metric"].map({m: results.sign(m) > 0 for m in results.metrics}),
    )


def _text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _cell(value: object) -> Cell:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return Cell("" if value is None else str(value))
    return whole_number(int(value)) if isinstance(value, numbers.Integral) else number(float(value))
