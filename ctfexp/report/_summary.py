"""A run's answer: every method by every measure, as one table and as figures of the swept axes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ctfexp.experiments.running.task import NO_REFERENCE
from ctfexp.report import _notes
from ctfexp.report._curves import draw_curves, swept_axes
from ctfexp.report._entries import Entry, Keys, grouped, values_of
from ctfexp.report._gain_figures import draw_gains
from ctfexp.report._heat_map import draw_heat_map
from ctfexp.report._labels import AXIS_LABELS
from ctfexp.report._published_rows import read_published
from ctfexp.report._results import Results
from ctfexp.report._significance import LEVEL, Test, pairwise_tests
from ctfexp.report.bootstrap import FEWEST_UTTERANCES, mean
from ctfexp.report.panels import Picture
from ctfexp.report.table import Cell, Table, count, number, texts, with_best_bold
from ctfexp.traits import with_traits

SUMMARY = "summary"
_MICROPHONE = "Microphone"


@dataclass(frozen=True)
class _Contest:
    """The systems that heard the same scenes, by one measure."""

    at: Keys
    cells: dict[str, Cell]
    tests: list[Test]


def has_summary(results: Results) -> bool:
    """The readings compare whole tables with the paper's, and have a summary of their own."""
    return bool(results.entries) and all(p.kind != "readings" for p in results.declared.tables)


@with_traits(check=read_published)
def summary(results: Results, *, published: Mapping[str, Any] | None = None) -> list[Table]:
    """Methods as rows and measures as columns, and the tests behind its marks.

    `published` scores stand beneath, unless the run has narrowed the conditions that it draws.
    """
    entries, y = _comparable(results)
    contests = list(_contests(results, entries, y))
    has_tests = any(not math.isnan(test.p) for each in contests for test in each.tests)
    marks = (
        f"The best is bold, and * marks a lead over every other row at p < {LEVEL} (paired t-tests "
        "over utterances, with Holm's correction)."
        if has_tests
        else f"The best is bold; a test of its lead needs {FEWEST_UTTERANCES} utterances."
    )
    reading = _notes.on_direction(results, entries, y), _notes.on_references(results, entries)
    theirs, credit = read_published(published), ""
    if theirs and y == "score" and not any(values_of(entries, key) for key in ("t60", "snr_db")):
        for contest in contests:
            digits = results.digits(contest.at["metric"])
            for row, value in theirs.at(contest.at).items():
                contest.cells[row] = number(value, digits=digits)
                credit = f"The last rows are not ours. They are published {theirs.source}."
    note = _notes.note(marks, *reading, results.data_note, credit)
    return [_table(results, entries, contests, y, note), _significance_table(results, contests)]


def summary_figures(results: Results) -> list[Picture]:
    """Curves over the first swept axis. A second adds a heat map, and lines for its values."""
    entries, y = _comparable(results)
    axes, prefix = swept_axes(results, entries), results.name if results.is_multirun else SUMMARY
    first, *others = (results.stem(prefix + ending) for ending in ("", "_heat_map", "_lines"))
    if not axes:
        return [draw_gains(results, entries, first)]
    if len(axes) == 1:
        return [draw_curves(results, entries, first, x=axes[0], y=y)]
    x, second = axes[:2]
    heat_map = draw_heat_map(results, entries, others[0], x=x, rows=second, y=y)
    if len({entry.method for entry in entries}) == 1:
        return [draw_curves(results, entries, first, x=x, lines=second, y=y), heat_map]
    by_value = draw_curves(results, entries, others[1], x=x, lines=second, y=y)
    return [draw_curves(results, entries, first, x=x, y=y), heat_map, by_value]


def _comparable(results: Results) -> tuple[list[Entry], str]:
    """Scores can be compared only against one reference. Without one, gains take their place."""
    own, common = (results.entries_of(v, results.headline_metrics) for v in ("all", "common"))
    if len(common) == len(own):
        methods = list(results.methods)
        return sorted(common, key=lambda entry: methods.index(entry.method)), "score"
    by_condition = results.by_condition([e for e in own if e.at["reference"] != NO_REFERENCE])
    is_one = all(len(values_of(group, "reference")) == 1 for group in by_condition.values())
    return own, "score" if is_one else "gain"


def _contests(results: Results, entries: list[Entry], y: str) -> Iterator[_Contest]:
    keys = ["metric", *results.condition_keys, "channels"]
    ranks = {key: [None, *values_of(entries, key)] for key in keys} | {"metric": results.metrics}
    groups = grouped(entries, lambda entry: tuple(ranks[k].index(entry.at[k]) for k in keys))
    for rivals in (groups[rank] for rank in sorted(groups)):
        # The microphone takes no time, and is no rival in that.
        has_microphone = y == "score" and rivals[0].metric != "rtf"
        scores = {_MICROPHONE: rivals[0].microphone} if has_microphone else {}
        scores |= {_row(results, entry): entry.series(y) for entry in rivals}
        means = {name: mean(values) for name, values in scores.items()}
        sign, digits = results.sign(rivals[0].metric), results.digits(rivals[0].metric)
        bold = with_best_bold(list(means.values()), sign, signed=y == "gain", digits=digits)
        cells, tests = dict(zip(means, bold, strict=True)), pairwise_tests(scores)
        if tests:
            best = max(
                (n for n in means if not math.isnan(means[n])), key=lambda n: sign * means[n]
            )
            if all(test.p_holm < LEVEL for test in tests if best in test[:2]):
                cells[best] = replace(cells[best], is_marked=True)
        yield _Contest(rivals[0].at, cells, tests)


def _row(results: Results, entry: Entry) -> str:
    label = results.labels.system(entry.at, ["channels"])
    return f"{label} ({entry.method})" if label == _MICROPHONE else label


def _table(
    results: Results, entries: list[Entry], contests: list[_Contest], y: str, note: str
) -> Table:
    """The first swept condition goes across, under each measure. The others make blocks of rows."""
    labels = results.labels
    across = [key for key in swept_axes(results, entries) if key not in results.setting_keys][:1]
    ticks = [labels.tick(key, value) for key in across for value in values_of(entries, key)]
    blocks: dict[str, dict[str, dict[tuple[str, str], Cell]]] = defaultdict(dict)
    for contest in contests:
        measure = results.metric_label(contest.at["metric"])
        column = (
            (measure, labels.tick(across[0], contest.at[across[0]])) if across else ("", measure)
        )
        for row, cell in contest.cells.items():
            blocks[labels.scenes(contest.at, across)].setdefault(row, {})[column] = cell
    measures = dict.fromkeys(results.metric_label(contest.at["metric"]) for contest in contests)
    columns = [(m, t) for m in measures for t in ticks] if across else [("", m) for m in measures]
    ours = [_MICROPHONE, *(_row(results, entry) for entry in _by_system(results, entries))]
    order = list(dict.fromkeys([*ours, *(row for each in contests for row in each.cells)]))
    has_blocks = len(blocks) > 1
    rows = [
        [*texts(*(block, row)[not has_blocks :]), *(lines[row].get(c, Cell()) for c in columns)]
        for block, lines in blocks.items()
        for row in sorted(lines, key=order.index)
    ]
    title = "Gains over the microphone" if y == "gain" else "Scores"
    title += "".join(f" by {AXIS_LABELS.get(key, key)}" for key in across)
    if not has_blocks and (scenes := next(iter(blocks))):
        title += f": {scenes}"
    names = [("", name) for name in ("Condition", "Method")[not has_blocks :]]
    return Table(SUMMARY, title, note, names + columns, rows, len(names), "summary")


def _by_system(results: Results, entries: list[Entry]) -> list[Entry]:
    ranks: dict[str, list[Any]] = {"method": list(results.methods)}
    ranks |= {key: [None, *values_of(entries, key)] for key in results.setting_keys}
    return sorted(entries, key=lambda entry: [ranks[key].index(entry.at[key]) for key in ranks])


def _significance_table(results: Results, contests: list[_Contest]) -> Table:
    def probability(p: float) -> Cell:
        return Cell("n/a") if math.isnan(p) else Cell(f"{p:.2g}", p)

    rows = [
        [
            *texts(
                results.metric_label(each.at["metric"]), results.labels.scenes(each.at) or "all"
            ),
            *texts(test.first, test.second),
            number(test.difference, signed=True),
            count(test.utterances),
            *map(probability, (test.p, test.p_holm)),
        ]
        for each in contests
        for test in each.tests
    ]
    names = ("Measure", "Condition", "Method", "Rival", "Difference", "Utterances", "p", "p (Holm)")
    note = (
        "Two-sided paired t-tests over utterances of the summary's values, the method's less the "
        "rival's. Holm's correction is over all pairs of one measure and condition. "
    )
    header = [("", name) for name in names]
    return Table("significance", "Significance", note + results.data_note, header, rows, 4, "data")
