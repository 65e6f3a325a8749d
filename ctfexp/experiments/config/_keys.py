"""Which keys of a config affect a run."""

from collections.abc import Iterator
from typing import Any

from ctfexp.experiments.config.values import Config, as_list, merged, section

# These say how a run is carried out or shown, and cannot change a score.
_OPERATIONAL = {"output", "cache", "overwrite", "workers", "engine", "fixed", "swept"}
_OPERATIONAL |= {"report", "time_limit_s", "without_data", "needs_corpus", "on_request"}
# What scenes of each source are not made from.
_UNREAD = {
    "simulated": {"rir", "recordings"},
    "measured": {"room", "recordings", "t60"},
    "recorded": {"room", "rir", "speech", "noise", "t60", "snr_db", "conversation"}
    | {"draw", "snr_against", "reference"},
    "none": {"room", "rir", "speech", "noise", "recordings", "t60", "snr_db", "filter_ms"},
}
_ADDED_KEYS = (
    *(("speech", "target_s"), ("speech", "joined_s"), ("noise", "diffuse"), ("rir", "channels")),
    *(
        ("recordings", key)
        for key in ("pattern", "references", "transcripts", "reference_channel", "channels")
    ),
)
_ADDED_AT_THE_TOP: dict[str, object] = {"snr_against": "reverberant"}
_ADDED_AT_THE_TOP |= dict.fromkeys(("optional_methods", "reference", "draw", "systems"))
"""Not stored while unset, so that configs from before they existed count as the same."""


def configs_by_case(config: Config) -> dict[str, Config]:
    """An experiment without cases has one, without a name."""
    cases = section(config, "cases")
    return {name: merged(config, section(cases, name)) for name in cases} or {"": config}


def in_use(config: Config) -> dict[str, Any]:
    """The config without the methods, metrics and data that the experiment does not touch."""
    cases = configs_by_case(config).values()
    kept = {
        key: value
        for key, value in config.items()
        if not all(_why_unread(key, case) for case in cases)
    }
    for group, key in _ADDED_KEYS:
        if group in kept and not kept[group].get(key):
            kept[group] = {k: v for k, v in kept[group].items() if k != key}
    for key, unset in _ADDED_AT_THE_TOP.items():
        if (kept.get(key) or unset) == unset:
            kept.pop(key, None)
    for group in ("method", "metric"):
        names = [name for case in cases for name in _chosen(group, case)]
        kept[group] = {name: config[group][name] for name in names}
    return kept


def differing_keys(first: Config, second: Config) -> list[str]:
    """The top-level keys in which two configs would give other scores."""
    first, second = in_use(first), in_use(second)
    return sorted(k for k in {*first, *second} - _OPERATIONAL if first.get(k) != second.get(k))


def why_without_effect(path: list[str], case: Config) -> str | None:
    """Of a key such as `["room", "distance"]`, in one case's config. None if it has an effect."""
    return _why_unread(path[0], case) or next(_why_unreached(path, case), None)


def _why_unread(key: str, case: Config) -> str | None:
    if key in _UNREAD.get(str(case["source"]), ()):
        return f"its source is `{case['source']}`"
    if key == "conversation" and section(case, key).get("talkers") is None:
        return "its scenes are no conversations; give conversation.talkers"
    return None


def _why_unreached(path: list[str], case: Config) -> Iterator[str]:
    group, name = path[0], "".join(path[1:2])
    is_quiet = all(str(snr) == "inf" for snr in _listed("snr_db", case))
    if group in ("noise", "snr_against") and is_quiet and not section(case, "draw").get("snr_db"):
        yield "it adds no noise; give snr_db"
    if group in ("method", "metric") and name and name not in _chosen(group, case):
        is_split = isinstance(section(case[group], name).get("model"), list)
        if not (group == "metric" and is_split):
            yield f"{name} is not among its {group}s"
    if group == "variants":
        variants = section(case, "variants")
        for variant in [variants.get(name)] if name else variants.values():
            base = variant.get("of") if isinstance(variant, dict) else None
            if base in list(case["method"]) and base not in _listed("methods", case):
                yield f"{base} is not among the methods"


def _chosen(group: str, case: Config) -> list[Any]:
    return _listed(f"{group}s", case) + _listed(f"optional_{group}s", case)


def _listed(key: str, case: Config) -> list[Any]:
    return as_list(key, case.get(key, []), may_be_empty=True)
