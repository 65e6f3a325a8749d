"""The run folder: `config.yaml`, `run.json` and `scores.csv`. See docs/architecture.md."""

import json
import math
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from ctfexp.acoustics.mixing import REFERENCES
from ctfexp.errors import InputError, require_choice, warn
from ctfexp.experiments.config._keys import differing_keys, in_use
from ctfexp.experiments.config.values import Config
from ctfexp.experiments.storage.exchange import AUDIO_FOLDER
from ctfexp.files.atomic import write_text
from ctfexp.files.tables import read_csv, write_csv
from ctfexp.files.text import read_text

# The compiled ones, where PyYAML has them, are ten times as fast.
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)

FORMAT_VERSION = 3
CONFIG, RECORD, SCORES, SKIPPED = "config.yaml", "run.json", "scores.csv", "skipped.json"
TABLES_FOLDER, FIGURES_FOLDER = "tables", "figures"
COLUMNS = {
    "scene": str,
    "utterance": str,
    "t60": float,
    "snr_db": float,
    "channels": float,
    "method": str,
    "filter_ms": float,
    "reference": str,
    "metric": str,
    "value": float,
    "status": str,
    "repeat": float,
    "t60_measured": float,
    "azimuth_deg": float,
    "distance": str,
    "case": str,
    "weight": float,
}
GIVEN_REFERENCE = "given"
"""The reference that comes with a real recording."""
_SINCE_FORMAT_2 = {"case": "", "weight": math.nan}


@dataclass(frozen=True)
class Run:
    """One stored experiment."""

    folder: Path
    record: dict[str, Any]
    scores: pd.DataFrame

    @property
    def experiment(self) -> str:
        return str(self.record["experiment"])


def require_free(folder: Path, config: Config) -> None:
    """Refuse a folder that holds the results of another config."""
    if config["overwrite"] is not True and (changed := _differences(folder, config)):
        raise InputError(
            f"{folder} holds the results of another config (it differs in {', '.join(changed)}). "
            "Choose another output=, which reuses the cache, or add overwrite=true"
        )


def begin(folder: Path, config: Config, record: dict[str, Any]) -> None:
    """Claim the folder. Results of the same config stay until `finish` replaces them."""
    require_free(folder, config)
    if _differences(folder, config):
        (folder / SCORES).unlink(missing_ok=True)
        for derived in (AUDIO_FOLDER, TABLES_FOLDER, FIGURES_FOLDER):
            shutil.rmtree(folder / derived, ignore_errors=True)
    if not (folder / SCORES).exists():
        _write_description(folder, config, record)


def finish(folder: Path, config: Config, record: dict[str, Any], scores: pd.DataFrame) -> None:
    write_csv(folder / SCORES, scores)
    _write_description(folder, config, record)


def load_run(folder: Path) -> Run:
    record = _read_json(folder / RECORD)
    version = record.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder} has format version {version}, and this ctfexp reads up to "
            f"{FORMAT_VERSION}. Upgrade ctfexp"
        )
    absent = _SINCE_FORMAT_2 if version == 1 else {}
    columns = {name: kind for name, kind in COLUMNS.items() if name not in absent}
    scores = with_all_columns(read_csv(folder / SCORES, columns))
    for column in ("method", "reference", "metric", "status"):
        if (scores[column] == "").any():
            raise InputError(f"{folder / SCORES} has a row without a {column}. Remove that row")
    _check_edits(scores, record, folder / SCORES)
    return Run(folder, record, scores)


def with_all_columns(scores: pd.DataFrame) -> pd.DataFrame:
    """A table of format 1 with the columns that came later."""
    return scores.assign(**{k: v for k, v in _SINCE_FORMAT_2.items() if k not in scores})


def _check_edits(scores: pd.DataFrame, record: dict[str, Any], path: Path) -> None:
    """Undo a spreadsheet's capitals. Refuse rows that would drop out of the report unseen."""
    has_scenes = bool(record.get("data"))  # The windows' rows are of no method or metric.
    known = {
        "status": ["ok"],
        "reference": ["none", GIVEN_REFERENCE, *REFERENCES],
        "method": ["unprocessed", *record["methods"]] if has_scenes else [],
        "metric": list(record["metrics"]) if has_scenes else [],
        "case": ["", *record.get("cases", ())],
        "distance": ["near", "far"],
    }
    for column, names in known.items():
        spelling = {name.lower(): name for name in names}
        found = {
            n: n if n in names else spelling.get(n.lower(), n) for n in scores[column].unique()
        }
        scores[column] = scores[column].map(found).astype(str)
        if names and column not in ("status", "distance"):
            for name in found.values():
                require_choice(f"{column} in {path}:", name, names)
    for status in scores["status"].unique():
        if status != "ok" and not status.lower().startswith(("failed", "no value", "not run")):
            warn(f"{path} has rows with the status '{status}'; only `ok` rows are reported")
    if ((scores["status"] == "ok") & ~np.isfinite(scores["value"])).any():
        raise InputError(f"{path} has a row that is ok, but has no value. Restore the file")
    if scores.empty and has_scenes and record["metrics"]:
        raise InputError(f"{path} has no rows. Restore the file, or run the experiment again")
    scenes = scores[["scene", "t60", "snr_db", "channels"]].drop_duplicates()["scene"]
    if scenes.duplicated().any():
        name = scenes[scenes.duplicated()].iloc[0]
        raise InputError(f"{path} gives the scene {name} two conditions. Restore the file")
    if scores.drop(columns=["value", "status", "weight"]).duplicated().any():
        raise InputError(f"{path} has the same score twice. Remove the repeated rows")


def find_runs(root: Path) -> list[Run]:
    """The experiments in a run folder or a multirun, or the one that `root` is."""
    records = [path for depth in ("", "*/", "*/*/") for path in root.glob(depth + RECORD)]
    folders = sorted(
        (path.parent for path in records if path.with_name(SCORES).exists()),
        key=lambda folder: (len(folder.parent.name), folder),
    )
    if not folders:
        raise InputError(f"{root} holds no results. Name the output folder of a run")
    return [load_run(folder) for folder in folders]


def save_skipped(root: Path, reasons: dict[str, str]) -> None:
    if reasons:
        write_text(root / SKIPPED, json.dumps(reasons, indent=1) + "\n")
    else:
        (root / SKIPPED).unlink(missing_ok=True)


def load_skipped(root: Path) -> dict[str, str]:
    return _read_json(root / SKIPPED) if (root / SKIPPED).exists() else {}


def format_config(config: Config) -> str:
    layout = {"sort_keys": False, "default_flow_style": None, "allow_unicode": True}
    try:
        return str(yaml.dump(config, Dumper=_DUMPER, **layout))
    except UnicodeEncodeError:  # A path that is not UTF-8, which only the slow one can escape.
        return str(yaml.safe_dump(config, **layout))


def _write_description(folder: Path, config: Config, record: dict[str, Any]) -> None:
    write_text(folder / CONFIG, format_config(in_use(config)))
    write_text(
        folder / RECORD, json.dumps({"format_version": FORMAT_VERSION} | record, indent=1) + "\n"
    )


def _differences(folder: Path, config: Config) -> list[str]:
    try:
        return differing_keys(dict(yaml.load((folder / CONFIG).read_bytes(), _LOADER)), config)
    except (OSError, yaml.YAMLError, TypeError, ValueError, KeyError, AttributeError):
        return [f"its unreadable {CONFIG}"] if (folder / SCORES).exists() else []


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(path)))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Run the experiment again") from None
