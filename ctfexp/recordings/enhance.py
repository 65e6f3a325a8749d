"""`ctfexp.dereverberate`: survey a recording, then enhance it block by block."""

import statistics
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import Real, as_channels, as_rate
from ctfexp.dsp.decay import SHORTEST_S, estimate_t60
from ctfexp.errors import InputError, require_integer, warn
from ctfexp.recordings.blocks import block_bounds, join, split
from ctfexp.recordings.recipes import Options, Recipe, make_recipe
from ctfexp.recordings.screening import Screened, screen, usable_channels

_BLOCKS_FOR_T60 = 20
_SHORTEST_NOISE_S = 0.1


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
) -> Real:
    """Remove reverberation and noise from `(channels, samples)`; returns `(samples,)`.

    The result has the input's rate, length and scale. Bad input raises `InputError`, and input
    that had to be adapted gives an `InputWarning`.

    method: `ctf`, `wpe` (which also takes one channel) or `cdr`.
    t60: the reverberation time in seconds; estimated by default.
    noise: a noise-only sample at the same rate and gain, for `ctf`; estimated by default.
    reference_channel: the row of `x` whose phase and early reflections are kept.
    estimator, spacing_m: for `cdr`. The default is `no_diffuse`, or `no_doa` with a spacing.
    threads: for `ctf`; by default all cores, or OMP_NUM_THREADS if that is set.
    """
    signal = as_channels(x)
    sample = None if noise is None else as_channels(noise, name="the noise sample")
    options = Options(method, t60, sample, reference_channel, estimator, spacing_m, threads)
    source = Source("the signal", as_rate(fs), len(signal), signal.shape[1], lambda: [signal])
    return np.concatenate(list(survey(source, options).pieces()))


@dataclass(frozen=True)
class Source:
    """A recording that can be read from its start more than once."""

    name: str
    fs: int
    channels: int
    samples: int
    chunks: Callable[[], Iterable[Real]]

    @cached_property
    def bounds(self) -> list[tuple[int, int]]:
        return block_bounds(self.samples, self.fs)

    def blocks(self) -> Iterable[Screened]:
        """A lone block is kept for the second pass; more are read again, to bound memory."""
        return self._lone_block if len(self.bounds) == 1 else self._read()

    @cached_property
    def _lone_block(self) -> list[Screened]:
        return list(self._read())

    def _read(self) -> Iterator[Screened]:
        return (screen(block, self.fs) for block in split(self.chunks(), self.bounds))


@dataclass(frozen=True)
class Treatment:
    """What was decided for a recording."""

    source: Source
    recipe: Recipe
    channels: list[int]
    """The usable ones, the reference first."""
    noise: Real | None
    summary: str

    def pieces(self) -> Iterator[Real]:
        """The enhanced signal, in consecutive pieces."""
        source = self.source
        return join(map(self._enhance, source.blocks()), len(source.bounds), source.fs)

    def _enhance(self, block: Screened) -> Real:
        fs, live, sounding = self.source.fs, block.live, block.sounding
        output = np.zeros(block.samples)
        # A microphone can drop out for a part of the recording.
        kept = usable_channels(block.covariance, self.channels)[0] if self.channels else []
        if not kept:
            return output
        if len(kept) < self.recipe.least_channels:
            warn(f"parts of {self.source.name} have one usable channel, and are left as they are")
            output[sounding] = live[kept[0]]
        elif live.shape[1] < self.recipe.least_seconds(len(kept)) * fs:
            output[sounding] = live[kept[0]]
        else:
            noise = None if self.noise is None else self.noise[kept]
            chosen = live if kept == list(range(len(live))) else live[kept]
            output[sounding] = self.recipe.apply(chosen, fs, noise)
        return output


def survey(source: Source, options: Options) -> Treatment:
    """Read the recording once to choose its channels and filter, or to refuse it."""
    reference = require_integer(
        "reference_channel", options.reference_channel, 0, source.channels - 1
    )
    order = [reference, *(m for m in range(source.channels) if m != reference)]
    blind = options.t60 is None and options.method != "cdr"
    covariance, longest_s, t60s = _measure(source, order, estimate=blind)
    t60 = options.t60 or statistics.median(t60s or [SHORTEST_S])
    recipe = make_recipe(options, t60)
    silent = not covariance.any()
    channels, reasons = ([], []) if silent else usable_channels(covariance, order)
    if (source.channels if silent else len(channels)) < recipe.least_channels:
        cause = f"is mono in effect ({'; '.join(reasons)})" if reasons else "is mono"
        raise InputError(
            f"{source.name} {cause}, and {options.method.upper()} needs two microphones. "
            "Use --method wpe (method='wpe' in Python), or give every microphone's file"
        )
    if silent:
        return Treatment(source, recipe, [], None, "silent")
    if longest_s < (least_s := recipe.least_seconds(len(channels))):
        raise InputError(
            f"{source.name} has {longest_s:.2f} s of sound, and {options.method.upper()} needs at "
            f"least {least_s:.2f} s for {len(channels)} channel(s). Give a longer recording"
        )
    if reasons:
        warn(f"dropped from {source.name}: {'; '.join(reasons)}")
    summary = f"{len(channels)} channel(s), {recipe.describe(len(channels), longest_s)}"
    if options.method != "cdr":
        summary += f" for {'an estimated' if blind else 'the given'} T60 of {t60:.2f} s"
    return Treatment(source, recipe, channels, _noise_sample(options.noise, source), summary)


def _measure(
    source: Source, order: list[int], *, estimate: bool
) -> tuple[Real, float, list[float]]:
    """The channels' covariance, the most seconds of sound in a block, and some blocks' T60."""
    every = -(-len(source.bounds) // _BLOCKS_FOR_T60)
    covariance = np.zeros((source.channels, source.channels))
    longest, t60s = 0, list[float]()
    for index, block in enumerate(source.blocks()):
        live, own = block.live, block.covariance
        covariance += own
        longest = max(longest, live.shape[1])
        if estimate and own.any() and len(t60s) * every <= index:
            t60s.append(estimate_t60(live[usable_channels(own, order)[0][:2]], source.fs))
    return covariance, longest / source.fs, t60s


def _noise_sample(noise: Real | None, source: Source) -> Real | None:
    if noise is None:
        return None
    if len(noise) not in (1, source.channels):
        raise InputError(
            f"the noise sample has {len(noise)} channels, and {source.name} has "
            f"{source.channels}. Give a sample with as many, or with one"
        )
    if noise.shape[1] < _SHORTEST_NOISE_S * source.fs:
        raise InputError(f"the noise sample is too short: give at least {_SHORTEST_NOISE_S} s")
    live = screen(noise, source.fs).live
    sample = live if live.size else np.zeros_like(noise)
    return np.broadcast_to(sample, (source.channels, sample.shape[1]))
