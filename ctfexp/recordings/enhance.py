"""`ctfexp.dereverberate`: survey a recording, then enhance it block by block."""

import statistics
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.dsp.decay import SHORTEST_S, estimate_t60
from ctfexp.errors import InputError, require_integer, warn
from ctfexp.recordings._bleed import suspicion
from ctfexp.recordings._copies import coded_copies
from ctfexp.recordings.channels import Arrangement, arrange, shifted
from ctfexp.recordings.noise_sample import checked_sample, quiet_power
from ctfexp.recordings.recipes import _FIRST_OR_BEST, Options, _block_s, _Unnamed, make_recipe, uses
from ctfexp.recordings.screening import usable_channels
from ctfexp.recordings.source import Source
from ctfexp.recordings.treatment import Treatment

__all__ = ["Source", "Treatment", "dereverberate", "survey"]

_BLOCKS_FOR_T60 = 20
_ONE_CHANNEL_METHODS = "--method wpe_mwf or --method wpe (method='wpe_mwf' in Python)"
_HELPFUL, _BLEEDING = 0.25, 1e-5
"""The shares of a talker's power from which another's microphone helps, and from which it harms."""


class _TooFewMicrophonesError(InputError):
    """The method needs two microphones for a talker. The first argument is the whole message."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}. Use {_ONE_CHANNEL_METHODS}{remedy}" if remedy else cause)
        self.cause = cause


def dereverberate(
    x: ArrayLike,
    fs: int,
    *,
    method: str = "ctf",
    t60: float | None = None,
    noise: ArrayLike | None = None,
    reference_channel: int = _FIRST_OR_BEST,
    estimator: str | None = None,
    spacing_m: float | None = None,
    threads: int | None = None,
    all_channels: bool = False,
) -> Real:
    """Remove reverberation and noise from `(channels, samples)`; returns `(samples,)`.

    The result has the input's rate, length and scale. Bad input raises `InputError`, and input
    that had to be adapted gives an `InputWarning`.

    method: `wpe_mwf` is the best for most recordings; `ctf` is the paper's; `wpe` and `cdr` are
        its baselines. `wpe_mwf` and `wpe` also take one channel.
    t60: the reverberation time in seconds; estimated by default.
    noise: a noise-only sample at the same rate and gain, for `ctf`; estimated by default.
    reference_channel: the row of `x` whose phase and early reflections are kept. If it is not
        given, that is row 0, and any other row that has speech which row 0 lacks.
    estimator, spacing_m: for `cdr`. The default is `no_diffuse`, or `no_doa` with a spacing.
    threads: by default all cores, or OMP_NUM_THREADS if that is set.
    all_channels: return every microphone, `(channels, samples)`.
    """
    signal = as_channels(x)
    sample = None if noise is None else as_channels(noise, name="the noise sample")
    options = Options(
        method, t60, sample, reference_channel, estimator, spacing_m, threads, all_channels
    )
    source = Source("the signal", as_rate(fs), len(signal), signal.shape[1], lambda: [signal])
    return np.concatenate(list(survey(source, options).pieces()), axis=-1)


def survey(source: Source, options: Options) -> Treatment:
    """Read the recording to choose its channels and filter, or to refuse it."""
    reference = require_integer(
        "reference_channel", options.reference_channel, 0, source.channels - 1
    )
    order = [reference, *(m for m in range(source.channels) if m != reference)]
    found = arrange(source.chunks(), source.samples, source.fs, order)
    led = zip(found._leads, found.talkers, strict=False)
    groups = [[lead, *(m for m in group if m != lead)] for lead, group in led]
    found = replace(found, talkers=groups or found.talkers)  # Each lead now comes first.
    if not isinstance(options.reference_channel, _Unnamed) and not options.all_channels:
        found = _obeying(found, reference, source)
    source = replace(source, block_s=_block_s(options.method, source.channels, source.fs))
    first, *others = (_survey_talker(source, group, found, options) for group in found.talkers)
    for m, lag in found.lags.items():
        outcome = "it is shifted into line"
        if others and any(m == group[0] for group in found.talkers):
            outcome = "its own talker keeps that time"
        warn(
            f"channel {m + 1} of {source.name} is {1000 * abs(lag) / source.fs:.0f} ms "
            f"{'behind' if lag > 0 else 'ahead'}; {outcome}"
        )
    for m in found.drifting:
        warn(
            f"the offset of channel {m + 1} of {source.name} changes over time, as between two "
            "clocks; this is not corrected, and one channel alone may come out better"
        )
    summary = "; ".join(each.summary for each in (first, *others))
    if others:
        how = "enhanced alone" if options.all_channels else "enhanced alone, and they are mixed"
        warn(f"{_talkers(source, found)}; each is {how}")
    elif first.channels[:1] not in ([], [reference]):
        summary = f"channel {first.channels[0] + 1} has the speech and is the reference; {summary}"
    untouched = None
    if options.all_channels and found.strangers:
        untouched = _rows(source, dict.fromkeys(found.strangers, 0))
    return replace(
        first,
        summary=summary,
        others=tuple(others),
        untouched=untouched,
        _floor=found._turns if others else [],
    )


def _obeying(found: Arrangement, reference: int, source: Source) -> Arrangement:
    """The named channel alone is heard, with the help of those that belong with it."""
    if missed := [str(group[0] + 1) for group in found.talkers if group[0] != reference]:
        warn(
            f"the reference, channel {reference + 1} of {source.name}, lacks speech that channel "
            f"{' and '.join(missed)} has, or has it only faintly. Name none to keep everyone"
        )
    group = next((group for group in found.talkers if reference in group), [])
    group = [reference, *(m for m in group if m != reference)]
    strangers = {m: why for m, why in found.strangers.items() if m != reference}
    lags = {m: lag for m, lag in found.lags.items() if m in group}
    return replace(found, talkers=[group], strangers=strangers, lags=lags)


def _survey_talker(
    whole: Source, group: list[int], found: Arrangement, options: Options
) -> Treatment:
    lead, is_alone = group[0], len(found.talkers) == 1
    leads = [] if is_alone else [other[0] for other in found.talkers if other is not group]
    linked = next((each for each in found._linked if lead in each), group)
    borrowed = [m for m in leads if m in linked and found._bleed[m, lead] > _HELPFUL]
    order = group + borrowed
    # One talker's channels go by the first's time, as a camera's sound; several keep their own.
    origin = 0 if is_alone else found.lags.get(lead, 0)
    lags = {m: found.lags.get(m, 0) - origin if m in linked else 0 for m in range(whole.channels)}
    as_it_is = len(order) == whole.channels and not any(lags.values())
    source = whole if as_it_is else _rows(whole, {m: lags[m] for m in order})
    treatment = replace(_set_up(source, order, found, options), _borrowed=tuple(borrowed))
    suspicions = {
        m: suspicion(found._bleed[lead, m], found._bleed[m, lead])
        for m in leads
        if found._bleed[lead, m] > _BLEEDING
    }
    rivals = _rows(whole, lags) if suspicions else None
    return replace(treatment, _rivals=rivals, _suspicions=suspicions)


def _set_up(source: Source, order: list[int], found: Arrangement, options: Options) -> Treatment:
    """The method's blind settings for these channels."""
    blind = options.t60 is None and uses(options.method, "t60")
    noise = options.noise if uses(options.method, "noise") else None
    seen = _measure(source, order, estimate=blind, with_floor=noise is not None)
    t60 = options.t60 or statistics.median(seen.t60s or [SHORTEST_S])
    recipe, name = make_recipe(options, t60), options.method.upper()
    silent = not seen.covariance.any()
    channels, reasons = ([], []) if silent else usable_channels(seen.covariance, order)
    copies = {m: n for m, n in seen.copies or () if m in channels and n in channels}
    channels = [m for m in channels if m not in copies]
    reasons += [f"channel {m + 1} duplicates channel {n + 1}" for m, n in copies.items()]
    if order[0] == found.talkers[0][0]:
        reasons += [f"channel {m + 1} {why}" for m, why in found.strangers.items()]
    if len(order if silent else channels) < recipe.least_channels:
        if len(found.talkers) > 1:
            raise _TooFewMicrophonesError(
                f"{_talkers(source, found)}, and {name} needs two microphones for a talker",
                ", which treat each alone",
            )
        cause = f"is mono in effect ({'; '.join(reasons)})" if reasons else "is mono"
        raise _TooFewMicrophonesError(
            f"{source.name} {cause}, and {name} needs two microphones",
            ", or give every microphone's file",
        )
    if silent:
        return Treatment(source, recipe, [], None, "silent", options.all_channels)
    if seen.longest_s < (least_s := recipe.least_seconds(len(channels))):
        if len(found.talkers) == 1:
            raise InputError(
                f"{source.name} has {seen.longest_s:.2f} s of sound, and {name} needs at "
                f"least {least_s:.2f} s for {len(channels)} channel(s). Give a longer recording"
            )
        return Treatment(
            source, recipe, channels, None, "too short, as it is", options.all_channels
        )
    if reasons:
        warn(f"dropped from {source.name}: {'; '.join(reasons)}")
    if seen.clicks:
        warn(f"{source.name} has clicks far louder than its speech; they are removed")
    summary = f"{len(channels)} channel(s), {recipe.describe(len(channels), seen.longest_s)}"
    if uses(options.method, "t60"):
        summary += f" for {'an estimated' if blind else 'the given'} T60 of {t60:.2f} s"
    if noise is not None:
        noise = checked_sample(noise, source, channels, statistics.median(seen.floors))
    return Treatment(source, recipe, channels, noise, summary, options.all_channels, _copies=copies)


def _rows(source: Source, lags: dict[int, int]) -> Source:
    return replace(source, chunks=lambda: shifted(source.chunks(), source.samples, lags))


def _talkers(source: Source, found: Arrangement) -> str:
    groups = (" and ".join(str(m + 1) for m in sorted(group)) for group in found.talkers)
    return f"{source.name} has different talkers in its channels ({'; '.join(groups)})"


@dataclass
class _Measured:
    covariance: Real
    longest_s: float = 0.0
    """The most seconds of sound in a block."""
    clicks: int = 0
    t60s: list[float] = field(default_factory=list)
    floors: list[float] = field(default_factory=list)
    copies: set[tuple[int, int]] | None = None
    """The coded copies that every block with both channels has."""


def _measure(source: Source, order: list[int], *, estimate: bool, with_floor: bool) -> _Measured:
    every = -(-len(source.bounds) // _BLOCKS_FOR_T60)
    seen = _Measured(np.zeros((source.channels, source.channels)))
    for index, block in enumerate(source.blocks()):
        live, own = block.live, block.covariance
        seen.covariance += own
        seen.clicks += block.clicks
        seen.longest_s = max(seen.longest_s, live.shape[1] / source.fs)
        if not own.any():
            continue
        usable = usable_channels(own, order)[0]
        if len(usable) > 1 and seen.copies != set():
            copies = coded_copies(live, source.fs, usable)
            seen.copies = copies if seen.copies is None else seen.copies & copies
        if estimate and len(seen.t60s) * every <= index:
            seen.t60s.append(estimate_t60(live[usable[:2]], source.fs))
        if with_floor:
            seen.floors.append(quiet_power(live[usable], source.fs))
    return seen
