"""Functions that are passed as objects, as from a notebook, on their way to a worker."""

import dis
import hashlib
import io
import pickle
from collections.abc import Callable
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from ctfexp.errors import InputError
from ctfexp.experiments.storage.versions import code_version, fingerprint

PREFIX = "<python>."
"""Of the `_target_` that stands for such a function in a stored config."""


def dump(function: Callable[..., Any], where: str) -> tuple[bytes, str]:
    """The function as bytes, and a version that follows its code and every value that it uses."""
    content = io.BytesIO()
    essence = _Essence(content)
    try:
        essence.dump(function)
        code: bytes = cloudpickle.dumps(function)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"{where} uses something that cannot be sent to a worker ({error}). Make or open that "
            "inside the function"
        ) from None
    modules = {name: code_version(name) for name in essence.modules - {"__main__"}}
    return code, fingerprint(hashlib.sha256(content.getvalue()).hexdigest(), modules)


@lru_cache(maxsize=32)
def load(code: bytes) -> Callable[..., Any]:
    function: Callable[..., Any] = pickle.loads(code)
    return function


class _Essence(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out file names and line numbers, which change with every cell, and notes modules."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def persistent_id(self, value: object) -> bytes | None:
        """Equal texts must give equal bytes, whether or not they are one object."""
        return value.encode(errors="surrogatepass") if type(value) is str else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            steps = dis.get_instructions(value)
            self.modules |= {step.argval for step in steps if step.opname == "IMPORT_NAME"} - {""}
            names = value.co_names, value.co_varnames, value.co_freevars
            return list, ((value.co_code, value.co_exceptiontable, value.co_consts, names),)
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, FunctionType | type) and value.__module__:
            self.modules.add(value.__module__)
        return super().reducer_override(value)
