"""One table and one plot over the keys that a multirun swept."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ctfexp.experiments.store import FIGURES_FOLDER
from ctfexp.report.bootstrap import Estimate, estimate
from ctfexp.report.canvas import looks
from ctfexp.report.comparison_tables import headline_metrics
from ctfexp.report.figures import Picture, draw_curve, panel_grid
from ctfexp.report.results import Condition, Results
from ctfexp.report.table import Table, count, texts, with_best_bold

_MICROPHONE = "Microphone"


def merge(runs: list[Results], folder: Path, name: str) -> tuple[Table, Picture]:
    """Runs of one experiment. The first swept key is the plot's x axis."""
    swept = [{k: v for k, v in r.run.record["swept"].items() if k != "experiment"} for r in runs]
    keys = list(dict.fromkeys(key for values in swept for key in values)) or ["run"]
    # cells[measure][swept values, condition][column]
    cells: dict[str, dict[tuple[str, ...], dict[str, Estimate]]] = defaultdict(
        lambda: defaultdict(dict)
    )
    signs, method_of, plotted = {}, {_MICROPHONE: _MICROPHONE}, dict[str, None]()
    for results, values in zip(runs, swept, strict=True):
        point = tuple(str(values.get(key, results.run.folder.parent.name)) for key in keys)
        plotted |= dict.fromkeys(map(results.metric_label, headline_metrics(results)))
        for metric in results.metrics:
            measure = results.metric_label(metric)
            signs[measure] = results.sign(metric)
            for condition in results.conditions:
                row = cells[measure][*point, _unswept(results, condition, keys)]
                for method in results.methods:
                    for system in results.systems(condition, method):
                        before = results.microphone(condition, system, metric, common=True)
                        row.setdefault(_MICROPHONE, estimate(before))
                        row[results.system_label(system)] = estimate(
                            results.values(condition, system, metric)
                        )
                        method_of[results.system_label(system)] = method

    note = " ".join(dict.fromkeys(results.data_note for results in runs))
    rows = []
    for measure, block in cells.items():
        for (*point_values, condition_label), row in block.items():
            means = [row[label].mean if label in row else None for label in method_of]
            scenes = max((cell.scenes for cell in row.values()), default=0)
            rows.append([
                *texts(measure, condition_label, *point_values), *with_best_bold(means[:1], 1),
                *with_best_bold(means[1:], signs[measure]), count(scenes),
            ])  # fmt: skip
    order = {pair: i for i, pair in enumerate(dict.fromkeys((row[0], row[1]) for row in rows))}
    rows.sort(key=lambda row: order[row[0], row[1]])
    header = [("", text) for text in ("Measure", "Condition", *keys, *method_of, "Scenes")]
    scoring = (
        "Methods are scored against their own references, the microphone against the first 64 ms."
    )
    title = f"{name} over {', '.join(keys)}"
    table = Table(name, title, f"{scoring} {note}", header, rows, keys=2 + len(keys))
    stem = folder / FIGURES_FOLDER / name
    _plot(stem, {measure: cells[measure] for measure in plotted}, keys, method_of, note)
    return table, Picture(stem, f"{title}, with 95 % intervals.")


def _unswept(results: Results, condition: Condition, keys: list[str]) -> str:
    """A condition's label without what a swept key already says."""
    hidden = ("T60",) * ("t60" in keys) + ("SNR", "no noise") * ("snr_db" in keys)
    parts = results.condition_label(condition).split(", ")
    single = {"T60": len({c.t60 for c in results.conditions}) == 1}
    single["SNR"] = single["no noise"] = len({c.snr_db for c in results.conditions}) == 1
    kept = [p for p in parts if not any(p.startswith(word) and single[word] for word in hidden)]
    return ", ".join(kept) or "all"


def _plot(
    stem: Path,
    cells: dict[str, dict[tuple[str, ...], dict[str, Estimate]]],
    keys: list[str],
    method_of: dict[str, str],
    note: str,
) -> None:
    rows = [key for block in cells.values() for key in block]
    panels = list(dict.fromkeys(key[1:] for key in rows))
    ticks = list(dict.fromkeys(key[0] for key in rows))
    try:
        places = [float(tick.strip("[]")) for tick in ticks]
    except ValueError:
        places = [np.nan]
    positions = dict(
        zip(ticks, places if np.isfinite(places).all() else range(len(ticks)), strict=True)
    )
    ticks.sort(key=positions.__getitem__)
    titles = [
        "\n".join([*(f"{k}={v}" for k, v in zip(keys[1:], panel, strict=False)), panel[-1]])
        for panel in panels
    ]
    style: dict[str, dict[str, Any]] = looks(list(set(method_of.values()) - {_MICROPHONE}))
    style[_MICROPHONE] = {"color": "#555555", "linestyle": "--", "linewidth": 0.7}
    with panel_grid(stem, list(cells), titles, keys[0], note) as (axes, legend):
        for (row, column), panel in np.ndenumerate(axes):
            block = list(cells.values())[row]
            for label, method in method_of.items():
                found = {t: block.get((t, *panels[column]), {}).get(label) for t in ticks}
                points = {positions[t]: point for t, point in found.items() if point}
                if points:
                    legend[label] = draw_curve(
                        panel, list(points), list(points.values()), **style[method]
                    )
            panel.set_xticks(
                [positions[t] for t in ticks], ticks, rotation=30 * (len("".join(ticks)) > 22)
            )
