"""`ctfexp.recordings.enhance` and `ctfexp.recordings.treatment`."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ctfexp._released.recipes import Describing, Recipe
from ctfexp.dsp.arrays import Real
from ctfexp.recordings import _treat
from ctfexp.recordings._enhance import dereverberate, listen_and_plan
from ctfexp.recordings._listen import Heard
from ctfexp.recordings._messages import summary_of
from ctfexp.recordings._plan import Plan, TeamPlan
from ctfexp.recordings._recipes import Options
from ctfexp.recordings._write import Output
from ctfexp.recordings.source import Source

__all__ = ["Source", "Treatment", "dereverberate", "survey"]


@dataclass(frozen=True)
class Treatment:
    """The treatment of one talker's microphone, with the channels that help it."""

    source: Source
    recipe: Recipe
    channels: list[int]
    """The usable ones, the reference first."""
    noise: Real | None
    summary: str
    all_channels: bool = False
    others: tuple["Treatment", ...] = ()
    """Of further microphones, whose output is added."""
    untouched: Source | None = None
    """The channels that hear no talker, which `all_channels` hands on as they are."""
    team: TeamPlan | None = field(default=None, repr=False)
    output: Output | None = field(default=None, repr=False)
    """What `survey` and `prepare` know beyond the fields above."""

    def pieces(self) -> Iterator[Real]:
        """The enhanced signal, in consecutive pieces `(samples,)` or `(channels, samples)`."""
        return _treat.Treatment(as_plan(self)).pieces()


def survey(source: Source, options: Options) -> Treatment:
    """Read the recording to choose its channels and filter, or to refuse it."""
    return as_treatment(listen_and_plan(source, options))


def as_treatment(plan: Plan) -> Treatment:
    def of(team: TeamPlan) -> Treatment:
        summary = summary_of(replace(plan, teams=[team])).rpartition("; ")[2]
        fields = team.source, Describing(team.recipe), team.channels, team.noise
        return Treatment(*fields, summary, plan.options.all_channels, team=team)

    first, *others = map(of, plan.teams)
    return replace(first, summary=summary_of(plan), others=tuple(others), untouched=plan.untouched)


def as_plan(treatment: Treatment) -> Plan:
    """From the public fields, which a program may have set itself."""

    def team_of(each: Treatment) -> TeamPlan:
        recipe = each.recipe if isinstance(each.recipe, Describing) else _Foreign(each.recipe)
        fields: dict[str, Any] = {"source": each.source, "channels": each.channels}
        fields |= {"recipe": recipe, "noise": each.noise}
        return replace(each.team, **fields) if each.team else TeamPlan(**fields)

    teams = list(map(team_of, (treatment, *treatment.others)))
    return Plan(
        source=treatment.source,
        options=Options(all_channels=treatment.all_channels),
        heard=Heard(groups=[], teams=[team.channels for team in teams]),
        teams=teams,
        untouched=treatment.untouched,
    )


class _Foreign:
    """A program's own recipe, which learns nothing from block to block."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe

    def chain(self, *, remembers: bool) -> None:
        return None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._recipe, name)
