"""One WPE iteration: weighted least-squares prediction from delayed frames, compiled.

Four bins travel through every step together, one in each lane of a vector register. A complex
series is stored as rows that alternate between its real and imaginary parts.
"""

import numpy as np

from ctfexp.dsp.arrays import Complex, Mask, Real
from ctfexp.dsp.jit import kernel
from ctfexp.dsp.lanes import LANES, Lanes, Rows, above, root, rows, spread
from ctfexp.dsp.threads import for_each_slice

# Entries of a diagonal that are summed at once: twelve sums and their operands fill the registers.
_SHIFTS = 6
_GROUPS_AT_ONCE = 8
# A pivot under this share of its regressor's energy is rounding, as with nearly equal channels, and
# would make the filter explode. That bin is solved again with a share added to its diagonal. The
# last share is far above any rounding, so no pivot is left over.
_ROUNDING = 1e-14
_REMEDIES = (0.0, 1e-13, 1e-11, 1e-8, 1e-3)
_VARIANCE_FLOOR = 1e-10


def prediction_error(
    spectra: Complex,
    variance: Real,
    *,
    taps: int,
    delay: int,
    stride: int = 1,
    ridge: Real | None = None,
    threads: int = 1,
    out: Complex | None = None,
) -> Complex:
    """What is left of `(channels, bins, frames)` once its past has predicted what it can.

    In each bin, with y~[t] the frames t - delay - k stride of all channels for k < taps,

        z[t] = y[t] - G' y~[t],   G = argmin sum_t |z[t]|^2 / variance[t] + sum_k ridge[k] |G_k|^2.

    `variance` is `(bins, frames)`, and is floored 100 dB below each bin's peak. `ridge` is
    `(taps,)`, and zero by default. Silent regressors get no weight; dependent ones share it.
    """
    return _prediction_error(spectra, variance, taps, delay, stride, ridge, threads, out)


def _new_sums(channels: int, bins: int, taps: int) -> Real:
    """Room for the normal equations of the lowest `bins`, in the kernels' layout."""
    size = channels * taps
    return np.zeros((-(-bins // LANES), size + channels, 2 * size, LANES))


def _prediction_error(
    spectra: Complex,
    variance: Real,
    taps: int,
    delay: int,
    stride: int,
    ridge: Real | None,
    threads: int,
    out: Complex | None,
    *,
    counted: Mask | None = None,
    sums: Real | None = None,
    keep: float = -1.0,
) -> Complex:
    """`prediction_error`, fitted to the frames `counted` and to the `sums` of earlier frames.

    With `keep` of zero or more, the sums become that share of the old and the new together.
    """
    spectra = np.ascontiguousarray(spectra, np.complex128)
    variance = np.ascontiguousarray(variance, np.float64)
    loading = np.repeat(np.zeros(taps) if ridge is None else np.asarray(ridge, float), len(spectra))
    result = np.empty_like(spectra) if out is None else out
    shares = np.ones(spectra.shape[2]) if counted is None else counted.astype(float)
    earlier = _new_sums(1, 0, 1) if sums is None else sums

    def predict(part: slice) -> None:
        shape = taps, delay, stride
        _predict(
            spectra, variance, shares, part.start, part.stop, shape, loading, earlier, keep, result
        )

    for_each_slice(predict, -(-spectra.shape[1] // LANES), _GROUPS_AT_ONCE, threads)
    return result


@kernel
def _predict(
    spectra: Complex,
    variance: Real,
    shares: Real,
    first: int,
    last: int,
    shape: tuple[int, int, int],
    loading: Real,
    earlier: Real,
    keep: float,
    out: Complex,
) -> None:
    channels, bins, frames = spectra.shape
    taps, delay, stride = shape
    size = channels * taps
    y = _aligned(channels, 2 * frames)
    scratch = _aligned(1, 2 * frames)[0]
    weights = _aligned(1, frames + _SHIFTS * stride)[0]
    # The right-hand sides follow the covariance as further rows.
    sums, system = _aligned(size + channels, 2 * size), _aligned(size + channels, 2 * size)
    new = sums.reshape(-1)
    for group in range(first, last):
        start = group * LANES
        _load(spectra, variance, shares, start, y, weights)
        _covariance(y, weights, taps, delay, stride, scratch, sums)
        _correlation(y, weights, taps, delay, stride, scratch, sums)
        if group < len(earlier):
            old = earlier[group].reshape(-1)
            for i in range(len(old)):
                new[i] += old[i]
                old[i] = old[i] if keep < 0 else keep * new[i]
        _solve(sums, np.ones(LANES), loading, system)
        for n in range(channels):
            _subtract(y, n, system[size + n], taps, delay, stride, scratch)
            for lane in range(min(LANES, bins - start)):
                row = out[n, start + lane]
                for t in range(frames):
                    row[t] = complex(scratch[2 * t, lane], scratch[2 * t + 1, lane])


@kernel
def _learn(
    spectra: Complex,
    variance: Real,
    shares: Real,
    delay: int,
    loading: Real,
    caution: Real,
    keep: float,
    sums: Real,
    filters: Real,
) -> None:
    """Add frames to `keep` of the `sums`, and solve for `filters` `(groups, channels, 2 size, 4)`.

    `caution` is each bin's factor on the ridge `loading`.
    """
    channels, bins, frames = spectra.shape
    size = len(loading)
    y, scratch = _aligned(channels, 2 * frames), _aligned(1, 2 * frames)[0]
    weights, scale = _aligned(1, frames + _SHIFTS)[0], np.empty(LANES)
    new, system = _aligned(size + channels, 2 * size), _aligned(size + channels, 2 * size)
    for group in range(len(sums)):
        _load(spectra, variance, shares, group * LANES, y, weights)
        _covariance(y, weights, size // channels, delay, 1, scratch, new)
        _correlation(y, weights, size // channels, delay, 1, scratch, new)
        for i in range(size + channels):
            old, added = rows(sums[group, i]), rows(new[i])
            for j in range(2 * min(i + 1, size)):
                old[j] = spread(keep) * old[j] + added[j]
        for lane in range(LANES):
            scale[lane] = 1 / caution[min(group * LANES + lane, bins - 1)]
        _solve(sums[group], scale, loading, system)
        for n in range(channels):
            solved, kept = rows(system[size + n]), rows(filters[group, n])
            for j in range(2 * size):
                kept[j] = solved[j]


@kernel
def _solve(sums: Real, scale: Real, loading: Real, system: Real) -> None:
    """Each channel's filter, as the last rows of `system`. `sums` count `scale` times."""
    size, factor = len(loading), rows(scale)[0]
    added, failures = np.zeros(LANES), np.ones(LANES)
    for remedy in _REMEDIES:
        for lane in range(LANES):
            added[lane] = remedy if failures[lane] else added[lane]
        for i in range(len(sums)):
            source, target = rows(sums[i]), rows(system[i])
            for j in range(2 * min(i + 1, size)):
                target[j] = factor * source[j]
        rows(failures)[0] = _factorise(system, size, loading, rows(added)[0])
        if not failures.any():
            break
    for n in range(size, len(system)):
        _back_substitute(system, size, system[n])


@kernel
def _aligned(count: int, length: int) -> Real:
    """Zeros `(count, length, lanes)` in which no row straddles two cache lines."""
    raw = np.zeros(count * length * LANES + 8)
    skip = (8 - np.int64(raw.ctypes.data) // 8 % 8) % 8
    return raw[skip : skip + count * length * LANES].reshape(count, length, LANES)


@kernel
def _load(
    spectra: Complex, variance: Real, shares: Real, start: int, y: Real, weights: Real
) -> None:
    channels, bins, frames = spectra.shape
    for lane in range(LANES):
        k = min(start + lane, bins - 1)
        peak = variance[k].max()
        for t in range(frames):
            weight = 1 / max(variance[k, t], _VARIANCE_FLOOR * peak) if peak else 1.0
            weights[t, lane] = shares[t] * weight
        for m in range(channels):
            for t in range(frames):
                y[m, 2 * t, lane] = spectra[m, k, t].real
                y[m, 2 * t + 1, lane] = spectra[m, k, t].imag


@kernel
def _covariance(
    y: Real, weights: Real, taps: int, delay: int, stride: int, products: Real, system: Real
) -> None:
    """The lower triangle of sum_t w[t] y~[t] y~[t]'.

    Down a diagonal the products of two delayed channels are the same and only the real weights
    shift, which halves the arithmetic of a complex matrix product.
    """
    channels, frames = len(y), y.shape[1] // 2
    p, w, matrix, width = rows(products), rows(weights), rows(system), system.shape[1]
    for apart in range(taps):
        lag = apart * stride
        for m in range(channels):
            for n in range(channels if apart else m + 1):
                a, b = rows(y[m]), rows(y[n])
                for u in range(frames - delay - lag):
                    ar, ai, br, bi = a[2 * u], a[2 * u + 1], b[2 * (u + lag)], b[2 * (u + lag) + 1]
                    p[2 * u], p[2 * u + 1] = ar * br + ai * bi, ai * br - ar * bi
                for tap in range(0, taps - apart, _SHIFTS):
                    shift, wanted = delay + lag + tap * stride, min(_SHIFTS, taps - apart - tap)
                    at = ((tap + apart) * channels + m) * width + 2 * (tap * channels + n)
                    step = channels * (width + 2)
                    _shifted_sums(p, w, frames - shift, shift, stride, matrix, at, step, wanted)


@kernel
def _shifted_sums(
    p: Rows,
    w: Rows,
    count: int,
    shift: int,
    stride: int,
    out: Rows,
    at: int,
    step: int,
    wanted: int,
) -> None:
    """out[at + j step] = sum_u p[u] w[u + shift + j stride], for the first `wanted` j."""
    r0 = i0 = r1 = i1 = r2 = i2 = r3 = i3 = r4 = i4 = r5 = i5 = spread(0.0)
    if wanted <= _SHIFTS // 2:
        for u in range(count):
            re, im, t = p[2 * u], p[2 * u + 1], u + shift
            r0, i0 = r0 + re * w[t], i0 + im * w[t]
            r1, i1 = r1 + re * w[t + stride], i1 + im * w[t + stride]
            r2, i2 = r2 + re * w[t + 2 * stride], i2 + im * w[t + 2 * stride]
    else:
        for u in range(count):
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
    y: Real, weights: Real, taps: int, delay: int, stride: int, weighted: Real, system: Real
) -> None:
    """The rows sum_t w[t] y[t] y~[t]', below the covariance."""
    channels, frames = len(y), y.shape[1] // 2
    v, w = rows(weighted), rows(weights)
    for n in range(channels):
        now, out = rows(y[n]), rows(system[channels * taps + n])
        for t in range(frames):
            v[2 * t], v[2 * t + 1] = w[t] * now[2 * t], w[t] * now[2 * t + 1]
        for i in range(channels * taps):
            lag = min(delay + i // channels * stride, frames)
            out[2 * i], out[2 * i + 1] = _dot(v, 2 * lag, rows(y[i % channels]), frames - lag)


@kernel
def _dot(a: Rows, start: int, b: Rows, count: int) -> tuple[Lanes, Lanes]:
    """sum_k a[k] conj(b[k]), with `a` read from row `start`. Eight sums hide the adder's delay."""
    rr = ii = ir = ri = rr2 = ii2 = ir2 = ri2 = spread(0.0)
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
def _factorise(system: Real, size: int, loading: Real, added: Lanes) -> Lanes:
    """Cholesky's factor in place, with the inverse of each pivot's root on its diagonal.

    The rows below `size` come out forward-substituted. A silent column gets a zero there.
    Returns the count of other columns whose pivot is lost in rounding.
    """
    one, zero = spread(1.0), spread(0.0)
    failures = zero
    for i in range(len(system)):
        row = rows(system[i])
        for j in range(min(i, size)):
            earlier = rows(system[j])
            re, im = _dot(row, 0, earlier, j)
            row[2 * j] = (row[2 * j] - re) * earlier[2 * j]
            row[2 * j + 1] = (row[2 * j + 1] - im) * earlier[2 * j]
        if i < size:
            energy = row[2 * i] * (one + added) + spread(loading[i])
            pivot = energy - _dot(row, 0, row, i)[0]
            usable = above(pivot, spread(_ROUNDING) * energy)
            row[2 * i] = usable / root(usable * pivot + (one - usable))
            failures += above(energy, zero) * (one - usable)
    return failures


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
def _subtract(y: Real, n: int, filters: Real, taps: int, delay: int, stride: int, z: Real) -> None:
    """z = y[n] - sum_i filters[i] y~[i]."""
    channels, frames = len(y), y.shape[1] // 2
    g, out, now = rows(filters), rows(z), rows(y[n])
    for t in range(2 * frames):
        out[t] = now[t]
    for i in range(channels * taps):
        past, lag = rows(y[i % channels]), delay + i // channels * stride
        re, im = g[2 * i], g[2 * i + 1]
        for u in range(frames - lag):
            t, pr, pi = 2 * (u + lag), past[2 * u], past[2 * u + 1]
            out[t], out[t + 1] = out[t] - re * pr + im * pi, out[t + 1] - re * pi - im * pr
