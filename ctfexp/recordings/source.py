"""A recording as overlapping blocks, which join without a seam.

Each is screened for what the methods must not see: silence, clicks, offsets, and dead or
duplicated channels.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ctfexp.dsp.arrays import Mask, Real, ratio
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.stft import frame_length, stft

_SILENCE_S = 0.02
# Of the level. A flat run is silence if it is within the first, or is dither within the second.
_SILENCE_RANGE, _DITHER_RANGE, _DITHER_STEPS = 1e-5, 2e-4, 8
# The level is the peak that this much of a block reaches, so no click or bang sets it.
_SUSTAINED_S = 0.3
_OUTLIER = 10
_CLICK_S = 0.001
_GAP_S, _TRACE = 0.05, 1e-3
_DEAD_POWER = 1e-4
_TWIN_RESIDUAL = 1e-4
_COPY_FRAME_MS, _COPY_EXCERPT_S = 32, 4
_COPY_EDGES_HZ = (250, 500, 1000, 2000, 3000, 4000)
_CODING_NOISE = 10**-1.2  # Of a band's power: two microphones differ by more.

BLOCK_S = 10
OVERLAP_S = 1


@dataclass(frozen=True)
class Screened:
    live: Real
    """The sounding samples of a block, without their offset."""
    sounding: Mask | slice
    """Where they were."""
    covariance: Real
    """Of the samples' differences, which ignores offsets and low-frequency likeness."""
    samples: int
    bangs: Real | None = None
    """Where a block has sounds far above its speech: those, which no method sees, and zeros."""
    clicks: int = 0
    """How many such sounds were too short to be anything but faults, and were bridged."""


def screen(x: Real, fs: int) -> Screened:
    """Silence would pass for a noise floor of zero, and WPE would weight it above all else. A
    click would count for more than all the speech."""
    mask, shortest = np.ones(x.shape[1], bool), round(_SILENCE_S * fs)
    starts = np.arange(0, x.shape[1], shortest)
    ranges = np.maximum.reduceat(x, starts, axis=1) - np.minimum.reduceat(x, starts, axis=1)
    swings = ranges.max(axis=0) / 2
    moving = np.sort(swings[swings > _SILENCE_RANGE * swings.max()])
    sustained = min(round(_SUSTAINED_S / _SILENCE_S), 1 + len(moving) // 2)
    level = moving[-sustained] if moving.size else 0
    bangs, clicks = None, 0
    if swings.max() > _OUTLIER * level:
        x, bangs, clicks = _without_outliers(x, fs, level, mask)
    _clear_flat_runs(x, _DITHER_RANGE * min(swings.max(), _OUTLIER * level), shortest, mask)
    sounding = slice(None) if mask.all() else mask
    live = np.ascontiguousarray(x[:, sounding])
    if live.size:
        live = live - live.mean(axis=1, keepdims=True)
    slopes = np.diff(live)
    return Screened(live, sounding, slopes @ slopes.T, x.shape[1], bangs, clicks)


def _without_outliers(x: Real, fs: int, level: float, sounding: Mask) -> tuple[Real, Real, int]:
    """Bridge clicks, and take longer outliers out of `sounding`."""
    centred = x - np.median(x, axis=1, keepdims=True)
    height = np.abs(centred).max(axis=0)
    loud = np.flatnonzero(height > 3 * level)
    x, bangs, clicks = x.copy(), np.zeros_like(x), 0
    for event in np.split(loud, 1 + np.flatnonzero(np.diff(loud) > _SILENCE_S * fs)):
        if not event.size or height[event].max() <= _OUTLIER * level:
            continue
        part = slice(event[0], event[-1] + 1)
        if len(event) <= _CLICK_S * fs:
            before = x[:, max(0, event[0] - 1), None] if event[0] else x[:, :1] - centred[:, :1]
            x[:, event] = np.where(np.abs(centred[:, event]) > 3 * level, before, x[:, event])
            clicks += 1
        else:
            bangs[:, part], sounding[part] = centred[:, part], False
    return x, bangs, clicks


def present(live: Real, fs: int) -> Mask | None:
    """Where each channel is not stuck at one value, or None if all are so throughout."""
    mask = np.ones(live.shape, bool)
    for row, out in zip(live, mask, strict=True):
        _clear_flat_runs(row[None], 0.0, round(_GAP_S * fs), out)
    if not mask.all():
        # A lossy codec leaves traces in a silence. Beside those, a channel lacks nothing.
        sounding = np.abs(np.diff(live, prepend=live[:, :1])).max(axis=0)
        sounding = sounding > _TRACE * np.sqrt(np.mean(sounding**2))
        for out in mask:
            gaps = np.flatnonzero(np.diff(out, prepend=True, append=True)).reshape(-1, 2)
            for start, stop in gaps:
                out[start:stop] = sounding[start:stop].sum() < _GAP_S * fs / 2
    return None if mask.all() else mask


@kernel
def _clear_flat_runs(x: Real, tolerance: float, shortest: int, sounding: Mask) -> None:
    """Any run of `shortest` samples holds one of the probes, and is grown from there."""
    samples = x.shape[1]
    probe = 0
    while probe < samples:
        start, stop = probe, probe + 1
        while start > 0 and sounding[start - 1] and _within(x, start - 1, probe, tolerance):
            start -= 1
        while stop < samples and _within(x, stop, probe, tolerance):
            stop += 1
        if stop - start >= min(shortest, samples) and _is_void(x[:, start:stop], tolerance):
            sounding[start:stop] = False
        probe = max(stop, probe + shortest // 2)


@kernel
def _is_void(run: Real, tolerance: float) -> bool:
    """Whether a flat run holds only rounding or dither, and not very quiet sound."""
    for row in run:
        low, high, step = row[0], row[0], np.inf
        for n in range(1, len(row)):
            low, high = min(low, row[n]), max(high, row[n])
            if row[n] != row[n - 1]:
                step = min(step, abs(row[n] - row[n - 1]))
        if high - low > max(tolerance * _SILENCE_RANGE / _DITHER_RANGE, _DITHER_STEPS * step):
            return False
    return True


@kernel
def _within(x: Real, n: int, probe: int, tolerance: float) -> bool:
    for m in range(len(x)):  # noqa: SIM110 (numba has no generators here)
        if abs(x[m, n] - x[m, probe]) > tolerance:
            return False
    return True


def usable_channels(covariance: Real, order: list[int]) -> tuple[list[int], list[str]]:
    """The channels of `order` that add something, and why each other one does not.

    Dead means 40 dB below the loudest. Messages count channels from one.
    """
    power = np.diag(covariance)
    kept: list[int] = []
    reasons = []
    for m in order:
        twin = twin_of(covariance, m, kept)
        if power[m] <= _DEAD_POWER * power[order].max():
            reasons.append(f"channel {m + 1} is dead")
        elif twin is not None:
            reasons.append(f"channel {m + 1} duplicates channel {twin + 1}")
        else:
            kept.append(m)
    return kept, reasons


def twin_of(covariance: Real, m: int, others: list[int]) -> int | None:
    """The first of `others` of which channel m is a scaled copy."""
    power = np.diag(covariance)
    is_twin = covariance[m] ** 2 > (1 - _TWIN_RESIDUAL) * power[m] * power
    return next((n for n in others if is_twin[n]), None)


def coded_copies(x: Real, fs: int, channels: list[int]) -> set[tuple[int, int]]:
    """Pairs of a channel and the earlier one that it copies, as mono that was panned and coded.

    A copy is the other channel times one gain in every band and at most times. Two microphones a
    centimetre apart already differ by more than that at 3 kHz.
    """
    found = set()
    middle, reach = x.shape[1] // 2, _COPY_EXCERPT_S * fs // 2
    excerpt = x[:, max(0, middle - reach) : middle + reach]
    slopes = np.diff(excerpt[:, :: max(1, fs // 8000)])
    products = slopes @ slopes.T
    for n, m in itertools.combinations(channels, 2):
        if products[m, n] ** 2 > 0.6 * products[m, m] * products[n, n]:
            gain = excerpt[m] @ excerpt[n] / (excerpt[n] @ excerpt[n])
            pair = np.array([excerpt[m] - gain * excerpt[n], excerpt[m]])
            power = np.abs(stft(pair, frame_length(fs, _COPY_FRAME_MS))) ** 2
            edges = [f * _COPY_FRAME_MS // 1000 for f in _COPY_EDGES_HZ if f <= fs / 2]
            residual, whole = np.add.reduceat(power, edges, axis=1)[:, :-1]
            if np.median(ratio(residual, whole), axis=1).max() < _CODING_NOISE:
                found.add((m, n))
    return found


@dataclass(frozen=True)
class Source:
    """A recording that can be read from its start more than once."""

    name: str
    fs: int
    channels: int
    samples: int
    chunks: Callable[[], Iterable[Real]]
    block_s: int = BLOCK_S

    @cached_property
    def bounds(self) -> list[tuple[int, int]]:
        return block_bounds(self.samples, self.fs, block_s=self.block_s)

    def blocks(self) -> Iterable[Screened]:
        """A lone block is kept for the second pass; more are read again, to bound memory."""
        return self._lone_block if len(self.bounds) == 1 else self._read()

    @cached_property
    def _lone_block(self) -> list[Screened]:
        return list(self._read())

    def _read(self) -> Iterator[Screened]:
        return (screen(block, self.fs) for block in split(self.chunks(), self.bounds))


def block_bounds(samples: int, fs: int, *, block_s: int = BLOCK_S) -> list[tuple[int, int]]:
    """Start and stop of equal blocks of at most `block_s` that overlap by 1 s."""
    overlap = OVERLAP_S * fs
    count = max(1, math.ceil((samples - overlap) / (block_s * fs - overlap)))
    starts = [i * (samples - overlap) // count for i in range(count + 1)]
    return [(starts[i], starts[i + 1] + overlap) for i in range(count)]


def split(chunks: Iterable[Real], bounds: list[tuple[int, int]]) -> Iterator[Real]:
    """Regroup consecutive chunks `(channels, samples)` into the blocks."""
    source = iter(chunks)
    held, offset = next(source), 0
    for start, stop in bounds:
        parts, offset = [held[:, start - offset :]], start
        while sum(part.shape[1] for part in parts) < stop - start:
            parts.append(next(source))
        held = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
        yield np.ascontiguousarray(held[:, : stop - start])
    for _ in source:  # A reader reports a short file only at its end.
        pass


def join(blocks: Iterable[Real], count: int, fs: int) -> Iterator[Real]:
    """Cross-fade `count` blocks `(..., samples)`, in place, into consecutive pieces.

    A block does not know what rang into its start, so the first half of an overlap is taken
    from the block before. The fade is linear, as both sides carry the microphone's phase.
    """
    overlap = OVERLAP_S * fs
    tail = None
    for index, block in enumerate(blocks):
        if tail is not None:
            fade_in = np.clip(np.linspace(-1, 1, overlap), 0, 1)
            block[..., :overlap] = tail + fade_in * (block[..., :overlap] - tail)
        tail = block[..., -overlap:]
        yield block if index == count - 1 else block[..., :-overlap]


def shifted(chunks: Iterable[Real], samples: int, lags: dict[int, int]) -> Iterator[Real]:
    """`samples` in which each row of `lags` comes that much earlier. Other rows are zero."""
    # Every row is a queue: one that is early starts with zeros, and one that is late drops some.
    queues: dict[int, Real] = {m: np.zeros(max(0, -lag)) for m, lag in lags.items()}
    surplus = {m: max(0, lag) for m, lag in lags.items()}
    rows = 0
    for chunk in chunks:
        rows = len(chunk)
        for m in lags:
            queues[m] = np.concatenate([queues[m], chunk[m, surplus[m] :]])
            surplus[m] = max(0, surplus[m] - chunk.shape[1])
        if ready := min(samples, *map(len, queues.values())):
            yield _take(queues, rows, ready)
            samples -= ready
    if samples:
        yield _take(queues, rows, samples)


def _take(queues: dict[int, Real], rows: int, count: int) -> Real:
    out = np.zeros((rows, count))
    for m, queue in queues.items():
        out[m, : len(queue)], queues[m] = queue[:count], queue[count:]
    return out
