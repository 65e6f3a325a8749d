"""Fingerprints of values and of code, from which cache keys are made."""

import hashlib
import json
from importlib import util
from pathlib import Path

from ctfexp.experiments.storage import _installed

# No output or score depends on these, as no lower layer may import them.
_UPPER_LAYERS = ("cli", "workflows", "report")


def fingerprint(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def code_version(module: str) -> str:
    """A fingerprint of all the code that a module of ctfexp can reach, however it imports it.

    That is the whole package, without the layers above the module, and the versions of the
    libraries that it requires. For any other module it is the source in the folder that holds it.
    """
    top, *inner = module.split(".")
    if top != "ctfexp":
        spec = util.find_spec(top)
        places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
        return fingerprint(
            [_installed.source_digest(Path(place).parent) for place in places if place]
        )
    without = () if inner and inner[0] in _UPPER_LAYERS else _UPPER_LAYERS
    return fingerprint(
        _installed.source_digest(_installed.PACKAGE, without), _installed.libraries("")
    )
