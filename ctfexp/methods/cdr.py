"""The coherent-to-diffuse ratio postfilter (Schwarz and Kellermann, 2015)."""

from typing import Annotated, Literal

import numpy as np
from scipy import signal

from ctfexp.dsp.alignment import peak_lag, whitened
from ctfexp.dsp.arrays import (
    SPEED_OF_SOUND,
    Complex,
    Real,
    as_channels,
    coherence_of,
    ratio,
    require_rate,
)
from ctfexp.dsp.stft import frame_length, istft, stft
from ctfexp.errors import InputError, require_number, warn
from ctfexp.traits import Limits, Setup, Share, check_settings, with_traits

Estimator = Literal["no_diffuse", "unbiased", "robust", "no_doa"]
FRAME_MS = 32  # As in the paper.
_OVERSUBTRACTION = 1.3  # The factor on the diffuse power, as its authors publish it.
_MAX_COHERENCE = 1 - 1e-10  # At one, the estimators would divide by zero.
_STRAIGHT_AHEAD_S = 3e-5  # Half a sample at 16 kHz: under this lag, `no_diffuse` sees no phase.


def _check(estimator: str, noise_coherence: str, spacing_m: float | None) -> None:
    if spacing_m is None and estimator != "no_diffuse" and noise_coherence == "diffuse":
        raise InputError(
            f"the CDR estimator '{estimator}' needs the microphone spacing in metres: give "
            "spacing_m (--spacing-m to `enhance`), or use no_diffuse"
        )


def _setup(
    channels: int, seconds: float, *, estimator: str | None = None, spacing_m: float | None = None
) -> Setup:
    if spacing_m is not None:
        require_number("the spacing, in metres,", spacing_m, 0.001, 1.3)
    estimator = estimator or ("no_doa" if spacing_m else "no_diffuse")
    words = f"CDR ({estimator}) on the first two" if channels > 2 else f"CDR ({estimator})"
    return Setup({"estimator": estimator, "spacing_m": spacing_m}, words)


@with_traits(least_channels=2, check=_check, setup=_setup)
def cdr(
    x: Real,
    fs: int,
    *,
    direct_path: Real | None = None,
    tdoa_s: float | None = None,
    spacing_m: Annotated[float, Limits(0)] | None = None,
    estimator: Estimator = "no_diffuse",
    direction: Literal["response", "delay"] = "response",
    magnitude: Literal["rms", "first"] = "rms",
    smoothing: Annotated[float, Limits(0, 0.999)] = 0.68,
    gain_floor: Share = 0.1,
    noise_coherence: Literal["diffuse", "zero", "known"] = "diffuse",
    noise: Real | None = None,
    all_channels: bool = False,
) -> Real:
    """Attenuate diffuse sound in the first two of `(channels, samples)`; returns `(samples,)`.

    direct_path: the direct sound's response `(channels, samples)`. `direction="response"` takes
        its phase difference in every bin, `"delay"` only its delay.
    tdoa_s: the second channel's lag, if there is no `direct_path`. Without both, it is estimated.
    spacing_m: the microphones' distance, which gives a diffuse field's coherence.
    magnitude: the gain multiplies the `rms` of both channels, as published, or the `first`.
    smoothing: the forgetting factor of the spectra behind the coherence, per 8 ms.
    noise_coherence: what every estimator but `no_diffuse` assumes of the unwanted sound: that of a
        `diffuse` field, `zero`, or `known`, which is measured on the noise-only sample `noise`.
        Where that is absent or silent, `known` is `zero`.
    all_channels: return `(channels, samples)`, each treated as the first is.

    `fs` is in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> cdr(x, fs, estimator="no_doa", spacing_m=0.1).shape == x[0].shape
    True
    """
    check_settings(cdr, locals())
    require_rate(fs)
    every, x = as_channels(x), _two_channels(x, "the signal; WPE works with one")
    if direct_path is not None:
        direct_path = _two_channels(direct_path, "the direct path")
    if noise_coherence == "known" and (noise is None or not np.any(noise)):
        noise_coherence = "zero"
    frame = frame_length(fs, FRAME_MS)
    hertz = np.fft.rfftfreq(frame, 1 / fs)[:, None]
    if direct_path is not None and direction == "response":
        transfer = np.fft.rfft(direct_path[:2], frame)[..., None]
        direct = np.exp(1j * np.angle(transfer[0] * transfer[1].conj()))
    else:
        if tdoa_s is None:
            tdoa_s = estimate_tdoa(x if direct_path is None else direct_path[:2], fs)
            is_blind = direct_path is None and estimator == "no_diffuse"
            if is_blind and abs(tdoa_s) < _STRAIGHT_AHEAD_S:
                warn("the talker is straight ahead, where no_diffuse is blind; give the spacing")
        direct = np.exp(2j * np.pi * hertz * tdoa_s)
    unwanted: Real = np.sinc(2 * hertz * (spacing_m or 0) / SPEED_OF_SOUND)
    if noise_coherence == "zero":
        unwanted = np.zeros_like(hertz)
    elif noise_coherence == "known" and noise is not None:
        # The estimators are derived for a real coherence, as an isotropic field has.
        heard = stft(_two_channels(noise, "the noise sample"), frame)
        unwanted = coherence_of(np.einsum("mkt,nkt->kmn", heard, heard.conj()))[:, :1, 1].real

    spectra = stft(x, frame)
    power = np.abs(spectra) ** 2
    cross, first, second = (
        signal.lfilter([1 - smoothing], [1, -smoothing], product)
        for product in (spectra[0] * spectra[1].conj(), *power)
    )
    coherence = ratio(cross, np.sqrt(first) * np.sqrt(second))
    estimate = estimate_cdr(coherence, direct, unwanted, estimator=estimator)
    gain = np.maximum(gain_floor, 1 - np.sqrt(_OVERSUBTRACTION / (estimate + 1)))
    wanted = stft(every, frame) if all_channels else spectra[0]
    if magnitude == "rms":
        gain = gain * np.sqrt(ratio(power.mean(axis=0), np.abs(wanted) ** 2))
    return istft(gain * wanted, x.shape[1])


def _two_channels(x: Real, name: str) -> Real:
    if len(x := as_channels(x, name=name)) < 2:
        raise InputError(f"CDR needs two channels of {name}")
    return x[:2]


def estimate_cdr(mixture: Complex, direct: Complex, diffuse: Real, *, estimator: str) -> Real:
    """The ratio of coherent to diffuse power, from the coherence of the mixture and its parts."""
    x = mixture * (_MAX_COHERENCE / np.maximum(np.abs(mixture), _MAX_COHERENCE))
    s, n = direct, diffuse
    if estimator == "no_diffuse":
        inverse = ratio(s.imag, x.imag)
        estimate = np.where(inverse > 1, ratio(x.imag, s.imag - x.imag), np.inf)
        estimate = np.where(inverse <= 0, 0, estimate)
    elif estimator == "no_doa":
        squared = np.abs(x) ** 2
        radicand = n**2 * (x.real**2 - squared + 1) - 2 * n * x.real + squared
        estimate = (n * x.real - squared - np.sqrt(np.maximum(radicand, 0))) / (squared - 1)
    else:
        quotient = s.conj() * (n - x) / ((s.conj() * x).real - 1)
        estimate = quotient.real
        if estimator == "robust":
            estimate = ratio(1 - n * s.real, np.abs(n - s)) * np.abs(quotient)
    return np.maximum(estimate, 0)


def estimate_tdoa(x: Real, fs: int) -> float:
    """The second channel's lag in seconds, up to 4 ms, by GCC-PHAT on rising sound.

    Where the level rises, the direct sound has arrived and its reflections have not.
    """
    frame, refine = frame_length(fs, FRAME_MS), 32
    spectra = stft(x[:2], frame)
    cross = spectra[0] * spectra[1].conj()
    level = np.abs(cross)
    rising = level > 2 * np.pad(level, [(0, 0), (2, 0)])[:, :-2]
    votes = np.sum(rising * whitened(cross, floor=1e-4), axis=1)
    lags = np.arange(-refine * frame // 8, refine * frame // 8 + 1)
    lag = peak_lag(np.fft.irfft(votes.conj(), refine * frame), lags)
    return float(lag / refine / fs) if votes.any() else 0.0
