"""Gains with their intervals, and their distance from the paper's."""

import numpy as np

from ctfexp.report.bootstrap import estimate, mean
from ctfexp.report.published import beside
from ctfexp.report.results import Condition, Results, System, difference
from ctfexp.report.table import Cell, Table, count, number, texts


def interval_table(results: Results) -> Table:
    rows = [
        _interval_row(results, condition, system, metric)
        for metric in results.metrics
        for condition in results.conditions_of(metric)
        for method in results.methods
        for system in results.systems(condition, method)
    ]
    header = [("", name) for name in ("Measure", "Condition", "Method", "Mean")]
    header += [("Gain", name) for name in ("mean", "low", "high")]
    header += [("", name) for name in ("Minus CTF", "Utterances", "Scenes")]
    note = (
        "Gains over the microphone, each against the method's own reference, with 95 % bootstrap "
        "intervals: paired, and resampled by utterance. Methods that share the CTF method's "
        f"reference are also compared with it. {results.data_note}"
    )
    return Table("intervals", "Intervals", note, header, rows, keys=3, role="detail")


def _interval_row(
    results: Results, condition: Condition, system: System, metric: str
) -> list[Cell]:
    values = results.values(condition, system, metric)
    gain = estimate(results.gains(condition, system, metric))
    rivals = [s for s in results.systems(condition, "ctf") if s.channels == system.channels]
    lead = ""
    if (
        system.method != "ctf"
        and len(rivals) == 1
        and results.comparable(system.method, "ctf", metric)
    ):
        lead = str(estimate(difference(values, results.values(condition, rivals[0], metric))))
    return [
        *texts(results.metric_label(metric), results.condition_label(condition)),
        Cell(results.system_label(system)),
        number(mean(values)),
        *(number(value, signed=True) for value in (gain.mean, gain.low, gain.high)),
        Cell(lead),
        count(gain.utterances),
        count(gain.scenes),
    ]


def agreement_table(results: Results) -> Table | None:
    """How far the CTF method's gains lie from the published ones, over the cells that both have."""
    rows = []
    for metric in results.metrics:
        pairs = [
            (mean(results.gains(condition, system, metric)), theirs.gain)
            for condition in results.conditions
            for system in results.systems(condition, "ctf")
            for theirs in beside(results, condition, system, metric).values()
        ]
        if pairs:
            ours, paper = np.array(pairs).T
            means = [number(float(gains.mean()), signed=True) for gains in (ours, paper)]
            distance = number(float(np.abs(ours - paper).mean()))
            rows.append([Cell(results.metric_label(metric)), *means, distance, count(len(pairs))])
    names = ("Measure", "Mean gain, ours", "Mean gain, paper", "Mean absolute difference", "Cells")
    header = [("", name) for name in names]
    title = f"Agreement with the paper's Table {results.layout.mirrors}"
    return Table("agreement", title, results.data_note, header, rows, keys=1) if rows else None


def difference_table(results: Results, method: str | None) -> Table | None:
    """One method less each other one, scene by scene. By default it is the last."""
    method = method or list(results.methods)[-1]
    if method not in results.methods:
        return None
    rivals = [name for name in results.methods if name != method]
    metrics, rows = results.headline_metrics, []
    for metric, condition in ((m, c) for m in metrics for c in results.conditions_of(m)):
        for system in results.systems(condition, method):
            ours = results.values(condition, system, metric)
            digits = results.digits(metric)
            cells = [estimate(results.gains(condition, system, metric)).text(digits)]
            for rival in rivals:
                alike = [
                    s for s in results.systems(condition, rival) if s.channels == system.channels
                ]
                if len(alike) == 1 and results.comparable(method, rival, metric):
                    lead = difference(ours, results.values(condition, alike[0], metric))
                    cells.append(estimate(lead).text(digits))
                else:
                    cells.append("")
            label = ", ".join(
                filter(None, [results.condition_label(condition), results.detail(system)])
            )
            rows.append(
                [*texts(results.metric_label(metric), label), number(mean(ours)), *texts(*cells)]
            )
    name = results.label(method)
    header = [("", "Measure"), ("", "Condition"), ("", name)]
    header += [(f"{name} minus", text) for text in ("microphone", *map(results.label, rivals))]
    note = f"Paired differences, with 95 % bootstrap intervals over utterances. {results.data_note}"
    return Table(
        "differences", f"{name} against each other method", note, header, rows, 2, "further"
    )
