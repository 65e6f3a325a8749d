"""The config group `conversation`, as a checked record."""

from dataclasses import dataclass

from ctfexp.errors import InputError, require_integer, require_number
from ctfexp.experiments.config import values
from ctfexp.experiments.config.values import Config


@dataclass(frozen=True, kw_only=True)
class Conversation:
    talkers: int
    seats: int | tuple[float, ...] | None
    turn_s: tuple[float, float] | None
    overlap: float
    seconds: float


def read_conversation(config: Config) -> Conversation | None:
    get = values.section(config, "conversation").get
    if get("talkers") is None:
        return None
    talkers, seats = require_integer("conversation.talkers", get("talkers"), 1, 16), get("seats")
    if isinstance(seats, list):
        seats = tuple(require_number("conversation.seats", seat, -360) for seat in seats)
        require_integer("the length of conversation.seats", len(seats), 1, talkers)
    elif seats is not None:
        seats = require_integer("conversation.seats", seats, 1, talkers)
    turn_s = None
    if get("turn_s") is not None:
        ends = values.numbers("conversation.turn_s", get("turn_s"), 0.1, 600)
        if len(ends) > 2:
            raise InputError(
                "conversation.turn_s is a length, or [shortest,longest]; sweep with -m"
            )
        turn_s = min(ends), max(ends)
    return Conversation(
        talkers=talkers,
        seats=seats,
        turn_s=turn_s,
        overlap=require_number("conversation.overlap", get("overlap", 0), 0, 0.5),
        seconds=require_number("conversation.seconds", get("seconds", 32), 1, 600),
    )
