"""Methods side by side: the paper's layout, a multirun's, and the summary with its tests."""

import itertools
import math
from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any, Self

import pandas as pd
from pydantic import model_validator

from ctfexp.errors import InputError
from ctfexp.experiments.schema import Keys
from ctfexp.experiments.store import GIVEN_REFERENCE, NO_REFERENCE
from ctfexp.report.curves import draw_curves, draw_heat_map, swept_axes
from ctfexp.report.gains import draw_gains
from ctfexp.report.labels import sentences, values_of
from ctfexp.report.results import Results, View, Y, groups, ordered, ranks
from ctfexp.report.statistics import FEWEST_UTTERANCES, LEVEL, pairwise_tests
from ctfexp.report.style import Picture
from ctfexp.report.table import Cell, Table, columns, number, texts, whole_number

SUMMARY = "summary"
_COMMON = "common_reference", "One common reference"
_OWN = "own_references", "Each method's own reference"
_FURTHER = "further_measures", "Further measures"
_MICROPHONE = "Microphone"


def comparison(results: Results) -> list[Table]:
    """Beside the paper each method has its own reference, and elsewhere all have one.

    The other view follows, and then the other measures.
    """
    # Cases make a table long, so where all share one reference the microphone gets one column.
    all_common = set(results.scoring.own.values()) == {results.scoring.common}
    is_alike = results.means["reference"].isin([NO_REFERENCE, GIVEN_REFERENCE]).all()
    is_one = bool(is_alike or (results.cases and all_common)) and not results.declared.mirrors
    headline, table = results.headline_metrics, partial(_side_by_side, results)
    main: View = "own" if results.mirrors or results.aim_alike else "common"
    is_one = is_one or main == "common"
    tables = [table(results.view(main, headline), is_one, (results.name, results.title), True)]
    if main == "common":
        tables.append(table(results.view("own"), False, _OWN))
    elif results.has_common_view:
        tables.append(table(results.view("common"), True, _COMMON))
    if others := [metric for metric in results.metrics if metric not in headline]:
        tables.append(table(results.view(main, others), is_one, _FURTHER))
    return tables


def _side_by_side(
    results: Results,
    shown: pd.DataFrame,
    one_microphone: bool,
    name_and_title: tuple[str, str],
    with_gains: bool = False,
) -> Table:
    """A row for each measure and condition, and a column for each system."""
    shown = shown.assign(detail=results.labels.detail(shown))
    by_method = ranks(shown, "method", results.in_papers_order(results.methods))
    systems = ordered(shown, by_method, shown["channels"], shown["filter_ms"].fillna(0))
    # A column is a method and its detail, or None for the microphone against its reference.
    layout: list[tuple[str, str | None]] = []
    for method, details in systems.groupby("method", sort=False)["detail"]:
        layout += [] if one_microphone and layout else [(method, None)]
        layout += [(method, detail) for detail in details.unique()]

    keys = ["cell", "method", "detail", "metric", "reference", "scenes", "due", "is_whole"]
    ours = shown[[*keys, "microphone", "score", "gain"]].assign(source="ours")
    published = ["cell", "source", "paper_microphone", "paper_score", "paper_gain"]
    theirs = shown[keys].assign(is_whole=True).merge(results.beside_paper[published])
    theirs = theirs.rename(columns=lambda column: column.removeprefix("paper_"))
    has_paper = len(theirs) > 0 and not one_microphone
    both = pd.concat([ours, theirs]) if has_paper else ours

    def cells(source: pd.DataFrame, y: Y) -> list[Cell]:
        rows = {(row.method, row.detail): row for row in source.itertuples()}
        found = results.cells([rows.get(each) for each in layout], y)
        if name_and_title == _OWN:
            found = [replace(cell, bold=False) for cell in found]
        for index, (method, detail) in enumerate(layout):
            if detail is None and y == "score":
                heard = source["microphone"][(source["method"] == method) | one_microphone]
                found[index] = number(heard.iloc[0] if len(heard) else None)
        return found

    lines, names = [], ["Measure", "Condition", *(["Row"] if has_paper or with_gains else [])]
    ys: list[Y] = ["score", "gain"] if with_gains else ["score"]
    for block in results.by_condition(shown, "metric"):
        first = block.iloc[0]
        sources = both[both["cell"].isin(block["cell"])].groupby("source", sort=False)
        for index, (y, (who, source)) in enumerate(itertools.product(ys, sources)):
            label = (who if y == "score" else f"gain, {who}") if has_paper else y
            leading = texts(first.measure, first.condition or "all", label)[: len(names)]
            lines.append([*leading, *cells(source, y), Cell() if index else _scenes(block)])
    header, role = columns(*names), "headline" if with_gains else "further"
    for method, detail in layout:
        label = "" if detail is None and one_microphone else results.label(method)
        header.append((label, "mic" if detail is None else detail or "out"))
    has_bold = any(cell.bold for line in lines for cell in line)
    marks = "; the best output in a row is bold" if has_bold else ""
    note = sentences(
        f"mic is the unprocessed microphone{marks}.",
        results.on_direction(shown, "gain" if with_gains else "score"),
        results.on_comparison(shown),
        results.on_absent(shown),
        results.data_note,
    )
    return Table(*name_and_title, note, header + columns("Scenes"), lines, len(names), role)


def by_run(results: Results) -> Table:
    """A multirun's means, with a column for each swept key."""
    shown, swept, labels = results.compared("all"), results.swept, results.labels
    shown = shown.assign(system=labels.system(shown, swept))
    shown["condition"] = labels.condition(shown, swept)
    systems, lines = list(shown["system"].unique()), []
    for block in groups(shown, ["metric", *(k for k in results.condition_keys if k not in swept)]):
        first = block.iloc[0]
        for point in itertools.product(*(values_of(block, key) or [""] for key in swept)):
            found = block[((block[swept] == list(point)) | block[swept].isna()).all(axis=1)]
            if len(found):
                by_system = {row.system: row for row in found.itertuples()}
                ticks = (value if isinstance(value, str) else f"{value:.12g}" for value in point)
                lines.append([
                    *texts(first.measure, first.condition or "all", *ticks),
                    number(found["microphone"].iloc[0]),
                    *results.cells(list(map(by_system.get, systems)), "score"),
                    _scenes(found),
                ])  # fmt: skip
    header = columns("Measure", "Condition", *map(labels.key, swept), "mic", *systems, "Scenes")
    note = sentences(results.on_seeds, results.on_comparison(shown), results.data_note)
    return Table(results.name, results.title, note, header, lines, keys=2 + len(swept))


def _scenes(rows: pd.DataFrame) -> Cell:
    sizes = set(rows["scenes"].tolist())
    fewest, most = min(sizes - {0}, default=0), max(sizes)
    return whole_number(most) if fewest == most else Cell(f"{fewest} to {most}")


class Published(Keys):
    """Other people's scores, as rows beneath ours. See conf/experiment/direct_path.yaml."""

    source: str
    reference: str
    metrics: list[str]
    conditions: dict[str, Any] = {}
    """Keys of the config. A run that departs from them does not record these scores."""
    channels: list[int]
    systems: dict[str, list[list[float]]]

    @model_validator(mode="after")
    def _require_every_value(self) -> Self:
        shape = [len(self.metrics)] * len(self.channels)
        if any(list(map(len, rows)) != shape for rows in self.systems.values()):
            raise InputError("each system needs a value for each count of channels and metric")
        return self

    def at(self, row: Any) -> dict[str, float]:
        """By the label of their row."""
        is_published = row.metric in self.metrics and row.channels in self.channels
        if row.reference != self.reference or not is_published:
            return {}
        line, column = self.channels.index(row.channels), self.metrics.index(row.metric)
        return {f"Published: {name}": lines[line][column] for name, lines in self.systems.items()}


def has_summary(results: Results) -> bool:
    """The readings compare whole tables with the paper's, and have a summary of their own."""
    return len(results.means) > 0 and all(p.kind != "readings" for p in results.declared.tables)


def summary(results: Results, *, published: Published | None = None) -> list[Table]:
    """Methods as rows and measures as columns, and the tests behind its marks.

    The first swept condition goes across, under each measure, and the others make blocks of rows.
    `published` scores stand beneath, unless the run has narrowed the conditions that it draws.
    """
    shown, labels = results.comparable(results.headline_metrics), results.labels
    across = [key for key in swept_axes(results, shown) if key not in results.setting_keys][:1]
    names = labels.system(shown, ["channels"])
    names = names.where(names != _MICROPHONE, names + " (" + shown["method"] + ")")
    shown = shown.assign(line=names, block=labels.scenes(shown, across), heard=labels.scenes(shown))
    keys = [*results.condition_keys, "channels"]
    by_metric = ranks(shown, "metric", results.metrics)
    by_keys = ordered(shown, by_metric, *(ranks(shown, key) for key in keys))
    is_as_published = shown[["t60", "snr_db"]].isna().all(axis=None)
    blocks: dict[str, dict[str, dict[tuple[str, str], Cell]]] = defaultdict(dict)
    tested, credit = [], ""
    for rivals in groups(by_keys, ["metric", *keys]):
        first = rivals.iloc[0]
        cells, tests = _compared(results, rivals)
        tested.append(tests.assign(measure=first.measure, heard=first.heard or "all"))
        if published and is_as_published and (theirs := published.at(first)):
            cells |= {n: number(v, digits=results.digits(first.metric)) for n, v in theirs.items()}
            credit = f"The last rows are not ours. They are published {published.source}."
        tick = "".join(labels.tick(key, first[key]) for key in across)
        column = (first.measure, tick) if across else ("", first.measure)
        for name, cell in cells.items():
            blocks[first.block].setdefault(name, {})[column] = cell
    measures = list(by_keys["measure"].unique())
    ticks = [labels.tick(key, value) for key in across for value in values_of(shown, key)]
    layout = list(itertools.product(measures, ticks)) if across else columns(*measures)
    settings = (ranks(shown, key) for key in results.setting_keys)
    ours = ordered(shown, ranks(shown, "method", list(results.methods)), *settings)["line"]
    order = list(dict.fromkeys([_MICROPHONE, *ours, *itertools.chain(*blocks.values())]))
    leading = ["Condition", "Method"] if len(blocks) > 1 else ["Method"]
    lines = [
        texts(block, name)[-len(leading) :] + [found[name].get(each, Cell()) for each in layout]
        for block, found in blocks.items()
        for name in sorted(found, key=order.index)
    ]
    title = "Scores" + "".join(f" by {labels.key(key)}" for key in across)
    if len(blocks) == 1 and (scenes := next(iter(blocks))):
        title += f": {scenes}"
    tests = pd.concat(tested)
    marks = (
        f"The best is bold, and * marks a lead over every other row at p < {LEVEL} (paired t-tests "
        "over utterances, with Holm's correction)."
        if tests["p"].notna().any()
        else f"The best is bold; a test of its lead needs {FEWEST_UTTERANCES} utterances."
    )
    meaning = results.on_seeds, results.on_direction(shown, "score"), results.on_comparison(shown)
    note = sentences(marks, *meaning, results.on_absent(shown), results.data_note, credit)
    table = Table(SUMMARY, title, note, columns(*leading) + layout, lines, len(leading), "summary")
    return [table, _significance_table(tests, results.data_note)]


def summary_figures(results: Results) -> list[Picture]:
    """Curves over the first swept axis, and for a second a heat map; unless such are declared."""
    shown = results.comparable(results.headline_metrics)
    axes, name = swept_axes(results, shown), results.name if results.is_multirun else SUMMARY
    parts = [p for p in results.declared.figures if not (p.repeats_summary or results.is_multirun)]
    kinds = {part.kind for part in parts}
    if not axes:
        return [] if kinds & {"gains", "overview"} else [draw_gains(results, shown, name)]
    x, pictures = axes[0], []
    if x not in (part.options.get("x", "snr_db") for part in parts if part.kind == "curve"):
        lines = axes[1] if axes[1:] and shown["method"].nunique() == 1 else "method"
        pictures.append(draw_curves(results, shown, name, x, "score", lines))
    if axes[1:] and "heat_map" not in kinds:
        pictures.append(draw_heat_map(results, shown, f"{name}_heat_map", x, axes[1], "score"))
    return pictures


def by_seed(results: Results) -> Table:
    """How far the means move from one seed to the next."""
    shown, lines = results.comparable(results.metrics), []
    for row in shown.itertuples():
        means, digits = results.seed_means[row.cell], results.digits(row.metric)
        values = (row.score, means.std(), means.min(), means.max())
        keys = texts(row.measure, row.condition or "all", row.system)
        lines.append([*keys, *(number(value, digits=digits) for value in values)])
    header = columns("Measure", "Condition", "Method", "Mean")
    header += columns("SD", "least", "most", under="Of the seeds' means")
    note = sentences(results.on_comparison(shown), results.data_note)
    return Table(f"{results.name}_seeds", "Seeds", note, header, lines, 3, "further")


def _compared(results: Results, rivals: pd.DataFrame) -> tuple[dict[str, Cell], pd.DataFrame]:
    """The cells of the systems that heard the same scenes, by one measure, and their tests."""
    rows: dict[str, Any] = {row.line: row for row in rivals.itertuples()}
    first = next(iter(rows.values()))
    if first.metric != "rtf":  # The microphone takes no time, and is no rival.
        heard = {"cell": first.microphone_cell, "score": first.microphone, "is_whole": True}
        rows = {_MICROPHONE: first._replace(**heard)} | rows
    whole = {name: row.cell for name, row in rows.items() if row.is_whole}
    values, weights = (
        results.by_scene[key].reindex(columns=list(whole.values())).set_axis(list(whole), axis=1)
        for key in ("score", "weight")
    )
    tests = pairwise_tests(values, weights)
    cells = results.cells(list(rows.values()), "score", results.digits(first.metric))
    found = dict(zip(rows, cells, strict=True))
    if len(tests):
        best = (results.sign(first.metric) * pd.Series({n: rows[n].score for n in whole})).idxmax()
        if (tests["p_holm"][(tests["first"] == best) | (tests["second"] == best)] < LEVEL).all():
            found[best] = replace(found[best], is_marked=True)
    return found, tests


def _significance_table(tests: pd.DataFrame, data_note: str) -> Table:
    lines = [
        [
            *texts(test.measure, test.heard, test.first, test.second),
            number(test.difference, signed=True),
            whole_number(test.utterances),
            *(Cell("n/a") if math.isnan(p) else Cell(f"{p:.2g}", p) for p in (test.p, test.p_holm)),
        ]
        for test in tests.itertuples()
    ]
    names = ("Measure", "Condition", "Method", "Rival", "Difference", "Utterances", "p", "p (Holm)")
    note = (
        "Two-sided paired t-tests over utterances of the summary's values, the method's less the "
        f"rival's. Holm's correction is over all pairs of one measure and condition. {data_note}"
    )
    return Table("significance", "Significance", note, columns(*names), lines, 4, "data")
