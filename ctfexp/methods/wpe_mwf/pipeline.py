"""The chain from samples to samples."""

import numpy as np

from ctfexp.dsp.arrays import Real, as_channels
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import frame_length, istft, stft
from ctfexp.dsp.threads import thread_count
from ctfexp.errors import require_choice, require_number
from ctfexp.methods.wpe.variance import mean_power
from ctfexp.methods.wpe_mwf.postfilter import postfilter_gain
from ctfexp.methods.wpe_mwf.reverberation import remove_late, residual_power
from ctfexp.methods.wpe_mwf.spatial import noise_coherence, wiener_filter
from ctfexp.traits import with_traits

FRAME_MS, _WINDOW = 72, "hann"
PARTS = ("prediction", "prior", "residual", "spatial", "postfilter", "cepstral", "restraint")
_OVERESTIMATE = 1.6
_LEAST_GAIN = 0.05
_CLEAN_DB = (27, 35)


def _check(t60: float | None, without: str | None) -> None:
    if t60 is not None:
        require_number("t60", t60, 0.01)
    if without is not None:
        require_choice("part", without, PARTS)


@with_traits(check=_check)
def wpe_mwf(
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    without: str | None = None,
    all_channels: bool = False,
    threads: int | None = None,
) -> Real:
    """Dereverberate and denoise `(channels, samples)` in one piece; returns `(samples,)`.

    The result estimates the first channel, or `all_channels`, with about 64 ms of reflections.

    t60: in seconds; estimated by default.
    without: one of PARTS to leave out, for an ablation.
    """
    _check(t60, without)
    x, threads = as_channels(x), thread_count(threads)
    rows = len(x) if all_channels else 1
    if not x.any():
        return np.zeros(x.shape[not all_channels :])
    t60 = estimate_t60(x, fs) if t60 is None else t60
    spectra = stft(x, frame_length(fs, FRAME_MS), window=_WINDOW, threads=threads)
    z = (
        spectra.copy()
        if without == "prediction"
        else remove_late(spectra, t60, prior=without != "prior", threads=threads)
    )

    magnitudes = np.abs(z)
    level = np.vdot(magnitudes, magnitudes) / magnitudes.size
    noise = noise_floor(magnitudes) + 1e-14 * level  # An empty band must have some.
    mean_noise = noise.mean(axis=0)[:, None]
    interference = residual_power(spectra, t60)
    interference *= without != "residual"
    interference += _OVERESTIMATE * mean_noise
    del spectra, magnitudes

    z *= noise[..., None] ** -0.5
    if len(x) == 1 or without == "spatial":
        z, evidence = z[:rows], mean_power(z, 0)
    else:
        z, evidence = wiener_filter(z, noise_coherence(z), rows=rows)
    gain = np.ones_like(evidence)
    if without != "postfilter":
        gain = postfilter_gain(
            evidence * mean_noise / interference, interference, cepstral=without != "cepstral"
        )
        floor = _LEAST_GAIN if without == "restraint" else least_gain(level, interference.mean())
        np.maximum(gain, floor, out=gain)
    for row, power in zip(z, noise, strict=False):
        row *= gain * np.sqrt(power)[:, None]
    return istft(z if all_channels else z[0], x.shape[1], window=_WINDOW, threads=threads)


def least_gain(signal: float, interference: float) -> float:
    """The gain's floor. It rises to one from 27 to 35 dB, so clean recordings are left alone."""
    return float(np.interp(10 * np.log10(signal / interference), _CLEAN_DB, (_LEAST_GAIN, 1)))
