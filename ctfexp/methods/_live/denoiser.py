"""The Wiener filter and the postfilter, on long frames of which only the end is played."""

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.jit import kernel
from ctfexp.dsp.stft import windows
from ctfexp.methods._live.predictor import Predictor
from ctfexp.methods.wpe_mwf import postfilter
from ctfexp.methods.wpe_mwf._chain import least_gain
from ctfexp.methods.wpe_mwf._frames import FRAME_S, WINDOW
from ctfexp.methods.wpe_mwf.spatial import TRADE_OFF

_OVERESTIMATE = 1.3
_LEAK, _MONO_LEAK = 0.05, 0.3
"""The reverberation that prediction leaves, as a share of what it takes."""
_YOUNG, _YOUTH_S = 0.14, 2.0
"""A filter with less speech than that behind it also leaves this share of the earlier sound."""
_WET = 0.15
"""It does so in full in rooms that keep this share of a sound for a frame."""
_MEMORY, _ENVELOPE_MEMORY, _DETAIL_MEMORY = 0.93, 0.1, 0.9
_LEAST_GAIN = 0.08
_SETTLING_S = 2.0
"""Until it has heard this much, a stream may take speech for noise, and so holds back."""


class Denoiser:
    def __init__(self, predictor: Predictor, frame: int, hop: int) -> None:
        self._predictor, (channels, bins) = predictor, predictor.learner.noise.shape
        self._analysis, self._synthesis = asymmetric_windows(frame, hop)
        self._leak = _LEAK if channels > 1 else _MONO_LEAK
        self._last, self._snr, self._gain, self._interference = np.zeros((4, bins))
        self._recent = np.zeros((bins, channels))
        low = min(bins, postfilter.CEPSTRAL_BINS)
        quefrencies = np.arange(round(postfilter._ENVELOPE_S * 2 * low / FRAME_S))
        cosines = np.cos(np.pi * np.outer(quefrencies, np.arange(low) + 0.5) / low)
        self._cosines = cosines / np.linalg.norm(cosines, axis=1)[:, None]
        self._logs = np.zeros(low)
        self._heard_s, self._floor, self._wetness = 0.0, 1.0, 0.0

    def spectrum(self, samples: Real) -> tuple[Complex, Real]:
        """Of the frame `(channels, samples)`: after the Wiener filter, and the gain to follow."""
        predictor, learner = self._predictor, self._predictor.learner
        z, place = np.fft.rfft(samples * self._analysis), predictor.place
        if not learner.mean_noise[-1]:
            return z, np.ones(len(self._gain))
        _filter_in_space(
            z, learner.noise, learner.analysis, learner.synthesis,
            learner.speech, self._recent, self._snr,
        )  # fmt: skip
        if learner.heard_s != self._heard_s:
            self._adjust()
        youth = _YOUNG * self._wetness / (1 + (learner.known.places[place].seconds / _YOUTH_S) ** 2)
        late = self._leak * predictor.late_power + youth * predictor.old_power
        noise = learner.mean_noise
        speech = _observe(noise, _OVERESTIMATE, late, self._interference, self._snr)
        low, memory = len(self._logs), _DETAIL_MEMORY if self._logs.any() else 0.0
        _smooth_cepstrum(np.log(speech[:low]), self._cosines, _ENVELOPE_MEMORY, memory, self._logs)
        prior = postfilter._BIAS * np.exp(self._logs) / self._interference[:low]
        postfilter._next_gain(
            self._snr, prior, self._last, _MEMORY, self._floor, postfilter._table(), self._gain
        )
        return z, self._gain

    def _adjust(self) -> None:
        """As in the batch chain, dry and clean sound is left alone."""
        learner = self._predictor.learner
        self._heard_s, level = learner.heard_s, learner.power.mean() + 1e-300
        left = 10 ** (-6 * FRAME_S / learner.room.t60)
        self._wetness = min(1.0, left / _WET)
        clean = least_gain(
            level, _OVERESTIMATE * learner.mean_noise.mean() + self._leak * left * level
        )
        self._floor = max(_LEAST_GAIN, clean, 1 - self._heard_s / _SETTLING_S)

    def played(self, spectra: Complex) -> Real:
        """The last two hops of each row, windowed for adding."""
        return np.asarray(np.fft.irfft(spectra)[:, -len(self._synthesis) :] * self._synthesis)


def asymmetric_windows(frame: int, hop: int) -> tuple[Real, Real]:
    """Their product is a Hann window on the last two hops (Mauler and Martin, 2007).

    The first has the energy of the predictor's window, so that both see the same noise power.
    """

    def rise(length: int) -> Real:
        return np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length)

    analysis = np.r_[rise(frame - hop) ** 3, rise(hop)[::-1]]
    analysis *= np.linalg.norm(windows(frame, WINDOW)[0]) / np.linalg.norm(analysis)
    return analysis, np.r_[rise(hop), rise(hop)[::-1]] ** 2 / analysis[-2 * hop :]


@kernel
def _observe(noise: Real, margin: float, late: Real, interference: Real, snr: Real) -> Real:
    """Turn the evidence `snr` into that over all interference. Returns the speech's power."""
    speech = np.empty(len(snr))
    for k in range(len(snr)):
        interference[k] = margin * noise[k] + late[k]
        snr[k] *= noise[k] / interference[k]
        speech[k] = max(snr[k] - 1, 0.005) * interference[k]
    return speech


@kernel
def _smooth_cepstrum(logs: Real, cosines: Real, quick: float, slow: float, state: Real) -> None:
    """As `postfilter.cepstral_prior`, forward only: the envelope is `quick`, the rest `slow`."""
    change = logs - state
    for k in range(len(state)):
        state[k] += (1 - slow) * change[k]
    for cosine in cosines:
        part = 0.0
        for k in range(len(state)):
            part += cosine[k] * change[k]
        for k in range(len(state)):
            state[k] += max(0.0, slow - quick) * part * cosine[k]


@kernel
def _filter_in_space(
    z: Complex,
    noise: Real,
    analysis: Complex,
    synthesis: Complex,
    speech: Real,
    recent: Real,
    evidence: Real,
) -> None:
    """`spatial.wiener_filter` on one frame, in place.

    A component also passes if it is loud now, so a talker in a place not yet known is not lost.
    """
    channels, bins = z.shape
    white, parts = np.empty(channels, np.complex128), np.empty(channels, np.complex128)
    roots = np.empty(channels)
    for k in range(bins):
        for m in range(channels):
            roots[m] = np.sqrt(noise[m, k])
            white[m] = z[m, k] * (1 / roots[m])
        weighted = total = 0.0
        for i in range(channels):
            part = 0j
            for m in range(channels):
                part += analysis[k, i, m] * white[m]
            power = part.real**2 + part.imag**2
            recent[k, i] = 0.7 * recent[k, i] + 0.3 * power
            strength = max(speech[k, i], recent[k, i] - 5)
            weighted, total = weighted + strength * power, total + strength
            parts[i] = part if i == channels - 1 else part * (strength / (strength + TRADE_OFF))
        evidence[k] = weighted / total
        for m in range(channels):
            value = 0j
            for i in range(channels):
                value += synthesis[k, m, i] * parts[i]
            z[m, k] = value * roots[m]
