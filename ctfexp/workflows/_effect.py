"""Overrides that would not do what they say are refused, and those that reach nothing are named."""

from collections.abc import Iterator, Sequence
from typing import Any

from ctfexp.errors import InputError, warn
from ctfexp.experiments.config.values import Config, as_list, merged, section

_ABSENT = object()
# What scenes of each source are not made from.
_UNREAD = {
    "simulated": ("rir", "recordings"),
    "measured": ("room", "recordings", "t60"),
    "recorded": ("room", "rir", "speech", "noise", "t60", "snr_db", "conversation"),
    "none": ("room", "rir", "speech", "noise", "recordings", "t60", "snr_db", "filter_ms"),
}


def check_effect(config: Config, keys: Sequence[str]) -> None:
    """`keys` are those that the user gave for one experiment, as `room.distance`."""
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
    runs: dict[str, Config] = {name: merged(config, changes) for name, changes in cases.items()}
    for key in dict.fromkeys(keys):
        _check_reach(key, runs or {"": config})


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
    reasons = [next(_unreached(path, run), None) for run in runs.values()]
    if all(reasons):
        # A variant that was asked for would be missing from the results. The rest is harmless,
        # and scripts pass one set of overrides to several experiments.
        if path[0] == "variants":
            raise InputError(f"{key} would have no effect: {reasons[0]}. Add that to methods")
        warn(f"{key} has no effect on this run: {reasons[0]}")


def _unreached(path: list[str], run: Config) -> Iterator[str]:
    def listed(key: str) -> list[Any]:
        return as_list(key, run.get(key, []), may_be_empty=True)

    group, name = path[0], "".join(path[1:2])
    if group in _UNREAD.get(str(run["source"]), ()):
        yield f"its source is `{run['source']}`"
    if group == "noise" and all(str(snr) == "inf" for snr in listed("snr_db")):
        yield "it adds no noise; give snr_db"
    if group == "conversation" and section(run, group).get("talkers") is None:
        yield "its scenes are no conversations; give conversation.talkers"
    if group == "method" and name and name not in listed("methods") + listed("optional_methods"):
        yield f"{name} is not among its methods"
    scored = [str(metric) for metric in listed("metrics") + listed("optional_metrics")]
    is_split = isinstance(_look_up(run, ["metric", name, "model"]), list)
    if group == "metric" and name and name not in scored and not is_split:
        yield f"{name} is not among its metrics"
    if group == "variants":
        variants = section(run, "variants")
        for base in (_look_up(variants, [each, "of"]) for each in ([name] if name else variants)):
            if isinstance(base, str) and base in run["method"] and base not in listed("methods"):
                yield f"{base} is not among the methods"
