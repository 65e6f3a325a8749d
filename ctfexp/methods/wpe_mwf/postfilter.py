"""Step 4: one log-spectral-amplitude gain for all channels (Ephraim and Malah, 1985)."""

from functools import cache

import numpy as np
from scipy import fft, special

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.jit import kernel
from ctfexp.methods.wpe_mwf._frames import FRAME_S, bins_up_to

MEMORY = 0.9
LEAST_PRIOR = 1e-3
CEPSTRAL_SHARE = 0.35
CEPSTRAL_BINS = bins_up_to(8000)
"""Up to 8 kHz. Above that there are no harmonics to keep."""
_ENVELOPE_S = 0.0009
_ENVELOPE_MEMORY, _DETAIL_MEMORY = 0.3, 0.9
_LEAST_SPEECH, _BIAS = 0.005, 0.8
_TABLE_END, _TABLE_STEPS = 12, 128


def decision_directed(snr: Real) -> Real:
    """The prior SNR from the observed one, `(bins, frames)`: 0.9 of the last frame's estimate of
    speech over interference, and 0.1 of this frame's excess."""
    return _decision_directed(snr, _table(), MEMORY, LEAST_PRIOR)


def cepstral_prior(snr: Real, interference: Real) -> Real:
    """The prior SNR by smoothing the speech's cepstrum over time, forward and backward.

    The envelope may change quickly. Fine structure may not, so that harmonics stay and the
    noise's random peaks go (after Breithaupt, Gerkmann and Martin, 2008).
    """
    scale = interference / interference.mean()
    speech = (np.maximum(snr - 1, _LEAST_SPEECH) * scale).astype(np.float32)
    cepstra = fft.dct(np.log(speech), 1, axis=0)
    quefrency_s = np.arange(len(snr)) * FRAME_S / (2 * (len(snr) - 1))
    memory = np.where(quefrency_s < _ENVELOPE_S, _ENVELOPE_MEMORY, _DETAIL_MEMORY)
    _smooth_both_ways(cepstra, memory)
    return np.asarray(_BIAS * np.exp(fft.idct(cepstra, 1, axis=0)) / scale)


def log_spectral_gain(prior: Real, snr: Real) -> Real:
    """w exp(E1(w snr) / 2) with w = prior / (1 + prior), and at most one."""
    return _gain(prior, snr, _table())


def postfilter_gain(snr: Real, interference: Real, *, cepstral: bool = True) -> Real:
    """The gain `(bins, frames)`, with a geometric mean of the two priors."""
    prior, low = decision_directed(snr), slice(CEPSTRAL_BINS)
    if cepstral:
        quotient = (cepstral_prior(snr[low], interference[low]) / prior[low]).astype(np.float32)
        prior[low] *= np.exp(CEPSTRAL_SHARE * np.log(quotient))
    return log_spectral_gain(prior, snr)


@cache
def _table() -> Real:
    """v exp(E1(v)), which is smooth, and soon equals v."""
    v = np.maximum(np.arange(_TABLE_END * _TABLE_STEPS + 2) / _TABLE_STEPS, 1e-12)
    return np.asarray(v * np.exp(special.exp1(v)))


@kernel
def _estimated_snr(prior: float, snr: float, table: Real) -> float:
    """The squared gain times `snr`."""
    wiener = prior / (1 + prior)
    if wiener * snr >= _TABLE_END:
        return wiener * wiener * snr
    place = wiener * snr * _TABLE_STEPS
    index = int(place)
    return float(wiener * (table[index] + (place - index) * (table[index + 1] - table[index])))


@kernel
def _decision_directed(snr: Real, table: Real, memory: float, least: float) -> Real:
    prior, last = np.empty_like(snr), np.zeros(len(snr))
    for first in range(0, len(snr), 8):  # Eight recursions at once hide each other's latency.
        for t in range(snr.shape[1]):
            for k in range(first, min(first + 8, len(snr))):
                prior[k, t] = max(memory * last[k] + (1 - memory) * max(snr[k, t] - 1, 0), least)
                last[k] = _estimated_snr(prior[k, t], snr[k, t], table)
    return prior


@kernel
def _next_gain(
    snr: Real, other: Real, last: Real, memory: float, least: float, table: Real, gain: Real
) -> None:
    """One frame's gain, live. `last` is the state, and `other` a second prior of the low bins."""
    for k in range(len(snr)):
        prior = max(memory * last[k] + (1 - memory) * max(snr[k] - 1, 0), LEAST_PRIOR)
        last[k] = estimated = _estimated_snr(prior, snr[k], table)
        if k < len(other):  # The other prior counts three quarters.
            estimated = _estimated_snr(np.sqrt(other[k] * np.sqrt(other[k] * prior)), snr[k], table)
        gain[k] = max(least, np.sqrt(estimated / max(estimated, snr[k])))


@kernel
def _gain(prior: Real, snr: Real, table: Real) -> Real:
    gain = np.empty_like(snr)
    for k in range(len(snr)):
        for t in range(snr.shape[1]):
            estimated = _estimated_snr(prior[k, t], snr[k, t], table)
            gain[k, t] = np.sqrt(estimated / max(estimated, snr[k, t]))
    return gain


@kernel
def _smooth_both_ways(rows: Real, memory: Real) -> None:
    """Each row becomes the mean of its recursive averages from both ends."""
    forward = np.empty(rows.shape[1])
    for q in range(len(rows)):
        row, keep = rows[q], memory[q]
        state = np.float64(row[0])
        for t in range(len(row)):
            forward[t] = state = keep * state + (1 - keep) * row[t]
        state = np.float64(row[-1])
        for t in range(len(row) - 1, -1, -1):
            state = keep * state + (1 - keep) * row[t]
            row[t] = (state + forward[t]) / 2
