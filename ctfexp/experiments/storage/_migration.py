"""The records of earlier formats, with what the report now expects of a record."""

from dataclasses import asdict
from typing import Any

from ctfexp.experiments.config import format_1
from ctfexp.experiments.config._declared import report_of
from ctfexp.experiments.config._scoring import scoring_for

# As they were in format 2, whatever they become.
_COMMON_REFERENCE = "early64"
_BUILT_IN_METRICS = {"srmr", "srmr_original", "srmr_fast", "pesq", "pesq_nb", "pesq_wb", "lsd"}
_BUILT_IN_METRICS |= {"stoi", "fwsegsnr", "llr", "cepstral_distance", "wer", "cer", "dnsmos"}
_FIGURES = {"windows": "Fig. 1", "sonograms": "Figs. 2 to 4"}


def migrated(record: dict[str, Any]) -> dict[str, Any]:
    """Its `format_version` stays the one in which it was stored."""
    if "scoring" in record:
        return record
    name, report = record["experiment"], dict(report_of(record))
    report["mirrors"] = report.get("mirrors") or _FIGURES.get(name)
    if report["mirrors"] and report.get("title") == format_1.LAYOUTS.get(name, {}).get("title"):
        report["title"] = None  # It named the paper's table, whatever the conditions.
    srmr = "srmr_fast" if "srmr_fast" in record["metrics"] else "srmr"
    report["headline"] = report.get("headline") or [srmr, "pesq", "lsd"]
    metrics = {
        metric: entries | {"built_in": metric in _BUILT_IN_METRICS}
        for metric, entries in record["metrics"].items()
    }
    scoring = asdict(scoring_for(record["methods"], _COMMON_REFERENCE))
    absent: dict[str, Any] = {"cases": {}, "swept": {}, "notices": [], "departures": []}
    return absent | record | {"report": report, "metrics": metrics, "scoring": scoring}
