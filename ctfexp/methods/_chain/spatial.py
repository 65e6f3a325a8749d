"""Step 3: a multichannel Wiener filter, from the generalised eigenvectors of speech and noise.

They split the whitened channels into components with unit noise and speech power s. The strongest
passes, and each other gets s / (s + TRADE_OFF). The components' mean power, weighted by s, is the
evidence of speech, which is one in noise alone. The weak ones hardly hear the talker, and so show
the noise's level of the moment.
"""

from typing import NamedTuple

import numpy as np

from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.dsp.jit import kernel

TRADE_OFF = 4.0
"""A weaker component passes by half where its speech is this many times its noise."""
_LEAST_SPEECH = 1e-3
_RECENT_MEMORY, _RECENT_NOISE = 0.7, 5.0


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
    identity = np.tile(np.eye(channels, dtype=complex), (bins, 1, 1))
    return Components(identity, identity.copy(), np.full((bins, channels), 1e3))


def components(coherence: Complex, signal: Complex) -> Components:
    """From the whitened covariances `(bins, channels, channels)` of the noise, and of all sound."""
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
    strong, weak = speech / speech.sum(axis=1, keepdims=True), weak_shares(speech)
    output, evidence, background = _apply(
        np.ascontiguousarray(z), analysis, np.ascontiguousarray(synthesis), strong, weak
    )
    leaking = np.sum(weak * speech, axis=1) / speech[:, -1]
    return Filtered(output, evidence, background, leaking[:, None])


def weak_shares(speech: Real) -> Real:
    """`(bins, components)`: each one's weight in the background."""
    weights = 1 / (1 + speech)
    weights[:, -1] = 0
    return ratio(weights, weights.sum(axis=1, keepdims=True))


def filter_next_frame(z: Complex, noise: Real, parts: Components, recent: Real) -> Real:
    """Filter one frame `(channels, bins)` in place, and return its evidence `(bins,)`.

    A component also passes if it is loud now, so that a talker in a place not yet known is not
    lost. `recent` `(bins, components)` follows their power from one call to the next.
    """
    return _apply_to_next(z, noise, *parts, recent)


@kernel
def _apply(
    spectra: Complex, analysis: Complex, synthesis: Complex, strong: Real, weak: Real
) -> tuple[Complex, Real, Real]:
    channels, bins, frames = spectra.shape
    out = np.zeros((synthesis.shape[1], bins, frames), np.complex128)
    evidence, background = np.zeros((bins, frames)), np.zeros((bins, frames))
    component = np.empty(frames, np.complex128)
    for k in range(bins):
        for i in range(channels):
            component[:] = 0
            for m in range(channels):
                weight, row = analysis[k, i, m], spectra[m, k]
                for t in range(frames):
                    component[t] += weight * row[t]
            for t in range(frames):
                power = component[t].real ** 2 + component[t].imag ** 2
                evidence[k, t] += strong[k, i] * power
                background[k, t] += weak[k, i] * power
            for m in range(len(out)):
                weight, row = synthesis[k, m, i], out[m, k]
                for t in range(frames):
                    row[t] += weight * component[t]
    return out, evidence, background


@kernel
def _apply_to_next(
    z: Complex, noise: Real, analysis: Complex, synthesis: Complex, speech: Real, recent: Real
) -> Real:
    channels, bins = z.shape
    white, parts = np.empty(channels, np.complex128), np.empty(channels, np.complex128)
    roots, evidence = np.empty(channels), np.empty(bins)
    for k in range(bins):
        for m in range(channels):
            roots[m] = np.sqrt(noise[m, k])
            white[m] = z[m, k] * (1 / roots[m])
        weighted = total = 0.0
        for i in range(channels):
            part = 0j
            for m in range(channels):
                part += analysis[k, i, m] * white[m]
            power = part.real**2 + part.imag**2
            recent[k, i] = _RECENT_MEMORY * recent[k, i] + (1 - _RECENT_MEMORY) * power
            strength = max(speech[k, i], recent[k, i] - _RECENT_NOISE)
            weighted, total = weighted + strength * power, total + strength
            parts[i] = part if i == channels - 1 else part * (strength / (strength + TRADE_OFF))
        evidence[k] = weighted / total
        for m in range(channels):
            value = 0j
            for i in range(channels):
                value += synthesis[k, m, i] * parts[i]
            z[m, k] = value * roots[m]
    return evidence
