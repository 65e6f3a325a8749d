"""The modules `reverberation`, `spatial` and `postfilter` of `ctfexp.methods.wpe_mwf`."""

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.methods._chain import covariance as covariances
from ctfexp.methods._chain import frames, noise, postfilter, prediction, spatial
from ctfexp.methods._chain.settings import BATCH
from ctfexp.methods.wpe.variance import mean_power

FRAME_MS, DELAY, TRADE_OFF = frames.FRAME_MS, frames.DELAY, spatial.TRADE_OFF
MEMORY, CEPSTRAL_SHARE = BATCH.prior_memory, BATCH.cepstral_share
LEAST_PRIOR, CEPSTRAL_BINS = postfilter.LEAST_PRIOR, postfilter.CEPSTRAL_BINS
covariance = covariances.covariance
log_spectral_gain = postfilter.log_spectral_gain


def tap_count(t60: float, channels: int, seconds: float) -> int:
    return prediction.tap_count(t60, channels, seconds, BATCH)


def tap_ridge(t60: float, taps: int) -> Real:
    return prediction.tap_ridge(t60, taps, BATCH)


def noise_caution(spectra: Complex) -> Real:
    """The factor `(bins,)` on the ridge."""
    floor = noise_floor(np.abs(spectra)).mean(axis=0)
    return prediction.caution(mean_power(spectra, 0).mean(axis=1), floor, BATCH)


def remove_late(spectra: Complex, t60: float, *, prior: bool = True, threads: int = 1) -> Complex:
    """WPE on `(channels, bins, frames)`, for all channels."""
    spectra = np.ascontiguousarray(spectra, np.complex128)
    channels, bins, count = spectra.shape
    ridge = tap_ridge(t60, tap_count(t60, channels, count * frames.HOP_S)) * prior
    cautions, counted = noise_caution(spectra) if prior else np.ones(bins), np.ones(count, bool)
    z, _ = prediction.remove_late(spectra, counted, ridge, cautions, None, BATCH, threads=threads)
    return z


def residual_power(spectra: Complex, t60: float) -> Real:
    """The reverberation `(bins, frames)` that prediction leaves."""
    return prediction.residual(spectra, t60, BATCH)


def noise_coherence(whitened: Complex) -> Complex:
    """`(bins, channels, channels)` from frames near the floor, which is one in each channel."""
    unit = np.ones(whitened.shape[:2])
    return noise.coherence_of(noise.quiet_covariance(whitened, unit))


def wiener_filter(whitened: Complex, coherence: Complex, *, rows: int) -> tuple[Complex, Real]:
    """The first `rows` of `(channels, bins, frames)`, filtered, and the evidence of speech."""
    parts = spatial.components(coherence, covariance(whitened, np.ones(whitened.shape[1:])))
    filtered = spatial.filter_frames(whitened, np.ones(whitened.shape[:2]), parts, rows)
    return filtered.output, filtered.evidence


def decision_directed(snr: Real) -> Real:
    return postfilter.decision_directed(snr, np.zeros(len(snr)), BATCH)


def cepstral_prior(snr: Real, interference: Real) -> Real:
    return postfilter.cepstral_prior(snr, interference, BATCH)


def postfilter_gain(snr: Real, interference: Real, *, cepstral: bool = True) -> Real:
    low = slice(CEPSTRAL_BINS)
    prior = cepstral_prior(snr[low], interference[low]) if cepstral else None
    return postfilter.gain(snr, prior, BATCH)


def least_gain(signal: float, interference: float) -> float:
    return postfilter.least_gain(signal, interference, BATCH.least_gain)
