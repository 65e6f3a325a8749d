"""`metric.wer.model=[A,B]`: a metric for each recogniser."""

import re
from typing import Any

from ctfexp.errors import InputError
from ctfexp.experiments.config.values import as_list, section


def with_language(override: str) -> str:
    """The key is in no file, so that configs that were stored without it stay equal."""
    return re.sub(r"^(metric\.[wc]er\.language=)", r"++\1", override)


def side_by_side(config: dict[str, Any]) -> dict[str, Any]:
    for name, entries in list(config["metric"].items()):
        entries = entries if isinstance(entries, dict) else {}
        is_built_in = str(entries.get("_target_")).startswith("ctfexp.metrics.wer.")
        if not (is_built_in and isinstance(entries.get("model"), list)):
            continue
        names = []
        for model in as_list(f"metric.{name}.model", entries["model"]):
            short = str(model).rstrip("/").rpartition("/")[2]
            names.append(f"{name}_{re.sub(r'[^a-z0-9]+', '_', short.lower())}")
            label = f"{entries['_target_'][-3:].upper()} (%, {short})"
            config["metric"][names[-1]] = entries | {"model": model, "label": label}
        if len(set(names)) < len(names):
            raise InputError(f"two of metric.{name}.model end in the same name; rename a folder")
        for node in (config, config["report"], *filter(None, section(config, "cases").values())):
            for key in ("metrics", "optional_metrics", "headline"):
                if isinstance(node, dict) and node.get(key):
                    listed = as_list(key, node[key])
                    node[key] = [new for old in listed for new in (names if old == name else [old])]
    return config
