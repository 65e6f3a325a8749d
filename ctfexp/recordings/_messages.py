"""What the user is told of a plan: a refusal, warnings, and a summary. Channels count from one."""

from collections.abc import Iterator

from ctfexp._wording import counted
from ctfexp.errors import InputError
from ctfexp.recordings._plan import Plan, TeamPlan
from ctfexp.recordings._recipes import Listed, uses

_ONE_CHANNEL_METHODS = "--method wpe_mwf or --method wpe (method='wpe_mwf' in Python)"


class TooFewMicrophonesError(InputError):
    """The method needs two microphones for a talker. The first argument is the whole message."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}. Use {_ONE_CHANNEL_METHODS}{remedy}" if remedy else cause)
        self.cause = cause


def require_fit(plan: Plan) -> None:
    """Refuse a plan that its method cannot carry out."""
    name, method = plan.source.name, plan.options.method.upper()
    for team, heard in zip(plan.teams, plan.heard.teams, strict=True):
        # A silent team is refused only if it could not have served anyway.
        if len(team.channels or heard + team.borrowed) >= team.recipe.least_channels:
            continue
        if len(plan.teams) > 1:
            cause = f"{_different_talkers(plan)}, and {method} needs two microphones for a talker"
            raise TooFewMicrophonesError(cause, ", which treat each alone")
        dropped = _dropped(plan, team)
        state = f"is mono in effect ({dropped})" if dropped else "is mono"
        cause = f"{name} {state}, and {method} needs two microphones"
        raise TooFewMicrophonesError(cause, ", or give every microphone's file")
    team, *others = plan.teams
    if not others and team.channels and team.longest_s < team.least_s:
        raise InputError(
            f"{name} has {team.longest_s:.2f} s of sound, and {method} needs at least "
            f"{team.least_s:.2f} s for {counted(len(team.channels), 'channel')}. Give a "
            "longer recording"
        )


def warnings_of(plan: Plan) -> Iterator[str]:
    name, heard, has_several = plan.source.name, plan.heard, len(plan.teams) > 1
    if plan.missed and not isinstance(plan.options.reference_channel, Listed):
        yield (
            f"the reference, channel {heard.teams[0][0] + 1} of {name}, lacks speech that channel "
            f"{_listed(plan.missed)} has, or has it only faintly. Name none to keep everyone"
        )
    for team in plan.teams:
        if team.channels and team.longest_s >= team.least_s:
            yield from _team_warnings(plan, team)
    for m, lag in heard.lags.items():
        stays = m in heard.echoed
        outcome = "its own talker keeps that time" if stays else "it is shifted into line"
        if m in heard.overhanging and not stays:
            outcome += ", and its speech outside that time is left out. To keep it, put it first"
        offset = f"{1000 * abs(lag) / plan.source.fs:.0f} ms {'behind' if lag > 0 else 'ahead'}"
        yield f"channel {m + 1} of {name} is {offset}; {outcome}"
    for m in heard.drifting:
        yield (
            f"the offset of channel {m + 1} of {name} changes over time, as between two "
            "clocks; this is not corrected, and one channel alone may come out better"
        )
    if has_several:
        mixed = "" if plan.options.all_channels else ", and they are mixed"
        yield f"{_different_talkers(plan)}; each is enhanced alone{mixed}"


def summary_of(plan: Plan, places: int = 0) -> str:
    """`places` is how many the treatment found."""
    first, *others = plan.teams
    found = f"{counted(places, 'place')} found"
    if others:
        method = plan.options.method.upper().replace("_", "-")
        words = f"{method} on each of {len(plan.teams)} talkers' microphones{_t60s(plan)}"
        return f"{words}, with {found}" if places else words
    parts = [_team_summary(plan, first), *[found] * bool(places)]
    if first.channels[:1] not in ([], [plan.options.reference_channel]):
        parts.insert(0, f"channel {first.channels[0] + 1} has the speech and is the reference")
    return "; ".join(parts)


def _team_warnings(plan: Plan, team: TeamPlan) -> Iterator[str]:
    if dropped := _dropped(plan, team):
        yield f"dropped from {plan.source.name}: {dropped}"
    if team.has_clicks:
        yield f"{plan.source.name} has clicks far louder than its speech; they are removed"
    if shortened := team.recipe.describe(len(team.channels), team.longest_s).shortened:
        yield shortened
    if team.noise_faults:
        yield f"the noise sample {team.noise_faults}; the noise is estimated instead"


def _team_summary(plan: Plan, team: TeamPlan) -> str:
    if not team.channels:
        return "silent"
    if team.longest_s < team.least_s:
        return "too short, as it is"
    count = len(team.channels)
    words = team.recipe.describe(count, team.longest_s).words
    return f"{counted(count, 'channel')}, {words}{_t60s(plan)}"


def _t60s(plan: Plan) -> str:
    t60s = sorted({f"{team.recipe.t60:.2f}" for team in plan.teams if team.channels})
    if not t60s or not uses(plan.options.method, "t60"):
        return ""
    origin = "an estimated" if plan.options.t60 is None else "the given"
    return f" for {origin} T60 of {' to '.join(dict.fromkeys([t60s[0], t60s[-1]]))} s"


def _dropped(plan: Plan, team: TeamPlan) -> str:
    """The idle channels are in no team, and are named with the first."""
    idle = plan.heard.idle if team is plan.teams[0] else {}
    return "; ".join([*team.dropped, *(f"channel {m + 1} {why}" for m, why in idle.items())])


def _different_talkers(plan: Plan) -> str:
    teams = "; ".join(_listed(sorted(team)) for team in plan.heard.teams)
    return f"{plan.source.name} has different talkers in its channels ({teams})"


def _listed(channels: list[int]) -> str:
    return " and ".join(str(m + 1) for m in channels)
