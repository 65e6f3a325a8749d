"""WPD's beamformer: the least weighted power that passes the direct sound (MPDR).

Covariances are `(bins, channels, channels)`, and other arrays `(bins, frames)` unless stated.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.methods._chain.spatial import apply_components

_FINER = 16
"""Delays are found to this fraction of a sample at 16 kHz."""
_LOWEST_BIN, _MOST_BINS = 3, 257
_SMOOTHED_BINS = 65
_ITERATIONS = 4
_LOADING = 0.003


class Beam(NamedTuple):
    output: Complex
    """`(rows, bins, frames)`: the direct sound at those microphones."""
    blocked: Real
    """The power of what the beam does not reach, at the level of the first row."""


def steering(speech: Complex) -> Complex:
    """The direct path's transfer `(bins, channels)`, of unit length, from the speech's covariance.

    Once each microphone's delay is taken out, the direct sound is alike in neighbouring bins, and
    reflections are not. So they average out over 2 kHz.
    """
    bins = len(speech)
    phases = np.exp(-2j * np.pi * np.outer(np.arange(bins), _delays(speech)))
    aligned = speech * phases.conj()[:, :, None] * phases[:, None, :]
    aligned = ratio(aligned, np.einsum("kmm->k", aligned).real[:, None, None])
    smooth = ndimage.uniform_filter1d(aligned.view(float), _SMOOTHED_BINS, 0, mode="nearest")
    vector = np.ones(phases.shape, complex)
    for _ in range(1 + _ITERATIONS):  # The power method, from the vector of a free field.
        vector = (smooth.view(complex) @ vector[..., None])[..., 0] + 1e-9
        vector /= np.linalg.norm(vector, axis=1, keepdims=True)
    return np.asarray(vector * phases)


def _delays(speech: Complex) -> Real:
    """`(channels,)` behind the first, in frames: the peak of the coherence's transform."""
    used = speech[:_MOST_BINS]
    roots = np.sqrt(np.abs(np.einsum("kmm->km", used)))
    coherence = ratio(used[:, :, 0], roots * roots[:, :1])
    coherence[:_LOWEST_BIN] = 0
    length = 2 * (_MOST_BINS - 1) * _FINER
    lags = np.r_[0 : length // 4, -length // 4 : 0]
    return np.asarray(lags[fft.irfft(coherence, length, axis=0)[lags].argmax(axis=0)] / length)


def beamform(z: Complex, direct: Complex, weighted: Complex, mismatch: Real, rows: int) -> Beam:
    """Of `(channels, bins, frames)`, toward `direct`, with their `weighted` covariance.

    Whitened by that covariance, interference is equally strong in every direction. So the other
    directions show how much of it is in the beam (Kuklasinski et al., 2016).

    `mismatch` `(bins,)` is more loading, in units of the speech's own part in that covariance.
    """
    channels, powers = len(z), np.einsum("kmm->km", weighted).real
    shares = ratio(powers, powers.mean(axis=1, keepdims=True))
    loading = _LOADING * powers + mismatch[:, None] * (shares + 1e-6)
    factor = np.linalg.cholesky(weighted + loading[..., None] * np.eye(channels))
    whitening = np.tril(np.linalg.inv(factor)).astype(complex)
    aim = (whitening @ direct[..., None])[..., 0]
    strength = np.sum(np.abs(aim) ** 2, axis=1, keepdims=True)
    synthesis = direct[:, :rows, None] * (aim.conj() / strength)[:, None, :]
    weights = np.repeat(np.abs(direct[:, :1]) ** 2 / strength, channels, axis=1)
    output, total, _ = apply_components(z, whitening, synthesis, weights, weights)
    total -= output[0].real ** 2 + output[0].imag ** 2
    return Beam(output, np.maximum(total, 0, out=total) / (channels - 1))
