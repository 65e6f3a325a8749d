"""Gains with their intervals, and their distance from the paper's."""

import numpy as np

from ctfexp.report.bootstrap import estimate
from ctfexp.report.published import published
from ctfexp.report.results import Condition, Results, System
from ctfexp.report.table import Cell, Table, count, number, texts


def interval_table(results: Results) -> Table:
    rows = [
        _interval_row(results, condition, system, metric)
        for metric in results.metrics
        for condition in results.conditions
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
    difference = ""
    if (
        system.method != "ctf"
        and len(rivals) == 1
        and results.comparable(system.method, "ctf", metric)
    ):
        difference = str(estimate(values - results.values(condition, rivals[0], metric)))
    return [
        *texts(results.metric_label(metric), results.condition_label(condition)),
        Cell(results.system_label(system)),
        number(values.mean()),
        *(number(value, signed=True) for value in (gain.mean, gain.low, gain.high)),
        Cell(difference),
        count(gain.utterances),
        count(gain.scenes),
    ]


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
