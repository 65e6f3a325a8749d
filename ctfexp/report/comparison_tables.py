"""Methods side by side in the paper's layout, over the paper's values."""

from collections.abc import Iterator

import numpy as np

from ctfexp.experiments.plugins import COMMON_REFERENCE
from ctfexp.metrics.scoring import METRICS
from ctfexp.report.bootstrap import estimate
from ctfexp.report.published import counterparts, published
from ctfexp.report.results import PAPER_METRICS, Condition, Results, System
from ctfexp.report.table import Cell, Table, count, number, texts, with_best_bold

REFERENCE_NAMES = {
    "dry": "the dry source",
    "early50": "the first 50 ms",
    "early64": "the first 64 ms",
}


def headline_metrics(results: Results) -> list[str]:
    """The paper's three and the user's own; all, if that leaves none."""
    return [m for m in results.metrics if m in PAPER_METRICS or m not in METRICS] or results.metrics


def comparison_tables(results: Results, title: str) -> Iterator[Table]:
    headline = headline_metrics(results)
    further = [metric for metric in results.metrics if metric not in headline]
    yield _comparison(results, results.run.experiment, title, headline, "headline")
    if results.has_common_view:
        common = "One common reference"
        yield _comparison(
            results, "common_reference", common, results.metrics, "further", common=True
        )
    if further:
        yield _comparison(results, "further_measures", "Further measures", further, "further")


def _comparison(
    results: Results, name: str, title: str, metrics: list[str], role: str, *, common: bool = False
) -> Table:
    columns: dict[str, list[str]] = {}
    for method in results.view(common=common):
        systems = sorted({s for c in results.conditions for s in results.systems(c, method)})
        if systems:
            columns[method] = list(dict.fromkeys(map(results.detail, systems)))
    header = [("", "Measure"), ("", "Condition"), ("", "Row")]
    for position, (method, details) in enumerate(columns.items()):
        group = results.label(method)
        header += [("" if common else group, "mic")] * (position == 0 or not common)
        header += [(group, detail or "out") for detail in details]
    header.append(("", "Scenes"))

    rows = []
    for metric in metrics:
        for condition in results.conditions:
            lines = _lines(
                results, condition, metric, columns, common=common, gains=role == "headline"
            )
            keys = texts(results.metric_label(metric), results.condition_label(condition))
            rows += [keys + line for line in lines]
    if common:
        scoring = f"Every output is scored against {REFERENCE_NAMES[COMMON_REFERENCE]}."
    else:
        pairs = (
            f"{results.label(m)}, {REFERENCE_NAMES[results.methods[m]['reference']]}"
            for m in columns
        )
        scoring = f"References: {'; '.join(pairs)}."
    if not any(
        results.reference(m, metric) in REFERENCE_NAMES for m in columns for metric in metrics
    ):
        scoring = ""
    parts = [
        "mic is the unprocessed microphone; the best output in a row is bold.",
        scoring,
        results.data_note,
    ]
    return Table(name, title, " ".join(filter(None, parts)), header, rows, keys=3, role=role)


def _lines(
    results: Results,
    condition: Condition,
    metric: str,
    columns: dict[str, list[str]],
    *,
    common: bool,
    gains: bool,
) -> list[list[Cell]]:
    """Our values and the paper's, then the gains of both."""
    systems: list[System | None] = []
    for method, details in columns.items():
        present = {results.detail(s): s for s in results.systems(condition, method)}
        systems += [present.get(detail) for detail in details]
    ours = [
        s
        and tuple(
            get(condition, s, metric, common=common).mean()
            for get in (results.microphone, results.values)
        )
        for s in systems
    ]
    sources: dict[str, list[tuple[float, ...] | None]] = {"ours": list(ours)}
    experiment = results.run.experiment
    for label, theirs in {} if common else counterparts(experiment, condition).items():
        entries = [s and published(experiment, theirs, s, metric) for s in systems]
        if any(entries):
            sources[label] = list(entries)
    scenes = max(
        (len(results.values(condition, s, metric, common=common)) for s in systems if s), default=0
    )

    lines: list[list[Cell]] = []
    for as_gain in (False, True)[: 1 + gains]:
        for label, pairs in sources.items():
            outputs = [None if pair is None else pair[1] - as_gain * pair[0] for pair in pairs]
            cells = with_best_bold(outputs, results.sign(metric), signed=as_gain)
            line, start = texts(f"gain, {label}" if as_gain else label), 0
            for details in columns.values():
                own = slice(start, start + len(details))
                before = next((pair[0] for pair in pairs[own] if pair), None)
                line += [number(None if as_gain else before)] * (start == 0 or not common) + cells[
                    own
                ]
                start = own.stop
            lines.append([*line, Cell() if lines else count(scenes)])
    return lines


def interval_table(results: Results) -> Table:
    """Every gain with its interval, and each method's paired difference from the CTF method."""
    rows = []
    for metric in results.metrics:
        for condition in results.conditions:
            for method in results.methods:
                for system in results.systems(condition, method):
                    values = results.values(condition, system, metric)
                    gain = estimate(results.gains(condition, system, metric))
                    rivals = [
                        s
                        for s in results.systems(condition, "ctf")
                        if s.channels == system.channels
                    ]
                    reference, difference = results.reference(method, metric), ""
                    if (
                        method != "ctf"
                        and len(rivals) == 1
                        and reference == results.reference("ctf", metric)
                    ):
                        difference = str(
                            estimate(values - results.values(condition, rivals[0], metric))
                        )
                    names = results.metric_label(metric), results.condition_label(condition)
                    rows.append([
                        *texts(*names, results.system_label(system)), number(values.mean()),
                        *(number(v, signed=True) for v in (gain.mean, gain.low, gain.high)),
                        Cell(difference), count(gain.utterances), count(gain.scenes),
                    ])  # fmt: skip
    header = [("", name) for name in ("Measure", "Condition", "Method", "Mean")]
    header += [("Gain", name) for name in ("mean", "low", "high")]
    header += [("", name) for name in ("Minus CTF", "Utterances", "Scenes")]
    note = (
        "Gains over the microphone, each against the method's own reference, with 95 % bootstrap "
        "intervals: paired, and resampled by utterance. Methods that share the CTF method's "
        f"reference are also compared with it. {results.data_note}"
    )
    return Table("intervals", "Intervals", note, header, rows, keys=3, role="detail")


def agreement_table(results: Results) -> Table | None:
    """How far our gains lie from the published ones, over all cells that both have."""
    rows = []
    for metric in results.metrics:
        pairs = [
            (results.gains(condition, system, metric).mean(), theirs.gain)
            for condition in results.conditions
            for system in results.systems(condition, "ctf")
            if (theirs := published(results.run.experiment, condition, system, metric))
        ]
        if pairs:
            ours, paper = np.array(pairs).T
            means = [number(float(gains.mean()), signed=True) for gains in (ours, paper)]
            distance = number(float(np.abs(ours - paper).mean()))
            rows.append([Cell(results.metric_label(metric)), *means, distance, count(len(pairs))])
    names = ("Measure", "Mean gain, ours", "Mean gain, paper", "Mean absolute difference", "Cells")
    header, title = [("", name) for name in names], "Agreement with the paper's Table II"
    return Table("agreement", title, results.data_note, header, rows, keys=1) if rows else None
