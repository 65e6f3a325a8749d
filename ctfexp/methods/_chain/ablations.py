"""WPE-MWF without one of its parts, as changes to its settings."""

from dataclasses import replace
from typing import Any

from ctfexp.methods._chain.settings import BATCH, Settings

_CHANGES: dict[str, dict[str, Any]] = {
    "prediction": {"span": 0.0, "mono_span": 0.0},
    "prior": {"ridge": 0.0, "caution_exponent": 0.0},
    "residual": {"leak": 0.0, "mono_leak": 0.0},
    "spatial": {"has_beamformer": False},
    "postfilter": {"least_gain": 1.0},
    "cepstral": {"cepstral_share": 0.0},
    "restraint": {"spares_clean_sound": False},
    "places": {"most_places": 0},
    "restless": {"follows_nonstationary": False},
}
PARTS = tuple(_CHANGES)


def settings_without(part: str | None) -> Settings:
    return replace(BATCH, **_CHANGES[part]) if part else BATCH
