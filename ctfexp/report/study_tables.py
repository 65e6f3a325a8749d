"""Tables for the experiments that vary one method, and for the windows."""

from ctfexp.experiments.config.plugins import UNPROCESSED
from ctfexp.experiments.running.windows import WINDOWS
from ctfexp.experiments.storage.store import Run
from ctfexp.report.bootstrap import estimate, mean
from ctfexp.report.results import Results, shared_scenes
from ctfexp.report.table import Cell, Table, number, texts, with_best_bold

_AZIMUTH_RANGES = ((0, 15), (15, 45), (45, 181))


def variant_table(results: Results, title: str) -> Table:
    """Each variant's mean, and its paired difference from the first method."""
    base = next(iter(results.methods))
    rows = []
    for condition in results.conditions:
        systems = [s for method in results.methods for s in results.systems(condition, method)]
        if not systems:
            continue
        label = results.condition_label(condition)
        block = [texts(label, name) for name in ["Microphone", *map(results.system_label, systems)]]
        for metric in results.metrics:
            series = [results.values(condition, system, metric) for system in systems]
            means = with_best_bold([mean(values) for values in series], results.sign(metric))
            block[0] += [number(mean(results.microphone(condition, systems[0], metric))), Cell()]
            for row, system, values, cell in zip(block[1:], systems, series, means, strict=True):
                compared = system != systems[0] and results.comparable(system.method, base, metric)
                change = estimate(values - series[0]).text(results.digits(metric))
                row += [cell, Cell(change if compared else "")]
        rows += block
    header = [("", "Condition"), ("", "Method")]
    header += [
        (results.metric_label(m), part) for m in results.metrics for part in ("mean", "change")
    ]
    note = (
        f"The change is from {results.label(base)} as configured by default, with its paired 95 % "
        f"bootstrap interval. {results.data_note}"
    )
    return Table(results.run.experiment, title, note, header, rows, keys=2)


def azimuth_table(results: Results) -> Table:
    """PESQ gains by how far the source is off the front."""
    scores = shared_scenes(results.run.scores).query("metric == 'pesq'")
    microphone = scores[scores["method"] == UNPROCESSED].set_index(["scene", "reference"])["value"]
    rows = []
    for method in results.methods:
        own = scores[
            (scores["method"] == method)
            & (scores["reference"] == results.reference(method, "pesq"))
        ].join(microphone.rename("before"), on=["scene", "reference"])
        gains = (own["value"] - own["before"]).set_axis(own["utterance"])
        azimuths = own["azimuth_deg"].abs().to_numpy()
        parts = [
            estimate(gains[(low <= azimuths) & (azimuths < high)]) for low, high in _AZIMUTH_RANGES
        ]
        rows.append(texts(results.label(method), *(f"{part} ({part.scenes})" for part in parts)))
    names = ("Method", "Under 15 degrees", "15 to 45 degrees", "45 degrees and over")
    note = f"With 95 % bootstrap intervals and scene counts. {results.data_note}"
    title = "PESQ gain by the source's angle from the front"
    return Table("by_azimuth", title, note, [("", name) for name in names], rows, 1, "further")


def window_table(run: Run, title: str) -> Table:
    values = run.scores.set_index(["method", "metric"])["value"]
    rows = [
        [Cell(label), number(values[name, "first_zero_bins"]), number(values[name, "side_lobe_db"])]
        for name, label in WINDOWS.items()
    ]
    header = [("", name) for name in ("Window", "First zero (bins)", "Highest side lobe (dB)")]
    note = "A bin is 2 pi / N. A hop of N / 4 folds the spectrum at two bins."
    return Table("windows", title, note, header, rows, keys=1, role="further")
