"""The function that a line `_target_: module.function` names."""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any

from ctfexp.errors import InputError


def load_target(where: str, target: str) -> Callable[..., Any]:
    module, _, name = target.rpartition(".")
    if not module:
        raise InputError(f"{where} needs a line `_target_: module.function`")
    try:
        function: Callable[..., Any] = getattr(import_module(module), name)
        inspect.signature(function)
    except Exception as error:  # A user's module can raise anything.
        raise InputError(
            f"{where}._target_ {target} cannot be loaded: {type(error).__name__}: {error}. "
            "Its module must be installed, in the working folder or in --config-dir"
        ) from None
    return function
