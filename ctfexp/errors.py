"""The errors and warnings that are addressed to users."""

import difflib
import math
import numbers
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input or configuration. The message names the cause and the remedy."""


class MissingDataError(InputError):
    """A data set is absent. The message gives the command that supplies it."""


class MissingExtraError(InputError):
    """An optional package is absent. The message gives the command that installs it."""


class NoScoreError(ValueError):
    """A metric is undefined for these signals. The message says why."""


class InputWarning(UserWarning):
    """The input was usable only after a change that the user should know of."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not among the choices, listing them and the nearest one."""
    valid = list(choices)
    if value not in valid:
        nearest = difflib.get_close_matches(str(value), valid, n=1)
        hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
        raise InputError(f"unknown {what} '{value}'.{hint} Valid choices: {', '.join(valid)}")


def require_number(what: str, value: object, low: float, high: float = math.inf) -> float:
    """Return the value as a float, or refuse it unless it is finite and within [low, high]."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    number = float(value) if is_number else math.nan  # type: ignore[arg-type]
    if not (math.isfinite(number) and low <= number <= high):
        limits = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{what} must be a number {limits}, not {value!r}")
    return number


def require_integer(what: str, value: object, low: int, high: float = math.inf) -> int:
    """Like `require_number`, for whole numbers."""
    number = require_number(what, value, low, high)
    if not number.is_integer():
        raise InputError(f"{what} must be a whole number, not {value!r}")
    return int(number)
