"""The run folder in every format: `config.yaml`, `run.json` and `scores.csv`."""

import json
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from ctfexp.catalogue import read_yaml
from ctfexp.errors import InputError, counted, require_choice, warn
from ctfexp.files.paths import PathLike, as_path, write_file
from ctfexp.files.text import read_csv, read_text, write_csv
from ctfexp.traits import REFERENCES, Scoring

FORMAT_VERSION = 4
CONFIG, RECORD, SCORES, SKIPPED = "config.yaml", "run.json", "scores.csv", "skipped.json"
TABLES_FOLDER, FIGURES_FOLDER, AUDIO_FOLDER, PAGE = "tables", "figures", "audio", "index.html"
OWN_FOLDER, LISTENING_FOLDER = "own", "listening"
DEV, TEST = "dev", "test"
"""The two folders of a run with `tune`. Each is a run folder or a multirun."""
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
UNPROCESSED = "unprocessed"
MIXTURE = "mixture"
NO_REFERENCE = "none"
GIVEN_REFERENCE = "given"
"""The reference that comes with a real recording."""
OK, FAILED, NO_VALUE, NOT_RUN = "ok", "failed: ", "no value: ", "not run"
# These keys say how a run is carried out or shown, and cannot change a score.
OPERATIONAL = {"output", "cache", "overwrite", "workers", "engine", "fixed", "report"}
OPERATIONAL |= {"time_limit_s", "without_data", "needs_corpus", "on_request"}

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


@dataclass(frozen=True)
class Run:
    """One stored experiment."""

    folder: Path
    record: dict[str, Any]
    scores: pd.DataFrame

    @property
    def experiment(self) -> str:
        return str(self.record["experiment"])

    @property
    def name(self) -> str:
        """Its folder's: the user's, or else the experiment's."""
        return str(self.record["name"])

    def missing_scores(self) -> list[str]:
        """A line per method and reason for the rows that have no value."""
        missing = self.scores[self.scores["status"] != OK].groupby(["method", "status"])["scene"]
        return [
            f"{method}: {status} ({counted(scenes.nunique(), 'scene')}, first {scenes.iloc[0]})"
            for (method, status), scenes in missing
        ]


def audio_name(kind: str, scene: str) -> str:
    """Below the audio folder. `kind` is MIXTURE, a reference or a method."""
    return f"{kind}/{scene}.wav"


def output_kind(method: str, filter_ms: float | None) -> str:
    """With the length, where a scene has outputs of several."""
    return method if filter_ms is None else f"{method}_{filter_ms:g}ms"


def load(folder: PathLike) -> pd.DataFrame:
    """The stored scores of a run folder, of one experiment in it, or of a multirun.

    The columns are those of `scores.csv`, with `experiment`, any name and split, and any swept keys
    in front.

    >>> scores = load("results/noise_free")
    >>> scores["t60"].unique().tolist()
    [0.5, 0.79]
    """
    return as_one_table(find_runs(as_path(folder)), as_path(folder))


def as_one_table(runs: list[Run], folder: Path) -> pd.DataFrame:
    tables = []
    for each in runs:
        keys = {"experiment": each.experiment}
        keys |= {"name": each.name} if any(r.name != r.experiment for r in runs) else {}
        keys |= {"split": each.record["split"]} if any(r.record["split"] for r in runs) else {}
        keys |= each.record["swept"]
        front = {key: value for key, value in keys.items() if key not in each.scores}
        tables.append(each.scores.assign(**front)[[*front, *each.scores]])
    table = pd.concat(tables, ignore_index=True)
    table.attrs["folder"] = str(folder)
    return table


def find_runs(root: Path) -> list[Run]:
    """The experiments in a run folder or a multirun, or the one that `root` is."""
    depths = ("", "*/", "*/*/", f"{DEV}/*/*/", f"{TEST}/*/*/")
    records = [path for depth in depths for path in root.glob(depth + RECORD)]
    folders = [path.parent for path in records if path.with_name(SCORES).exists()]
    folders.sort(key=lambda folder: (len(folder.parent.name), folder))
    if not folders:
        raise InputError(f"{root} holds no results. Name the output folder of a run")
    return [load_run(folder) for folder in folders]


def is_tuning(root: Path) -> bool:
    return any(_read_json(path).get("tune") for path in root.glob(f"{DEV}/0/*/{RECORD}"))


def load_run(folder: Path) -> Run:
    record, path = _read_json(folder / RECORD), folder / SCORES
    version = record.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder} has format version {version}, and this ctfexp reads up to "
            f"{FORMAT_VERSION}. Upgrade ctfexp"
        )
    record, cells = migrated(record, read_csv(path), folder)
    if missing := [name for name in COLUMNS if list(cells).count(name) != 1]:
        raise InputError(f"{path} must have the column '{missing[0]}' once. Restore the file")
    scores = cells[list(COLUMNS)].reset_index(drop=True)
    for name in (name for name, kind in COLUMNS.items() if kind is float):
        try:  # A spreadsheet may have written decimal commas.
            scores[name] = scores[name].str.replace(",", ".").replace("", "nan").astype(float)
        except ValueError as error:
            raise InputError(f"{path}, column {name}: {error}. Restore the file") from None
    for column in ("method", "reference", "metric", "status"):
        if (scores[column] == "").any():
            raise InputError(f"{path} has a row without a {column}. Remove that row")
    _check_edits(scores, record, path)
    return Run(folder, record, scores)


def _check_edits(scores: pd.DataFrame, record: dict[str, Any], path: Path) -> None:
    """Undo a spreadsheet's capitals. Refuse rows that would drop out of the report unseen."""
    has_scenes = bool(record.get("data"))  # The windows' rows are of no method or metric.
    known = {
        "status": [OK],
        "reference": [NO_REFERENCE, GIVEN_REFERENCE, *REFERENCES],
        "method": [UNPROCESSED, *record["methods"]] if has_scenes else [],
        "metric": list(record["metrics"]) if has_scenes else [],
        "case": ["", *record["cases"]],
        "distance": ["near", "far"],
    }
    for column, names in known.items():
        spelling = {name.lower(): name for name in names}
        found = {n: spelling.get(n.lower(), n) for n in scores[column].unique() if n not in names}
        scores[column] = scores[column].replace(found)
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


def require_free(folder: Path, config: Mapping[str, Any]) -> None:
    """Refuse a folder that holds the results of another config."""
    if not config["overwrite"] and (changed := _differences(folder, config)):
        raise InputError(
            f"{folder} holds the results of another config (it differs in {', '.join(changed)}). "
            "Choose another output=, which reuses the cache, or add overwrite=true"
        )


def begin(
    folder: Path, config: Mapping[str, Any], record: dict[str, Any], own_files: Mapping[str, bytes]
) -> None:
    """Claim the folder. Results of the same config stay until `finish` replaces them."""
    require_free(folder, config)
    if _differences(folder, config):
        _remove(folder, SCORES, AUDIO_FOLDER, LISTENING_FOLDER)
    if not (folder / SCORES).exists():
        _write_description(folder, config, record)
    for name, content in own_files.items():
        write_file(folder / OWN_FOLDER / name, content)


def finish(
    folder: Path, config: Mapping[str, Any], record: dict[str, Any], scores: pd.DataFrame
) -> None:
    write_csv(folder / SCORES, scores)
    _write_description(folder, config, record)


def stale_runs(root: Path, planned: Collection[Path], *, overwrite: bool) -> list[Path]:
    """The experiment folders of an earlier multirun that would join the planned ones' report."""
    plain = [path.parent for path in root.glob(f"*/{RECORD}")]
    numbered = [path.parent for path in root.glob(f"*/*/{RECORD}")]
    numbered = [folder for folder in numbered if folder.parent.name.isdecimal()]
    is_multirun = any(folder.parent != root for folder in planned)
    if is_tuning(root) or (plain if is_multirun else numbered):
        held = "a tuning" if is_tuning(root) else "a plain run" if is_multirun else "a multirun"
        raise InputError(
            f"{root} holds {held}, which cannot share a report with this run. Choose another "
            "output=, which reuses the cache"
        )
    experiments = {folder.name for folder in planned}
    stale = sorted(f for f in numbered if f.name in experiments and f not in planned)
    if stale and not overwrite:
        raise InputError(
            f"{stale[0]} is a run of another sweep. Choose another output=, which reuses the "
            "cache, or add overwrite=true"
        )
    return stale


def remove_run(folder: Path) -> None:
    """Of a multirun. Files that are not ctfexp's stay."""
    _remove(folder, SCORES, RECORD, CONFIG, AUDIO_FOLDER, LISTENING_FOLDER)
    if not any(folder.parent.glob(f"*/{RECORD}")):
        _remove(folder.parent, PAGE)


def _remove(folder: Path, *names: str) -> None:
    """With the tables and figures, and the folder itself if that leaves it empty."""
    for path in (folder / name for name in (*names, TABLES_FOLDER, FIGURES_FOLDER)):
        shutil.rmtree(path, ignore_errors=True)
        path.unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def save_skipped(root: Path, reasons: dict[str, str]) -> None:
    (root / SKIPPED).unlink(missing_ok=True)
    if reasons:
        write_file(root / SKIPPED, json.dumps(reasons, indent=1) + "\n")


def load_skipped(root: Path) -> dict[str, str]:
    return _read_json(root / SKIPPED) if (root / SKIPPED).exists() else {}


def format_config(config: Mapping[str, Any]) -> str:
    layout = {"sort_keys": False, "default_flow_style": None, "allow_unicode": True}
    try:
        quick = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        return str(yaml.dump(config, Dumper=quick, **layout))
    except UnicodeEncodeError:  # A path that is not UTF-8, which only the slow one can escape.
        return str(yaml.safe_dump(config, **layout))


def _write_description(folder: Path, config: Mapping[str, Any], record: dict[str, Any]) -> None:
    write_file(folder / CONFIG, format_config(config))
    versioned = {"format_version": FORMAT_VERSION} | record
    write_file(folder / RECORD, json.dumps(versioned, indent=1) + "\n")


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(path)))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Run the experiment again") from None


def _differences(folder: Path, config: Mapping[str, Any]) -> list[str]:
    """The top-level keys in which the stored config would give other scores."""
    try:
        stored = dict(read_yaml(folder / CONFIG))
    except (OSError, yaml.YAMLError, TypeError, ValueError):
        return [f"its unreadable {CONFIG}"] if (folder / SCORES).exists() else []
    ours = json.loads(json.dumps(config))  # With lists for its tuples.
    keys = {*stored, *ours} - OPERATIONAL
    return sorted(key for key in keys if stored.get(key) != ours.get(key))


def migrated(
    record: dict[str, Any], scores: pd.DataFrame, folder: Path
) -> tuple[dict[str, Any], pd.DataFrame]:
    """As the current format has them. The `format_version` stays that of the stored ones."""
    if record["format_version"] == 1:
        record = record | {"report": _LAYOUTS.get(record["experiment"], {})}
        scores = scores.assign(case="", weight="")
    if "scoring" not in record:
        record = _from_format_2(record)
    report = _USUAL_PARTS | {k: v for k, v in record["report"].items() if v is not None}
    absent: dict[str, Any] = {
        key: {} for key in ("cases", "swept", "drawn", "takes", "moved_ms", "own_files")
    }
    absent |= {"notices": [], "departures": [], "command": ""}
    absent |= dict.fromkeys(("split", "tune", "tuned"))
    absent |= dict.fromkeys(("name", "label"), record["experiment"])
    if "with_summary" not in record:  # Before it was recorded, only the summary itself said so.
        absent["with_summary"] = (folder / FIGURES_FOLDER / "summary.png").exists()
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
