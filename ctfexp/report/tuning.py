"""Each method's best values in a sweep on `dev`, with their table and their curves."""

from typing import Any

import pandas as pd

from ctfexp.errors import InputError
from ctfexp.report.curves import draw_curves
from ctfexp.report.labels import sentences
from ctfexp.report.results import Results, groups
from ctfexp.report.style import Picture
from ctfexp.report.table import Table, columns, number, texts

TUNING = "tuning"


def best_values(dev: Results, metric: str) -> dict[str, dict[str, Any]]:
    """For each method that the sweep concerns: its filter's length, and other values as text."""
    chosen = {}
    for method, best in _best_rows(dev, metric).items():
        values = best.iloc[0][_keys_of(dev, best)].to_dict()
        chosen[method] = {
            k: v if k == "filter_ms" else _as_given(dev, k, v) for k, v in values.items()
        }
    return chosen


def _as_given(dev: Results, key: str, value: Any) -> str:
    given = (run.record["swept"][key] for run in dev.runs)
    return str(next(text for text in given if type(value)(text) == value))


def _keys_of(dev: Results, rows: pd.DataFrame) -> list[str]:
    """Those that are chosen for these rows' method. A filter that follows the T60 is not."""
    own = dev.means[dev.means["method"] == rows["method"].iloc[0]]
    others = [*dev.condition_keys, "channels", *dev.setting_keys[1:]]
    has_lengths = own.groupby(others, dropna=False)["filter_ms"].nunique().max() > 1
    return [
        k for k in dev.setting_keys if own[k].notna().any() and (has_lengths or k != "filter_ms")
    ]


def _best_rows(dev: Results, metric: str) -> dict[str, pd.DataFrame]:
    """By the mean over all conditions. Values that lack a scene's score cannot win by that."""
    best = {}
    for rows in groups(dev.comparable([metric]), "method"):
        if keys := _keys_of(dev, rows):
            method, candidates = rows["method"].iloc[0], groups(rows, keys)
            most = max(each["scenes"].sum() for each in candidates)
            if not most:
                raise InputError(f"{method} has no {metric} on dev at all; see {dev.folder}")
            whole = (each for each in candidates if each["scenes"].sum() == most)
            best[method] = max(whole, key=lambda each: dev.sign(metric) * each["score"].mean())
    return best


def chosen_table(dev: Results, metric: str) -> Table:
    lines, measure, best = [], dev.metric_label(metric), _best_rows(dev, metric)
    for method, rows in best.items():
        for key in _keys_of(dev, rows):
            tried = dev.means[key][dev.means["method"] == method].dropna().unique()
            *others, value = (dev.labels.tick(key, v) for v in (*tried, rows[key].iloc[0]))
            words = texts(dev.label(method), dev.labels.key(key), ", ".join(others), value)
            lines.append([*words, number(rows["score"].mean(), digits=dev.digits(metric))])
    header = columns("Method", "Key", "Tried", "Chosen", measure)
    note = sentences(
        f"Each method takes the values with the best {measure}, as a mean over all conditions.",
        dev.on_comparison(dev.comparable([metric])),
        dev.data_note,
    )
    return Table("chosen", "Chosen on the dev split", note, header, lines, 3, "summary")


def tuning_curves(dev: Results, metric: str) -> list[Picture]:
    """One for each key, with every other key at its chosen value."""
    best, shown, pictures = _best_rows(dev, metric), dev.comparable([metric]), []
    keys = {method: _keys_of(dev, rows) for method, rows in best.items()}
    swept = list(dict.fromkeys(key for own in keys.values() for key in own))
    for place, x in enumerate(swept, 1):
        is_shown = pd.Series(True, shown.index)
        for method, rows in best.items():
            for key in set(keys[method]) - {x}:
                is_shown &= (shown["method"] != method) | (shown[key] == rows[key].iloc[0])
        name = f"{TUNING}_{place}" if swept[1:] else TUNING
        pictures.append(draw_curves(dev, shown[is_shown], name, x, "score"))
    return pictures
