"""The key `draw`: ranges from which each utterance gets its own room and noise level."""

from dataclasses import dataclass, fields

from ctfexp.errors import InputError, require_choice, require_number
from ctfexp.experiments.config import values
from ctfexp.experiments.config.values import Config

Range = tuple[float, float]
"""The lowest and the highest value."""
REPLACED = {
    "t60": "t60",
    "snr_db": "snr_db",
    "distance": "room.distance",
    "azimuth_deg": "room.azimuths_deg",
    "size": "room.size",
    "from_centre": "room.listener",
}
"""The key in whose place each is drawn."""
_LIMITS = {
    "t60": (0.01, 100),
    "snr_db": (-100, 200),
    "distance": (0.01, 1000),
    "azimuth_deg": (-360, 360),
    "size": (0.1, 1000),
    "from_centre": (-1000, 1000),
}


@dataclass(frozen=True, kw_only=True)
class Draw:
    t60: Range | None = None
    snr_db: Range | None = None
    distance: Range | None = None
    azimuth_deg: Range | None = None
    size: tuple[Range, ...] | None = None
    from_centre: tuple[Range, ...] | None = None
    """The listener's place, from the middle of the floor."""

    @property
    def of_the_room(self) -> list[str]:
        return [f.name for f in fields(self) if f.name != "snr_db" and getattr(self, f.name)]


def read_draw(config: Config) -> Draw:
    given = {key: v for key, v in values.section(config, "draw").items() if v is not None}
    for key in given:
        require_choice("key of draw", key, REPLACED)

    def one(key: str) -> Range | None:
        return _range(key, given[key]) if key in given else None

    def three(key: str) -> tuple[Range, ...] | None:
        if key not in given:
            return None
        if not isinstance(given[key], list) or len(given[key]) != 3:
            raise InputError(f"draw.{key} must be a range for each axis, as [[5,9],[5,9],[3,4]]")
        return tuple(_range(key, each) for each in given[key])

    draw = Draw(
        t60=one("t60"),
        snr_db=one("snr_db"),
        distance=one("distance"),
        azimuth_deg=one("azimuth_deg"),
        size=three("size"),
        from_centre=three("from_centre"),
    )
    if draw.of_the_room and config["source"] != "simulated":
        key = f"draw.{draw.of_the_room[0]}"
        raise InputError(f"{key} needs source=simulated; remove it with {key}=null")
    return draw


def _range(key: str, value: object) -> Range:
    """One number is a range without width."""
    ends = value if isinstance(value, list) else [value, value]
    numbers = [require_number(f"draw.{key}", end, *_LIMITS[key]) for end in ends]
    if len(numbers) != 2 or numbers[0] > numbers[1]:
        raise InputError(f"draw.{key} must be the lowest and the highest value, not {value}")
    return numbers[0], numbers[1]
