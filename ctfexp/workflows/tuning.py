"""From a sweep on `dev` to the plans that run each method's best values on `test`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ctfexp.errors import InputError, require_choice
from ctfexp.experiments import store
from ctfexp.experiments.cases import Experiment
from ctfexp.experiments.plan import Plan
from ctfexp.experiments.schema import Config, checked
from ctfexp.workflows.planning import PlanGroup, Request, plans_in

Chosen = Mapping[str, Mapping[str, Any]]
"""For each method, the value of each key that concerns it."""


def check_tuning(group: PlanGroup) -> None:
    """Refuse before any work what would stop the test."""
    first = group.plans[0]
    for plan in group.plans:
        require_choice("metric to tune by", first.config.tune, [m.name for m in plan.metrics])
    for key in first.swept:
        is_whole = key.startswith(("method", "variants")) and key.count(".") < 2
        if is_whole or key in ("experiment", "metrics"):
            raise InputError(f"with tune, {key} cannot be swept. Sweep keys as method.NAME.KEY")
    if not (any(map(is_tuned, first.swept)) or any(map(_has_lengths, group.plans))):
        raise InputError(
            "tune has nothing to choose among. Sweep a method's key, as in -m "
            "method.wpe.delay=2,3,4, or give several filter_ms"
        )
    if not store.is_tuning(group.root) and any(group.root.glob(f"**/{store.RECORD}")):
        raise InputError(f"{group.root} holds other runs. Choose another output= for a tuning")
    plan_test(group, {})


def is_tuned(key: str) -> bool:
    """Any other swept key is a condition: the choice is over all its values, and so is the test."""
    return key == "filter_ms" or key.startswith(("method.", "variants."))


def _has_lengths(plan: Plan) -> bool:
    return any(len(task.jobs) > len({job.name for job in task.jobs}) for task in plan.tasks)


def plan_test(group: PlanGroup, chosen: Chosen) -> PlanGroup:
    requests: dict[str, Request] = {}
    for plan in group.plans:
        conditions = {key: text for key, text in plan.swept.items() if not is_tuned(key)}
        keys = plan.config.plain() | {"split": "test", "tune": None}
        _set_chosen(keys, chosen, group.plans)
        requests.setdefault(str(conditions), Request(checked(Config, keys), {}, conditions or None))
    experiments = [Experiment(each.config, group.functions) for each in requests.values()]
    plans = plans_in(group.root / store.TEST, experiments, list(requests.values()))
    first = group.plans[0]
    origin = replace(first.origin, tuned={"metric": first.config.tune, "chosen": chosen})
    return replace(group, plans=[replace(plan, origin=origin) for plan in plans])


def _set_chosen(keys: dict[str, Any], chosen: Chosen, swept: list[Plan]) -> None:
    """A variant may do best with other values than its method."""
    lengths = {name: own["filter_ms"] for name, own in chosen.items() if "filter_ms" in own}
    cases = list(filter(None, keys["cases"].values()))
    if lengths:
        keys["filter_ms"] = lengths
        for case in cases:
            case.pop("filter_ms", None)
    for method, values in chosen.items():
        texts = {key: text for key, text in values.items() if key != "filter_ms"}
        best = next(plan.config for plan in swept if texts.items() <= plan.swept.items())
        variants = (node.get("variants", {}).get(method) for node in (keys, *cases))
        for entries in list(filter(None, variants)) or [keys["method"][method]]:
            for group, name, parameter, *_ in (key.split(".") for key in texts):
                entries[parameter] = getattr(best, group)[name][parameter]
