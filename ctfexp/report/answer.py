"""What a run says of the paper, in one table and a few sentences."""

from collections import Counter
from collections.abc import Sequence

from ctfexp.report._labels import listed
from ctfexp.report._paper import PAPER_METRICS
from ctfexp.report.agreement import Match, distances
from ctfexp.report.claims import FAILS, HOLDS, NOT_RUN, UNDECIDED, Verdict
from ctfexp.report.table import Cell, Table, texts


def tally(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(verdict.outcome for verdict in verdicts)
    words = {
        HOLDS: ("holds", "hold"),
        FAILS: ("fails", "fail"),
        UNDECIDED: ("is undecided", "are undecided"),
        NOT_RUN: ("was not run", "were not run"),
    }
    parts = [f"{counts[o]} {forms[counts[o] != 1]}" for o, forms in words.items() if counts[o]]
    return f"Of the paper's {len(verdicts)} claims, {listed(parts)}."


def sentences(verdicts: Sequence[Verdict], found: list[Match]) -> list[str]:
    said = [tally(verdicts)]
    said += [f"This fails: “{v.claim.text}”." for v in verdicts if v.outcome == FAILS]
    for method in dict.fromkeys(match.method_label for match in found):
        own = [match for match in found if match.method_label == method]
        parts = []
        for measure in PAPER_METRICS:
            if cells := [match for match in own if match.cell.metric == measure]:
                parts.append(f"{distances(cells)[2]:.2f} in {cells[0].metric_label}")
        stand_ins = sum(match.is_stand_in for match in own)
        of_those = f", {stand_ins} on stand-in data" if stand_ins else ""
        said.append(
            f"{method}: its gains lie on average {listed(parts)} from the paper's, over "
            f"{len(own)} cells{of_those}."
        )
    return said


def headline_table(found: list[Match], note: str) -> Table | None:
    """The gains of Table III, with the paper's in brackets."""
    own = [match for match in found if match.cell.table == "III"]
    own.sort(key=lambda match: (PAPER_METRICS.index(match.cell.metric), match.cell.condition))
    methods = list(dict.fromkeys(match.method_label for match in own))
    lines: dict[tuple[str, str], dict[str, Cell]] = {}
    for match in own:
        line = lines.setdefault((match.metric_label, f"{match.cell.condition.t60:g}"), {})
        line[match.method_label] = Cell(f"{match.ours.gain:+z.2f} ({match.cell.values.gain:+.2f})")
    rows = [[*texts(*key), *(line.get(m, Cell()) for m in methods)] for key, line in lines.items()]
    header = [("", name) for name in ("Gain in", "T60", *methods)]
    title = "Table III: gains without noise, ours (the paper's)"
    return Table("headline", title, note, header, rows, keys=2) if rows else None
