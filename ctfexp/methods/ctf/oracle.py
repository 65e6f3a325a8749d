"""Equalisation with the true CTFs, computed from the impulse response (Section IV-B)."""

import numpy as np
from scipy import fft, signal

from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.dsp.stft import OVERLAP, frame_length, istft, stft, windows
from ctfexp.methods.ctf.equalisation import equalise, fit_tolerance
from ctfexp.methods.ctf.pipeline import FRAME_MS, impose_magnitude

LEAD = OVERLAP - 1
"""Taps before lag zero: overlapping frames make the true CTF non-causal."""


def true_ctf(response: Real, frame: int) -> Complex:
    """The band-to-band filters `(channels, bins, taps)` of `(channels, samples)`.

    Tap p is sum_n response[p hop - n] v[n] exp(2j pi k n / frame), where v is the correlation
    of the analysis and synthesis windows over `frame`. The first tap has lag -LEAD.
    """
    analysis, synthesis = windows(frame)
    window = np.append(0, signal.correlate(analysis, synthesis)) / frame
    hop = frame // OVERLAP
    padded = np.pad(response, [(0, 0), (frame + LEAD * hop, 2 * frame)])
    segments = np.lib.stride_tricks.sliding_window_view(padded, 2 * frame, axis=-1)[:, ::hop]
    filters: Complex = fft.rfft(segments * window)[..., ::2].transpose(0, 2, 1)
    return filters


def true_ctf_lasso(
    x: Real, fs: int, *, response: Real, weight: float = 1e-3, iterations: int = 300
) -> Real:
    """Recover the dry source from the complex true CTFs.

    Each bin minimises |Cs - z|^2 / 2 + lambda |s|_1 by FISTA. The paper's lambda of 1e-3 depends
    on the signal's level; here it is `weight` times the lambda that would give s = 0.
    """
    filters, observed = _causal_problem(x, fs, response)
    source = complex_lasso(filters, observed, weight=weight, iterations=iterations)
    return istft(source[:, :-LEAD], x.shape[1])


def true_ctf_magnitude(x: Real, fs: int, *, response: Real) -> Real:
    """Recover the dry source from the magnitudes of the true CTFs, as the blind method does."""
    filters, observed = _causal_problem(x, fs, response)
    magnitudes = np.abs(observed)
    tolerance = fit_tolerance(magnitudes, np.zeros(magnitudes.shape[:2]))
    source = equalise(np.abs(filters), magnitudes, tolerance, stride=1)
    spectrum = observed[0, :, LEAD:].copy()
    impose_magnitude(spectrum, np.abs(spectrum), source[:, :-LEAD].copy())
    return istft(spectrum, x.shape[1])


def complex_lasso(
    filters: Complex, observed: Complex, *, weight: float, iterations: int
) -> Complex:
    """The source `(bins, frames)` behind `observed` `(channels, bins, frames)`."""
    frames = observed.shape[-1]
    length = fft.next_fast_len(frames + filters.shape[-1])
    transfer = fft.fft(filters, length)

    def adjoint(z: Complex) -> Complex:
        summed: Complex = fft.ifft(np.sum(transfer.conj() * fft.fft(z, length), axis=0))
        return summed[:, :frames]

    step = ratio(np.ones(1), np.sum(np.abs(transfer) ** 2, axis=0).max(axis=-1, keepdims=True))
    threshold = step * weight * np.abs(adjoint(observed)).max(axis=-1, keepdims=True)
    source: Complex = np.zeros_like(observed[0])
    ahead = source
    for n in range(iterations):
        error = fft.ifft(transfer * fft.fft(ahead, length))[..., :frames] - observed
        moved = ahead - step * adjoint(error)
        shrunk = moved * np.maximum(1 - ratio(threshold, np.abs(moved)), 0)
        source, ahead = shrunk, shrunk + n / (n + 3) * (shrunk - source)
    return source


def _causal_problem(x: Real, fs: int, response: Real) -> tuple[Complex, Complex]:
    """The filters, and the microphones' STFT delayed to match their leading taps."""
    frame = frame_length(fs, FRAME_MS)
    return true_ctf(response, frame), np.pad(stft(x, frame), [(0, 0), (0, 0), (LEAD, 0)])
