"""The short-time Fourier transform at 75 % overlap, by default with a Hamming window."""

from functools import cache
from typing import Literal, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import (
    MAX_CHANNELS,
    Complex,
    Real,
    as_numbers,
    require_frames_last,
    wrong_shape,
)
from ctfexp.dsp.compiled import for_each_slice, kernel
from ctfexp.errors import InputError, require_choice, require_integer

OVERLAP = 4
"""Hops in a frame."""
Window = Literal["hamming", "hann"]
"""Both are symmetric, and the Hann window has no zero end points."""

PAPER_WINDOWS = {"boxcar": "Rectangular", "hamming": "Hamming", "flattop": "Flat-top"}
"""Those that the paper's Fig. 1 compares, by SciPy's names."""
# Frames are transformed a few at a time, so that the temporaries stay in the processor's cache.
_SAMPLES_AT_ONCE = 65536


@cache
def frame_length(fs: int, frame_ms: float) -> int:
    """The length nearest to `frame_ms` that splits into hops and has a fast FFT."""
    hop = fs * frame_ms / 1000 / OVERLAP
    smooth = (2**a * 3**b * 5**c for a in range(15) for b in range(6) for c in range(4))
    return OVERLAP * int(min(smooth, key=lambda n: abs(n - hop)))


@cache
def windows(frame: int, window: str = "hamming") -> tuple[Real, Real]:
    """The analysis window, and the synthesis window that inverts it exactly."""
    require_choice("window", window, get_args(Window))
    analysis = np.hamming(frame) if window == "hamming" else np.hanning(frame + 2)[1:-1]
    return analysis, analysis / np.tile(np.sum(analysis.reshape(OVERLAP, -1) ** 2, axis=0), OVERLAP)


def whole_frames(x: Real, frame: int, hop: int) -> Real:
    """A view `(..., frames, frame)` of the frames that lie wholly inside `(..., samples)`."""
    return sliding_window_view(x, frame, axis=-1)[..., ::hop, :]


def stft(x: ArrayLike, frame: int, *, window: str = "hamming", threads: int = 1) -> Complex:
    """Transform `(..., samples)` to `(..., frame / 2 + 1, frames)`.

    `frame` is in samples, and a hop is a quarter of it. Both ends are padded so that every sample
    lies in four frames: frame p starts at sample (p - 3) hop. See `unpadded` for the frames that
    hold no padding.

    >>> stft([0.0] * 1280, 512).shape
    (257, 13)
    """
    x = as_numbers(x, "the signal")
    frame = require_integer("the frame, in samples,", frame, OVERLAP)
    if not x.ndim or not x.size or (x.ndim > 1 and x.shape[-1] <= MAX_CHANNELS < x.shape[-2]):
        raise wrong_shape("the signal", x, "(..., samples)")
    if frame % OVERLAP:
        raise InputError(f"the frame must be a multiple of {OVERLAP} samples, not {frame}")
    rows = np.ascontiguousarray(x, dtype=np.float64).reshape(-1, x.shape[-1])
    frames = -(-x.shape[-1] * OVERLAP // frame) + OVERLAP - 1
    spectra = np.empty((len(rows), frame // 2 + 1, frames), np.complex128)

    def transform(part: slice) -> None:
        windowed = np.empty((part.stop - part.start, frame))
        for row, spectrum in zip(rows, spectra, strict=True):
            _cut_frames(row, windows(frame, window)[0], part.start, windowed)
            np.fft.rfft(windowed, out=spectrum[:, part].T)

    for_each_slice(transform, frames, max(1, _SAMPLES_AT_ONCE // frame), threads)
    return spectra.reshape(*x.shape[:-1], -1, frames)


def unpadded(frames: int) -> slice:
    """The frames of `stft` that hold signal only, or all of them if there is no such frame."""
    return slice(OVERLAP - 1, frames - OVERLAP) if frames >= 2 * OVERLAP else slice(0, frames)


def istft(spectrum: ArrayLike, samples: int, *, window: str = "hamming", threads: int = 1) -> Real:
    """Invert `stft`: `(..., bins, frames)` to `(..., samples)`, or as many as the frames hold.

    >>> from ctfexp.dsp.stft import stft
    >>> istft(stft([1, 2, 3], 8), 3).round(9)
    array([1., 2., 3.])
    """
    spectrum = as_numbers(spectrum, "the STFT", "fiuc")
    samples = require_integer("the length, in samples,", samples, 0)
    if spectrum.ndim < 2 or spectrum.shape[-2] % 2 == 0 or min(spectrum.shape[-2:]) < 3:
        raise InputError(f"the STFT has shape {spectrum.shape}; expected (..., odd bins, frames)")
    require_frames_last(spectrum, "the STFT")
    if spectrum.ndim > 2:
        return np.stack([istft(s, samples, window=window, threads=threads) for s in spectrum])
    frame = 2 * (len(spectrum) - 1)
    hops = np.empty((spectrum.shape[1] - OVERLAP + 1, frame // OVERLAP))

    def transform(part: slice) -> None:
        frames = np.empty((part.stop - part.start + OVERLAP - 1, frame))
        np.fft.irfft(spectrum[:, part.start : part.stop + OVERLAP - 1].T, out=frames)
        _overlap_add(frames, windows(frame, window)[1], hops[part])

    for_each_slice(transform, len(hops), max(1, _SAMPLES_AT_ONCE // frame), threads)
    return hops.reshape(-1)[:samples]


@kernel
def _cut_frames(x: Real, window: Real, first: int, out: Real) -> None:
    frame = len(window)
    for p in range(len(out)):
        start = (first + p + 1 - OVERLAP) * (frame // OVERLAP)
        low, high = max(0, -start), min(frame, len(x) - start)
        out[p, :low] = 0
        out[p, high:] = 0
        target, source, weight = out[p, low:high], x[start + low : start + high], window[low:high]
        for n in range(high - low):
            target[n] = source[n] * weight[n]


@kernel
def _overlap_add(frames: Real, window: Real, hops: Real) -> None:
    hop = hops.shape[1]
    for h in range(len(hops)):
        hops[h] = 0
        for k in range(OVERLAP):
            source, weight = frames[h + OVERLAP - 1 - k, k * hop :], window[k * hop :]
            for n in range(hop):
                hops[h, n] += source[n] * weight[n]


def window_response(name: str) -> tuple[Real, Real]:
    """Of one of PAPER_WINDOWS: frequency in bins of 2 pi / N, and level in dB against zero's."""
    from scipy import signal  # Slow to import, and needed for one figure only.

    frame, steps_per_bin = 1024, 64
    window = signal.get_window(name, frame, fftbins=False)
    magnitude = np.abs(np.fft.rfft(window, frame * steps_per_bin))
    level = 20 * np.log10(np.maximum(magnitude / magnitude[0], 1e-9))
    return np.arange(len(level)) / steps_per_bin, level


@kernel
def mean_power(spectra: Complex, reach: int) -> Real:
    """The mean of |z|^2 over channels and `reach` bins to each side, the edge bins repeated."""
    channels, bins, frames = spectra.shape
    power, own = np.zeros((bins, frames), spectra.real.dtype), np.empty(frames, spectra.real.dtype)
    for k in range(bins):
        own[:] = 0
        for m in range(channels):
            row = spectra[m, k]
            for t in range(frames):
                own[t] += row[t].real ** 2 + row[t].imag ** 2
        for target in range(max(0, k - reach), min(bins, k + reach + 1)):
            repeats = 1 + (k == 0) * (reach - target) + (k == bins - 1) * (reach - k + target)
            share, out = own.dtype.type(repeats / (channels * (2 * reach + 1))), power[target]
            for t in range(frames):
                out[t] += share * own[t]
    return power
