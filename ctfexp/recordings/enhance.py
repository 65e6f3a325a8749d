"""`ctfexp.dereverberate`, and what the user is told of a plan. Messages count channels from one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctfexp.catalogue import offered_methods
from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.errors import InputError, counted, require_choice, require_integer, warn
from ctfexp.recordings.listen import listen, without_false_echoes
from ctfexp.recordings.plan import Options, RecordingPlan, TeamPlan, plan_recording
from ctfexp.recordings.source import Source
from ctfexp.recordings.treat import Treatment

_FOR_ONE_CHANNEL = "Use --method wpe_mwf or --method wpe (method='wpe_mwf' in Python)"


def dereverberate(
    x: ArrayLike,
    fs: int,
    *,
    method: str | None = None,
    t60: float | None = None,
    noise: ArrayLike | None = None,
    reference_channel: int | None = None,
    use_channels: Sequence[int] | None = None,
    threads: int | None = None,
    all_channels: bool = False,
    guide: Callable[[Real, int], Real] | str | Path | None = None,
    **own: Any,
) -> Real:
    """Remove reverberation and noise from `(channels, samples)`; returns `(samples,)`.

    The result has the input's rate, length and scale. Bad input raises `InputError`, and input
    that had to be adapted gives an `InputWarning`.

    method: `wpe_mwf`, the default, keeps the room's natural early sound, and `wpd` the direct sound
        alone. `ctf` is the paper's, and is implied by `noise` or `filter_ms`. `wpe` and `cdr` are
        its baselines. `ctf` and `cdr` need two channels.
    t60: the reverberation time in seconds; estimated by default.
    noise: a noise-only sample at the same rate and gain, for `ctf`; estimated by default.
    reference_channel: the row of `x` whose phase and early reflections are kept. If it is not
        given, that is row 0, and any other row that has speech which row 0 lacks.
    use_channels: the rows to use, with the reference first. By default those are left out that are
        dead, faulty or a chip's processed output.
    estimator, spacing_m: for `cdr`. The default is `no_diffuse`, or `no_doa` with a spacing.
    filter_ms: for `ctf`, its filter's length; half of T60 by default.
    postfilter: for `wpd`, its strength from 0 to 1, the default.
    threads: by default all cores, or OMP_NUM_THREADS if that is set.
    all_channels: return every microphone, `(channels, samples)`.
    guide: a denoiser that tells `wpe_mwf` or `wpd` where the speech is. It is "gtcrn" after
        `ctfexp fetch gtcrn`, the path of GTCRN's ONNX file, or any function from a signal
        `(samples,)` and its rate to a cleaner one.

    `fs` is in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> dereverberate(x, fs).shape == x[0].shape
    True
    """
    signal = as_channels(x)
    sample = None if noise is None else as_channels(noise, name="the noise sample")
    options = make_options(
        method, guide, own, sample is not None, t60=t60, noise=sample, use_channels=use_channels,
        reference_channel=reference_channel, threads=threads, all_channels=all_channels,
    )  # fmt: skip
    source = Source("the signal", as_rate(fs), len(signal), signal.shape[1], lambda: [signal])
    return np.concatenate(list(Treatment(listen_and_plan(source, options)).pieces()), axis=-1)


def make_options(
    method: str | None, guide: Any, own: Mapping[str, Any], has_noise: bool, **common: Any
) -> Options:
    """Without a method's name it is `wpe_mwf`, unless an option is given that only `ctf` has."""
    for name in own:
        require_choice("option", name, (each for its in offered_methods().values() for each in its))
    given = {name: value for name, value in own.items() if value is not None}
    if guide is not None:
        from ctfexp.methods.guides import as_guide

        given["guide"] = as_guide(guide, common["threads"])
    default = "ctf" if guide is None and (has_noise or "filter_ms" in given) else "wpe_mwf"
    return Options(method=default if method is None else method, own=given, **common)


def listen_and_plan(source: Source, options: Options) -> RecordingPlan:
    """All that comes before the first sample of output, with its refusals and warnings."""
    order, trusted = _order(source, options)
    heard = listen(source.chunks(), source.samples, source.fs, order, trusted)
    plan = plan_recording(source, without_false_echoes(heard, source), options)
    _require_fit(plan)
    for message in _warnings_of(plan):
        warn(message)
    return plan


def _order(source: Source, options: Options) -> tuple[list[int], list[int]]:
    """The channels to listen to, with the reference first, and those that the user has named."""
    last, chosen = source.channels - 1, options.use_channels
    used = [] if chosen is None else np.ravel(chosen).tolist()
    used = [require_integer("each of use_channels", m, 0, last) for m in used]
    if chosen is not None and not 0 < len(set(used)) == len(used):
        raise InputError("name one channel to use or more, and each of them once")
    named = used
    if options.reference_channel is not None:
        named = [require_integer("reference_channel", options.reference_channel, 0, last), *used]
        if used and named[0] not in used:
            raise InputError("the reference channel must be one of the channels to use")
    return list(dict.fromkeys([*named, *(used or range(source.channels))])), named


def _require_fit(plan: RecordingPlan) -> None:
    """Refuse a plan that its method cannot carry out."""
    name, method = plan.source.name, plan.options.label
    for team, heard in zip(plan.teams, plan.heard.teams, strict=True):
        # A silent team is refused only if it could not have served anyway.
        if len(team.channels or heard + team.borrowed) >= plan.options.traits.least_channels:
            continue
        if len(plan.teams) > 1:
            cause = f"{_different_talkers(plan)}, and {method} needs two microphones for a talker"
            raise InputError(f"{cause}. {_FOR_ONE_CHANNEL}, which treat each alone")
        dropped = _dropped(plan, team)
        state = f"is mono in effect ({dropped})" if dropped else "is mono"
        cause = f"{name} {state}, and {method} needs two microphones"
        raise InputError(f"{cause}. {_FOR_ONE_CHANNEL}, or give every microphone's file")
    team, *others = plan.teams
    if not others and team.channels and team.longest_s < team.setup.least_s:
        raise InputError(
            f"{name} has {team.longest_s:.2f} s of sound, and {method} needs at least "
            f"{team.setup.least_s:.2f} s for {counted(len(team.channels), 'channel')}. Give a "
            "longer recording"
        )


def _warnings_of(plan: RecordingPlan) -> Iterator[str]:
    name, heard, has_several = plan.source.name, plan.heard, len(plan.teams) > 1
    if plan.missed and plan.options.keeps_everyone:
        yield (
            f"the reference, channel {heard.teams[0][0] + 1} of {name}, lacks speech that channel "
            f"{_listed(plan.missed)} has, or has it only faintly. Name none to keep everyone"
        )
    if not has_several and (lead := _other_reference(plan)) is not None:
        yield f"channel {lead + 1} of {name} has the speech, and is the reference"
    for team in plan.teams:
        if team.channels and team.longest_s >= team.setup.least_s:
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


def _other_reference(plan: RecordingPlan) -> int | None:
    """The lead, if it is not the channel that came first."""
    lead, first = plan.teams[0].channels[:1], _order(plan.source, plan.options)[0][0]
    return lead[0] if lead and lead[0] != first else None


def summary_of(plan: RecordingPlan, places: int = 0) -> str:
    """`places` is how many the treatment found."""
    first, *others = plan.teams
    found = f"{counted(places, 'place')} found"
    if others:
        method = plan.options.label
        words = f"{method} on each of {len(plan.teams)} talkers' microphones{_t60s(plan)}"
        return f"{words}, with {found}" if places else words
    parts = [_team_summary(plan, first), *([found] if places else [])]
    if (lead := _other_reference(plan)) is not None:
        parts.insert(0, f"channel {lead + 1} has the speech and is the reference")
    return "; ".join(parts)


def _team_warnings(plan: RecordingPlan, team: TeamPlan) -> Iterator[str]:
    if dropped := _dropped(plan, team):
        yield f"dropped from {plan.source.name}: {dropped}"
    if team.has_clicks:
        yield f"{plan.source.name} has clicks far louder than its speech; they are removed"
    if team.setup.shortened:
        yield team.setup.shortened
    if team.noise_faults:
        yield f"the noise sample {team.noise_faults}; the noise is estimated instead"


def _team_summary(plan: RecordingPlan, team: TeamPlan) -> str:
    if not team.channels:
        return "silent"
    if team.longest_s < team.setup.least_s:
        return "too short, as it is"
    return f"{counted(len(team.channels), 'channel')}, {team.setup.words}{_t60s(plan)}"


def _t60s(plan: RecordingPlan) -> str:
    t60s = sorted({f"{team.t60:.2f}" for team in plan.teams if team.channels})
    if not t60s or not plan.options.uses("t60"):
        return ""
    origin = "an estimated" if plan.options.t60 is None else "the given"
    return f" for {origin} T60 of {' to '.join(dict.fromkeys([t60s[0], t60s[-1]]))} s"


def _dropped(plan: RecordingPlan, team: TeamPlan) -> str:
    """The idle channels are in no team, and are named with the first."""
    idle = plan.heard.idle if team is plan.teams[0] else {}
    return "; ".join([*team.dropped, *(f"channel {m + 1} {why}" for m, why in idle.items())])


def _different_talkers(plan: RecordingPlan) -> str:
    teams = "; ".join(_listed(sorted(team)) for team in plan.heard.teams)
    return f"{plan.source.name} has different talkers in its channels ({teams})"


def _listed(channels: list[int]) -> str:
    return " and ".join(str(m + 1) for m in channels)
