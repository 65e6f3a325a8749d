"""Overrides that would not do what they say are refused, and those that reach nothing are named."""

from collections.abc import Sequence
from typing import Any

from ctfexp.errors import InputError, warn
from ctfexp.experiments.config._keys import configs_by_case, why_without_effect
from ctfexp.experiments.config.schema import Settings
from ctfexp.experiments.config.values import Config, as_list, section

_ABSENT = object()


def check_effect(settings: Settings, keys: Sequence[str]) -> None:
    """`keys` are those that the user gave for one experiment, as `room.distance`."""
    config = settings.config
    cases = {name: section(config["cases"], name) for name in section(config, "cases")}
    for key in dict.fromkeys(keys):
        if key.partition(".")[0] in ("experiment", "cases"):
            continue
        overruling = [name for name in cases if _overrules(cases[name], config, key)]
        if overruling:
            cause = f"{config['experiment']} sets {key} in its cases"
            remedy = (
                f"Set it there, as in ++cases.{overruling[0]}.{key}=..., or drop the cases with "
                "cases={}"
            )
            if len(overruling) == len(cases):
                raise InputError(f"{cause}, so yours would have no effect. {remedy}")
            warn(f"{cause} {', '.join(overruling)}, and yours holds for the others. {remedy}")
    if "filter_ms" in keys:
        _check_filter_axis(settings)
    for key in dict.fromkeys(keys):
        _check_reach(key, configs_by_case(config))


def _overrules(case: Config, config: Config, key: str) -> bool:
    """Whether a case gives the key another value. A whole group counts by its `kind`."""
    path = ["noise", "kind"] if key == "noise" else key.split(".")
    theirs = _look_up(case, path)
    return theirs is not _ABSENT and not isinstance(theirs, dict) and (
        as_list(key, theirs, may_be_empty=True)
        != as_list(key, _look_up(config, path), may_be_empty=True)
    )  # fmt: skip


def _look_up(node: Any, path: list[str]) -> Any:
    for part in path:
        node = node.get(part, _ABSENT) if isinstance(node, dict) else _ABSENT
    return node


def _check_reach(key: str, runs: dict[str, Config]) -> None:
    path = key.split(".")
    if path[0] == "cases" and len(path) > 2 and path[1] in runs:
        path, runs = path[2:], {path[1]: runs[path[1]]}
    reasons = [why_without_effect(path, run) for run in runs.values()]
    if all(reasons):
        # A variant that was asked for would be missing from the results. The rest is harmless,
        # and scripts pass one set of overrides to several experiments.
        if path[0] == "variants":
            raise InputError(f"{key} would have no effect: {reasons[0]}. Add that to methods")
        warn(f"{key} has no effect on this run: {reasons[0]}")


def _check_filter_axis(settings: Settings) -> None:
    methods = [method for case in settings.cases for method in case.methods]
    if methods and not any("filter_ms" in method.function.accepts for method in methods):
        raise InputError(
            "filter_ms would have no effect, as none of the methods has that length. It sets the "
            "filters of ctf and of wpe_swept, which is WPE with this axis"
        )
