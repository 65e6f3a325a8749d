"""What an experiment declares of its report: title, place, and which tables and figures."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ctfexp.errors import InputError, require_choice, require_integer, require_number
from ctfexp.experiments.config import values
from ctfexp.experiments.config.values import Config

PUBLISHED = ("II", "III", "IV", "V", "Fig. 5")
AXES = ("snr_db", "filter_ms", "t60", "channels", "case")
# Each kind, and the options that it takes besides `name` and `caption`.
TABLE_KINDS = {
    "comparison": (),
    "intervals": (),
    "agreement": (),
    "variants": (),
    "differences": ("of",),
    "azimuths": (),
    "readings": ("questions",),
    "windows": (),
}
FIGURE_KINDS = {
    "curve": ("x", "x_label", "y", "reference", "cases"),
    "course": ("metrics", "x_label", "y_label"),
    "gains": ("order",),
    "overview": (),
    "sonograms": ("signals", "noisy", "columns"),
    "windows": (),
}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A part of the scores that is set against the published cells. Empty lists take all."""

    label: str
    methods: tuple[str, ...] = ()
    metrics: tuple[str, ...] = ()
    cases: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Question:
    title: str
    readings: tuple[Reading, ...]


@dataclass(frozen=True, kw_only=True)
class Item:
    """A table or a figure. See docs/extending.md for the options."""

    kind: str
    name: str | None = None
    caption: str | None = None
    x: str = "snr_db"
    x_label: str | None = None
    y: str = "score"
    reference: str = "own"
    order: str = "paper"
    of: str | None = None
    signals: tuple[str, ...] = ("mixture", "others")
    noisy: bool | None = None
    columns: int = 2
    questions: tuple[Question, ...] = ()
    cases: tuple[tuple[str, str], ...] = ()
    """The cases of a curve, each with its tick."""
    metrics: tuple[tuple[str, str], ...] = ()
    """The same for the metrics of a course."""
    y_label: str | None = None


@dataclass(frozen=True, kw_only=True)
class Layout:
    title: str
    place: float = 100
    mirrors: str | None = None
    """The paper's table or figure beside which the results stand."""
    headline: tuple[str, ...] = ()
    """The metrics of the main table and of the figures; by default the paper's and the user's."""
    tables: tuple[Item, ...] = (Item(kind="comparison"), Item(kind="intervals"))
    figures: tuple[Item, ...] = (Item(kind="gains"),)


def read_layout(entries: Config, experiment: str) -> Layout:
    for key in entries:
        require_choice("key of report", key, (field.name for field in fields(Layout)))
    given = {key: value for key, value in entries.items() if value is not None}
    layout = Layout(
        title=str(given.get("title", experiment)),
        place=require_number("report.place", given.get("place", Layout.place), 0),
        mirrors=read_mirrors("report.mirrors", given.get("mirrors")),
        headline=_names("report.headline", given.get("headline", [])),
        tables=_items("tables", given, TABLE_KINDS, Layout.tables),
        figures=_items("figures", given, FIGURE_KINDS, Layout.figures),
    )
    for what, items in (("tables", layout.tables), ("figures", layout.figures)):
        names = [item.name or (item.kind, item.x, item.reference) for item in items]
        if len(set(names)) < len(names):
            raise InputError(f"two of report.{what} would share a file; give each its own name")
    return layout


def read_mirrors(key: str, value: object) -> str | None:
    if value is not None:
        require_choice(key, value, PUBLISHED)
    return values.optional_text(value)


def _items(
    key: str, given: Config, kinds: Mapping[str, tuple[str, ...]], default: tuple[Item, ...]
) -> tuple[Item, ...]:
    if key not in given:
        return default
    listed = values.as_list(f"report.{key}", given[key], may_be_empty=True)
    return tuple(_item(f"report.{key}", entry, kinds) for entry in listed)


def _item(where: str, entry: Any, kinds: Mapping[str, tuple[str, ...]]) -> Item:
    options = dict(entry) if isinstance(entry, Mapping) else {"kind": entry}
    kind = options.get("kind")
    require_choice(f"kind in {where}", kind, kinds)
    for key in options:
        require_choice(
            f"option of {kind} in {where}", key, ("kind", "name", "caption", *kinds[str(kind)])
        )
    choices = {
        "x": AXES,
        "y": ("score", "gain"),
        "reference": ("own", "common"),
        "order": ("paper", "given"),
    }
    for key in choices.keys() & options.keys():
        require_choice(f"{key} of {kind} in {where}", options[key], choices[key])
    for key in {"name", "caption", "x_label", "y_label", "of"} & options.keys():
        options[key] = values.optional_text(options[key])
    if options.get("name"):
        values.require_name(f"a name in {where}", options["name"])
    if "signals" in options:
        options["signals"] = _names(f"signals in {where}", options["signals"])
    if "noisy" in options:
        options["noisy"] = values.flag(f"noisy in {where}", options["noisy"])
    if "columns" in options:
        options["columns"] = require_integer(f"columns in {where}", options["columns"], 1, 6)
    for key in {"cases", "metrics"} & options.keys():
        ticks = values.section(options, key).items()
        options[key] = tuple((str(name), str(tick)) for name, tick in ticks)
    if "questions" in options:
        questions = values.section(options, "questions")
        options["questions"] = tuple(_question(str(title), questions) for title in questions)
    return Item(**options)


def _question(title: str, questions: Config) -> Question:
    """The key `all` holds what the question's readings share."""
    entries, readings = values.section(questions, title), []
    for label in (label for label in entries if label != "all"):
        parts = {**values.section(entries, "all"), **values.section(entries, label)}
        for key in parts:
            require_choice(f"key of the reading {label}", key, ("methods", "metrics", "cases"))
        names = {key: _names(key, value) for key, value in parts.items()}
        readings.append(Reading(label=str(label), **names))
    return Question(title=title, readings=tuple(readings))


def _names(key: str, value: object) -> tuple[str, ...]:
    return tuple(map(str, values.as_list(key, value, may_be_empty=True)))
