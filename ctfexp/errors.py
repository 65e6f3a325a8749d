"""The errors and warnings that are addressed to users, and the pieces that word them."""

import difflib
import math
import numbers
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import util
from typing import Any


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


def require_choice(what: str, value: object, choices: Iterable[Any]) -> None:
    """Refuse a value that is not among the choices, listing them and the nearest one."""
    choices = list(choices)
    if value not in choices:
        valid = list(map(str, choices))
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


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Holds back every warning. Once the block has ended, the list has those meant for users."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield messages
    messages += [str(each.message) for each in caught if each.category is InputWarning]


def counted(count: int, noun: str) -> str:
    """As in "1 channel" and "2 channels"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def enumerated(parts: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def quoted(texts: Iterable[str], most: int = 5) -> str:
    """The first few that differ."""
    distinct = list(dict.fromkeys(text.strip() for text in texts))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(map(repr, distinct[:most])) + more


def require_extra(what: str, extra: str, *modules: str) -> None:
    if not all(map(util.find_spec, modules)):
        remedy = f"In the project's folder, run pip install '.[{extra}]'"
        raise MissingExtraError(f"{what} needs the extra `{extra}`. {remedy}")
