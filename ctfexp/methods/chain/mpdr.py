"""WPD's beamformer: the least weighted power that passes the direct sound (MPDR).

Covariances are `(bins, channels, channels)`, and other arrays `(bins, frames)` unless stated.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ctfexp.dsp.alignment import peak_lag
from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.methods.chain.spatial import apply_components

_FINER = 16  # Delays are found to this fraction of a sample at 16 kHz.
_LOWEST_BIN = 3  # Of those that show a delay: under 100 Hz, a room's sound is coherent anyway.
_MOST_BINS = 257  # Up to 8 kHz, so that a higher rate gives the same delays.
_REACH = 64  # Bins to each side, and so 2 kHz, over which reflections average out.
_LEVEL_BINS = 16  # Up to 500 Hz, where the microphones differ by their gains alone.
_ITERATIONS = 5  # Of the power method, which starts near its goal.
_FEWEST = 1e-3  # Of the directions that hold any sound, as a silent bin has none.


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
    """`(channels,)` behind the first, in frames: the peak of the coherence's transform."""
    used = speech[:_MOST_BINS]
    roots = np.sqrt(np.abs(np.einsum("kmm->km", used)))
    coherence = ratio(used[:, :, 0], roots * roots[:, :1])
    coherence[:_LOWEST_BIN] = 0
    length = 2 * (_MOST_BINS - 1) * _FINER
    lags = np.r_[0 : length // 4, -length // 4 : 0]
    return peak_lag(fft.irfft(coherence, length, axis=0), lags) / length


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
