"""What a run folder records of where its numbers came from. It names no path and no host."""

import json
import platform
import re
import subprocess
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import ctfexp
from ctfexp.dsp.threads import available_cores
from ctfexp.experiments.config._papers_setting import departures
from ctfexp.experiments.config._scoring import aims_of
from ctfexp.experiments.running.plan import Plan, scoring_of
from ctfexp.metrics.scoring import ALL_METRICS


def describe_run(plan: Plan) -> dict[str, Any]:
    cases = plan.settings.cases if plan.settings else ()
    return {
        "experiment": plan.experiment,
        "complete": False,
        "seed": plan.config["seed"],
        "swept": plan.config.get("swept", {}),
        "report": plan.report,
        "cases": {c.name: {"label": c.label, "mirrors": c.mirrors} for c in cases if c.name},
        "notices": list(plan.notices),
        "departures": departures(plan.config, plan.report.get("mirrors")),
        "scoring": asdict(scoring_of(plan.methods, plan.settings)),
        "drawn": {c.name: c.drawn for c in cases if c.drawn},
        "methods": {
            m.name: {
                "label": m.label,
                **aims_of(m),
                "published_as": m.published_as,
                "code": m.function.version,
            }
            | ({"model": m.model} if m.model else {})
            for m in plan.methods
        },
        "metrics": {
            m.name: {
                "label": m.label,
                "higher_is_better": m.higher_is_better,
                "built_in": m.name in ALL_METRICS and not m.function.is_own,
                "published_as": m.published_as,
                "code": m.function.version,
            }
            | ({"model": m.model} if m.model else {})
            for m in plan.metrics
        },
        "commit": _commit(),
        "python": platform.python_version(),
        "packages": _packages(),
        "hardware": hardware(),
        "data": plan.data,
    }


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return f"{model[1] if model else platform.machine()}, {available_cores()} cores"


@cache
def _packages() -> dict[str, str]:
    versions = {"ctfexp": ctfexp.__version__}
    for line in metadata.requires("ctfexp") or []:
        if "extra ==" not in line or re.search("extra == .(judges|asr)", line):
            name = re.split(r"[^\w-]", line)[0]
            with suppress(metadata.PackageNotFoundError):
                versions[name] = metadata.version(name)
    return versions


@cache
def _commit() -> str | None:
    """That of a checkout, marked if its code is edited; else the one that pip installed."""
    root = Path(ctfexp.__file__).parent.parent

    def git(*words: str) -> str:
        return subprocess.check_output(
            ["git", *words], cwd=root, text=True, stderr=subprocess.DEVNULL
        )

    if (root / ".git").exists():
        try:
            edited = git("status", "--porcelain", "ctfexp", "conf", "data")
            return git("rev-parse", "HEAD").strip() + ("+edited" if edited else "")
        except (OSError, subprocess.CalledProcessError):
            return None
    origin = json.loads(metadata.distribution("ctfexp").read_text("direct_url.json") or "{}")
    commit: str | None = origin.get("vcs_info", {}).get("commit_id")
    return commit
