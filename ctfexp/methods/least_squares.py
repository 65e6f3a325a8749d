"""Weighted least-squares prediction from delayed frames, in three compiled steps.

    y = in_lanes(spectra, band)
    sums = normal_equations(y, variance[band], counted, lags)
    subtract(y, solve(sums, ridge[band]), lags, out, band.start)

The sums of two stretches of frames add up to those of both, so a caller may keep them.

A group of bins travels through every step together, one in each lane of a vector register. It has
four, or eight in single precision, which is twice as fast but needs a ridge and a level near one.
A complex series is stored as rows that alternate between its real and imaginary parts. `size` is
the number of unknowns for one output channel: channels times taps.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ctfexp.dsp.arrays import Complex, Mask, Real
from ctfexp.dsp.compiled import for_each_slice, kernel
from ctfexp.dsp.lanes import LANES, Lanes, Rows, above, root, rows, spread_like

Lags: TypeAlias = tuple[int, int, int]
"""The count of taps, the delay of the first, and the stride between them, in hops."""
Precision: TypeAlias = type[np.float64] | type[np.float32]
_Number: TypeAlias = tuple[Lanes, Lanes]
"""A real and an imaginary part."""

# Entries of a diagonal that are summed at once: twelve sums and their operands fill the registers.
_SHIFTS = 6
_MOST_GROUPS = 8  # Of bins in a thread's share, so that the threads end together.
_CACHE_BYTES = 1 << 20  # What a core keeps close, and a share's sums should fit in.
# A pivot under this share of its regressor's energy is rounding, as with nearly equal channels, and
# would make the filter explode. That bin is solved again with a share added to its diagonal. The
# last share is far above any rounding, so no pivot is left over.
_ROUNDING, _SINGLE_ROUNDING = 1e-14, 2e-6
_REMEDIES, _SINGLE_REMEDIES = (0.0, 1e-13, 1e-11, 1e-8, 1e-3), (3e-6, 3e-5, 3e-4, 1e-2, 1.0)
_VARIANCE_FLOOR = 1e-10  # Of a bin's peak, as in nara-wpe.


def for_each_band(
    work: Callable[[slice], None],
    spectra: Complex,
    taps: int,
    threads: int,
    precision: Precision = np.float64,
) -> None:
    """Call `work` on bands of whole groups, whose frames and sums fit in the processor's cache."""
    (channels, bins, frames), lanes = spectra.shape, _lanes(precision)
    group_bytes = 16 * LANES * channels * (frames + channels * taps * (taps + 1))
    at_once = min(_MOST_GROUPS, max(1, _CACHE_BYTES // group_bytes))

    def in_bins(groups: slice) -> None:
        work(slice(lanes * groups.start, min(lanes * groups.stop, bins)))

    for_each_slice(in_bins, -(-bins // lanes), at_once, threads)


def groups_of(band: slice, precision: Precision = np.float64) -> slice:
    """Where a band of bins lies in sums and filters."""
    lanes = _lanes(precision)
    return slice(band.start // lanes, -(-band.stop // lanes))


def empty_sums(channels: int, bins: int, taps: int, precision: Precision = np.float64) -> Real:
    size, lanes = channels * taps, _lanes(precision)
    return np.zeros((-(-bins // lanes), size + channels, 2 * size, lanes), precision)


def in_lanes(spectra: Complex, band: slice, precision: Precision = np.float64) -> Real:
    """`(groups, channels, 2 frames, lanes)` from a band of `(channels, bins, frames)`."""
    return _in_lanes(spectra, band.start, band.stop, np.empty(0, precision))


def _lanes(precision: Precision) -> int:
    return 2 * LANES if precision is np.float32 else LANES


def normal_equations(y: Real, variance: Real, counted: Mask, lags: Lags) -> Real:
    """`(groups, size + channels, 2 size, lanes)`, summed over the frames that are `counted`.

    The first rows hold the lower triangle of the past's covariance, and the last ones each
    channel's correlation with the past. Frames are weighted by 1 / `variance` `(bins, frames)`,
    which is floored 100 dB below each bin's peak.
    """
    size = y.shape[1] * lags[0]
    sums = _aligned(y, len(y), size + y.shape[1], 2 * size)
    add_to(sums, 0.0, y, variance, counted, lags)
    return sums


@kernel
def add_to(sums: Real, kept: float, y: Real, variance: Real, counted: Mask, lags: Lags) -> None:
    """Add the `normal_equations` to earlier `sums`, of which the share `kept` stays."""
    groups, frames, first = len(y), len(counted), int(np.argmax(counted))
    stride, lanes = lags[2], y.shape[3]
    size = sums.shape[2] // 2
    # New sums are made along diagonals, and then added row by row, as memory is read quickest.
    added = _aligned(y, 1 if kept else 0, sums.shape[1], 2 * size)
    scratch = _aligned(y, 1, 1, 2 * frames)[0, 0]
    weights = _aligned(y, 1, 1, frames + _SHIFTS * stride)[0, 0]
    for group in range(groups):
        for lane in range(lanes):
            row, peak = variance[min(group * lanes + lane, len(variance) - 1)], 0.0
            for t in range(frames):
                peak = max(peak, row[t])
            for t in range(first, frames):
                weight = 1 / max(row[t], _VARIANCE_FLOOR * peak) if peak else 1.0
                weights[t, lane] = counted[t] * weight
        new = added[0] if kept else sums[group]
        _covariance(y[group], weights, first, lags, scratch, new)
        _correlation(y[group], weights, first, lags, scratch, new)
        total, part = rows(sums[group]), rows(new)
        for i in range(len(new) if kept else 0):
            for j in range(2 * size * i, 2 * size * i + 2 * min(i + 1, size)):
                total[j] = spread_like(total, kept) * total[j] + part[j]


@kernel
def solve(sums: Real, ridge: Real) -> Real:
    """The filters `(groups, channels, 2 size, lanes)`. `ridge` is `(bins, taps)`."""
    size, lanes = sums.shape[2] // 2, sums.shape[3]
    channels = sums.shape[1] - size
    filters = _aligned(sums, len(sums), channels, 2 * size)
    system = _aligned(sums, 1, size + channels, 2 * size)[0]
    loading = np.empty((size, lanes), sums.dtype)
    for group in range(len(sums)):
        for lane in range(lanes):
            for i in range(size):
                loading[i, lane] = ridge[min(group * lanes + lane, len(ridge) - 1), i // channels]
        _factorise_safely(sums[group], loading, system)
        for n in range(channels):
            _back_substitute(system, size, system[size + n])
            _copy(system[size + n], filters[group, n], 2 * size)
    return filters


@kernel
def _aligned(like: Real, groups: int, count: int, length: int) -> Real:
    """Zeros `(groups, count, length, lanes)` in which no row straddles two cache lines."""
    lanes = 8 * LANES // like.itemsize
    values = groups * count * length * lanes
    raw = np.zeros(values + 2 * lanes, like.dtype)
    skip = -np.int64(raw.ctypes.data) % 64 // like.itemsize
    return raw[skip : skip + values].reshape(groups, count, length, lanes)


@kernel
def _in_lanes(spectra: Complex, low: int, high: int, like: Real) -> Real:
    channels, _, frames = spectra.shape
    lanes = 8 * LANES // like.itemsize
    y = _aligned(like, -((low - high) // lanes), channels, 2 * frames)
    for group in range(len(y)):
        for m in range(channels):
            series = y[group, m]
            for lane in range(lanes):  # The last bin fills the lanes that are left over.
                row = spectra[m, min(low + group * lanes + lane, high - 1)]
                for t in range(frames):
                    series[2 * t, lane], series[2 * t + 1, lane] = row[t].real, row[t].imag
    return y


@kernel
def _copy(source: Real, target: Real, count: int) -> None:
    old, new = rows(source), rows(target)
    for j in range(count):
        new[j] = old[j]


@kernel
def _factorise_safely(sums: Real, loading: Real, system: Real) -> None:
    """Try again with more on the diagonal, in the lanes that fail."""
    size, lanes = loading.shape
    is_double = lanes == LANES
    rounding = _ROUNDING if is_double else _SINGLE_ROUNDING
    added, failures = np.zeros(lanes, sums.dtype), np.ones(lanes, sums.dtype)
    for remedy in _REMEDIES if is_double else _SINGLE_REMEDIES:
        for lane in range(lanes):
            added[lane] = remedy if failures[lane] else added[lane]
        for i in range(len(sums)):
            _copy(sums[i], system[i], 2 * min(i + 1, size))
        rows(failures)[0] = _factorise(system, size, rows(loading), rows(added)[0], rounding)
        if not failures.any():
            break


@kernel
def _covariance(
    y: Real, weights: Real, first: int, lags: Lags, products: Real, system: Real
) -> None:
    """The lower triangle of sum_t w[t] y~[t] y~[t]', in which no frame before the `first` counts.

    Down a diagonal the products of two delayed channels are the same and only the real weights
    shift, which halves the arithmetic of a complex matrix product.
    """
    channels, frames = len(y), y.shape[1] // 2
    taps, delay, stride = lags
    p, w, matrix, width = rows(products), rows(weights), rows(system), system.shape[1]
    for apart in range(taps):
        lag = apart * stride
        for m in range(channels):
            for n in range(channels if apart else m + 1):
                a, b = rows(y[m]), rows(y[n])
                for u in range(max(0, first - delay - (taps - 1) * stride), frames - delay - lag):
                    ar, ai, br, bi = a[2 * u], a[2 * u + 1], b[2 * (u + lag)], b[2 * (u + lag) + 1]
                    p[2 * u], p[2 * u + 1] = ar * br + ai * bi, ai * br - ar * bi
                for tap in range(0, taps - apart, _SHIFTS):
                    shift, wanted = delay + lag + tap * stride, min(_SHIFTS, taps - apart - tap)
                    at = ((tap + apart) * channels + m) * width + 2 * (tap * channels + n)
                    step = channels * (width + 2)
                    span = max(0, first - shift - (wanted - 1) * stride), frames - shift
                    _shifted_sums(p, w, span, shift, stride, matrix, at, step, wanted)


@kernel
def _shifted_sums(
    p: Rows,
    w: Rows,
    span: tuple[int, int],
    shift: int,
    stride: int,
    out: Rows,
    at: int,
    step: int,
    wanted: int,
) -> None:
    """out[at + j step] = sum_u p[u] w[u + shift + j stride], for the first `wanted` j."""
    r0 = i0 = r1 = i1 = r2 = i2 = r3 = i3 = r4 = i4 = r5 = i5 = spread_like(p, 0.0)
    if wanted <= _SHIFTS // 2:
        for u in range(*span):
            re, im, t = p[2 * u], p[2 * u + 1], u + shift
            r0, i0 = r0 + re * w[t], i0 + im * w[t]
            r1, i1 = r1 + re * w[t + stride], i1 + im * w[t + stride]
            r2, i2 = r2 + re * w[t + 2 * stride], i2 + im * w[t + 2 * stride]
    else:
        for u in range(*span):
            re, im, t = p[2 * u], p[2 * u + 1], u + shift
            r0, i0 = r0 + re * w[t], i0 + im * w[t]
            r1, i1 = r1 + re * w[t + stride], i1 + im * w[t + stride]
            r2, i2 = r2 + re * w[t + 2 * stride], i2 + im * w[t + 2 * stride]
            r3, i3 = r3 + re * w[t + 3 * stride], i3 + im * w[t + 3 * stride]
            r4, i4 = r4 + re * w[t + 4 * stride], i4 + im * w[t + 4 * stride]
            r5, i5 = r5 + re * w[t + 5 * stride], i5 + im * w[t + 5 * stride]
    sums = (r0, i0, r1, i1, r2, i2, r3, i3, r4, i4, r5, i5)
    for j in range(wanted):
        out[at + j * step], out[at + j * step + 1] = sums[2 * j], sums[2 * j + 1]


@kernel
def _correlation(
    y: Real, weights: Real, first: int, lags: Lags, weighted: Real, system: Real
) -> None:
    """The rows sum_t w[t] y[t] y~[t]', below the covariance."""
    channels, frames = len(y), y.shape[1] // 2
    taps, delay, stride = lags
    v, w = rows(weighted), rows(weights)
    for n in range(channels):
        now, out = rows(y[n]), rows(system[channels * taps + n])
        for t in range(first, frames):
            v[2 * t], v[2 * t + 1] = w[t] * now[2 * t], w[t] * now[2 * t + 1]
        for i in range(channels * taps):
            lag = min(delay + i // channels * stride, frames)
            start = max(first, lag)
            past = rows(y[i % channels, 2 * (start - lag) :])
            out[2 * i], out[2 * i + 1] = _dot(v, 2 * start, past, frames - start)


@kernel
def _dot(a: Rows, start: int, b: Rows, count: int) -> _Number:
    """sum_k a[k] conj(b[k]), with `a` read from row `start`. Eight sums hide the adder's delay."""
    rr = ii = ir = ri = rr2 = ii2 = ir2 = ri2 = spread_like(a, 0.0)
    for k in range(0, 2 * count - 2, 4):
        ar, ai, br, bi = a[start + k], a[start + k + 1], b[k], b[k + 1]
        rr, ii, ir, ri = rr + ar * br, ii + ai * bi, ir + ai * br, ri + ar * bi
        ar, ai, br, bi = a[start + k + 2], a[start + k + 3], b[k + 2], b[k + 3]
        rr2, ii2, ir2, ri2 = rr2 + ar * br, ii2 + ai * bi, ir2 + ai * br, ri2 + ar * bi
    if count % 2:
        k = 2 * count - 2
        ar, ai, br, bi = a[start + k], a[start + k + 1], b[k], b[k + 1]
        rr, ii, ir, ri = rr + ar * br, ii + ai * bi, ir + ai * br, ri + ar * bi
    return (rr + rr2) + (ii + ii2), (ir + ir2) - (ri + ri2)


@kernel
def _factorise(system: Real, size: int, loading: Rows, added: Lanes, rounding: float) -> Lanes:
    """Cholesky's factor in place, with the inverse of each pivot's root on its diagonal.

    The rows below `size` come out forward-substituted. A silent column gets a zero there.
    Returns the count of other columns whose pivot is lost in rounding.
    """
    one, zero = spread_like(loading, 1.0), spread_like(loading, 0.0)
    failures = zero
    done = 0
    for i in range(len(system)):
        if i % 4 == 0:
            done = min(i, size) if i + 4 <= len(system) else 0
            _substitute_four(system, i, done)
        row = rows(system[i])
        for j in range(done, min(i, size)):
            earlier = rows(system[j])
            re, im = _dot(row, 0, earlier, j)
            row[2 * j] = (row[2 * j] - re) * earlier[2 * j]
            row[2 * j + 1] = (row[2 * j + 1] - im) * earlier[2 * j]
        if i < size:
            energy = row[2 * i] * (one + added) + loading[i]
            pivot = energy - _dot(row, 0, row, i)[0]
            usable = above(pivot, spread_like(loading, rounding) * energy)
            row[2 * i] = usable / root(usable * pivot + (one - usable))
            failures += above(energy, zero) * (one - usable)
    return failures


@kernel
def _substitute_four(system: Real, first: int, columns: int) -> None:
    """The factor's first `columns` in four rows at once, so that the rows above are read once."""
    matrix, width = rows(system), system.shape[1]
    a, b, c, d = first * width, (first + 1) * width, (first + 2) * width, (first + 3) * width
    zero = spread_like(matrix, 0.0)
    for j in range(columns):
        earlier = rows(system[j])
        sa = sb = sc = sd = (zero, zero)
        for k in range(0, 2 * j, 2):
            re, im = earlier[k], zero - earlier[k + 1]
            sa, sb = _plus(sa, matrix, a + k, re, im), _plus(sb, matrix, b + k, re, im)
            sc, sd = _plus(sc, matrix, c + k, re, im), _plus(sd, matrix, d + k, re, im)
        for start, summed in ((a, sa), (b, sb), (c, sc), (d, sd)):
            at = start + 2 * j
            matrix[at] = (matrix[at] - summed[0]) * earlier[2 * j]
            matrix[at + 1] = (matrix[at + 1] - summed[1]) * earlier[2 * j]


@kernel
def _plus(summed: _Number, series: Rows, at: int, re: Lanes, im: Lanes) -> _Number:
    """A sum, and the product of the number in the rows from `at` with re + i im."""
    a, b = series[at], series[at + 1]
    return summed[0] + a * re - b * im, summed[1] + b * re + a * im


@kernel
def _back_substitute(system: Real, size: int, side: Real) -> None:
    """Solve g L = side in place."""
    g = rows(side)
    for i in range(size - 1, -1, -1):
        row = rows(system[i])
        re, im = g[2 * i] * row[2 * i], g[2 * i + 1] * row[2 * i]
        g[2 * i], g[2 * i + 1] = re, im
        for j in range(i):
            g[2 * j] = g[2 * j] - re * row[2 * j] + im * row[2 * j + 1]
            g[2 * j + 1] = g[2 * j + 1] - re * row[2 * j + 1] - im * row[2 * j]


@kernel
def subtract(y: Real, filters: Real, lags: Lags, out: Complex, low: int) -> None:
    """z = y[n] - sum_i filters[n, i] y~[i], in `out` `(channels, bins, frames)` from bin `low`."""
    channels, bins, frames = out.shape
    (taps, delay, stride), lanes = lags, y.shape[3]
    # Zeros on both sides spare the prediction any test of where the frames end.
    reach = delay + (taps - 1) * stride
    width = 2 * (reach + frames + 3)
    padded, left = _aligned(y, 1, channels, width)[0], _aligned(y, 1, 1, width)[0, 0]
    for group in range(len(y)):
        for m in range(channels):
            _copy(y[group, m], padded[m, 2 * reach :], 2 * frames)
        for n in range(channels):
            _predict(padded, rows(filters[group, n]), lags, frames, rows(left))
            now, z = rows(y[group, n]), rows(left)
            for k in range(2 * frames):
                z[k] = now[k] - z[k]
            first = low + group * lanes
            for lane in range(min(lanes, bins - first)):
                row = out[n, first + lane]
                for t in range(frames):
                    row[t] = complex(left[2 * t, lane], left[2 * t + 1, lane])


@kernel
def _predict(padded: Real, g: Rows, lags: Lags, frames: int, out: Rows) -> None:
    """out[t] = sum_i g[i] y~[i, t]. Four frames at a time stay in the registers."""
    channels, width, past = len(padded), padded.shape[1], rows(padded)
    (taps, _, stride), zero = lags, spread_like(past, 0.0)
    for t in range(0, frames, 4):
        s0 = s1 = s2 = s3 = (zero, zero)
        for m in range(channels):
            for tap in range(taps):
                i = 2 * (tap * channels + m)
                re, im, at = g[i], g[i + 1], m * width + 2 * (t + (taps - 1 - tap) * stride)
                s0, s1 = _plus(s0, past, at, re, im), _plus(s1, past, at + 2, re, im)
                s2, s3 = _plus(s2, past, at + 4, re, im), _plus(s3, past, at + 6, re, im)
        for k, part in enumerate((*s0, *s1, *s2, *s3)):
            out[2 * t + k] = part
