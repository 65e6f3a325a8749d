"""`ctfexp.run`, `ctfexp.load` and `ctfexp.figures`."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ctfexp.errors import InputError, warn
from ctfexp.experiments.config import pickled
from ctfexp.experiments.config.schema import read_settings
from ctfexp.experiments.running.plan import make_plan
from ctfexp.experiments.storage import store
from ctfexp.files._paths import as_path
from ctfexp.report.build import report_figures
from ctfexp.report.page import missing_scores
from ctfexp.workflows._constants import require_unpatched
from ctfexp.workflows._effect import check_effect
from ctfexp.workflows.compose import Composer, key_of, quote
from ctfexp.workflows.experiments import carry_out, output_folder, search_paths
from ctfexp.workflows.own_configs import OPEN_ENDED

Folder = str | os.PathLike[str]


def run(
    experiment: str = "noise_free", *overrides: str, config_dir: Folder | None = None, **keys: Any
) -> pd.DataFrame:
    """Do what `ctfexp run experiment=...` does, and return the scores, a row each.

    keys: those of the command line, as Python values: `snr_db=[0, 10]`, `speech="timit"`. Nested
        keys are dicts, as `room={"distance": 1}`, or `overrides`, as `"room.distance=1"`.
    methods, metrics: lists of names, of functions, or of `{name: function}`. A function's
        description goes where a YAML file's would: `method={"mine": {"reference": "dry"}}`.

    The run folder, with its report, is `scores.attrs["folder"]`. Rows without a value stay in the
    table, with the reason as their `status`, and give an `InputWarning`.

    >>> scores = run(methods=["ctf"], metrics=["srmr"], t60=[0.3], utterances=1, output="mine")
    >>> scores["method"].tolist()
    ['unprocessed', 'ctf']
    """
    folder = None if config_dir is None else as_path(config_dir, "config_dir")
    composer, paths = Composer(folder), search_paths(folder)
    functions: dict[str, Callable[..., Any]] = {}
    words = [f"experiment={experiment}"]
    for group in (group for group in ("method", "metric") if f"{group}s" in keys):
        named = dict(_named(keys[f"{group}s"]))
        keys[f"{group}s"] = list(named)
        for name, function in named.items():
            if function is None:
                continue
            if name in composer.options(group):
                warn(f"your function {name} takes the place of the {group} of that name")
            target = f"{pickled.PREFIX}{group}.{name}"
            functions[target] = function
            words.append(f"++{group}.{name}._target_={quote(target)}")
    words += [*_overrides(keys), *overrides]
    ((words, _),) = composer.expand(words, multirun=False)
    config: dict[str, Any] = composer.config(words) | {"swept": {}}
    root, settings = output_folder(config), read_settings(config, functions)
    check_effect(settings, list(map(key_of, words)))
    require_unpatched()
    plan = make_plan(settings, root, search_paths=paths)
    (finished,), report = carry_out([plan], root)
    for line in (*plan.notices, *missing_scores(finished), *report.failures):
        warn(line)
    return _table([finished], root)


def load(folder: Folder) -> pd.DataFrame:
    """The stored scores of a run folder, of one experiment in it, or of a multirun.

    The columns are those of `scores.csv`, with `experiment` and any swept keys in front.

    >>> scores = load("results/noise_free")
    >>> scores["t60"].unique().tolist()
    [0.5, 0.79]
    """
    return _table(store.find_runs(as_path(folder)), as_path(folder))


def figures(folder: Folder, *, config_dir: Folder | None = None) -> dict[str, Figure]:
    """The report's figures, drawn anew from the stored scores, to restyle and save.

    Figures of your own are among them if `config_dir` names the folder with their code.

    >>> figure = figures("results/filter_length")["filter_length"]
    >>> figure.savefig("mine.pdf")
    """
    if config_dir is not None:
        search_paths(as_path(config_dir, "config_dir"))
    return report_figures(as_path(folder), with_own_code=config_dir is not None)


def _table(runs: list[store.Run], folder: Path) -> pd.DataFrame:
    tables = []
    for each in runs:
        keys = {"experiment": each.experiment} | each.record.get("swept", {})
        front = {key: value for key, value in keys.items() if key not in each.scores}
        tables.append(each.scores.assign(**front)[[*front, *each.scores]])
    table = pd.concat(tables, ignore_index=True)
    table.attrs["folder"] = str(folder)
    return table


def _named(chosen: Any) -> Iterator[tuple[str, Callable[..., Any] | None]]:
    is_single = isinstance(chosen, str | Mapping) or callable(chosen)
    seen = set()
    for entry in [chosen] if is_single else chosen:
        if isinstance(entry, str):
            yield entry, None
            continue
        pairs = entry if isinstance(entry, Mapping) else {getattr(entry, "__name__", ""): entry}
        for name, function in pairs.items():
            if not callable(function):
                raise InputError(f"{function!r} is neither a name nor a function")
            if not (str(name).isidentifier() and name.isascii()) or name in seen:
                raise InputError(f"{function!r} needs a name of its own: pass {{'name': function}}")
            seen.add(name)
            yield name, function


def _overrides(keys: Mapping[str, Any], parents: str = "") -> Iterator[str]:
    for name, value in keys.items():
        key = f"{parents}{name}"
        if isinstance(value, Mapping) and value:
            yield from _overrides(value, f"{key}.")
        else:
            is_open = "." in key and key.partition(".")[0] in OPEN_ENDED
            yield f"{'++' * is_open}{key}={_literal(key, value)}"


def _literal(key: str, value: Any) -> str:
    """A value in Hydra's grammar."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None:
        return "null"
    if isinstance(value, bool | int | float):
        return repr(value)
    if isinstance(value, str | bytes | os.PathLike):
        text = os.fsdecode(value)
        is_word = (
            text.isidentifier()
            and text.isascii()
            and text.lower() not in ("null", "true", "false", "inf", "nan")
        )
        return text if is_word else quote(text.replace("${", "\\${"))
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{k}:{_literal(key, item)}" for k, item in value.items()) + "}"
    if isinstance(value, Iterable):
        return "[" + ",".join(_literal(key, item) for item in value) + "]"
    raise InputError(f"{key} cannot be {value!r}; give numbers, text, paths, lists or dicts")
