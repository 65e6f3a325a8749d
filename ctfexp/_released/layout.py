"""`ctfexp.experiments.config.layout`, whose items had a field for every option of every kind."""

from dataclasses import asdict, dataclass, fields
from typing import Any, get_args

from ctfexp.experiments.config import values
from ctfexp.experiments.config._declared import PUBLISHED as PUBLISHED
from ctfexp.experiments.config._declared import Declared, Part, read_declared, report_of
from ctfexp.experiments.config._declared import read_mirrors as read_mirrors
from ctfexp.experiments.config.values import Config
from ctfexp.report._curves import Axis
from ctfexp.report._kinds import FIGURES, TABLES, check_parts, options_of
from ctfexp.report._readings import Reading as Reading
from ctfexp.report._readings import read_questions

AXES = get_args(Axis)
TABLE_KINDS, FIGURE_KINDS = (
    {
        kind: tuple(key for key in options_of(function) if key not in ("name", "caption"))
        for kind, function in kinds.items()
    }
    for kinds in (TABLES, FIGURES)
)


@dataclass(frozen=True, kw_only=True)
class Question:
    title: str
    readings: tuple[Reading, ...]


@dataclass(frozen=True, kw_only=True)
class Item:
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
    metrics: tuple[tuple[str, str], ...] = ()
    y_label: str | None = None

    is_own = False

    @property
    def options(self) -> Config:
        given = vars(self) | {"cases": dict(self.cases), "metrics": dict(self.metrics)}
        given["questions"] = {
            question.title: {
                reading.label: {k: list(v) for k, v in asdict(reading).items() if k != "label"}
                for reading in question.readings
            }
            for question in self.questions
        }
        return {key: given[key] for key in (TABLE_KINDS | FIGURE_KINDS)[self.kind] if key in given}


@dataclass(frozen=True, kw_only=True)
class Layout:
    title: str
    place: float = 100
    mirrors: str | None = None
    headline: tuple[str, ...] = ()
    tables: tuple[Item, ...] = (Item(kind="comparison"), Item(kind="intervals"))
    figures: tuple[Item, ...] = (Item(kind="gains"),)


def as_item(part: Part) -> Item:
    known = {each.name for each in fields(Item)}
    options: dict[str, Any] = {
        k: v for k, v in part.options.items() if k in known and not part.is_own
    }
    for key in {"cases", "metrics"} & options.keys():
        options[key] = tuple((str(k), str(tick)) for k, tick in (options[key] or {}).items())
    if "signals" in options:
        options["signals"] = values.names("signals", options["signals"])
    questions = read_questions(options.get("questions")).items()
    options["questions"] = tuple(Question(title=t, readings=tuple(r)) for t, r in questions)
    return Item(kind=part.kind, name=part.name, caption=part.caption, **options)


def as_layout(declared: Declared, title: str) -> Layout:
    return Layout(
        title=declared.title or title,
        place=declared.place,
        mirrors=declared.mirrors,
        headline=declared.headline,
        tables=tuple(map(as_item, declared.tables)),
        figures=tuple(map(as_item, declared.figures)),
    )


def read_layout(entries: Config, experiment: str) -> Layout:
    declared = read_declared(entries)
    check_parts(declared)
    return as_layout(declared, experiment)


def layout_of(described: Config) -> Layout:
    """Of a config or of a run's record."""
    return read_layout(report_of(described), str(described["experiment"]))
