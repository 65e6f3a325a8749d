"""WPE from samples to samples, and its forms as a baseline."""

import numpy as np

from ctfexp.dsp.arrays import Complex, Real, as_array, as_channels, as_spectra, require_rate
from ctfexp.dsp.compiled import thread_count
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.stft import WINDOWS, frame_length, istft, stft
from ctfexp.errors import InputError, require_choice, require_integer, require_number
from ctfexp.methods.wpe.prediction import VARIANCES, estimate_variance, prediction_error
from ctfexp.traits import Setup, check_settings, shortening, with_traits

BACKENDS = ("compiled", "nara")
FRAME_MS = 32  # As in the paper.
HOP_S = 0.008
_FRAMES_PER_UNKNOWN = 4  # With fewer in a block, WPE predicts the speech itself away.
_PUBLISHED_MONO_TAPS = 37  # Of the papers on WSJ0CAM-DEREVERB,
_PUBLISHED_UNKNOWNS = 40  # and the taps that they share among 4 or 8 microphones.


def taps_for(t60: float, channels: int, *, span: float = 0.8) -> int:
    """Taps that cover `span` T60, to the nearest ten, shared among the other channels.

    The default gives all six counts in the paper: 50, 80, 60 and 70 for two channels at T60
    0.5, 0.79, 0.61 and 0.7 s; 20 for four channels; 10 for eight.
    """
    tens = max(1, round(span * t60 / HOP_S / 10))
    return max(1, round(10 * tens / max(1, channels - 1)))


def _check_prediction(
    taps: int, delay: int, iterations: int, stride: int, variance: str, backend: str
) -> None:
    counts = {"taps": taps, "delay": delay, "iterations": iterations, "stride": stride}
    for name, count in counts.items():
        require_integer(name, count, 1)
    require_choice("variance", variance, VARIANCES)
    require_choice("backend", backend, BACKENDS)
    if backend == "nara" and stride != 1:
        raise InputError("nara-wpe has no tap stride; use stride=1 or backend=compiled")


def _check(
    taps: int | None,
    span: float,
    delay: int,
    iterations: int,
    stride: int,
    window: str,
    variance: str,
    backend: str,
) -> None:
    _check_prediction(1 if taps is None else taps, delay, iterations, stride, variance, backend)
    require_number("span", span, 0)
    require_choice("window", window, WINDOWS)


def _setup(channels: int, seconds: float, *, t60: float) -> Setup:
    tap_s, wanted = _FRAMES_PER_UNKNOWN * HOP_S * channels, taps_for(t60, channels)
    taps = min(wanted, max(1, int(seconds / tap_s)))
    shortened = shortening(taps, wanted, "taps", channels, seconds)
    return Setup({"taps": taps}, f"WPE with {taps} taps", shortened, max(Setup.least_s, tap_s))


@with_traits(check=_check, setup=_setup)
def wpe(
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    taps: int | None = None,
    span: float = 0.8,
    delay: int = 3,
    iterations: int = 3,
    stride: int = 1,
    window: str = "hamming",
    variance: str = "power",
    backend: str = "compiled",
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
    _check(taps, span, delay, iterations, stride, window, variance, backend)
    require_rate(fs)
    x, threads = as_channels(x), thread_count(threads)
    if taps is None:
        t60 = estimate_t60(x, fs) if t60 is None else t60
        wanted = -(-taps_for(t60, len(x), span=span) // stride)
        taps = min(wanted, max(1, int(x.shape[1] / fs / HOP_S / 2 / len(x))))
    enhanced = wpe_spectra(
        stft(x, frame_length(fs, FRAME_MS), window=window, threads=threads),
        taps=taps,
        delay=delay,
        iterations=iterations,
        stride=stride,
        variance=variance,
        backend=backend,
        threads=threads,
    )
    return istft(
        enhanced if all_channels else enhanced[0], x.shape[1], window=window, threads=threads
    )


def wpe_spectra(
    spectra: Complex,
    *,
    taps: int,
    delay: int = 3,
    iterations: int = 3,
    stride: int = 1,
    variance: str = "power",
    backend: str = "compiled",
    threads: int = 1,
) -> Complex:
    """WPE on an STFT `(channels, bins, frames)`; returns the same shape.

    One channel may lack its axis. `taps` counts frames; `delay` and `stride` are in hops.

    It alternates `estimate_variance` and `prediction_error`. The defaults give the output of
    nara-wpe's `wpe_v8`; `backend="nara"` runs that package itself.

    >>> from ctfexp.dsp.stft import stft
    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> wpe_spectra(stft(x, 512), taps=10).shape[:2]
    (2, 257)
    """
    _check_prediction(taps, delay, iterations, stride, variance, backend)
    taps, delay, iterations, stride = int(taps), int(delay), int(iterations), int(stride)
    given = as_array(spectra, "the STFT")
    spectra = np.ascontiguousarray(as_spectra(given, "the STFT"), np.complex128)
    if backend == "nara":
        return _nara(spectra, taps, delay, iterations, variance).reshape(given.shape)
    enhanced: Complex = spectra
    out = np.empty_like(spectra)
    for _ in range(iterations):
        power = estimate_variance(enhanced, variance)
        enhanced = prediction_error(
            spectra, power, taps=taps, delay=delay, stride=stride, threads=threads, out=out
        )
    return enhanced.reshape(given.shape)


def _nara(spectra: Complex, taps: int, delay: int, iterations: int, variance: str) -> Complex:
    from nara_wpe import wpe as nara

    by_bin = np.ascontiguousarray(spectra.transpose(1, 0, 2))
    if variance == "power":
        result: Complex = nara.wpe_v8(by_bin, taps=taps, delay=delay, iterations=iterations)
        return result.transpose(1, 0, 2)
    enhanced = spectra.copy()
    for _ in range(iterations):
        for k, power in enumerate(estimate_variance(enhanced, variance)):
            past = nara.build_y_tilde(by_bin[k], taps, delay)
            weights = nara.get_power_inverse(np.sqrt(power)[None])
            filters = nara.get_filter_matrix_v7(by_bin[k], past, weights)
            enhanced[:, k] = by_bin[k] - filters.conj().T @ past
    return enhanced


def _check_by_length(delay: int, iterations: int, window: str, variance: str) -> None:
    check_settings(
        wpe, {"delay": delay, "iterations": iterations, "window": window, "variance": variance}
    )


@with_traits(check=_check_by_length)
def wpe_by_length(
    x: Real,
    fs: int,
    *,
    filter_ms: float | None = None,
    delay: int = 8,
    iterations: int = 3,
    window: str = "hann",
    variance: str = "power",
    threads: int | None = None,
) -> Real:
    """WPE whose filter spans `filter_ms` in each channel, so that it shares an axis with CTF."""
    taps = None if filter_ms is None else max(1, round(filter_ms / 1000 / HOP_S))
    return wpe(
        x, fs, taps=taps, delay=delay, iterations=iterations, window=window, variance=variance,
        threads=threads,
    )  # fmt: skip


def wpe_published(x: Real, fs: int, *, threads: int | None = None) -> Real:
    """WPE as the papers on WSJ0CAM-DEREVERB run it."""
    taps = _PUBLISHED_MONO_TAPS if len(x) == 1 else max(1, round(_PUBLISHED_UNKNOWNS / len(x)))
    return wpe(x, fs, taps=taps, delay=3, iterations=3, window="hann", threads=threads)


def _check_online(frame_ms: float, taps: int, delay: int, alpha: float) -> None:
    require_number("frame_ms", frame_ms, 4, 256)
    require_integer("taps", taps, 1)
    require_integer("delay", delay, 0)
    require_number("alpha", alpha, 0.5, 1)


@with_traits(check=_check_online)
def online_wpe(x: Real, fs: int, *, frame_ms: float, taps: int, delay: int, alpha: float) -> Real:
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
