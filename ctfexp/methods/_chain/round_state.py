"""What each of WPD's rounds hands to the next: above all, an estimate of the speech's power."""

from typing import NamedTuple

import numpy as np

from ctfexp.dsp.arrays import Complex, Mask, Real
from ctfexp.dsp.jit import kernel
from ctfexp.methods._chain import noise, prediction
from ctfexp.methods._chain.settings import WPD
from ctfexp.methods._chain.smoothing import decibels, local_mean, ramp
from ctfexp.methods.wpe.variance import mean_power

SILENCE = 1e-16
"""Of a block's mean power. Single precision can hold its inverse."""
_CLEAN_DB = (24.0, 34.0)
"""The SNRs from which a bin is noisy and clean. The next three have a value for each."""
_LOADING = (0.002, 0.3)
"""Where little else is left, a beam that points a little off would cancel the talker."""
_VARIANCE_FLOOR = (1.2e-3, 5e-5)
_LEAK = (1.0, 0.5)
"""Factors on the reverberation that the prediction is taken to leave."""
_DOUBT = 0.25
"""The share of the estimate's own variance that counts as speech."""
_NEIGHBOURS, _NEIGHBOURS_SHARE = 31, 0.05
_ONSET = 90
"""Speech steers the beam once it is this far above the reverberation that is left."""


class State(NamedTuple):
    """The first three are `(bins, frames)`, and the next two `(bins,)`."""

    speech: Real
    """Its power."""
    onsets: Real
    """How surely a point is direct sound."""
    residual: Real
    cautions: Real
    clean: Real
    """From zero in a noisy bin to one in a clean one."""
    sounding: Mask
    """`(frames,)`: all but digital silence."""

    def below(self, bins: int) -> "State":
        """A view, so that its updates are this state's too."""
        speech, onsets, residual, cautions, clean = (each[:bins] for each in self[:-1])
        return State(speech, onsets, residual, cautions, clean, self.sounding)

    def variance(self) -> Real:
        """Where the sound was cut off, the room does not ring on. Those frames must not count."""
        least = _between(_VARIANCE_FLOOR, self.clean) * self.speech.mean(axis=1) + SILENCE
        variance: Real = self.speech + least[:, None]
        if not self.sounding.all():
            variance[:, ~self.sounding] = variance.max(axis=1, keepdims=True)
        return variance

    def loading(self) -> Real:
        return _between(_LOADING, self.clean)

    def update(self, observed: Real, interference: Real, floor: Real, gain: Real) -> None:
        """From the powers in the beam, and the postfilter's gain. `floor` is the noise's."""
        powers = observed, interference, floor, self.residual
        _estimate(*powers, gain, WPD.least_gain, self.speech, self.onsets)
        self.speech[:] += _NEIGHBOURS_SHARE * local_mean(self.speech, _NEIGHBOURS, 1)


def first_state(spectra: Complex, floor: Real, t60: float) -> State:
    """The speech's power starts as the microphones'. `floor` `(bins,)` is the first one's noise."""
    power = mean_power(spectra, 1)
    usual = power.mean(axis=1)
    clean = ramp(decibels(usual) - decibels(floor), _CLEAN_DB)
    return State(
        power,
        np.ones_like(power),
        _between(_LEAK, clean)[:, None] * prediction.residual(spectra, t60, WPD),
        prediction.caution(usual, floor, WPD),
        clean,
        noise.sounding_frames(np.sqrt(power)[None]),
    )


def _between(pair: tuple[float, float], clean: Real) -> Real:
    return np.asarray(pair[0] * (pair[1] / pair[0]) ** clean)


@kernel
def _estimate(
    observed: Real,
    interference: Real,
    floor: Real,
    residual: Real,
    gain: Real,
    least_gain: float,
    speech: Real,
    onsets: Real,
) -> None:
    for k in range(len(gain)):
        for t in range(gain.shape[1]):
            kept = observed[k, t] * max(gain[k, t], least_gain) ** 2
            is_direct = kept / (kept + _ONSET * residual[k, t] + floor[k, t])
            onsets[k, t] = (gain[k, t] * is_direct) ** 2
            speech[k, t] = kept + _DOUBT * gain[k, t] * interference[k, t]
