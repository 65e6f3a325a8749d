"""The records and scores of earlier formats, as the current one has them."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ctfexp.traits import Scoring

_IN_ORDER = [{"kind": "gains", "order": "given"}]
_LAYOUTS: dict[str, dict[str, Any]] = {
    "noise_free": {"title": "Table III: without noise", "place": 1, "mirrors": "III"},
    "filter_length": {
        "title": "Table II: filter length", "place": 2, "mirrors": "II",
        "tables": ["comparison", "agreement", "intervals"],
        "figures": [{
            "kind": "curve", "name": "filter_length", "x": "filter_ms", "y": "gain",
            "caption": "Gains against filter length, with 95 % intervals, beside the paper's "
            "Table II.",
        }],
    },
    "snr_sweep": {
        "title": "Fig. 5: in noise", "place": 3, "mirrors": "Fig. 5",
        "figures": [
            {"kind": "curve", "name": "snr_sweep"},
            {"kind": "curve", "name": "snr_common_reference", "reference": "common"},
        ],
    },
    "measured_rir": {"title": "Table IV: measured responses", "place": 4, "mirrors": "IV"},
    "real_recordings": {"title": "Table V: real recordings", "place": 5, "mirrors": "V"},
    "ablation": {
        "title": "Ablation of the design choices", "place": 7,
        "tables": ["variants", "intervals"], "figures": _IN_ORDER,
    },
    "cdr_study": {
        "title": "CDR's settings", "place": 8,
        "tables": ["variants", "azimuths", "intervals"], "figures": _IN_ORDER,
    },
    "windows": {
        "title": "Fig. 1: STFT windows", "place": 10, "tables": ["windows"], "figures": ["windows"],
    },
    "sonograms": {
        "title": "Figs. 2 to 4: sonograms", "place": 11, "tables": [],
        "figures": [
            {
                "kind": "sonograms", "name": "true_ctfs", "noisy": False, "columns": 3,
                "caption": "Fig. 2: true and identified CTFs",
                "signals": [
                    "dry", "early64", "mixture", "true_ctf_lasso", "true_ctf_magnitude", "ctf",
                ],
            },
            {
                "kind": "sonograms", "name": "baselines", "noisy": False, "signals": ["others"],
                "caption": "Fig. 3: the other methods on the same scene",
            },
            {
                "kind": "sonograms", "name": "noisy", "noisy": True,
                "caption": "Fig. 4: the methods in noise", "signals": ["mixture", "others", "ctf"],
            },
        ],
    },
}  # fmt: skip
"""Runs of format 1 declare no report, and went by the experiment's name."""
_USUAL_PARTS = {"tables": ["comparison", "intervals"], "figures": ["gains"]}
_BUILT_IN_METRICS = {"srmr", "srmr_original", "srmr_fast", "pesq", "pesq_nb", "pesq_wb", "lsd"}
_BUILT_IN_METRICS |= {"stoi", "fwsegsnr", "llr", "cepstral_distance", "wer", "cer", "dnsmos"}
_FIGURES = {"windows": "Fig. 1", "sonograms": "Figs. 2 to 4"}


def migrated(
    record: dict[str, Any], scores: pd.DataFrame, folder: Path
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The `format_version` stays the one in which they were stored."""
    if record["format_version"] == 1:
        record = record | {"report": _LAYOUTS.get(record["experiment"], {})}
        scores = scores.assign(case="", weight="")
    if "scoring" not in record:
        record = _from_format_2(record)
    report = _USUAL_PARTS | {k: v for k, v in record["report"].items() if v is not None}
    absent: dict[str, Any] = {
        "cases": {},
        "swept": {},
        "drawn": {},
        "notices": [],
        "departures": [],
    }
    if "with_summary" not in record:  # Before it was recorded, only the summary itself said so.
        absent["with_summary"] = (folder / "tables" / "summary.md").exists()
    return absent | record | {"report": report}, scores


def _from_format_2(record: dict[str, Any]) -> dict[str, Any]:
    name, report = record["experiment"], dict(record["report"] or {})
    report["mirrors"] = report.get("mirrors") or _FIGURES.get(name)
    if report["mirrors"] and report.get("title") == _LAYOUTS.get(name, {}).get("title"):
        report["title"] = None  # It named the paper's table, whatever the conditions.
    srmr = "srmr_fast" if "srmr_fast" in record["metrics"] else "srmr"
    report["headline"] = report.get("headline") or [srmr, "pesq", "lsd"]
    metrics = {
        metric: entries | {"built_in": metric in _BUILT_IN_METRICS}
        for metric, entries in record["metrics"].items()
    }
    scoring = asdict(Scoring.of(record["methods"], "early64"))
    return record | {"report": report, "metrics": metrics, "scoring": scoring}
