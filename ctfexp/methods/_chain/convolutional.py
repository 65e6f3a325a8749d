"""WPD on one block after another: prediction, a beam and a postfilter, in rounds.

Each round's output gives the speech's variance, by which the next weights its frames. Each place
in the room has its own prediction and its own beam.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Mask, Real
from ctfexp.methods._chain import beam_safeguard, guidance, mpdr, noise, postfilter
from ctfexp.methods._chain.by_place import PlacePredictor
from ctfexp.methods._chain.covariance import CovarianceSum, covariance
from ctfexp.methods._chain.frames import LONG
from ctfexp.methods._chain.gate import ungate
from ctfexp.methods._chain.guidance import Guide
from ctfexp.methods._chain.round_state import SILENCE, State, first_state
from ctfexp.methods._chain.settings import WPD
from ctfexp.methods._chain.smoothing import local_mean
from ctfexp.methods._chain.tracking import PlaceTracker, Turn, frames_by_place, places_at, turns_of
from ctfexp.methods.wpe.variance import mean_power

_FIRST_TAPS = 0.4
_MIDDLE_ROUNDS = (24, 40, 72)
"""The bins that each takes: up to 0.75, 1.25 and 2.25 kHz."""
_BLOCKED_BINS = 7
_MODEL_SHARE = 0.7
"""The weight of the modelled interference, in its geometric mean with that which is blocked."""
_INTERFERENCE, _LEAST_MEAN_GAIN = 0.7, 0.7
_LEAST_GAIN_IN_NOISE = 0.04
"""Noise that is left is heard in every pause, and reverberation only beside speech."""
_PUT_BACK_IN_QUIET, _SPEECH_BINS = 0.5, 128
"""Of what the beam and the postfilter take, if all bins up to 4 kHz are clean. There they
distort more than they remove."""


class _Round(NamedTuple):
    """The spectra are `(rows, bins, frames)`, and the powers those of the first row's beam."""

    predicted: Complex
    """What the prediction leaves of the microphones."""
    beam: Complex
    observed: Real
    interference: Real
    floor: Real
    gain: Real


class _Microphone(NamedTuple):
    """What the safeguards need of the first one, once the block's spectra are freed."""

    energy: Real
    floor_energy: float
    sounding: Mask
    clean: Real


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
        self._level = 1.0
        """The unit of this block's spectra, which keeps them in the range of single precision."""
        self._places, self._predictor = PlaceTracker(WPD), PlacePredictor(t60, WPD, threads)
        self._speech: dict[int, CovarianceSum] = defaultdict(CovarianceSum)
        self._weighted: dict[int, CovarianceSum] = defaultdict(CovarianceSum)

    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        spectra = WPD.frames.analyse(x, fs, self.threads)
        labels, gate = self._listen(x, fs, spectra.shape[2], turns)
        self._level = np.sqrt(np.vdot(spectra, spectra).real / spectra.size) or 1.0
        unit = self._level * gate
        spectra = np.multiply(spectra, 1 / unit, out=np.empty(spectra.shape, np.complex64))
        counts = Counter(labels.tolist())
        self._predictor.begin(counts, spectra.shape, self._places.known if self.remembers else ())

        steady = noise.usual_floor(spectra[:1], WPD)
        state = first_state(spectra, steady, self.t60)
        found = self._in_rounds(spectra, labels, state, rows)
        microphone = _Microphone(
            noise.frame_energy(spectra[0]), steady.sum(), state.sounding, state.clean
        )
        del spectra, state
        before, beam, observed, interference, floor, gain = found
        gain = _floored(gain, floor, interference)
        share = self._put_back(microphone, before[0], beam[0] * gain)
        speech = gain**2 * observed
        if self.guide:
            heard = guidance.Heard(beam[0], x.shape[1], fs, WPD.frames, self.threads)
            gain_for = partial(_gain, floor=floor)
            gain = guidance.guided(self.guide, heard, observed, interference, gain, gain_for)
        beam *= (1 - share) * _made_up(gain**self.strength, speech)
        beam += share * before
        self._fade(counts)
        return WPD.frames.synthesise(beam * unit, x.shape[1], self.threads)

    def _put_back(self, microphone: _Microphone, before: Complex, after: Complex) -> Real:
        """Each point's share of what the beam and the postfilter took."""
        heard, floor_energy, sounding, clean = microphone
        share = beam_safeguard.unexplained(before, after, sounding, self.t60)
        in_turns = beam_safeguard.lost_turns(heard, before, after, sounding, floor_energy, self.t60)
        in_quiet = _PUT_BACK_IN_QUIET * clean[:_SPEECH_BINS].mean() ** 2 * clean[:, None]
        for least in (in_turns, in_quiet):
            np.maximum(share, least, out=share)
        return share

    def _in_rounds(self, spectra: Complex, labels: Indices, state: State, rows: int) -> _Round:
        """The first round is rough, and those in the middle refine the low band, where most is."""
        self._round(spectra, labels, state, tap_share=_FIRST_TAPS)
        for bins in _MIDDLE_ROUNDS:
            low = np.ascontiguousarray(spectra[:, :bins])
            self._round(low, labels, state.below(bins))
        return self._round(spectra, labels, state, rows=rows, learns=True)

    def _round(
        self,
        spectra: Complex,
        labels: Indices,
        state: State,
        *,
        rows: int = 1,
        tap_share: float = 1.0,
        learns: bool = False,
    ) -> _Round:
        """Each but the last, which `learns`, leaves its estimates in `state` for the next."""
        variance = state.variance()
        z = self._predictor.predict(
            spectra, labels, state.cautions, variance, learns=learns, tap_share=tap_share
        )
        z[..., ~state.sounding] = spectra[..., ~state.sounding]
        beam = self._beamform(z, labels, state, 1 / variance, rows, learns)
        before, observed = z[:rows].copy(), mean_power(beam.output[:1], 0)
        del z, variance
        floor = noise.floor_by_frame(beam.output[0], WPD) + SILENCE
        interference = _interference(beam.blocked, state.residual, floor, len(spectra))
        gain = postfilter.smoothed_gain(observed / interference, interference, WPD)
        if not learns:
            state.update(observed, interference, floor, gain)
        return _Round(before, beam.output, observed, interference, floor, gain)

    def _listen(
        self, x: Real, fs: int, frames: int, turns: Sequence[Turn] | None
    ) -> tuple[Indices, Real]:
        """Each frame's place, and the gain of any noise gate. Both show best in long frames."""
        spectra = LONG.analyse(x[:2], fs, self.threads)
        gate, floor, _ = ungate(spectra)
        if turns is None:
            turns = turns_of(self._places.labels(spectra, floor), LONG.exact_hop_s(fs))
        self.turns, seconds = list(turns), WPD.frames.centres_s(np.arange(frames), fs)
        if gate is None:
            return places_at(turns, seconds), np.ones(frames)
        at = LONG.centres_s(np.arange(len(gate)), fs)
        return places_at(turns, seconds), np.interp(seconds, at, gate)

    def _beamform(
        self, z: Complex, labels: Indices, state: State, weights: Real, rows: int, learns: bool
    ) -> mpdr.Beam:
        """The beam is steered by the speech's onsets, and fitted with `weights`."""
        if len(z) == 1:
            return mpdr.Beam(z, np.zeros(z.shape[1:]))
        by_place = frames_by_place(labels)
        whole = mpdr.Beam(np.empty((rows, *z.shape[1:]), z.dtype), np.empty(z.shape[1:]))
        for place, own in by_place.items():
            part = np.ascontiguousarray(z[..., own])
            shares = [np.ascontiguousarray(each[:, own]) for each in (state.onsets, weights)]
            heard = self._level**2 * covariance(part, shares[0])
            speech = self._speech[place].plus(part.shape[2], heard)
            weighted = self._weighted[place].plus(part.shape[2], covariance(part, shares[1]))
            if learns:
                self._speech[place], self._weighted[place] = speech, weighted
            beam = mpdr.beamform(
                part, mpdr.steering(speech.mean), weighted.mean, state.loading(), rows
            )
            if len(by_place) == 1:
                return beam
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
        return _INTERFERENCE * modelled
    measured = np.maximum(local_mean(blocked, _BLOCKED_BINS, 1), floor)
    logs = np.log((modelled / measured).astype(np.float32))  # Quicker than a power of doubles.
    return np.asarray(_INTERFERENCE * measured * np.exp(_MODEL_SHARE * logs))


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
