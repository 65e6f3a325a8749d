"""`index.html`: one page that needs no network."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from urllib.parse import quote

import jinja2

from ctfexp._wording import counted
from ctfexp.experiments.running.task import OK
from ctfexp.experiments.storage._folders import PAGE
from ctfexp.experiments.storage.store import Run
from ctfexp.files.atomic import write_text
from ctfexp.report._notes import answered
from ctfexp.report.claims import Verdict, summarise
from ctfexp.report.panels import Picture
from ctfexp.report.table import Table

_LISTEN = "listen"
_SOUNDS = {"Before": "before.flac", "After WPE-MWF": "after.flac", "After WPD": "after_wpd.flac"}
"""The published run has these, from examples/meeting."""


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    tables: list[Table]
    pictures: list[Picture]
    run: Run | None = None


def missing_scores(run: Run) -> list[str]:
    """A line per method and reason for the rows that have no value."""
    rows = run.scores[run.scores["status"] != OK]
    return [
        f"{method}: {status} ({counted(group['scene'].nunique(), 'scene')}, "
        f"first {group['scene'].iloc[0]})"
        for (method, status), group in rows.groupby(["method", "status"])
    ]


def write_page(
    root: Path,
    sections: list[Section],
    *,
    verdicts: Sequence[Verdict] = (),
    claims_note: str = "",
    skipped: Mapping[str, str] | None = None,
    links: Mapping[Path, str] | None = None,
    answer: Sequence[str] = (),
    agreement: Section | None = None,
    notices: Sequence[str] = (),
    sections_first: bool = False,
) -> Path:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["link"] = lambda path: quote(path.relative_to(root).as_posix())
    template = resources.files("ctfexp.report").joinpath("page.html").read_text(encoding="utf-8")
    data = (entry for s in sections if s.run for entry in s.run.record["data"])
    page = environment.from_string(template).render(
        root=root,
        sections=sections,
        verdicts=verdicts,
        tally=Counter(verdict.outcome for verdict in verdicts),
        claims_note=claims_note,
        stand_ins={entry["name"]: entry["stand_in_for"] for entry in data if entry["stand_in_for"]},
        skipped=skipped or {},
        links=links or {},
        answer=answer,
        agreement=agreement,
        notices=notices,
        sounds={t: root / _LISTEN / n for t, n in _SOUNDS.items() if (root / _LISTEN / n).exists()},
        sections_first=sections_first,
        summarise=summarise,
        answered=answered,
        missing_scores=missing_scores,
    )
    write_text(root / PAGE, page)
    return root / PAGE
