"""`ctfexp run --from`: the plans of a stored run, and how the new run differs from it."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import yaml

from ctfexp.catalogue import descriptions, load_target, read_yaml
from ctfexp.errors import InputError, counted, enumerated
from ctfexp.experiments import store
from ctfexp.experiments.compose import Composer, Overrides
from ctfexp.experiments.origin import targets_in
from ctfexp.experiments.plugins import IN_PYTHON, MethodDescription, MetricDescription
from ctfexp.traits import keywords_of
from ctfexp.workflows.planning import Request

_OF_THAT_MACHINE = ("output", "cache", "overwrite", "workers", "engine")
_DESCRIBING = {"_target_", *MethodDescription.model_fields, *MetricDescription.model_fields}
_MOVED = {"in_one_piece": "ctfexp.methods.live.stream.streamed"}
_MOVED |= {"unscaled_lsd": "ctfexp.metrics.lsd.unscaled_lsd"}
_MOVED |= {"pesq_between": "ctfexp.metrics.pesq.pesq_between"}
"""Functions of earlier releases that no method's or metric's file names today."""
_OF_THE_OUTCOME = ("scene", "value", "status", "weight", "t60_measured")
_ONE_SCORE = [column for column in store.COLUMNS if column not in _OF_THE_OUTCOME]
_TOLERANCE = 1e-3
"""Scores agree within this. Another processor rounds differently."""
_MOST_NAMED = 3


def requests_from(composer: Composer, folder: Path, overrides: Overrides) -> list[Request]:
    """Of a tuning, the sweep, from which the test follows again."""
    runs = store.find_runs(folder / store.DEV if store.is_tuning(folder) else folder)
    for key in overrides.keys() & {"experiment", *(k for run in runs for k in run.record["swept"])}:
        raise InputError(f"{key} tells the runs in {folder} apart, and cannot be overridden")
    if "name" in overrides and len({run.name for run in runs}) > 1:
        raise InputError(f"{folder} holds several experiments, which cannot share a name")
    requests = []
    for run in runs:
        is_numbered = run.folder != folder and run.folder.parent != folder
        stored = _stored_config(run, composer)
        if not (store.is_tuning(folder) or folder.name == store.DEV):
            stored["tune"] = None
        config = composer.config(overrides, stored)
        requests.append(Request(config, overrides, run.record["swept"] if is_numbered else None))
    return requests


def _stored_config(run: store.Run, composer: Composer) -> dict[str, Any]:
    """In today's keys. Where and how it was carried out is not taken over."""
    try:
        stored = dict(read_yaml(run.folder / store.CONFIG))
    except (OSError, yaml.YAMLError, TypeError, ValueError) as error:
        raise InputError(f"{run.folder / store.CONFIG} cannot be read: {error}") from None
    stored = {k: v for k, v in stored.items() if k not in (*_OF_THAT_MACHINE, "swept")}
    stored["report"] = stored.get("report") or run.record["report"]
    kinds: tuple[Literal["method", "metric"], ...] = ("method", "metric")
    for kind in kinds:
        ran = run.record[f"{kind}s"]
        stored[f"optional_{kind}s"] = [n for n in stored.get(f"optional_{kind}s") or () if n in ran]
        stored[kind] = {name: _as_today(kind, each) for name, each in stored.get(kind, {}).items()}
        for name, entries in list(stored[kind].items()):
            if str(entries.get("_target_")).startswith(IN_PYTHON) and name in composer.own[kind]:
                del stored[kind][name]
    for target in targets_in(stored):
        _require_permission(target, run, composer)
    return stored


def _as_today(kind: Literal["method", "metric"], entries: dict[str, Any]) -> dict[str, Any]:
    """A built-in function may have moved since, or lost a parameter."""
    target = str(entries.get("_target_"))
    shipped = (each["_target_"] for each in descriptions(kind).values())
    by_name = {each.rpartition(".")[2]: each for each in shipped}
    today = (by_name | _MOVED).get(target.rpartition(".")[2])
    if not (today and target.startswith("ctfexp.")):
        return entries
    known = {*_DESCRIBING, *keywords_of(load_target(target, today))}
    return {key: value for key, value in entries.items() if key in known} | {"_target_": today}


def _require_permission(target: str, run: store.Run, composer: Composer) -> None:
    """A folder is only data. Unasked, it calls nothing but our own methods and metrics."""
    ours = ("ctfexp.methods.", "ctfexp.metrics.")
    if target.startswith(IN_PYTHON):
        raise InputError(
            f"{run.folder} used {target.rpartition('.')[2]}, a function that was passed in Python. "
            "Give --config-dir with a YAML file of that name, or run that program again"
        )
    top = target.partition(".")[0]
    is_named, is_here = _holds(composer.folder, top), _holds(Path(), top)
    if composer.is_users and top != "ctfexp" and (is_named or not is_here):
        return  # The working folder may hold the stored one, and so its code.
    if not (target.startswith(ours) and load_target("--from", target).__module__.startswith(ours)):
        copy = run.folder / store.OWN_FOLDER
        remedy = f"--config-dir {copy} if you trust it" if copy.is_dir() else "its --config-dir"
        raise InputError(f"{run.folder} calls {target}, which is not ctfexp's code. Give {remedy}")


def _holds(folder: Path, module: str) -> bool:
    return (folder / module).is_dir() or (folder / f"{module}.py").is_file()


def comparison(before: Sequence[store.Run], after: Sequence[store.Run]) -> list[str]:
    """Sentences on the data, versions and code that differ, and on whether the scores agree."""

    def place(run: store.Run) -> tuple[Any, ...]:
        """A lone run may have been taken out of a sweep, or given another name."""
        name = run.name if len({each.name for each in before}) > 1 else None
        return (name, bool(run.record["tune"]), str(run.record["swept"])) if before[1:] else ()

    earlier = {place(run): run for run in before}
    pairs = [(earlier[place(run)], run) for run in after if place(run) in earlier]
    lines = [line for old, new in pairs for line in _differences(old.record, new.record)]
    lines = lines or ["The data, the versions and the code are the same."]
    return [*dict.fromkeys(lines), _agreement(pairs)]


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    was, now = ({n: s for d in each["data"] for n, s in d["sha256"].items()} for each in (old, new))
    if changed := [name for name in was | now if was.get(name) != now.get(name)]:
        named = enumerated(changed[:_MOST_NAMED])
        yield f"The data differ in {counted(len(changed), 'file')}, such as {named}."
    was, now = ({"Python": each["python"], **each["packages"]} for each in (old, new))
    if moved := [f"{n} {was[n]} is now {now[n]}" for n in was if n in now and now[n] != was[n]]:
        yield f"Versions differ: {'; '.join(moved)}."
    if old["commit"] != new["commit"]:
        commits = _short(old["commit"]), _short(new["commit"])
        yield f"The code differs: ctfexp was at commit {commits[0]}, and is at {commits[1]}."
    for name, digest in old["own_files"].items():
        if name.endswith(".py") and new["own_files"].get(name) != digest:
            yield f"The code differs: your {name} has changed, or is not used."
    for group in ("methods", "metrics"):
        for name in old[group].keys() & new[group].keys():
            if old[group][name].get("model") != new[group][name].get("model"):
                yield f"The model of {name} differs."


def _short(commit: str | None) -> str:
    return commit[:7] + commit[40:] if commit else "unknown"


def _agreement(pairs: Sequence[tuple[store.Run, store.Run]]) -> str:
    """Scores are paired by their condition, so also if the data have changed the scenes' ids."""
    if not pairs:
        return "The runs are laid out differently, so no score is compared."
    tables = [(old.scores, new.scores) for old, new in pairs]
    rows = pd.concat([pd.merge(*pair, "outer", _ONE_SCORE, indicator=True) for pair in tables])
    both = rows[rows["_merge"] == "both"]
    gaps = (both["value_x"] - both["value_y"]).abs()
    differ = both[(gaps > _TOLERANCE) | (both["value_x"].isna() != both["value_y"].isna())]
    if both.empty:
        return "No score is in both runs, so none can be compared."
    alone = len(rows) - len(both)
    rest = f" {counted(alone, 'score')} of one run cannot be compared." if alone else ""
    if differ.empty:
        how = f"within {gaps.max():.1g}" if gaps.max() > 0 else "exactly"
        return f"The scores agree: all {len(both)}, {how}.{rest}"
    return (
        f"The scores differ: {len(differ)} of {len(both)}, by up to {gaps.max():.2g}. They are of "
        f"{enumerated(list(differ['method'].unique()))}.{rest}"
    )
