"""Step 4: one log-spectral-amplitude gain for all channels (Ephraim and Malah, 1985).

The interference is the noise and the reverberation that is left. `snr` is the observed power over
it, and a prior is the speech's expected power over it. Unless stated, arrays are `(bins, frames)`.
"""

import math
from functools import cache

import numpy as np
from scipy import fft, special

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.compiled import kernel
from ctfexp.methods.chain.settings import ChainSettings

_Two = tuple[float, float]
_HARMONICS_HZ = 8000  # Above, speech has no fine structure for the cepstral prior to keep.
LEAST_PRIOR = 1e-3  # -30 dB: a floor keeps what is left of the noise even.
_BIAS = 0.8  # The factor on the cepstral prior: a mean of logarithms is not that of powers.
_SINGLE_RANGE = 1e30  # Ratios of power that single precision can hold.
_CLEAN_DB = 27, 35  # The sound over the interference. There the gain harms more than it helps.
_TABLE_END = 12  # Of the exponential integral's argument, beyond which that is nil.
_TABLE_STEPS = 128  # For each unit of it, between which a straight line is exact enough.


def smoothed_gain(snr: Real, interference: Real, settings: ChainSettings) -> Real:
    """Where there are harmonics, its prior is a geometric mean with the cepstral one."""
    prior = decision_directed(snr, settings.prior_memory, integral_table())
    if settings.cepstral_share:
        low = slice(settings.frames.bins_up_to(_HARMONICS_HZ))
        change = cepstral_prior(snr[low], interference[low], settings) / prior[low]
        prior[low] *= np.exp(settings.cepstral_share * np.log(change.astype(np.float32)))
    return log_spectral_gain(prior, snr, integral_table())


class NextGain:
    """`smoothed_gain` for one frame after another, so that the cepstrum is smoothed forward only.

    The logarithms and exponentials are NumPy's, which are quicker than a kernel's. All else is done
    in three kernels, as each call from Python costs as much as a frame's arithmetic.
    """

    def __init__(self, bins: int, settings: ChainSettings) -> None:
        low, self._settings = min(bins, settings.frames.bins_up_to(_HARMONICS_HZ)), settings
        self._cosines = _envelope_cosines(low, settings).astype(np.float32)
        self._table = integral_table()
        self._state = np.zeros((4, bins))
        """The SNR, its prior, the last frame's estimate of it, and the gain."""
        self._logs = np.zeros((3, low), np.float32)
        """Of this frame: the speech, the decision-directed prior, and the interference."""
        self._smoothed = np.zeros(low, np.float32)
        self._unit = 0.0
        """Of the powers in the logarithms, which single precision could not otherwise hold."""

    def __call__(self, observed: Real, interference: Real, floor: float) -> Real:
        """From the powers `(bins,)`. The result is overwritten by the next call."""
        settings, logs, is_first = self._settings, self._logs, not self._unit
        numbers = (settings.prior_memory, settings.least_speech)
        unit = _begin_frame(observed, interference, self._state, self._table, numbers, logs)
        np.log(logs, out=logs)
        if is_first:
            self._smoothed[:], self._unit = logs[0], unit
        shift, self._unit = math.log(self._unit / unit), unit
        memories = settings.envelope_memory, settings.detail_memory
        share = settings.cepstral_share
        _smooth_forward(logs, self._smoothed, shift, self._cosines, memories, share)
        return _end_frame(np.exp(logs[1]), self._state, self._table, floor)


def least_gain(signal: float, interference: float, floor: float) -> float:
    """`floor`, which rises to one from 27 to 35 dB, so that clean recordings are left alone."""
    return float(np.interp(10 * np.log10(signal / interference), _CLEAN_DB, (floor, 1)))


def cepstral_prior(snr: Real, interference: Real, settings: ChainSettings) -> Real:
    """A prior from smoothing the speech's cepstrum over time, forward and backward.

    The envelope may change quickly. Fine structure may not, so that harmonics stay and the
    noise's random peaks go (after Breithaupt, Gerkmann and Martin, 2008).
    """
    scale = interference / interference.mean()
    speech = np.maximum(snr - 1, settings.least_speech) * scale
    logs = np.log(speech.astype(np.float32, copy=False))
    # All is smoothed as the fine structure is, and then the envelope's few cosines are put right.
    analysis, synthesis = _envelope_transform(
        len(snr), settings.envelope_s / settings.frames.frame_s
    )
    envelope = analysis @ logs
    too_slow = envelope.copy()
    _smooth_both_ways(envelope, settings.envelope_memory)
    _smooth_both_ways(too_slow, settings.detail_memory)
    _smooth_both_ways(logs, settings.detail_memory)
    logs += synthesis @ (envelope - too_slow)
    return np.asarray(_BIAS * np.exp(logs) / scale)


@cache
def _envelope_transform(bins: int, share_of_frame: float) -> tuple[Real, Real]:
    """The cosine transform to the quefrencies under that share, and its inverse."""
    identity = np.eye(bins, dtype=np.float32)
    is_envelope = np.arange(bins) / (2 * (bins - 1)) < share_of_frame
    return fft.dct(identity, 1, axis=0)[is_envelope], fft.idct(identity[:, is_envelope], 1, axis=0)


def _envelope_cosines(bins: int, settings: ChainSettings) -> Real:
    """`(quefrencies, bins)`: the rows of the cosine transform that make up the envelope."""
    quefrencies = np.arange(round(settings.envelope_s * 2 * bins / settings.frames.frame_s))
    cosines = np.cos(np.pi * np.outer(quefrencies, np.arange(bins) + 0.5) / bins)
    return np.asarray(cosines / np.linalg.norm(cosines, axis=1)[:, None])


@cache
def integral_table() -> Real:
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
def decision_directed(snr: Real, memory: float, table: Real) -> Real:
    """A prior that is mostly the last frame's estimate, and for the rest this frame's excess."""
    prior, last = np.empty_like(snr), np.zeros(len(snr))
    for first in range(0, len(snr), 8):  # Eight recursions at once hide each other's latency.
        for t in range(snr.shape[1]):
            for k in range(first, min(first + 8, len(snr))):
                excess = max(snr[k, t] - 1, 0)
                prior[k, t] = max(memory * last[k] + (1 - memory) * excess, LEAST_PRIOR)
                last[k] = _estimated_snr(prior[k, t], snr[k, t], table)
    return prior


@kernel
def log_spectral_gain(prior: Real, snr: Real, table: Real) -> Real:
    """w exp(E1(w snr) / 2) with w = prior / (1 + prior), and at most one."""
    gain = np.empty_like(snr)
    for k in range(len(snr)):
        for t in range(snr.shape[1]):
            estimated = _estimated_snr(prior[k, t], snr[k, t], table)
            gain[k, t] = np.sqrt(estimated / max(estimated, snr[k, t]))
    return gain


@kernel
def _smooth_both_ways(rows: Real, keep: float) -> None:
    """Each row becomes the mean of its recursive averages from both ends."""
    frames = rows.shape[1]
    both = np.empty((2, frames))
    for row in rows:
        forward, backward = np.float64(row[0]), np.float64(row[-1])
        for t in range(frames):  # Two recursions at once hide each other's latency.
            both[0, t] = forward = keep * forward + (1 - keep) * row[t]
            both[1, frames - 1 - t] = backward = keep * backward + (1 - keep) * row[frames - 1 - t]
        for t in range(frames):
            row[t] = (both[0, t] + both[1, t]) / 2


@kernel
def _begin_frame(
    observed: Real, interference: Real, state: Real, table: Real, numbers: _Two, powers: Real
) -> float:
    """Fill the SNR, the decision-directed prior and the `powers`, and return the powers' unit."""
    snr, prior, last = state[0], state[1], state[2]
    (memory, least_speech), total = numbers, 0.0
    for k in range(len(snr)):
        snr[k] = observed[k] / interference[k]
        prior[k] = max(memory * last[k] + (1 - memory) * max(snr[k] - 1, 0), LEAST_PRIOR)
        total += interference[k]
    for k in range(len(snr)):
        last[k] = _estimated_snr(prior[k], snr[k], table)
    for k in range(powers.shape[1]):
        relative = max(interference[k] * (1 / total), 1 / _SINGLE_RANGE)
        powers[0, k] = min(max(snr[k] - 1, least_speech) * relative, _SINGLE_RANGE)
        powers[1, k], powers[2, k] = min(prior[k], _SINGLE_RANGE), relative
    return total


@kernel
def _smooth_forward(
    logs: Real, smoothed: Real, shift: float, cosines: Real, memories: _Two, share: float
) -> None:
    """All of `smoothed` follows slowly, and then the envelope catches up. That needs no whole DCT.

    `shift` takes it to this frame's unit. The second row of `logs` becomes the mean of both priors.
    """
    change, count = logs[0], len(smoothed)
    envelope_memory, detail_memory = memories
    for k in range(count):
        change[k] -= smoothed[k] + np.float32(shift)
        smoothed[k] += np.float32(shift) + np.float32(1 - detail_memory) * change[k]
    for q in range(len(cosines)):
        part = np.float32(0)
        for k in range(count):
            part += cosines[q, k] * change[k]
        part *= np.float32(detail_memory - envelope_memory)
        for k in range(count):
            smoothed[k] += part * cosines[q, k]
    for k in range(count):
        cepstral = np.log(_BIAS) + smoothed[k] - logs[2, k]
        logs[1, k] = min(share * cepstral + (1 - share) * logs[1, k], np.log(_SINGLE_RANGE))


@kernel
def _end_frame(low: Real, state: Real, table: Real, floor: float) -> Real:
    """The gain. `low` replaces the prior in the low bins."""
    snr, prior, gain = state[0], state[1], state[3]
    for k in range(len(snr)):
        gain[k] = _estimated_snr(max(low[k], 1e-30) if k < len(low) else prior[k], snr[k], table)
    for k in range(len(snr)):
        gain[k] = max(np.sqrt(gain[k] / max(gain[k], snr[k])), floor)
    return np.asarray(gain)
