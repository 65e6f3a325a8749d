"""The CTF method from samples to samples."""

from typing import Any, Literal

import numpy as np

from ctfexp.dsp.arrays import Complex, Real, as_channels, require_rate
from ctfexp.dsp.compiled import for_each_slice, kernel, thread_count
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.noise_floor import noise_floor, track_noise
from ctfexp.dsp.stft import OVERLAP, frame_length, istft, stft, unpadded
from ctfexp.errors import InputError, require_number
from ctfexp.methods.ctf.equalisation import MODEL_ERROR, Solver, equalise, fit_tolerance
from ctfexp.methods.ctf.identification import Estimator, identify, interpolate_linearly
from ctfexp.traits import Setup, Share, check_settings, shortening, with_traits

FRAME_MS = 64  # As in the paper. It is also the step between a filter's taps.
LONGEST_FILTER_MS = 2048
_BINS_AT_ONCE = 64  # A thread's share: enough that the calls from Python do not count.
_DRY_T60_S = 0.2  # In so dry a room, the allowance for model error would be spent on speech.
_PAPERS_T60_S = 0.7  # From here on, a room is like those that the allowance was made for.


def filter_length_ms(t60: float, asked_ms: float | None = None) -> int:
    """In whole frames, nearest to what is asked for, or as in the paper to half of T60."""
    return FRAME_MS * max(1, round((asked_ms or 500 * t60) / FRAME_MS))


def _setup(
    channels: int, seconds: float, t60: float, filter_ms: float | None = None, noise: Any = None
) -> Setup:
    if filter_ms is not None:
        require_number("the filter's length, in ms,", filter_ms, FRAME_MS, LONGEST_FILTER_MS)
    # A tap costs four frames, and must be backed by eight, or by one for each channel.
    most_taps = max(1, int((seconds * 4000 / FRAME_MS + 4) / (4 + max(8, channels))))
    wanted = filter_length_ms(t60, filter_ms)
    used = min(wanted, FRAME_MS * most_taps)
    wetness = min(max((t60 - _DRY_T60_S) / (_PAPERS_T60_S - _DRY_T60_S), 0), 1)
    settings = {"filter_ms": used, "noise": noise, "model_error": MODEL_ERROR * wetness**2}
    shortened = shortening(used, wanted, "ms", channels, seconds)
    return Setup(settings, f"CTF filter of {used} ms", shortened)


@with_traits(least_channels=2, setup=_setup)
def ctf(
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    filter_ms: float | None = None,
    noise: Real | None = None,
    noise_power: Literal["known", "blind", "tracked"] = "known",
    sampling: Literal["critical", "oversampled"] = "critical",
    interpolation: Literal["zeros", "linear"] = "zeros",
    estimator: Estimator = "least_squares",
    sparse: Literal[True, False] = True,
    model_error: Share = MODEL_ERROR,
    solver: Solver = "exact",
    threads: int | None = None,
    all_channels: bool = False,
) -> Real:
    """Dereverberate and denoise `(channels, samples)` in one piece; returns `(samples,)`.

    The result estimates the first channel with its first 64 ms of reflections.

    filter_ms: the filter's length, to the nearest 64 ms. By default it is half of `t60`, which by
        default is estimated.
    noise: a noise-only sample, with one channel or as many as `x`.
    noise_power: `known` takes it from `noise` if that is given, else as `blind`, which finds the
        noise floor; `tracked` is the paper's regional-statistics tracker.
    sampling: `critical` puts taps a frame apart, `oversampled` a hop apart.
    interpolation: what lies between critical taps. The paper says `linear`; the authors'
        program puts `zeros`, and only that gives the paper's results.
    estimator: see `identify`. sparse: whether to take the l1 step.
    model_error: see `fit_tolerance`. solver: `exact` or `interior_point`.
    all_channels: return `(channels, samples)`, each as if it were the first.

    `fs` is in Hz, and `t60` in seconds.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> ctf(x, fs, filter_ms=256).shape == x[0].shape
    True
    """
    check_settings(ctf, locals())
    require_rate(fs)
    x, threads = as_channels(x), thread_count(threads)
    if len(x) < 2:
        raise InputError("the CTF method needs two or more channels; WPE works with one")
    if filter_ms is None:
        filter_ms = filter_length_ms(estimate_t60(x, fs) if t60 is None else t60)
    stride = OVERLAP if sampling == "critical" else 1
    length_ms = filter_length_ms(0, require_number("filter_ms", filter_ms, 1))
    taps = length_ms // FRAME_MS * OVERLAP // stride

    frame = frame_length(fs, FRAME_MS)
    spectra = stft(x, frame, threads=threads)
    whole = unpadded(spectra.shape[-1])
    given_noise = None
    if noise_power == "tracked":
        given_noise = _tracked_power(spectra[..., whole], fs * OVERLAP / frame)
    elif noise_power == "known" and noise is not None:
        given_noise = _sample_power(noise, len(x), frame)

    def enhance(bins: slice) -> None:
        part = np.ascontiguousarray(spectra[:, bins])
        magnitudes = np.abs(part)
        filters = identify(part, taps=taps, stride=stride, estimator=estimator)
        spacing = stride
        if interpolation == "linear" and stride == OVERLAP:
            filters, spacing = interpolate_linearly(filters), 1
        power = noise_floor(magnitudes) if given_noise is None else given_noise[:, bins]
        tolerance = fit_tolerance(magnitudes, power, model_error=model_error) if sparse else None
        source = equalise(np.abs(filters), magnitudes, tolerance, stride=spacing, solver=solver)
        impose_magnitude(spectra[0, bins], magnitudes[0], source)
        for m in range(1, len(x) if all_channels else 0):
            impose_magnitude(spectra[m, bins], magnitudes[m], source * np.abs(filters[m, :, :1]))

    for_each_slice(enhance, spectra.shape[1], _BINS_AT_ONCE, threads)
    return istft(spectra if all_channels else spectra[0], x.shape[1], threads=threads)


@kernel
def impose_magnitude(spectrum: Complex, magnitude: Real, new_magnitude: Real) -> None:
    """Keep the phase and replace the magnitude, in place. A zero has no phase, and stays."""
    for k in range(len(spectrum)):
        for p in range(spectrum.shape[1]):
            spectrum[k, p] *= new_magnitude[k, p] / magnitude[k, p] if magnitude[k, p] > 0 else 0.0


def _sample_power(noise: Real, channels: int, frame: int) -> Real:
    noise = as_channels(noise, name="the noise sample")
    if len(noise) not in (1, channels):
        raise InputError(f"the noise sample has {len(noise)} channels; expected 1 or {channels}")
    spectra = stft(noise, frame)
    power = np.mean(np.abs(spectra[..., unpadded(spectra.shape[-1])]) ** 2, axis=-1)
    return np.broadcast_to(power, (channels, power.shape[1]))


def _tracked_power(spectra: Complex, frame_rate: float) -> Real:
    """As in the authors' program: the mean over channels and the second half of the frames."""
    tracks = np.array([track_noise(np.abs(s) ** 2, frame_rate=frame_rate) for s in spectra])
    power = tracks[..., spectra.shape[-1] // 2 :].mean(axis=(0, 2))
    return np.broadcast_to(power, spectra.shape[:2])
