"""Step 3: the beamformers. Covariances are `(bins, channels, channels)`.

WPE-MWF's is a multichannel Wiener filter, from the generalised eigenvectors of speech and noise.
They split the whitened channels into components with unit noise and speech power s. The strongest
passes, and each other gets s / (s + TRADE_OFF). The components' mean power, weighted by s, is the
evidence of speech, which is one in noise alone. The weak ones hardly hear the talker, and so show
the noise's level of the moment.

WPD's, `beamform`, has the least weighted power that passes the direct sound (MPDR).
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ctfexp.dsp.alignment import peak_lag
from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.stft import OVERLAP
from ctfexp.methods.chain.averages import covariance

TRADE_OFF = 4.0  # A weaker component passes by half where its speech is so many times its noise.
_LEAST_SPEECH = 1e-3  # Of the noise's power: estimates of less are scatter, and may be negative.
_RECENT_MEMORY = 0.7  # For each hop, of a component's power: a new talker shows in three.
_RECENT_NOISE = 5.0  # Times the noise's power, which noise alone seldom reaches in that time.

_FINER = 16  # Delays are found to this fraction of a sample at 16 kHz.
_LOWEST_BIN = 3  # Of those that show a delay: under 100 Hz, a room's sound is coherent anyway.
_MOST_BINS = 257  # Up to 8 kHz, so that a higher rate gives the same delays.
_REACH = 64  # Bins to each side, and so 2 kHz, over which reflections average out.
_LEVEL_BINS = 16  # Up to 500 Hz, where the microphones differ by their gains alone.
_ITERATIONS = 5  # Of the power method, which starts near its goal.
_INVERTED = 1.3  # A correlation's trough over its peak. A side lobe is shallower.
_FEWEST = 1e-3  # Of the directions that hold any sound, as a silent bin has none.


class Components(NamedTuple):
    analysis: Complex
    """`(bins, components, channels)`, from the whitened channels."""
    synthesis: Complex
    """`(bins, channels, components)`, back to them."""
    speech: Real
    """`(bins, components)`: s, with the strongest last."""

    def of(self, band: slice) -> "Components":
        return Components(self.analysis[band], self.synthesis[band], self.speech[band])

    def put(self, band: slice, new: "Components") -> None:
        for own, values in zip(self, new, strict=True):
            own[band] = values


class Filtered(NamedTuple):
    """The powers are `(bins, frames)`, in units of the noise's."""

    output: Complex
    """`(rows, bins, frames)`."""
    evidence: Real
    background: Real
    """The weak components' power."""
    leaking: Real
    """The share of the evidence that the talker adds to it. It may be `(bins, 1)`."""


def passing_all(channels: int, bins: int) -> Components:
    """With the bins side by side in memory, as `filter_next_frame` reads them quickest."""
    identity = np.repeat(np.eye(channels, dtype=complex)[..., None], bins, axis=2)
    analysis, synthesis = (identity.copy().transpose(2, 0, 1) for _ in range(2))
    return Components(analysis, synthesis, np.full((channels, bins), 1e3).T)


def components(coherence: Complex, signal: Complex) -> Components:
    """From the whitened covariances `(bins, channels, channels)` of the noise, and of all sound."""
    if coherence.shape[1] == 2:
        return Components(*_two_components(*map(np.ascontiguousarray, (coherence, signal))))
    factor = np.linalg.cholesky(coherence)
    inverse = np.linalg.inv(factor)
    values, vectors = np.linalg.eigh(inverse @ signal @ inverse.conj().swapaxes(1, 2))
    analysis = vectors.conj().swapaxes(1, 2) @ inverse
    return Components(analysis, factor @ vectors, np.maximum(values - 1, _LEAST_SPEECH))


def filter_frames(z: Complex, noise: Real, parts: Components, rows: int) -> Filtered:
    """The first `rows` of `(channels, bins, frames)`, filtered.

    `noise` is the power `(channels, bins)` by which the channels are whitened.
    """
    roots, speech = np.sqrt(noise.T), parts.speech
    gains = speech / (speech + TRADE_OFF)
    gains[:, -1] = 1
    analysis = np.ascontiguousarray(parts.analysis / roots[:, None, :])
    synthesis = parts.synthesis[:, :rows] * gains[:, None, :] * roots[:, :rows, None]
    weak = 1 / (1 + speech)  # Each component's weight in the background.
    weak[:, -1] = 0
    strong, weak = (ratio(each, each.sum(axis=1, keepdims=True)) for each in (speech, weak))
    z, synthesis = np.ascontiguousarray(z), np.ascontiguousarray(synthesis)
    output, evidence, background = apply_components(z, analysis, synthesis, strong, weak)
    leaking = np.sum(weak * speech, axis=1) / speech[:, -1]
    return Filtered(output, evidence, background, leaking[:, None])


def filter_next_frame(z: Complex, noise: Real, parts: Components, recent: Real) -> Real:
    """Filter one frame `(channels, bins)` in place, and return its evidence `(bins,)`.

    A component also passes if it is loud now, so that a talker in a place not yet known is not
    lost. `recent` `(components, bins)` follows their power from one call to the next.
    """
    analysis = np.ascontiguousarray(parts.analysis.transpose(1, 2, 0))
    synthesis = np.ascontiguousarray(parts.synthesis.transpose(1, 2, 0))
    speech = np.ascontiguousarray(parts.speech.T)
    return _apply_to_next(z, noise, analysis, synthesis, speech, recent)


@kernel
def _two_components(coherence: Complex, signal: Complex) -> tuple[Complex, Complex, Real]:
    """In closed form, as LAPACK spends most of its time on so small a matrix in getting there."""
    analysis, synthesis = np.empty_like(signal), np.empty_like(signal)
    speech = np.empty((len(signal), 2))
    for k in range(len(signal)):
        # Cholesky's factor [[a, 0], [b, c]], and its inverse [[p, 0], [q, r]].
        a = np.sqrt(coherence[k, 0, 0].real)
        b = coherence[k, 1, 0] * (1 / a)
        c = np.sqrt(coherence[k, 1, 1].real - b.real**2 - b.imag**2)
        p, q, r = 1 / a, -b * (1 / (a * c)), 1 / c
        # The signal after that whitening is [[first, cross'], [cross, second]].
        own, shared, other = signal[k, 0, 0].real, signal[k, 1, 0], signal[k, 1, 1].real
        first, cross = p * p * own, p * (q * own + r * shared)
        second = abs(q) ** 2 * own + 2 * r * (q.conjugate() * shared).real + r * r * other
        half = (first - second) / 2
        radius = np.hypot(half, abs(cross))
        for i, value in enumerate(((first + second) / 2 - radius, (first + second) / 2 + radius)):
            speech[k, i] = max(value - 1, _LEAST_SPEECH)
        # The stronger eigenvector, in the form that does not cancel.
        u, v = (half + radius + 0j, cross) if half > 0 else (cross.conjugate(), radius - half + 0j)
        length = np.hypot(abs(u), abs(v))
        u, v = (u * (1 / length), v * (1 / length)) if length else (0j, 1 + 0j)
        for i, (x, y) in enumerate(((-v.conjugate(), u.conjugate()), (u, v))):
            analysis[k, i, 0] = x.conjugate() * p + y.conjugate() * q
            analysis[k, i, 1] = y.conjugate() * r
            synthesis[k, 0, i], synthesis[k, 1, i] = a * x, b * x + c * y
    return analysis, synthesis, speech


@kernel
def apply_components(
    spectra: Complex, analysis: Complex, synthesis: Complex, strong: Real, weak: Real
) -> tuple[Complex, Real, Real]:
    """The synthesis of the components, and two weighted sums of their powers."""
    channels, bins, frames = spectra.shape
    precision = spectra.real.dtype
    out = np.zeros((synthesis.shape[1], bins, frames), spectra.dtype)
    evidence, background = np.zeros((bins, frames), precision), np.zeros((bins, frames), precision)
    real = np.empty((channels, frames), precision)
    imaginary, re, im = np.empty_like(real), np.empty_like(real[0]), np.empty_like(real[0])
    for k in range(bins):
        for m in range(channels):  # Parts that are stored apart are summed in vectors.
            row, zr, zi = spectra[m, k], real[m], imaginary[m]
            for t in range(frames):
                zr[t], zi[t] = row[t].real, row[t].imag
        for i in range(channels):
            re[:] = im[:] = 0
            for m in range(channels):
                weight, zr, zi = analysis[k, i, m], real[m], imaginary[m]
                for t in range(frames if weight else 0):  # Half of a triangular matrix is zero.
                    re[t] += weight.real * zr[t] - weight.imag * zi[t]
                    im[t] += weight.real * zi[t] + weight.imag * zr[t]
            first, second, a, b = evidence[k], background[k], strong[k, i], weak[k, i]
            for t in range(frames):
                power = re[t] * re[t] + im[t] * im[t]
                first[t] += a * power
                second[t] += b * power
            for m in range(len(out)):
                weight, row = synthesis[k, m, i], out[m, k]
                for t in range(frames):
                    row[t] += weight * complex(re[t], im[t])
    return out, evidence, background


@kernel
def _apply_to_next(
    z: Complex, noise: Real, analysis: Complex, synthesis: Complex, speech: Real, recent: Real
) -> Real:
    """The bins are the last axis of all, and the innermost loop, so that it runs in vectors."""
    channels, bins = z.shape
    roots, white = np.empty((channels, bins)), np.empty((channels, 2, bins))
    parts, weighted, total = np.empty((channels, 2, bins)), np.zeros(bins), np.zeros(bins)
    for m in range(channels):
        row, power, root, re, im = z[m], noise[m], roots[m], white[m, 0], white[m, 1]
        for k in range(bins):
            root[k] = np.sqrt(power[k])
            re[k], im[k] = row[k].real * (1 / root[k]), row[k].imag * (1 / root[k])
    for i in range(channels):
        _combine(analysis[i], white, parts[i])
        re, im, usual, latest = parts[i, 0], parts[i, 1], speech[i], recent[i]
        trade_off = TRADE_OFF if i < channels - 1 else 0.0
        for k in range(bins):
            now = re[k] ** 2 + im[k] ** 2
            latest[k] = _RECENT_MEMORY * latest[k] + (1 - _RECENT_MEMORY) * now
            strength = max(usual[k], latest[k] - _RECENT_NOISE)
            weighted[k] += strength * now
            total[k] += strength
            gain = strength / (strength + trade_off)
            re[k], im[k] = gain * re[k], gain * im[k]
    for m in range(channels):
        _combine(synthesis[m], parts, white[m])
        row, root, re, im = z[m], roots[m], white[m, 0], white[m, 1]
        for k in range(bins):
            row[k] = complex(root[k] * re[k], root[k] * im[k])
    for k in range(bins):
        weighted[k] /= total[k]
    return weighted


@kernel
def _combine(weights: Complex, rows: Real, out: Real) -> None:
    """The weighted sum of `rows`. Those and `out` have their real and imaginary parts apart."""
    re, im = out[0], out[1]
    for k in range(len(re)):
        re[k] = im[k] = 0
    for m in range(len(rows)):
        weight, a, b = weights[m], rows[m, 0], rows[m, 1]
        for k in range(len(re)):
            re[k] += weight[k].real * a[k] - weight[k].imag * b[k]
            im[k] += weight[k].real * b[k] + weight[k].imag * a[k]


class Beam(NamedTuple):
    output: Complex
    """`(rows, bins, frames)`: the direct sound at those microphones."""
    blocked: Real
    """The power of what the beam does not reach, at the level of the first row."""


def steering(speech: Complex) -> Complex:
    """The direct path's transfer `(bins, channels)`, of unit length, from the speech's covariance.

    Once each microphone's delay is taken out, the direct sound is alike in neighbouring bins, and
    reflections are not. So they average out over 2 kHz to each side. Below the lowest bin, where
    a room's sound is coherent and does not average out, a free field stands in.
    """
    bins = len(speech)
    phases = np.exp(-2j * np.pi * np.outer(np.arange(bins), _delays(speech)))
    aligned = speech * phases.conj()[:, :, None] * phases[:, None, :]
    aligned = ratio(aligned, np.einsum("kmm->k", aligned).real[:, None, None])
    levels = np.sqrt(np.median(np.abs(np.einsum("kmm->km", aligned[:_LEVEL_BINS])), axis=0))
    aligned[0] = np.outer(levels, levels)
    smooth = ndimage.uniform_filter1d(aligned.view(float), 2 * _REACH + 1, 0, mode="nearest")
    vector = np.ones(phases.shape, complex)
    for _ in range(_ITERATIONS):  # The power method, from the vector of a free field.
        vector = (smooth.view(complex) @ vector[..., None])[..., 0] + 1e-9
        vector /= np.linalg.norm(vector, axis=1, keepdims=True)
    return np.asarray(vector * phases)


def _delays(speech: Complex) -> Real:
    """`(channels,)` behind the first, in frames."""
    correlations = _correlations(speech)
    length = len(correlations)
    return peak_lag(correlations, np.r_[0 : length // 4, -length // 4 : 0]) / length


def _correlations(speech: Complex) -> Real:
    """`(lags, channels)`: the transform of each one's coherence with the first."""
    roots = np.sqrt(np.abs(np.einsum("kmm->km", speech[:_MOST_BINS])))
    coherence = ratio(speech[:_MOST_BINS, :, 0], roots * roots[:, :1]).astype(np.complex64)
    coherence[:_LOWEST_BIN] = 0
    return np.asarray(fft.irfft(coherence, 2 * (_MOST_BINS - 1) * _FINER, axis=0))


def polarities(spectra: Complex) -> Real:
    """`(channels,)`: -1 for a microphone that is wired against the first, and else 1."""
    some = spectra[:, :_MOST_BINS, :: 2 * OVERLAP].copy()
    some /= np.abs(some[0]).max() or 1
    correlations = _correlations(covariance(some, np.ones(some.shape[1:])))
    return np.where(-correlations.min(axis=0) > _INVERTED * correlations.max(axis=0), -1.0, 1.0)


def beamform(z: Complex, direct: Complex, weighted: Complex, loading: Real, rows: int) -> Beam:
    """Of `(channels, bins, frames)`, toward `direct`, with their `weighted` covariance.

    Whitened by that covariance, interference is equally strong in every direction. So the other
    directions show how much of it is in the beam (Kuklasinski et al., 2016).

    `loading` `(bins,)` is the share of that covariance's diagonal that is added to it.
    """
    channels, powers = len(z), np.einsum("kmm->km", weighted).real
    added = loading[:, None] * (powers + 1e-6 * powers.mean(axis=1, keepdims=True)) + 1e-12
    factor = np.linalg.cholesky(weighted + added[..., None] * np.eye(channels))
    whitening = np.tril(np.linalg.inv(factor)).astype(complex)
    aim = (whitening @ direct[..., None])[..., 0]
    strength = np.sum(np.abs(aim) ** 2, axis=1, keepdims=True)
    synthesis = direct[:, :rows, None] * (aim.conj() / strength)[:, None, :]
    in_first = np.abs(direct[:, :1]) ** 2 / strength
    weights = np.repeat(in_first, channels, axis=1).astype(z.real.dtype)
    filters = whitening.astype(z.dtype), synthesis.astype(z.dtype)
    output, total, _ = apply_components(z, *filters, weights, weights)
    total -= output[0].real ** 2 + output[0].imag ** 2
    total /= _directions(whitening, added, aim / np.sqrt(strength))[:, None]
    return Beam(output, np.maximum(total, 0, out=total))


def _directions(whitening: Complex, loading: Real, aim: Complex) -> Real:
    """`(bins,)`: the interference outside the beam over that in it.

    Without loading it is the count of channels less one. But close microphones hear a low bin
    alike, and then most directions hold nothing but loading.
    """
    in_all = np.sum(1 - np.sum(np.abs(whitening) ** 2, axis=1) * loading, axis=1)
    in_beam = 1 - np.sum(np.abs(aim.conj()[:, None] @ whitening)[:, 0] ** 2 * loading, axis=1)
    return np.asarray(np.maximum(in_all - in_beam, _FEWEST) / np.maximum(in_beam, _FEWEST))
