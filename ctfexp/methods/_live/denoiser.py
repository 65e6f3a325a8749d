"""Steps 3 and 4, on long frames of which only the end is played."""

import numpy as np
from scipy import fft

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.stft import windows
from ctfexp.methods._chain import postfilter, prediction, restless, spatial
from ctfexp.methods._chain.frames import WINDOW
from ctfexp.methods._chain.settings import BATCH, LIVE
from ctfexp.methods._live.predictor import Predictor

_YOUNG, _YOUTH_S = 0.14, 2.0
"""A filter with less speech than that behind it also leaves this share of the earlier sound."""
_WET = 0.15
"""It does so in full in rooms that keep this share of a sound for a frame."""
_SETTLING_S = 2.0
"""Until it has heard this much, a stream may take speech for noise, and so holds back."""


class Denoiser:
    def __init__(self, predictor: Predictor, frame: int, hop: int) -> None:
        self._predictor, (channels, bins) = predictor, predictor.learner.noise.shape
        self._analysis, self._synthesis = asymmetric_windows(frame, hop)
        self._leak = prediction.leak(channels, LIVE)
        # What the steps carry from one frame to the next.
        self._recent, self._last = np.zeros((bins, channels)), np.zeros(bins)
        self._logs = np.zeros(min(bins, postfilter.CEPSTRAL_BINS))
        self._heard_s, self._floor, self._wetness = 0.0, 1.0, 0.0

    def spectrum(self, samples: Real) -> tuple[Complex, Real]:
        """Of the frame `(channels, samples)`: after the Wiener filter, and the gain to follow."""
        learner, z = self._predictor.learner, fft.rfft(samples * self._analysis)
        if not learner.mean_noise[-1]:
            return z, np.ones(z.shape[1])
        if learner.heard_s != self._heard_s:
            self._adjust()
        crowded = learner.crowd.filter(z) if learner.crowd.trust else None
        evidence = spatial.filter_next_frame(z, learner.noise, learner.components, self._recent)
        observed: Real = evidence * learner.mean_noise
        noise: Real = LIVE.noise_margin * learner.mean_noise
        if crowded:
            share, output, crowd_observed, crowd_noise = crowded
            z += share * (output - z)
            observed = restless.between(observed + 1e-12 * noise, crowd_observed, share)
            noise = restless.between(noise, crowd_noise, share)
        interference = noise + self._leftover()
        snr, low = observed / interference, slice(len(self._logs))
        cepstral = postfilter.next_cepstral_prior(snr[low], interference[low], self._logs, LIVE)
        gain = postfilter.gain(snr[:, None], cepstral[:, None], self._last, LIVE)
        return z, np.maximum(gain[:, 0], self._floor)

    def _leftover(self) -> Real:
        """The reverberation's power `(bins,)` that the prediction leaves of this frame."""
        predictor = self._predictor
        age = predictor.learner.known.seconds[predictor.place] / _YOUTH_S
        youth = _YOUNG * self._wetness / (1 + age**2)
        return np.asarray(self._leak * predictor.late_power + youth * predictor.old_power)

    def _adjust(self) -> None:
        """As in the batch chain, dry and clean sound is left alone."""
        learner = self._predictor.learner
        self._heard_s, level = learner.heard_s, learner.power.mean() + 1e-300
        decay = prediction.decay(learner.room.t60)
        self._wetness = min(1.0, decay / _WET)
        interference = LIVE.noise_margin * learner.mean_noise.mean() + self._leak * decay * level
        clean = postfilter.least_gain(level, interference, BATCH.least_gain)
        self._floor = max(LIVE.least_gain, clean, 1 - self._heard_s / _SETTLING_S)

    def played(self, spectra: Complex) -> Real:
        """The last two hops of each row, windowed for adding."""
        return np.asarray(fft.irfft(spectra)[:, -len(self._synthesis) :] * self._synthesis)


def asymmetric_windows(frame: int, hop: int) -> tuple[Real, Real]:
    """Their product is a Hann window on the last two hops (Mauler and Martin, 2007).

    The first has the energy of the predictor's window, so that both see the same noise power.
    """

    def rise(length: int) -> Real:
        return np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length)

    analysis = np.r_[rise(frame - hop) ** 3, rise(hop)[::-1]]
    analysis *= np.linalg.norm(windows(frame, WINDOW)[0]) / np.linalg.norm(analysis)
    return analysis, np.r_[rise(hop), rise(hop)[::-1]] ** 2 / analysis[-2 * hop :]
