"""WPD on one block after another: prediction, a beam and a postfilter, in rounds.

Each round's output gives the speech's variance, by which the next weights its frames. Each place
in the room has its own prediction and its own beam.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Real
from ctfexp.methods._chain import guidance, mpdr, noise, postfilter, prediction, safeguard
from ctfexp.methods._chain.by_place import PlacePredictor
from ctfexp.methods._chain.covariance import CovarianceSum, covariance
from ctfexp.methods._chain.frames import LONG
from ctfexp.methods._chain.gate import ungate
from ctfexp.methods._chain.guidance import Guide
from ctfexp.methods._chain.settings import WPD
from ctfexp.methods._chain.smoothing import local_mean
from ctfexp.methods._chain.tracking import PlaceTracker, Turn, frames_by_place, places_at, turns_of
from ctfexp.methods.wpe.variance import mean_power

_ROUNDS = 4
_BLOCKED_BINS = 7
_MODEL_SHARE = 0.5
"""The weight of the modelled interference, in its geometric mean with that which is blocked."""
_INTERFERENCE, _LEAST_MEAN_GAIN = 0.85, 0.7
_LEAST_GAIN_IN_NOISE = 0.06
"""Noise that is left is heard in every pause, and reverberation only beside speech."""


class ConvolutionalChain:
    """`strength` is the exponent of the last round's gain. See `Chain` for the rest."""

    def __init__(
        self,
        t60: float,
        *,
        strength: float = 1.0,
        threads: int = 1,
        remembers: bool = True,
        guide: Guide | None = None,
    ) -> None:
        self.t60, self.strength, self.threads, self.remembers = t60, strength, threads, remembers
        self.guide = guide
        self.turns: list[Turn] = []
        self._places, self._predictor = PlaceTracker(WPD), PlacePredictor(t60, WPD, threads)
        self._speech: dict[int, CovarianceSum] = defaultdict(CovarianceSum)
        self._weighted: dict[int, CovarianceSum] = defaultdict(CovarianceSum)

    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        spectra = WPD.frames.analyse(x, fs, self.threads)
        labels, gate = self._listen(x, fs, spectra.shape[2], turns)
        if gate is not None:
            spectra /= gate
        counts = Counter(labels.tolist())
        self._predictor.begin(counts, spectra.shape, self._places.known if self.remembers else ())

        residual = prediction.residual(spectra, self.t60, WPD)
        power = mean_power(spectra, 1)
        gain = np.ones_like(power)
        cautions = prediction.caution(power.mean(axis=1), noise.usual_floor(spectra[:1], WPD), WPD)
        for is_last in [False] * (_ROUNDS - (len(x) <= 2) - 1) + [True]:
            power += WPD.variance_floor * power.mean(axis=1, keepdims=True) + 1e-200
            z = self._predictor.predict(spectra, labels, cautions, power, learns=is_last)
            beam = self._beamform(z, labels, gain**2, 1 / power, rows if is_last else 1, is_last)
            before = z[:rows].copy()
            del z
            observed = mean_power(beam.output[:1], 0)
            floor = noise.floor_by_frame(beam.output[0], WPD) + 1e-14 * observed.mean() + 1e-200
            interference = _interference(beam.blocked, residual, floor, len(x))
            gain = postfilter.smoothed_gain(observed / interference, interference, WPD)
            power = observed * np.maximum(gain, WPD.least_gain) ** 2
        del spectra, residual, power

        gain = _floored(gain, floor, interference)
        share = safeguard.unexplained(before[0], beam.output[0] * gain, self.t60, WPD.frames)
        speech = gain**2 * observed
        if self.guide:
            heard = guidance.Heard(beam.output[0], x.shape[1], fs, WPD.frames, self.threads)
            gain_for = partial(_gain, floor=floor)
            gain = guidance.guided(self.guide, heard, observed, interference, gain, gain_for)
        output = beam.output * _made_up(gain**self.strength, speech)
        output += share * (before - output)
        self._fade(counts)
        if gate is not None:
            output *= gate
        return WPD.frames.synthesise(output, x.shape[1], self.threads)

    def _listen(
        self, x: Real, fs: int, frames: int, turns: Sequence[Turn] | None
    ) -> tuple[Indices, Real | None]:
        """Each frame's place, and the gain of any noise gate. Both show best in long frames."""
        spectra = LONG.analyse(x[:2], fs, self.threads)
        gate, floor, _ = ungate(spectra)
        if turns is None:
            turns = turns_of(self._places.labels(spectra, floor), LONG.exact_hop_s(fs))
        self.turns, seconds = list(turns), WPD.frames.centres_s(np.arange(frames), fs)
        if gate is not None:
            gate = np.interp(seconds, LONG.centres_s(np.arange(len(gate)), fs), gate)
        return places_at(turns, seconds), gate

    def _beamform(
        self, z: Complex, labels: Indices, presence: Real, weights: Real, rows: int, learns: bool
    ) -> mpdr.Beam:
        """The beam is steered by the points with speech's `presence`, and fitted with `weights`."""
        if len(z) == 1:
            return mpdr.Beam(z, np.zeros(z.shape[1:]))
        whole = mpdr.Beam(np.empty((rows, *z.shape[1:]), complex), np.empty(z.shape[1:]))
        for place, own in frames_by_place(labels).items():
            part = np.ascontiguousarray(z[..., own])
            shares = [np.ascontiguousarray(each[:, own]) for each in (presence, weights)]
            speech = self._speech[place].plus(part.shape[2], covariance(part, shares[0]))
            weighted = self._weighted[place].plus(part.shape[2], covariance(part, shares[1]))
            if learns:
                self._speech[place], self._weighted[place] = speech, weighted
            beam = mpdr.beamform(part, mpdr.steering(speech.mean), weighted.mean, rows)
            whole.output[..., own], whole.blocked[:, own] = beam
        return whole

    def _fade(self, counts: Counter[int]) -> None:
        self._predictor.fade(counts, self._places.known)
        for sums in (self._speech, self._weighted):
            for place in list(sums):
                kept = WPD.frames.kept_after(counts[place], WPD.direction_memory_s)
                sums[place] = sums[place].faded(kept)
                if place not in self._places.known:
                    del sums[place]


def _interference(blocked: Real, residual: Real, floor: Real, channels: int) -> Real:
    """What is blocked follows it closely but scatters. The model is smooth but rough."""
    modelled = WPD.noise_margin * floor + residual
    if channels == 1:
        return modelled
    measured = np.maximum(local_mean(blocked, _BLOCKED_BINS, 1), floor)
    return np.asarray(_INTERFERENCE * measured * (modelled / measured) ** _MODEL_SHARE)


def _made_up(gain: Real, speech: Real) -> Real:
    """With a mean of one over the `speech`'s power, as the direct sound is to keep its level."""
    mean = np.vdot(gain, speech) / (speech.sum() or 1)
    return np.asarray(gain / max(mean, _LEAST_MEAN_GAIN))


def _gain(snr: Real, interference: Real, *, floor: Real) -> Real:
    return _floored(postfilter.smoothed_gain(snr, interference, WPD), floor, interference)


def _floored(gain: Real, floor: Real, interference: Real) -> Real:
    of_noise = np.minimum(floor / interference, 1)
    least = np.sqrt(WPD.least_gain**2 + of_noise * (_LEAST_GAIN_IN_NOISE**2 - WPD.least_gain**2))
    return np.asarray(np.maximum(gain, least))
