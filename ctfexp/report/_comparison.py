"""Methods side by side, with a row for each measure and condition."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ctfexp.report import _notes
from ctfexp.report._entries import Entry, grouped, values_of
from ctfexp.report._paper import Pair
from ctfexp.report._results import Results
from ctfexp.report.bootstrap import mean
from ctfexp.report.table import Cell, Table, count, number, texts, with_best_bold


class _Column(NamedTuple):
    method: str
    detail: str | None
    """See `Labels.detail`; None for the microphone against this method's reference."""


def comparison(results: Results) -> list[Table]:
    """The paper's layout, over the paper's values; then the common reference and other measures."""
    # Cases make a table long, so where all share one reference the microphone gets one column.
    all_common = set(results.scoring.own.values()) == {results.scoring.common}
    is_one = results.scores_all_alike or (bool(results.cases) and all_common)
    one_microphone, headline = is_one and not results.declared.mirrors, results.headline_metrics
    main = _SideBySide(results, results.entries_of("own", headline), one_microphone)
    tables = [main.table(results.name, results.title, "headline")]
    if results.has_common_view:
        common = _SideBySide(results, results.entries_of("common"), True)
        tables.append(common.table("common_reference", "One common reference", "further"))
    if others := [metric for metric in results.metrics if metric not in headline]:
        further = _SideBySide(results, results.entries_of("own", others), one_microphone)
        tables.append(further.table("further_measures", "Further measures", "further"))
    return tables


class _SideBySide:
    def __init__(self, results: Results, entries: list[Entry], one_microphone: bool) -> None:
        self._results, self._entries, self._one_microphone = results, entries, one_microphone
        self._columns: list[_Column] = []
        by_method = grouped(entries, lambda entry: entry.method)
        for method in (m for m in results.in_papers_order(results.methods) if m in by_method):
            if not (one_microphone and self._columns):
                self._columns.append(_Column(method, None))
            systems = sorted(
                by_method[method], key=lambda e: (e.at["channels"], e.at["filter_ms"] or 0)
            )
            self._columns += dict.fromkeys(map(self._column, systems))

    def _column(self, entry: Entry) -> _Column:
        return _Column(entry.method, self._results.labels.detail(entry.at))

    def table(self, name: str, title: str, role: str) -> Table:
        """A headline table also has the gains."""
        results, with_gains = self._results, role == "headline"
        blocks = _blocks(results, self._entries)
        sources = [self._sources(entries) for entries in blocks]
        has_paper = any(len(each) > 1 for each in sources)
        rows = []
        for entries, pairs in zip(blocks, sources, strict=True):
            sign = results.sign(entries[0].metric)
            lines = {who if has_paper else "score": self._values(pairs[who], sign) for who in pairs}
            for who in pairs if with_gains else ():
                gains = [pairs[who][c].gain if c in pairs[who] else None for c in self._columns]
                lines[f"gain, {who}" if has_paper else "gain"] = with_best_bold(
                    gains, sign, signed=True
                )
            for index, (label, cells) in enumerate(lines.items()):
                keys = _keys(results, entries[0]) + (
                    texts(label) if has_paper or with_gains else []
                )
                rows.append([*keys, *cells, Cell() if index else _scenes(entries)])
        names = ["Measure", "Condition", *(["Row"] if has_paper or with_gains else [])]
        header = [
            *(("", name) for name in names),
            *map(self._heading, self._columns),
            ("", "Scenes"),
        ]
        note = _notes.note(
            "mic is the unprocessed microphone; the best output in a row is bold.",
            _notes.on_direction(results, self._entries, "gain" if with_gains else "score"),
            _notes.on_references(results, self._entries),
            _notes.on_absent(results, self._entries),
            results.data_note,
        )
        return Table(name, title, note, header, rows, len(names), role)

    def _heading(self, column: _Column) -> tuple[str, str]:
        label = self._results.label(column.method)
        if column.detail is None:
            return "" if self._one_microphone else label, "mic"
        return label, column.detail or "out"

    def _sources(self, entries: list[Entry]) -> dict[str, dict[_Column, Pair]]:
        """Our means, and then the paper's."""
        sources = {
            "ours": {self._column(e): Pair(mean(e.microphone), mean(e.values)) for e in entries}
        }
        for entry in () if self._one_microphone else entries:
            for label, cell in self._results.cells_beside(entry).items():
                sources.setdefault(label, {})[self._column(entry)] = cell.values
        return sources

    def _values(self, pairs: Mapping[_Column, Pair], sign: int) -> list[Cell]:
        after = [pairs[column].processed if column in pairs else None for column in self._columns]
        cells = with_best_bold(after, sign)
        for index, column in enumerate(self._columns):
            if column.detail is None:
                own = (c for c in pairs if self._one_microphone or c.method == column.method)
                cells[index] = number(next((pairs[c].unprocessed for c in own), None))
        return cells


def by_run(results: Results) -> Table:
    """A multirun's means, with a column for each swept key."""
    entries, swept, labels = results.entries_of("all"), results.swept, results.labels
    # A score that needs no reference stands beside the microphone of the method's reference too.
    aims = {e.method: f"mic ({results.methods[e.method]['reference']})" for e in entries}
    microphones = list(dict.fromkeys(aims.values()))
    systems = list(dict.fromkeys(labels.system(entry.at, swept) for entry in entries))
    unswept = [key for key in results.condition_keys if key not in swept]
    rows = []
    for block in grouped(entries, lambda entry: entry.key(["metric", *unswept])).values():
        for point in itertools.product(*(values_of(block, key) or [None] for key in swept)):
            run = dict(zip(swept, point, strict=True))
            found = [e for e in block if all(e.at[key] in (None, run[key]) for key in run)]
            if found:
                before = {aims[e.method]: mean(e.microphone) for e in reversed(found)}
                after = {labels.system(e.at, swept): mean(e.values) for e in found}
                ticks = ("" if value is None else _plain(value) for value in point)
                rows.append([
                    *_keys(results, block[0], swept),
                    *texts(*ticks),
                    *map(number, map(before.get, microphones)),
                    *with_best_bold(list(map(after.get, systems)), results.sign(block[0].metric)),
                    _scenes(found),
                ])  # fmt: skip
    names = ("Measure", "Condition", *swept, *microphones, *systems, "Scenes")
    note = _notes.note(_notes.on_references(results, entries), results.data_note)
    header = [("", name) for name in names]
    return Table(results.name, results.title, note, header, rows, keys=2 + len(swept))


def _plain(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _blocks(results: Results, entries: Sequence[Entry]) -> list[list[Entry]]:
    return list(grouped(entries, lambda e: e.key(["metric", *results.condition_keys])).values())


def _keys(results: Results, entry: Entry, omit: Sequence[str] = ()) -> list[Cell]:
    condition = results.labels.condition(entry.at, omit)
    return texts(results.metric_label(entry.metric), condition or "all")


def _scenes(entries: Sequence[Entry]) -> Cell:
    sizes = {len(entry.values) for entry in entries}
    fewest, most = min(sizes - {0}, default=0), max(sizes)
    return count(most) if fewest == most else Cell(f"{fewest} to {most}")
