"""The fingerprint of a place in the room.

A room makes each bin depend on its own past, in a way that differs from place to place and from
bin to bin. Normalised products of a frame with earlier ones thus sum to a place's fingerprint,
with one microphone too.
"""

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.jit import kernel
from ctfexp.methods._chain.frames import bins_up_to

CELL = 6
"""Frames that share a fingerprint."""
_LOW, _HIGH = bins_up_to(170), bins_up_to(5000)
_LAGS = (3, 4, 5)
_MICROPHONES = 2
_NOISE_MARGIN = 3.0


def fingerprints(spectra: Complex, noise: Real) -> tuple[Real, Real]:
    """Of each cell of `(channels, bins, frames)`, whose noise has the power `(bins,)`.

    Returns the prints `(cells, used bins * features)`, and as their weights how much speech they
    hold, `(cells, used bins)`.
    """
    used = np.ascontiguousarray(spectra[:_MICROPHONES])
    return _products(used, _NOISE_MARGIN * noise, _LOW, _HIGH)


@kernel
def _products(spectra: Complex, floor: Real, low: int, high: int) -> tuple[Real, Real]:
    """For each cell, the sums of g[t] u[t] u[t - lag]' and of how much speech those hold.

    u is a frame over the root of its power and the floor. g favours decays, where the room speaks.
    """
    channels, bins, frames = spectra.shape
    count, cells = max(0, min(high, bins) - low), -(-frames // CELL)
    features = 2 * len(_LAGS) * channels * channels
    prints = np.zeros((cells, count * features), np.float32)
    weights = np.zeros((cells, count), np.float32)
    pad, padded = max(_LAGS), max(_LAGS) + cells * CELL
    re, im = np.zeros((channels, padded)), np.zeros((channels, padded))
    power, speech, decay = np.zeros(padded), np.zeros(padded), np.zeros(padded)
    for k in range(count):
        noise = floor[low + k] + 1e-300
        power[:] = 0
        for m in range(channels):
            for t in range(frames):
                value = spectra[m, low + k, t]
                power[pad + t] += (value.real**2 + value.imag**2) / channels
        for t in range(pad, pad + frames):
            inverse = 1 / np.sqrt(power[t] + noise)
            speech[t] = np.sqrt(max(power[t] - noise / _NOISE_MARGIN, 0.0)) * inverse
            decay[t] = np.sqrt(power[t - 4] / (power[t - 4] + power[t] + 1e-300))
            weights[(t - pad) // CELL, k] += decay[t] * speech[t] * speech[t - 4]
            for m in range(channels):
                value = spectra[m, low + k, t - pad]
                re[m, t], im[m, t] = value.real * inverse, value.imag * inverse
        at = k * features
        for lag in _LAGS:
            for m in range(channels):
                for n in range(channels):
                    for cell in range(cells):
                        real = imaginary = 0.0
                        for i in range(CELL):
                            t = pad + cell * CELL + i
                            a, b = decay[t] * re[m, t], decay[t] * im[m, t]
                            real += a * re[n, t - lag] + b * im[n, t - lag]
                            imaginary += b * re[n, t - lag] - a * im[n, t - lag]
                        prints[cell, at], prints[cell, at + 1] = real, imaginary
                    at += 2
    return prints, weights
