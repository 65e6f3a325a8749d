"""Names from `figures`, `sonograms` and `published` of `ctfexp.report`."""

from collections.abc import Iterator

from ctfexp.experiments.config.layout import Item
from ctfexp.report._cells import cell_at, rows_for
from ctfexp.report.curves import curve_figure
from ctfexp.report.panels import Picture
from ctfexp.report.published import Pair
from ctfexp.report.results import Condition, Results, System
from ctfexp.report.sonograms import sonogram_figure

TABLES = {"filter_length": "II", "noise_free": "III", "measured_rir": "IV", "real_recordings": "V"}


def snr_figure(results: Results, *, common: bool) -> Picture:
    name, reference = ("snr_common_reference", "common") if common else ("snr_sweep", "own")
    return curve_figure(results, Item(kind="curve", name=name, reference=reference))


def filter_length_figure(results: Results) -> Picture:
    return curve_figure(results, Item(kind="curve", name="filter_length", x="filter_ms", y="gain"))


def sonogram_figures(results: Results) -> Iterator[Picture]:
    """All that the experiment declares."""
    items = (item for item in results.layout.figures if item.kind == "sonograms")
    return filter(None, (sonogram_figure(results, item) for item in items))


def published(experiment: str, condition: Condition, system: System, metric: str) -> Pair | None:
    """By the name of a shipped experiment, and the paper's names of method and metric."""
    cell = cell_at(TABLES.get(experiment, ""), condition, system, metric)
    return cell.values if cell else None


def counterparts(experiment: str, condition: Condition) -> dict[str, Condition]:
    """The paper's rows for a condition of a shipped experiment, by label."""
    return rows_for(TABLES.get(experiment, ""), condition)
