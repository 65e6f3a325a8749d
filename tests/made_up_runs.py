"""Run folders with made-up scores, whose right tables and figures are known."""

import itertools
import json

import pandas as pd

from ctfexp.experiments import store


def stored(root, name, rows, report, *, stand_in=None, **more):
    table = pd.DataFrame(rows, columns=list(store.COLUMNS)).assign(
        status="ok", repeat=0, reference="none"
    )
    table = table.astype({"case": object, "distance": object})
    table = table.fillna({"case": "", "distance": ""}).drop_duplicates()
    methods = {
        m: {"label": m.upper(), "reference": "early64", "common_twin": None}
        for m in table["method"]
        if m != "unprocessed"
    }
    record = {
        "format_version": 2, "experiment": name, "report": report, "methods": methods, "seed": 0,
        "metrics": {m: {"label": m, "higher_is_better": m != "lsd"} for m in table["metric"]},
        "data": [{"name": "ours", "stand_in_for": stand_in}], "commit": None,
        "packages": {"ctfexp": "0"}, **more,
    }  # fmt: skip
    store.write_csv(root / name / store.SCORES, table)
    (root / name / store.RECORD).write_text(json.dumps(record))


def grid(value, *, methods=("a", "b"), metrics=("pesq",), utterances=6, **axes):
    """A row for every combination. `value` gets it as a dict; `filter_ms` concerns the first."""
    axes = {"t60": [0.3], "snr_db": [5], "channels": [2]} | axes
    lengths = axes.pop("filter_ms", [None])
    for *place, utterance, metric in itertools.product(*axes.values(), range(utterances), metrics):
        row = dict(zip(axes, place, strict=True)) | {"utterance": f"u{utterance}", "metric": metric}
        for method in ("unprocessed", *methods):
            for length in lengths if method == methods[0] else [None]:
                at = row | {"scene": f"{place}{utterance}", "method": method, "filter_ms": length}
                yield at | {"value": value(at)}
