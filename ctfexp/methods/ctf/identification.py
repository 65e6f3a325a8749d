"""Blind identification of the convolutive transfer functions (Section II-C of the paper)."""

from typing import Literal, get_args

import numpy as np

from ctfexp.dsp.arrays import Complex, Real, as_spectra
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.stft import OVERLAP
from ctfexp.errors import InputError, require_choice, require_integer

Estimator = Literal["least_squares", "eigenvector"]
_RIDGE = 1e-13  # Of the mean diagonal: without noise, the matrix is singular.


def identify(
    spectra: Complex, *, taps: int, stride: int = OVERLAP, estimator: str = "least_squares"
) -> Complex:
    """Estimate filters `(channels, bins, taps)` from an STFT `(channels, bins, frames)`.

    In each bin, any two channels obey the cross-relation x_m * c_n = x_n * c_m; stacked over
    pairs, Zc = 0. `least_squares` minimises |Zc|^2 with the first taps summing to one,
    c ~ inv(Z'Z) g. `eigenvector` minimises it with |c| = 1. Either result is divided by the first
    tap of the first channel. Taps lie `stride` frames apart: 4 is critical sampling.

    >>> from ctfexp.dsp.stft import stft
    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> identify(stft(x, 1024), taps=4).shape
    (2, 513, 4)
    """
    require_choice("estimator", estimator, get_args(Estimator))
    spectra = as_spectra(spectra, "the STFT")
    taps, stride = require_integer("taps", taps, 0), require_integer("stride", stride, 1)
    if len(spectra) < 2:
        raise InputError(f"expected (channels >= 2, bins, frames), not shape {spectra.shape}")
    channels, bins, frames = spectra.shape
    if not 1 <= taps <= (frames - 1) // stride + 1:
        raise InputError(f"{frames} frames cannot identify {taps} taps that lie {stride} apart")
    spectra = np.ascontiguousarray(spectra, np.complex128)
    filters = np.empty((channels, bins, taps), np.complex128)
    if estimator == "least_squares":
        _least_squares(spectra, stride, filters)
    else:
        vectors = np.linalg.eigh(cross_relation_matrices(spectra, taps=taps, stride=stride))[1]
        filters[:] = vectors[..., 0].reshape(bins, channels, taps).transpose(1, 0, 2)
    _normalise(filters)
    return filters


@kernel
def _normalise(filters: Complex) -> None:
    """A bin whose first tap vanishes gets the filter that changes nothing."""
    for k in range(filters.shape[1]):
        filters[:, k] *= 1 / filters[0, k, 0] if filters[0, k, 0] else 0j
        filters[0, k, 0] = 1


def cross_relation_matrices(spectra: Complex, *, taps: int, stride: int = OVERLAP) -> Complex:
    """Z'Z for every bin: `(bins, channels * taps, channels * taps)`."""
    channels, bins, frames = spectra.shape
    matrices = np.empty((bins, channels * taps, channels * taps), np.complex128)
    parts = np.empty((2, channels, frames))
    for k, matrix in enumerate(matrices):
        _cross_relation(spectra, k, stride, parts, matrix)
    return matrices


@kernel
def _least_squares(spectra: Complex, stride: int, filters: Complex) -> None:
    channels, bins, taps = filters.shape
    matrix = np.empty((channels * taps, channels * taps), np.complex128)
    vector = np.empty(channels * taps, np.complex128)
    parts = np.empty((2, channels, spectra.shape[2]))
    for k in range(bins):
        _cross_relation(spectra, k, stride, parts, matrix)
        for i in range(len(vector)):
            vector[i] = i % taps == 0
        _solve_in_place(matrix, vector)
        for i in range(len(vector)):
            filters[i // taps, k, i % taps] = vector[i]


@kernel
def _cross_relation(spectra: Complex, k: int, stride: int, parts: Real, out: Complex) -> None:
    """Z'Z of bin k, without the rows of Z that would hold padding.

    With X_m the delayed copies of channel m, block (m, n) is -X_n'X_m, and block (m, m) is the
    sum of X_n'X_n over the other channels. Down a diagonal of X_n'X_m the window of frames only
    slides, so just the first entry needs a whole sum.
    """
    channels, _, frames = spectra.shape
    taps = len(out) // channels
    first = stride * (taps - 1)
    for m in range(channels):
        for p in range(frames):
            parts[0, m, p], parts[1, m, p] = spectra[m, k, p].real, spectra[m, k, p].imag
    for m in range(channels):
        for n in range(channels):
            for lag in range(0 if n >= m else 1, taps):
                shift = lag * stride
                value = _inner(parts, n, m, shift, first, frames)
                for i in range(taps - lag):
                    out[m * taps + i, n * taps + i + lag] = -value
                    out[n * taps + i + lag, m * taps + i] = -value.conjugate()
                    for step in range(1, stride + 1 if i + lag + 1 < taps else 0):
                        new, old = first - i * stride - step, frames - i * stride - step
                        value += spectra[n, k, new].conjugate() * spectra[m, k, new - shift]
                        value -= spectra[n, k, old].conjugate() * spectra[m, k, old - shift]
    for i in range(taps):
        for j in range(taps):
            everyone = 0j
            for m in range(channels):
                everyone += out[m * taps + i, m * taps + j]
            for m in range(channels):
                out[m * taps + i, m * taps + j] -= everyone


@kernel
def _inner(parts: Real, n: int, m: int, shift: int, start: int, stop: int) -> complex:
    """The sum of conj(x_n[p]) x_m[p - shift], from real and imaginary parts kept apart."""
    real = imag = 0.0
    for offset in range(stop - start):
        # Unsigned indices cannot wrap around, which lets the loop vectorise.
        p, q = np.uint64(start + offset), np.uint64(start + offset - shift)
        real += parts[0, n, p] * parts[0, m, q] + parts[1, n, p] * parts[1, m, q]
        imag += parts[0, n, p] * parts[1, m, q] - parts[1, n, p] * parts[0, m, q]
    return complex(real, imag)


@kernel
def _solve_in_place(matrix: Complex, vector: Complex) -> None:
    """Cholesky solve, with a ridge far below the data so that singular bins stay finite."""
    size = len(vector)
    ridge = 0.0
    for i in range(size):
        ridge += _RIDGE * matrix[i, i].real / size
    if ridge <= 0:
        return
    for i in range(size):
        for j in range(i + 1):
            value = matrix[i, j]
            for n in range(j):
                value -= matrix[i, n] * matrix[j, n].conjugate()
            if j < i:
                matrix[i, j] = value * matrix[j, j].real
                vector[i] -= matrix[i, j] * vector[j]
            else:  # The diagonal keeps reciprocals.
                matrix[i, i] = 1 / np.sqrt(max(value.real, 0.0) + ridge)
        vector[i] *= matrix[i, i].real
    for i in range(size - 1, -1, -1):
        vector[i] *= matrix[i, i].real
        for j in range(i):
            vector[j] -= matrix[i, j].conjugate() * vector[i]


def interpolate_linearly(filters: Complex) -> Complex:
    """Join critically sampled taps by straight lines, as the paper's text says to do."""
    taps = filters.shape[-1]
    frames = np.arange(OVERLAP * (taps - 1) + 1) / OVERLAP
    weights: Real = np.maximum(0, 1 - np.abs(frames - np.arange(taps)[:, None]))
    return filters @ weights
