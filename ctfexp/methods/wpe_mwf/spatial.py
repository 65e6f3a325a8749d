"""Step 3: a multichannel Wiener filter, from the generalised eigenvectors of speech and noise."""

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.dsp.jit import kernel
from ctfexp.methods.wpe.variance import mean_power

_QUIET, _QUIET_BINS = 1.8, 3
_COHERENCE_BINS = 11
_LOADING = 1e-3
TRADE_OFF = 4.0
"""A weaker component passes by half where its speech is this many times its noise."""


def noise_coherence(whitened: Complex) -> Complex:
    """`(bins, channels, channels)` from frames near the floor, which is one in each channel."""
    return _normalised(_quiet_covariance(whitened))


def _quiet_covariance(whitened: Complex) -> Complex:
    level = ndimage.uniform_filter1d(mean_power(whitened, _QUIET_BINS), 3, mode="nearest")
    return covariance(whitened, np.where(level < _QUIET, 1.0, 1e-6))


def _normalised(summed: Complex) -> Complex:
    summed = ndimage.uniform_filter1d(summed.view(float), _COHERENCE_BINS, axis=0).view(complex)
    roots = np.sqrt(np.abs(np.einsum("kmm->km", summed)))
    coherence = ratio(summed, roots[:, :, None] * roots[:, None, :])
    np.einsum("kmm->km", coherence)[:] = 1 + _LOADING
    return coherence


def wiener_filter(whitened: Complex, coherence: Complex, *, rows: int) -> tuple[Complex, Real]:
    """Filter `(channels, bins, frames)` whose noise has the covariance `coherence`.

    The generalised eigenvectors of the signal's and the noise's covariance give components with
    unit noise and speech power s. The strongest passes, and each other gets s / (s + TRADE_OFF).
    Returns the first `rows` channels, and the components' mean power `(bins, frames)`, weighted
    by s: the evidence of speech, which is one in noise alone.
    """
    return _filtered(whitened, coherence, covariance(whitened, np.ones(whitened.shape[1:])), rows)


def _filtered(
    whitened: Complex, coherence: Complex, signal: Complex, rows: int
) -> tuple[Complex, Real]:
    """`wiener_filter` for a given covariance of speech and noise together."""
    analysis, synthesis, speech = _components(coherence, signal)
    gains = speech / (speech + TRADE_OFF)
    gains[:, -1] = 1
    synthesis = np.ascontiguousarray(synthesis[:, :rows] * gains[:, None])
    return _apply(whitened, analysis, synthesis, speech / speech.sum(axis=1, keepdims=True))


def _components(coherence: Complex, signal: Complex) -> tuple[Complex, Complex, Real]:
    """The matrices into the components and back, and their speech power, the strongest last."""
    factor = np.linalg.cholesky(coherence)
    inverse = np.linalg.inv(factor)
    values, vectors = np.linalg.eigh(inverse @ signal @ inverse.conj().swapaxes(1, 2))
    return vectors.conj().swapaxes(1, 2) @ inverse, factor @ vectors, np.maximum(values - 1, 1e-3)


@kernel
def covariance(spectra: Complex, weights: Real) -> Complex:
    """The mean over frames of w z z', `(bins, channels, channels)`."""
    channels, bins, frames = spectra.shape
    out = np.empty((bins, channels, channels), np.complex128)
    for k in range(bins):
        for m in range(channels):
            for n in range(m + 1):
                a, b, w = spectra[m, k], spectra[n, k], weights[k]
                real = imaginary = 0.0
                for t in range(frames):
                    real += w[t] * (a[t].real * b[t].real + a[t].imag * b[t].imag)
                    imaginary += w[t] * (a[t].imag * b[t].real - a[t].real * b[t].imag)
                out[k, m, n] = complex(real, imaginary) / frames
                out[k, n, m] = complex(real, -imaginary) / frames
    return out


@kernel
def _apply(
    spectra: Complex, analysis: Complex, synthesis: Complex, shares: Real
) -> tuple[Complex, Real]:
    channels, bins, frames = spectra.shape
    out = np.zeros((synthesis.shape[1], bins, frames), np.complex128)
    evidence, component = np.zeros((bins, frames)), np.empty(frames, np.complex128)
    for k in range(bins):
        for i in range(channels):
            component[:] = 0
            for m in range(channels):
                weight, row = analysis[k, i, m], spectra[m, k]
                for t in range(frames):
                    component[t] += weight * row[t]
            for t in range(frames):
                evidence[k, t] += shares[k, i] * (component[t].real ** 2 + component[t].imag ** 2)
            for m in range(len(out)):
                weight, row = synthesis[k, m, i], out[m, k]
                for t in range(frames):
                    row[t] += weight * component[t]
    return out, evidence
