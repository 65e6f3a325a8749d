"""What an experiment declares of its report: title, place, and which tables and figures."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ctfexp.errors import InputError, require_choice, require_number
from ctfexp.experiments.config import format_1, values
from ctfexp.experiments.config.values import Config
from ctfexp.moved import with_released_attributes

PUBLISHED = ("Fig. 1", "II", "Figs. 2 to 4", "III", "Fig. 5", "IV", "V")
"""The paper's figures and tables, in its order."""


@with_released_attributes("layout.as_item")
@dataclass(frozen=True)
class Part:
    """A table or a figure. Its function knows the options, and checks them."""

    kind: str
    """The name of a built-in function, or the `_target_` of a user's."""
    name: str | None = None
    caption: str | None = None
    options: Config = field(default_factory=dict)
    is_own: bool = False


@dataclass(frozen=True, kw_only=True)
class Declared:
    title: str | None = None
    place: float = 100
    mirrors: str | None = None
    """The paper's table or figure beside which the results stand, if they have its conditions."""
    headline: tuple[str, ...] = ()
    """The metrics of the main table and of the figures."""
    show_all: tuple[str, ...] = ()
    """`methods` or `metrics`, if none of them may be left to a further table."""
    footer: bool = True
    tables: tuple[Part, ...] = (Part("comparison"), Part("intervals"))
    figures: tuple[Part, ...] = (Part("gains"),)


def report_of(described: Config) -> Config:
    """The key `report` of a config or of a run's record. Those of format 1 lack it."""
    if "report" in described:
        return values.section(described, "report")
    return format_1.LAYOUTS.get(str(described["experiment"]), {})


def read_declared(entries: Config) -> Declared:
    for key in entries:
        require_choice("key of report", key, (each.name for each in fields(Declared)))
    given = {key: value for key, value in entries.items() if value is not None}
    show_all = values.names("report.show_all", given.get("show_all", []))
    for group in show_all:
        require_choice("entry of report.show_all", group, ("methods", "metrics"))
    return Declared(
        title=values.optional_text(given.get("title")),
        place=require_number("report.place", given.get("place", Declared.place), 0),
        mirrors=read_mirrors("report.mirrors", given.get("mirrors")),
        headline=values.names("report.headline", given.get("headline", [])),
        show_all=show_all,
        footer=values.flag("report.footer", given.get("footer", True)),
        tables=_parts("tables", given) if "tables" in given else Declared.tables,
        figures=_parts("figures", given) if "figures" in given else Declared.figures,
    )


def read_mirrors(key: str, value: object) -> str | None:
    if value is not None:
        require_choice(key, value, PUBLISHED)
    return values.optional_text(value)


def _parts(key: str, given: Config) -> tuple[Part, ...]:
    listed = values.as_list(f"report.{key}", given[key], may_be_empty=True)
    return tuple(_part(f"report.{key}", entry) for entry in listed)


def _part(where: str, entry: Any) -> Part:
    options = dict(entry) if isinstance(entry, Mapping) else {"kind": entry}
    kind, target = options.pop("kind", None), options.pop("_target_", None)
    if (kind is None) == (target is None):
        raise InputError(f"each entry of {where} needs either a `kind` or a `_target_`")
    name, caption = (values.optional_text(options.pop(key, None)) for key in ("name", "caption"))
    if name:
        values.require_name(f"a name in {where}", name)
    return Part(str(kind or target), name, caption, options, is_own=target is not None)
