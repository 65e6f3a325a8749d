"""Functions that are passed as objects, as from a notebook, on their way to a worker."""

import hashlib
import pickle
from collections.abc import Callable
from typing import Any

from ctfexp.errors import InputError
from ctfexp.experiments.config._pickler import dumps

PREFIX = "<python>."
"""Of the `_target_` that stands for such a function in a stored config."""


def dump(function: Callable[..., Any], where: str) -> tuple[bytes, str]:
    """The function with the values that it uses, as bytes, and their fingerprint."""
    try:
        code = dumps(function)
    except Exception as error:  # An object's own pickling can raise anything.
        raise InputError(
            f"{where} uses something that cannot be sent to a worker ({error}). Make or open that "
            "inside the function"
        ) from None
    return code, hashlib.sha256(code).hexdigest()[:32]


def load(code: bytes) -> Callable[..., Any]:
    """A new copy each time, so that one call's changes to its values do not reach the next."""
    function: Callable[..., Any] = pickle.loads(code)
    return function
