"""Whether scenes are made as the paper's were, apart from the axes that the scores show."""

from functools import cache
from typing import Any

import yaml

from ctfexp._bundled import bundled_folder
from ctfexp.experiments.config._keys import in_use, why_without_effect
from ctfexp.experiments.config.values import Config, section

# The room's other keys are readings of what the paper leaves open.
_GEOMETRY = ("size", "listener", "distance", "azimuths_deg", "head", "microphones")
_SOURCES = {"IV": ("measured", "simulated"), "V": ("recorded",), "Fig. 1": ("none",)}


def departures(config: Config, mirrors: str | None) -> list[str]:
    """The keys whose values are not those of the paper's experiment."""
    papers = {
        "room": {key: _room("mird_twin" if mirrors == "IV" else "paper")[key] for key in _GEOMETRY},
        "noise": {"kind": "independent", "spectrum": "speech"},
        "speech": {"joined_s": None},
        "conversation": {"talkers": None},
        "recordings": {"references": None},
    }
    found = [] if config["source"] in _SOURCES.get(mirrors or "", ("simulated",)) else ["source"]
    found += [key for key in ("reference", "draw", "snr_against") if key in in_use(config)]
    return found + [
        f"{group}.{key}"
        for group, entries in papers.items()
        for key, value in entries.items()
        if section(config, group).get(key, value) != value
        and not why_without_effect([group, key], config)
    ]


@cache
def _room(name: str) -> dict[str, Any]:
    entries = yaml.safe_load((bundled_folder("conf") / f"room/{name}.yaml").read_bytes())
    bases = [base for base in entries.get("defaults", []) if base != "_self_"]
    return {key: value for layer in (*map(_room, bases), entries) for key, value in layer.items()}
