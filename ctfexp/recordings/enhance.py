"""`ctfexp.dereverberate`: survey a recording, then enhance it block by block."""

import statistics
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.dsp.decay import SHORTEST_S, estimate_t60
from ctfexp.errors import InputError, require_integer, warn
from ctfexp.recordings.channels import Arrangement, arrange, shifted
from ctfexp.recordings.noise_sample import checked_sample, quiet_power
from ctfexp.recordings.recipes import Options, make_recipe, uses
from ctfexp.recordings.screening import usable_channels
from ctfexp.recordings.source import Source
from ctfexp.recordings.treatment import Treatment

__all__ = ["Source", "Treatment", "dereverberate", "survey"]

_BLOCKS_FOR_T60 = 20
_ONE_CHANNEL_METHODS = "--method wpe_mwf or --method wpe (method='wpe_mwf' in Python)"


def dereverberate(
    x: ArrayLike,
    fs: int,
    *,
    method: str = "ctf",
    t60: float | None = None,
    noise: ArrayLike | None = None,
    reference_channel: int = 0,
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
    reference_channel: the row of `x` whose phase and early reflections are kept.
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
    first, *others = (_survey_talker(source, group, found, options) for group in found.talkers)
    for m, lag in found.lags.items():
        warn(
            f"channel {m + 1} of {source.name} is {1000 * abs(lag) / source.fs:.0f} ms "
            f"{'behind' if lag > 0 else 'ahead'}; it is shifted into line"
        )
    for m in found.drifting:
        warn(
            f"the offset of channel {m + 1} of {source.name} changes over time, as between two "
            "clocks; this is not corrected, and one channel alone may come out better"
        )
    if others:
        how = "enhanced alone" if options.all_channels else "enhanced alone, and they are mixed"
        warn(f"{_talkers(source, found)}; each is {how}")
        first = replace(first, summary="; ".join(each.summary for each in (first, *others)))
    untouched = None
    if options.all_channels and found.strangers:
        untouched = _rows(source, dict.fromkeys(found.strangers, 0))
    return replace(first, others=tuple(others), untouched=untouched)


def _survey_talker(
    whole: Source, order: list[int], found: Arrangement, options: Options
) -> Treatment:
    as_it_is = len(order) == whole.channels and not found.lags
    source = whole if as_it_is else _rows(whole, {m: found.lags.get(m, 0) for m in order})
    blind = options.t60 is None and uses(options.method, "t60")
    noise = options.noise if uses(options.method, "noise") else None
    seen = _measure(source, order, estimate=blind, with_floor=noise is not None)
    t60 = options.t60 or statistics.median(seen.t60s or [SHORTEST_S])
    recipe, name = make_recipe(options, t60), options.method.upper()
    silent = not seen.covariance.any()
    channels, reasons = ([], []) if silent else usable_channels(seen.covariance, order)
    if order is found.talkers[0]:
        reasons += [f"channel {m + 1} {why}" for m, why in found.strangers.items()]
    if len(order if silent else channels) < recipe.least_channels:
        if len(found.talkers) > 1:
            raise InputError(
                f"{_talkers(source, found)}, and {name} needs two microphones for a talker. "
                f"Use {_ONE_CHANNEL_METHODS}, which treat each alone"
            )
        cause = f"is mono in effect ({'; '.join(reasons)})" if reasons else "is mono"
        raise InputError(
            f"{source.name} {cause}, and {name} needs two microphones. "
            f"Use {_ONE_CHANNEL_METHODS}, or give every microphone's file"
        )
    if silent:
        return Treatment(source, recipe, [], None, "silent", options.all_channels)
    if seen.longest_s < (least_s := recipe.least_seconds(len(channels))):
        raise InputError(
            f"{source.name} has {seen.longest_s:.2f} s of sound, and {name} needs at "
            f"least {least_s:.2f} s for {len(channels)} channel(s). Give a longer recording"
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
    return Treatment(source, recipe, channels, noise, summary, options.all_channels)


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
        if estimate and len(seen.t60s) * every <= index:
            seen.t60s.append(estimate_t60(live[usable[:2]], source.fs))
        if with_floor:
            seen.floors.append(quiet_power(live[usable], source.fs))
    return seen
