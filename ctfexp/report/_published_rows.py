"""Other people's published scores, as rows beneath ours."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ctfexp.errors import InputError, require_choice
from ctfexp.report._entries import Keys

_KEYS = ("source", "reference", "metrics", "channels", "systems")


@dataclass(frozen=True)
class Published:
    source: str
    reference: str
    metrics: list[str]
    channels: list[int]
    systems: Mapping[str, list[list[float]]]
    """A row for each count of channels, with a value for each metric."""

    def at(self, keys: Keys) -> dict[str, float]:
        """By the row's label."""
        if keys["reference"] != self.reference:
            return {}
        if keys["metric"] not in self.metrics or keys["channels"] not in self.channels:
            return {}
        row, column = self.channels.index(keys["channels"]), self.metrics.index(keys["metric"])
        return {f"Published: {name}": rows[row][column] for name, rows in self.systems.items()}


def read_published(published: Mapping[str, Any] | None) -> Published | None:
    if published is None:
        return None
    for key in published:
        require_choice("key of published", key, _KEYS)
    try:
        found = Published(**published)
        shapes = {np.array(rows, float).shape for rows in found.systems.values()}
        is_whole = shapes == {(len(found.channels), len(found.metrics))}
    except (TypeError, ValueError, AttributeError):
        is_whole = False
    if not is_whole:
        raise InputError(
            f"published needs {', '.join(_KEYS)}, and each system a row for each count of channels "
            "with a value for each metric. See conf/experiment/direct_path.yaml"
        )
    return found
