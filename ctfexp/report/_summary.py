"""A run's answer: one table and one figure with the swept axis, and every method that was run."""

from dataclasses import replace

from ctfexp.experiments.config.layout import Item
from ctfexp.experiments.config.plugins import COMMON_REFERENCE
from ctfexp.report._lines import AXIS_LABELS, lines_of, ticks_of
from ctfexp.report._pivot import Spot, pivot
from ctfexp.report.bootstrap import mean
from ctfexp.report.curves import curve_figure
from ctfexp.report.figures import overview_figure
from ctfexp.report.panels import Picture
from ctfexp.report.results import Condition, Results, System
from ctfexp.report.table import Table

SUMMARY = "summary"
_MICROPHONE = "Microphone"
_AXES = ("filter_ms", "snr_db", "channels", "t60")


def has_summary(results: Results) -> bool:
    """The readings compare whole tables with the paper's, and have a summary of their own."""
    of_readings = any(item.kind == "readings" for item in results.layout.tables)
    return bool(results.metrics and _methods(results)) and not of_readings


def summary_table(results: Results) -> Table:
    item, means = _item(results), dict[Spot, float]()
    is_gain, common = item.y == "gain", item.reference == "common"
    for metric in results.headline_metrics:
        for title, label, tick, point in _points(results, item):
            if point[0] not in results.conditions_of(metric):
                continue
            spot = Spot(results.metric_label(metric), title, label, tick)
            if not is_gain:
                before = mean(results.microphone(*point, metric, common=common))
                means.setdefault(spot._replace(method=_MICROPHONE), before)
            measure = results.gains if is_gain else results.values
            means[spot] = mean(measure(*point, metric, common=common))
    signs = {results.metric_label(metric): results.sign(metric) for metric in results.metrics}
    title = "Gains over the microphone" if is_gain else "Scores"
    title += f" by {AXIS_LABELS[item.x]}" * (item.kind == "curve")
    note = "Each method is scored against its own reference. " * is_gain + results.data_note
    microphones = set() if is_gain else {_MICROPHONE}
    return pivot(f"{results.run.experiment}: {title}", note, means, signs, microphones)


def summary_figure(results: Results) -> Picture:
    item, methods = _item(results), _methods(results)
    if item.kind == "curve":
        return curve_figure(results, item, methods=methods)
    return overview_figure(results, name=SUMMARY, methods=methods)


def _methods(results: Results) -> list[str]:
    return [name for name in results.methods if name in set(results.run.scores["method"])]


def _item(results: Results) -> Item:
    """Scores can be compared only against one reference. Without one, gains take their place."""
    described = [results.methods[name] for name in _methods(results)]
    item = Item(kind="overview", name=SUMMARY, x="case")
    if all(m["reference"] == COMMON_REFERENCE or not m["common_twin"] for m in described):
        item = replace(item, reference="common")
    elif len({m["reference"] for m in described}) > 1 and not results.scores_all_alike:
        item = replace(item, y="gain")
    declared = [figure.x for figure in results.layout.figures if figure.kind == "curve"]
    for axis in (axis for axis in (*declared, *_AXES) if axis in _AXES):
        if _is_swept(results, axis):
            return replace(item, kind="curve", x=axis)
    return item


def _is_swept(results: Results, axis: str) -> bool:
    """It may also differ from one case or T60 to the next, without being swept in any."""
    columns = lines_of(results, _methods(results), Item(kind="curve", x=axis))
    return any(len(line) > 1 for lines in columns.values() for line in lines.values())


def _points(results: Results, item: Item) -> list[tuple[str, str, str, tuple[Condition, System]]]:
    """The condition's and the method's label, the tick, and where the scores are."""
    methods = _methods(results)
    if item.kind != "curve":
        # As no axis is swept, a method has one setting in each condition.
        return [
            (results.condition_label(c), results.label(system.method), "", (c, system))
            for c in results.conditions
            for system in (s for method in methods for s in results.systems(c, method))
        ]
    points = []
    for title, lines in lines_of(results, methods, item).items():
        ticks = ticks_of([tick for line in lines.values() for tick in line if tick])
        for (_, label), line in lines.items():
            # What the axis does not concern has one value throughout.
            found = ((tick, line.get(tick) or line.get("")) for tick in ticks)
            points += [(title, label, tick, point) for tick, point in found if point]
    return points
