"""WPD, a convolutional beamformer that keeps the direct sound alone. See docs/method.md.

Prediction, a beam and a postfilter run in rounds. Each round's output gives the speech's variance,
by which the next weights its frames. Each place in the room has its own prediction and beam.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ctfexp.dsp.arrays import Complex, Indices, Mask, Real, require_rate
from ctfexp.dsp.compiled import kernel
from ctfexp.errors import require_number
from ctfexp.methods.chain import guidance, mpdr, noise, prediction, safeguards
from ctfexp.methods.chain.averages import CovarianceSum, covariance, decibels, local_mean, ramp
from ctfexp.methods.chain.blocks import chain_setup, fade_by_place, in_one_piece
from ctfexp.methods.chain.guidance import Guide
from ctfexp.methods.chain.places import PlaceTracker, Turn, frames_by_place, places_at, turns_of
from ctfexp.methods.chain.postfilter import smoothed_gain
from ctfexp.methods.chain.prediction import PlacePredictor
from ctfexp.methods.chain.settings import LONG, WPD, ChainSettings
from ctfexp.methods.guides import GivenGuide, as_guide, weights_in
from ctfexp.methods.wpe.prediction import mean_power
from ctfexp.traits import Setup, with_traits

_SILENCE = 1e-16  # Of a block's mean power. Single precision can hold its inverse.
_CLEAN_DB = 24.0, 34.0  # The SNRs of a noisy and a clean bin. The next three have a value for each.
_LOADING = 0.002, 0.3  # Of the diagonal. In a clean bin, a beam a little off cancels the talker.
_VARIANCE_FLOOR = 1.2e-3, 5e-5  # Of the bin's mean power: frames of noise must not decide a filter.
_LEAK = 1.0, 0.5  # Factors on the modelled reverberation, as a clean bin is predicted better.
_DOUBT = 0.25  # The share of the estimate's own variance that counts as speech.
_NEIGHBOURS = 31  # Bins, and so 1 kHz, whose speech raises a bin's variance,
_NEIGHBOURS_SHARE = 0.05  # by this share: a wrong zero would get all the weight.
_ONSET = 90  # In power over the reverberation that is left: such speech is direct, and steers.
_FIRST_TAPS = 0.4  # The first round's share of the taps, as its variance is only rough.
_MIDDLE_ROUNDS = 24, 40, 72  # The bins that each takes: up to 0.75, 1.25 and 2.25 kHz.
_BLOCKED_BINS = 7  # That share the blocked power, as one bin's scatters.
_MODEL_SHARE = 0.7  # The modelled interference's weight, in its geometric mean with the blocked.
_INTERFERENCE = 0.7  # The factor on that power. More distorts the direct sound.
_LEAST_MEAN_GAIN = 0.7  # The speech's level is restored by 3 dB at most, or noise would rise too.
_LEAST_GAIN_IN_NOISE = 0.04  # Noise is heard in every pause, and reverberation only beside speech.
_PUT_BACK_IN_QUIET = 0.5  # Of what is removed in clean sound, where that is mostly distortion.
_SPEECH_BINS = 128  # Up to 4 kHz: those that tell whether the sound is clean.


class _RoundState(NamedTuple):
    """What each round hands to the next.

    The first three are `(bins, frames)`, and the next two `(bins,)`.
    """

    speech: Real
    """Its power."""
    onsets: Real
    """How surely a point is direct sound."""
    residual: Real
    ridge_factors: Real
    clean: Real
    """From zero in a noisy bin to one in a clean one."""
    sounding: Mask
    """`(frames,)`: all but digital silence."""

    def below(self, bins: int) -> "_RoundState":
        """A view, so that its updates are this state's too."""
        speech, onsets, residual, ridge_factors, clean = (each[:bins] for each in self[:-1])
        return _RoundState(speech, onsets, residual, ridge_factors, clean, self.sounding)

    def variance(self) -> Real:
        """Where the sound was cut off, the room does not ring on. Those frames must not count."""
        least = _between(_VARIANCE_FLOOR, self.clean) * self.speech.mean(axis=1) + _SILENCE
        variance: Real = self.speech + least[:, None]
        if not self.sounding.all():
            variance[:, ~self.sounding] = variance.max(axis=1, keepdims=True)
        return variance

    def loading(self) -> Real:
        return _between(_LOADING, self.clean)

    def update(
        self, observed: Real, interference: Real, floor: Real, gain: Real, least_gain: float
    ) -> None:
        """From the powers in the beam, and the postfilter's gain. `floor` is the noise's."""
        powers = observed, interference, floor, self.residual
        _estimate(*powers, gain, least_gain, self.speech, self.onsets)
        self.speech[:] += _NEIGHBOURS_SHARE * local_mean(self.speech, _NEIGHBOURS, 1)


def _first_state(spectra: Complex, floor: Real, t60: float, settings: ChainSettings) -> _RoundState:
    """The speech's power starts as the microphones'. `floor` `(bins,)` is the first one's noise."""
    power = mean_power(spectra, 1)
    usual = power.mean(axis=1)
    clean = ramp(decibels(usual) - decibels(floor), _CLEAN_DB)
    return _RoundState(
        power,
        np.ones_like(power),
        _between(_LEAK, clean)[:, None] * prediction.residual(spectra, t60, settings),
        prediction.ridge_factor(usual, floor, settings),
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


class WpdChain:
    """`postfilter` is the exponent of the last round's gain. See `WpeMwfChain` for the rest."""

    def __init__(
        self,
        t60: float,
        *,
        postfilter: float = 1.0,
        settings: ChainSettings = WPD,
        threads: int = 1,
        remembers: bool = True,
        guide: Guide | None = None,
    ) -> None:
        self.t60, self.settings, self.threads, self.remembers = t60, settings, threads, remembers
        self.postfilter, self.guide = postfilter, guide
        self.turns: list[Turn] = []
        self._level = 1.0
        """The unit of this block's spectra, which keeps them in the range of single precision."""
        self._places, self._predictor = (
            PlaceTracker(settings),
            PlacePredictor(t60, settings, threads),
        )
        self._speech: dict[int, CovarianceSum] = defaultdict(CovarianceSum)
        self._weighted: dict[int, CovarianceSum] = defaultdict(CovarianceSum)

    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        settings = self.settings
        spectra = settings.frames.analyse(x, fs, self.threads)
        labels, gate = self._listen(x, fs, spectra.shape[2], turns)
        self._level = np.sqrt(np.vdot(spectra, spectra).real / spectra.size) or 1.0
        unit = self._level * gate
        spectra = np.multiply(spectra, 1 / unit, out=np.empty(spectra.shape, np.complex64))
        counts = Counter(labels.tolist())
        self._predictor.begin(counts, spectra.shape, self._places.known if self.remembers else ())

        steady = noise.usual_floor(spectra[:1], settings)
        state = _first_state(spectra, steady, self.t60, settings)
        found = self._in_rounds(spectra, labels, state, rows)
        microphone = _Microphone(
            noise.frame_energy(spectra[0]), steady.sum(), state.sounding, state.clean
        )
        del spectra, state
        before, beam, observed, interference, floor, gain = found
        gain = _floored(gain, floor, interference, settings)
        share = self._put_back(microphone, before[0], beam[0] * gain)
        speech = gain**2 * observed
        if self.guide:
            heard = guidance.GuideInput(beam[0], x.shape[1], fs, settings, self.threads)
            gain_for = partial(_gain, floor=floor, settings=settings)
            gain = guidance.guided(self.guide, heard, observed, interference, gain, gain_for)
        beam *= (1 - share) * _normalised(gain**self.postfilter, speech)
        beam += share * before
        self._fade(counts)
        return settings.frames.synthesise(beam * unit, x.shape[1], self.threads)

    def _put_back(self, microphone: _Microphone, before: Complex, after: Complex) -> Real:
        """Each point's share of what the beam and the postfilter took."""
        heard, floor_energy, sounding, clean = microphone
        share = safeguards.unexplained(before, after, sounding, self.t60, self.settings)
        in_turns = safeguards.lost_turns(
            heard, before, after, sounding, floor_energy, self.t60, self.settings
        )
        in_quiet = _PUT_BACK_IN_QUIET * clean[:_SPEECH_BINS].mean() ** 2 * clean[:, None]
        for least in (in_turns, in_quiet):
            np.maximum(share, least, out=share)
        return share

    def _in_rounds(
        self, spectra: Complex, labels: Indices, state: _RoundState, rows: int
    ) -> _Round:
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
        state: _RoundState,
        *,
        rows: int = 1,
        tap_share: float = 1.0,
        learns: bool = False,
    ) -> _Round:
        """Each but the last, which `learns`, leaves its estimates in `state` for the next."""
        settings, variance = self.settings, state.variance()
        z = self._predictor.predict(
            spectra, labels, state.ridge_factors, variance, learns=learns, tap_share=tap_share
        )
        z[..., ~state.sounding] = spectra[..., ~state.sounding]
        beam = self._beamform(z, labels, state, 1 / variance, rows, learns)
        before, observed = z[:rows].copy(), mean_power(beam.output[:1], 0)
        del z, variance
        floor = noise.floor_by_frame(beam.output[0], settings) + _SILENCE
        interference = _interference(beam.blocked, state.residual, floor, len(spectra), settings)
        gain = smoothed_gain(observed / interference, interference, settings)
        if not learns:
            state.update(observed, interference, floor, gain, settings.least_gain)
        return _Round(before, beam.output, observed, interference, floor, gain)

    def _listen(
        self, x: Real, fs: int, frames: int, turns: Sequence[Turn] | None
    ) -> tuple[Indices, Real]:
        """Each frame's place, and the gain of any noise gate. Both show best in long frames."""
        spectra = LONG.analyse(x[:2], fs, self.threads)
        gate, floor, _ = noise.ungate(spectra, replace(self.settings, frames=LONG))
        if turns is None:
            turns = turns_of(self._places.labels(spectra, floor), LONG.exact_hop_s(fs))
        self.turns, seconds = list(turns), self.settings.frames.centres_s(np.arange(frames), fs)
        if gate is None:
            return places_at(turns, seconds), np.ones(frames)
        at = LONG.centres_s(np.arange(len(gate)), fs)
        return places_at(turns, seconds), np.interp(seconds, at, gate)

    def _beamform(
        self,
        z: Complex,
        labels: Indices,
        state: _RoundState,
        weights: Real,
        rows: int,
        learns: bool,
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
            fade_by_place(sums, counts, self._places.known, self.settings)


def _interference(
    blocked: Real, residual: Real, floor: Real, channels: int, settings: ChainSettings
) -> Real:
    """What is blocked follows it closely but scatters. The model is smooth but rough."""
    modelled = settings.noise_margin * floor + residual
    if channels == 1:
        return _INTERFERENCE * modelled
    measured = np.maximum(local_mean(blocked, _BLOCKED_BINS, 1), floor)
    logs = np.log((modelled / measured).astype(np.float32))  # Quicker than a power of doubles.
    return np.asarray(_INTERFERENCE * measured * np.exp(_MODEL_SHARE * logs))


def _normalised(gain: Real, speech: Real) -> Real:
    """With a mean of one over the `speech`'s power, as the direct sound is to keep its level."""
    mean = np.vdot(gain, speech) / (speech.sum() or 1)
    return np.asarray(gain / max(mean, _LEAST_MEAN_GAIN))


def _gain(snr: Real, interference: Real, *, floor: Real, settings: ChainSettings) -> Real:
    return _floored(smoothed_gain(snr, interference, settings), floor, interference, settings)


def _floored(gain: Real, floor: Real, interference: Real, settings: ChainSettings) -> Real:
    of_noise = np.minimum(floor / interference, 1)
    elsewhere = settings.least_gain**2
    least = np.sqrt(elsewhere + of_noise * (_LEAST_GAIN_IN_NOISE**2 - elsewhere))
    return np.asarray(np.maximum(gain, least))


def _check(t60: float | None, postfilter: float) -> None:
    if t60 is not None:
        require_number("t60", t60, 0.01)
    require_number("the postfilter's strength", postfilter, 0, 1)


def _setup(
    channels: int,
    seconds: float,
    *,
    t60: float,
    guide: Guide | None = None,
    postfilter: float = 1.0,
) -> Setup:
    return chain_setup("WPD", WPD, channels, seconds, t60, guide=guide, postfilter=postfilter)


@with_traits(check=_check, fetch=weights_in("guide"), setup=_setup, chain=WpdChain)
def wpd(
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    postfilter: float = 1.0,
    all_channels: bool = False,
    threads: int | None = None,
    guide: GivenGuide | None = None,
) -> Real:
    """Remove the whole room from `(channels, samples)` in one piece; returns `(samples,)`.

    The result estimates the direct sound at the first channel, or at `all_channels`, at its time
    and level. Talkers may take turns: each place in the room gets filters of its own.

    t60: in seconds; estimated by default.
    postfilter: its strength, from 0 for none to 1.
    guide: a denoiser that says where the speech is; see `ctfexp.dereverberate`.

    `fs` is in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> wpd(x, fs).shape == x[0].shape
    True
    """
    _check(t60, postfilter)
    require_rate(fs)
    guide = None if guide is None else as_guide(guide, threads)
    chain = partial(WpdChain, postfilter=postfilter, guide=guide)
    return in_one_piece(chain, x, fs, t60=t60, all_channels=all_channels, threads=threads)
