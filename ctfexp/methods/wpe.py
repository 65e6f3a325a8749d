"""Weighted prediction error (Nakatani et al., 2010), and its forms as a baseline."""

from functools import partial
from typing import Annotated, Literal

import numpy as np

from ctfexp.dsp.arrays import Complex, Real, as_array, as_channels, as_spectra, require_rate
from ctfexp.dsp.compiled import thread_count
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.filters import levinson
from ctfexp.dsp.stft import Window, frame_length, istft, mean_power, stft
from ctfexp.methods import least_squares
from ctfexp.traits import Count, Limits, Setup, check_settings, shortening, with_traits

Variance = Literal["power", "smooth", "lpc"]
FRAME_MS = 32  # As in the paper.
HOP_S = 0.008
_FRAMES_PER_UNKNOWN = 4  # With fewer in a block, WPE predicts the speech itself away.
_PUBLISHED_MONO_TAPS = 37  # Of the papers on WSJ0CAM-DEREVERB,
_PUBLISHED_UNKNOWNS = 40  # and the taps that they share among 4 or 8 microphones.
_FrameMs = Annotated[float, Limits(4, 256)]
_Delay = Annotated[int, Limits(0)]
_Memory = Annotated[float, Limits(0.5, 1)]
LPC_ORDER = 20  # As in NTT's program.


def taps_for(t60: float, channels: int, *, span: float = 0.8) -> int:
    """Taps that cover `span` T60, to the nearest ten, shared among the other channels.

    The default gives all six counts in the paper: 50, 80, 60 and 70 for two channels at T60
    0.5, 0.79, 0.61 and 0.7 s; 20 for four channels; 10 for eight.
    """
    tens = max(1, round(span * t60 / HOP_S / 10))
    return max(1, round(10 * tens / max(1, channels - 1)))


def _setup(channels: int, seconds: float, *, t60: float) -> Setup:
    tap_s, wanted = _FRAMES_PER_UNKNOWN * HOP_S * channels, taps_for(t60, channels)
    taps = min(wanted, max(1, int(seconds / tap_s)))
    shortened = shortening(taps, wanted, "taps", channels, seconds)
    return Setup({"taps": taps}, f"WPE with {taps} taps", shortened, max(Setup.least_s, tap_s))


@with_traits(setup=_setup)
def wpe(
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    taps: Count | None = None,
    span: Annotated[float, Limits(0)] = 0.8,
    delay: Count = 3,
    iterations: Count = 3,
    stride: Count = 1,
    window: Window = "hamming",
    variance: Variance = "power",
    all_channels: bool = False,
    threads: int | None = None,
) -> Real:
    """Dereverberate `(channels, samples)`; returns the first `(samples,)`, or `all_channels`.

    Late reverberation is predicted from `taps` frames, `stride` hops of 8 ms apart, that start
    `delay` hops back, and subtracted. Without `taps`, they span as much as in `taps_for`, with at
    most one unknown for two frames. NTT's program has `window="hann", variance="lpc"`.
    See also `wpe_spectra`.

    `fs` is in Hz, and `t60` in seconds.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> wpe(x, fs, taps=10, all_channels=True).shape == x.shape
    True
    """
    check_settings(wpe, locals())
    require_rate(fs)
    x, threads = as_channels(x), thread_count(threads)
    if taps is None:
        t60 = estimate_t60(x, fs) if t60 is None else t60
        wanted = -(-taps_for(t60, len(x), span=span) // stride)
        taps = min(wanted, max(1, int(x.shape[1] / fs / HOP_S / 2 / len(x))))
    spectra = stft(x, frame_length(fs, FRAME_MS), window=window, threads=threads)
    options = {"taps": taps, "delay": delay, "stride": stride, "iterations": iterations}
    enhanced = wpe_spectra(spectra, variance=variance, threads=threads, **options)
    wanted_rows = enhanced if all_channels else enhanced[0]
    return istft(wanted_rows, x.shape[1], window=window, threads=threads)


def wpe_spectra(
    spectra: Complex,
    *,
    taps: Count,
    delay: Count = 3,
    iterations: Count = 3,
    stride: Count = 1,
    variance: Variance = "power",
    threads: int = 1,
) -> Complex:
    """WPE on an STFT `(channels, bins, frames)`; returns the same shape.

    One channel may lack its axis. `taps` counts frames; `delay` and `stride` are in hops.

    It alternates `estimate_variance` and `prediction_error`. The defaults give the output of
    nara-wpe's `wpe_v8`.

    >>> from ctfexp.dsp.stft import stft
    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> wpe_spectra(stft(x, 512), taps=10).shape[:2]
    (2, 257)
    """
    check_settings(wpe_spectra, locals())
    taps, delay, iterations, stride = int(taps), int(delay), int(iterations), int(stride)
    given = as_array(spectra, "the STFT")
    spectra = np.ascontiguousarray(as_spectra(given, "the STFT"), np.complex128)
    enhanced = np.empty_like(spectra)
    for iteration in range(iterations):
        power = estimate_variance(enhanced if iteration else spectra, variance)
        prediction_error(spectra, power, (taps, delay, stride), enhanced, threads)
    return enhanced.reshape(given.shape)


def _setup_by_length(channels: int, seconds: float, *, t60: float, filter_ms: float) -> Setup:
    taps = max(1, round(filter_ms / 1000 / HOP_S))
    return Setup({"filter_ms": round(1000 * HOP_S * taps)}, f"WPE with {taps} taps")


@with_traits(setup=_setup_by_length)
def wpe_by_length(
    x: Real,
    fs: int,
    *,
    filter_ms: float | None = None,
    delay: Count = 8,
    iterations: Count = 3,
    window: Window = "hann",
    variance: Variance = "power",
    threads: int | None = None,
) -> Real:
    """WPE whose filter spans `filter_ms` in each channel, so that it shares an axis with CTF."""
    taps = None if filter_ms is None else max(1, round(filter_ms / 1000 / HOP_S))
    predict = partial(wpe, delay=delay, iterations=iterations, window=window, variance=variance)
    return predict(x, fs, taps=taps, threads=threads)


def wpe_published(x: Real, fs: int, *, threads: int | None = None) -> Real:
    """WPE as the papers on WSJ0CAM-DEREVERB run it."""
    taps = _PUBLISHED_MONO_TAPS if len(x) == 1 else max(1, round(_PUBLISHED_UNKNOWNS / len(x)))
    return wpe(x, fs, taps=taps, delay=3, iterations=3, window="hann", threads=threads)


def online_wpe(
    x: Real, fs: int, *, frame_ms: _FrameMs, taps: Count, delay: _Delay, alpha: _Memory
) -> Real:
    """nara-wpe's `OnlineWPE`, the stream's baseline. It predicts from `delay` + 2 hops back.

    Its latency is a frame.
    """
    from nara_wpe.wpe import OnlineWPE

    x = as_channels(x)
    frames = stft(x, frame_length(fs, frame_ms), window="hann").T
    online = OnlineWPE(taps, delay, alpha, channel=len(x), frequency_bins=frames.shape[1])
    # A trace of noise keeps it from dividing by the power of a digital silence.
    frames = frames + 1e-8 * (x.std() or 1) * np.random.default_rng(0).standard_normal(frames.shape)
    enhanced = np.array([online.step_frame(frame)[:, 0] for frame in frames])
    return istft(enhanced.T, x.shape[1], window="hann")


def prediction_error(
    spectra: Complex, variance: Real, lags: least_squares.Lags, out: Complex, threads: int = 1
) -> None:
    """Write to `out` what is left of `(channels, bins, frames)` once its past has predicted it.

    In each bin, with y~[t] the frames t - delay - k stride of all channels for k < taps,
        z[t] = y[t] - G' y~[t],   G = argmin sum_t |z[t]|^2 / variance[t].
    `variance` is `(bins, frames)`, and is floored 100 dB below each bin's peak. Silent regressors
    get no weight; dependent ones share it.
    """
    variance, counted = np.ascontiguousarray(variance), np.ones(spectra.shape[2], bool)
    no_ridge = np.zeros((1, lags[0]))

    def predict(band: slice) -> None:
        y = least_squares.in_lanes(spectra, band)
        sums = least_squares.normal_equations(y, variance[band], counted, lags)
        least_squares.subtract(y, least_squares.solve(sums, no_ridge), lags, out, band.start)

    least_squares.for_each_band(predict, spectra, lags[0], threads)


def estimate_variance(spectra: Complex, model: str) -> Real:
    """`(bins, frames)` from `(channels, bins, frames)`.

    `power` is the mean over channels, as in nara-wpe. `smooth` also averages two bins to each
    side. `lpc` is each frame's all-pole envelope of order 20, as in NTT's program.
    """
    power = mean_power(spectra, 2 if model == "smooth" else 0)
    return _all_pole(power) if model == "lpc" else power


def _all_pole(power: Real) -> Real:
    lags = np.ascontiguousarray(np.fft.irfft(power.T)[:, : LPC_ORDER + 1])
    lags[:, 0] *= 1 + 1e-10  # Keeps the recursion stable where a band is empty.
    filters, errors = levinson(lags)
    envelope: Real = errors / np.abs(np.fft.rfft(filters, 2 * (len(power) - 1)).T) ** 2
    return envelope
