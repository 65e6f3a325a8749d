"""Steps 3 and 4, on long frames of which only the end is played."""

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.stft import windows
from ctfexp.methods._chain import nonstationary, postfilter, prediction, safeguard, spatial
from ctfexp.methods._chain.frames import HOP_S, WINDOW
from ctfexp.methods._chain.settings import BATCH, LIVE
from ctfexp.methods._live.predictor import Predictor

_YOUNG, _YOUTH_S = 0.14, 2.0
"""A filter with less speech than that behind it also leaves this share of the earlier sound."""
_WET = 0.15
"""It does so in full in rooms that keep this share of a sound for a frame."""
_SETTLING_S = 2.0
"""Until it has heard this much, a stream may take speech for noise, and so holds back."""


class Denoiser:
    def __init__(self, predictor: Predictor) -> None:
        self._predictor, (channels, bins) = predictor, predictor.learner.noise.shape
        self._leak = prediction.leak(channels, LIVE)
        # What the steps carry from one frame to the next.
        self._recent, self._gain = np.zeros((channels, bins)), postfilter.NextGain(bins, LIVE)
        self._share_to_restore = safeguard.NextShare(2, round(LIVE.noise_s / HOP_S))
        self._heard_s, self._floor, self._wetness = 0.0, 1.0, 0.0
        self._residual, self._interference = np.zeros((2, bins))
        """The reverberation's power that the prediction leaves, and that with the noise."""

    def filter(self, z: Complex) -> Real:
        """Apply the Wiener filter to `(channels, bins)` in place, and return the gain to follow."""
        learner = self._predictor.learner
        if not learner.mean_noise[-1]:
            return np.ones(z.shape[1])
        in_babble = (z.copy(), *learner.babble.filter(z)) if learner.babble.trust else None
        observed = spatial.filter_next_frame(z, learner.noise, learner.components, self._recent)
        observed *= learner.mean_noise
        if not in_babble:
            return self._gain(observed, self._interference, self._floor)
        before, share, output, babble_observed, babble_noise = in_babble
        z += share * (output - z)
        noise = LIVE.noise_margin * learner.mean_noise
        observed = nonstationary.between(observed + 1e-12 * noise, babble_observed, share)
        interference = nonstationary.between(noise, babble_noise, share) + self._residual
        return self._safeguarded(before, z, self._gain(observed, interference, self._floor))

    def _safeguarded(self, before: Complex, z: Complex, gain: Real) -> Real:
        """Change the filtered `z` and its gain, so that together they put some of `before` back."""
        after = z * gain
        if share := self._share_to_restore(before, after, self._predictor.learner.babble.trust):
            gain = gain + share * (1 - gain)
            z[:] = (after + share * (before - after)) / gain
        return gain

    def follow(self) -> None:
        """Take in what the predictor has found in its last frame."""
        predictor, learner = self._predictor, self._predictor.learner
        if learner.mean_noise[-1] and learner.heard_s != self._heard_s:
            self._adjust()
        age = float(learner.known.seconds[predictor.place]) / _YOUTH_S
        youth = _YOUNG * self._wetness / (1 + age**2)
        self._residual = self._leak * predictor.late_power + youth * predictor.old_power
        self._interference = LIVE.noise_margin * learner.mean_noise + self._residual

    def _adjust(self) -> None:
        """As in the batch chain, dry and clean sound is left alone."""
        learner = self._predictor.learner
        self._heard_s, level = learner.heard_s, learner.power.mean() + 1e-300
        decay = prediction.decay(learner.room.t60, LIVE)
        self._wetness = min(1.0, decay / _WET)
        interference = LIVE.noise_margin * learner.mean_noise.mean() + self._leak * decay * level
        clean = postfilter.least_gain(level, interference, BATCH.least_gain)
        self._floor = max(LIVE.least_gain, clean, 1 - self._heard_s / _SETTLING_S)


def asymmetric_windows(frame: int, hop: int) -> tuple[Real, Real]:
    """Their product is a Hann window on the last two hops (Mauler and Martin, 2007).

    The first has the energy of the predictor's window, so that both see the same noise power.
    """

    def rise(length: int) -> Real:
        return np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length)

    analysis = np.r_[rise(frame - hop) ** 3, rise(hop)[::-1]]
    analysis *= np.linalg.norm(windows(frame, WINDOW)[0]) / np.linalg.norm(analysis)
    return analysis, np.r_[rise(hop), rise(hop)[::-1]] ** 2 / analysis[-2 * hop :]
