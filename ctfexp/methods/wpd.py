"""WPD, a convolutional beamformer that keeps the direct sound alone. See docs/method.md.

Prediction, a beam and a postfilter run in rounds. Each round's output gives the speech's variance,
by which the next weights its frames. Each place in the room has its own prediction and beam.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ctfexp.dsp.arrays import Complex, Indices, Mask, Real
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.stft import mean_power
from ctfexp.methods.chain import guidance, noise, prediction, safeguards, spatial, talker
from ctfexp.methods.chain.averages import covariance, decibels, local_mean, ramp
from ctfexp.methods.chain.blocks import Chain, chain_setup, in_one_piece
from ctfexp.methods.chain.guidance import Guide
from ctfexp.methods.chain.places import Turn, frames_by_place, places_at, turns_of
from ctfexp.methods.chain.postfilter import smoothed_gain
from ctfexp.methods.chain.settings import LONG, WPD, ChainSettings
from ctfexp.methods.guides import GivenGuide, weights_in
from ctfexp.traits import Seconds, Setup, Share, check_settings, with_traits

_ToGuide = Callable[[Complex], guidance.GuideInput]
_SILENCE = 1e-16  # Of a block's mean power. Single precision can hold its inverse.
_CLEAN_DB = 24.0, 34.0  # The SNRs of a noisy and a clean bin. The next three have a value for each.
_LOADING = 0.002, 0.3  # Of the diagonal. In a clean bin, a beam a little off cancels the talker.
_VARIANCE_FLOOR = 1.2e-3, 5e-5  # Of the bin's mean power: frames of noise must not decide a filter.
_LEAK = 1.0, 0.5  # Factors on the modelled reverberation, as a clean bin is predicted better.
_WALKING = 3.3, 4.8  # Of what is `unpredicted`. Two talkers at once leave less.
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
_USUALLY_PROJECTED = 1.2  # The microphone holds this much of an output that has noise left in it.
_LEAST_GAIN_IN_NOISE = 0.04  # Noise is heard in every pause, and reverberation only beside speech.
_PUT_BACK_IN_QUIET = 0.5  # Of what is removed in clean sound, where that is mostly distortion.
_PUT_BACK_OF_OTHERS = 0.8  # Where somebody speaks beside the beam. Some cleaning stays.
_RIVAL = 0.1  # The mean share that is put back where a second source sounds.
_UNPREDICTED_BESIDE = 0.35  # Of the prediction, which is undone for a voice beside the beam.
_PUT_BACK_OF_TURN = 0.62  # Of the microphone, for a turn that is all but lost.
_PUT_BACK_IN_DOUBT = 0.6  # So a talker whom the noise hides loses 5 dB at most.
_GRAVE_DOUBT = 0.4, 0.85  # With less, a softer postfilter is enough.
_SOFTER_IN_DOUBT = 0.7  # The share of the postfilter's strength that is given up first.
_LEAST_MASK = 0.3  # Of a guide's, which counts gently, as a wrong zero would get all the weight.
_SPEECH_BINS = 128  # Up to 4 kHz: those that tell whether the sound is clean.


class _State(NamedTuple):
    """What each round hands to the next.

    The first three are `(bins, frames)`, and the next three `(bins,)`.
    """

    speech: Real
    """Its power."""
    onsets: Real
    """How surely a point is direct sound."""
    residual: Real
    ridge_factors: Real
    floor: Real
    """The first microphone's noise."""
    clean: Real
    """From zero in a noisy bin to one in a clean one."""
    sounding: Mask
    """`(frames,)`: all but digital silence."""

    def below(self, bins: int) -> "_State":
        """A view, so that its updates are this state's too."""
        low = {name: each[:bins] for name, each in self._asdict().items() if name != "sounding"}
        return self._replace(**low)

    def follow(self, mask: Real) -> None:
        """A guide's share of speech in each point's amplitude."""
        mask = np.maximum(mask, _LEAST_MASK)
        self.speech[:] *= np.sqrt(mask)
        self.onsets[:] *= mask**2

    def variance(self) -> Real:
        """Where the sound was cut off, the room does not ring on. Those frames must not count."""
        least = _between(_VARIANCE_FLOOR, self.clean) * self.speech.mean(axis=1) + _SILENCE
        variance: Real = self.speech + least.astype(self.speech.dtype)[:, None]
        if not self.sounding.all():
            variance[:, ~self.sounding] = variance.max(axis=1, keepdims=True)
        return variance

    def loading(self) -> Real:
        return _between(_LOADING, self.clean)

    def update(self, found: "_Round", least_gain: float) -> None:
        """From the powers in a round's beam, and its postfilter's gain."""
        _estimate(found, self, least_gain)
        self.speech[:] += _NEIGHBOURS_SHARE * local_mean(self.speech, _NEIGHBOURS, 1)


def _first_state(spectra: Complex, floor: Real, t60: float, settings: ChainSettings) -> _State:
    """The speech's power starts as the microphones'. `floor` `(bins,)` is the first one's noise."""
    power = mean_power(spectra, 1)
    usual = power.mean(axis=1)
    clean = ramp(decibels(usual) - decibels(floor), _CLEAN_DB)
    residual = prediction.residual(spectra, t60, settings)
    residual *= _between(_LEAK, clean)[:, None]
    ridge_factors = prediction.ridge_factor(usual, floor, settings)
    sounding = noise.sounding_frames(np.sqrt(power)[None])
    return _State(power, np.ones_like(power), residual, ridge_factors, floor, clean, sounding)


def _between(pair: tuple[float, float], clean: Real) -> Real:
    return np.asarray(pair[0] * (pair[1] / pair[0]) ** clean)


@kernel
def _estimate(found: "_Round", state: _State, least_gain: float) -> None:
    _, _, _, observed, interference, floor, gain = found
    speech, onsets, residual = state.speech, state.onsets, state.residual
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
    blocked: Real
    observed: Real
    interference: Real
    floor: Real
    gain: Real


class _Observed(NamedTuple):
    """The `(rows, bins, frames)` of the microphones that are put out, and the rest of `_State`."""

    spectra: Complex
    floor: Real
    clean: Real
    sounding: Mask


@dataclass
class WpdChain(Chain):
    settings: ChainSettings = WPD
    postfilter: float = 1.0
    """The exponent of the last round's gain."""
    _polarities: Real | None = None
    _level = 1.0
    """The unit of this block's spectra, which keeps them in the range of single precision."""

    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        settings = self.settings
        spectra = settings.frames.analyse(x, fs, self.threads)
        labels, gate = self._listen(x, fs, spectra.shape[2], turns)
        self._level = np.sqrt(np.vdot(spectra, spectra).real / spectra.size) or 1.0
        if self._polarities is None:  # What is learnt holds only while they stay the same.
            self._polarities = spatial.polarities(spectra)[:, None, None]
        unit = self._level * gate * self._polarities
        spectra = np.multiply(spectra, 1 / unit, out=np.empty(spectra.shape, np.complex64))
        self.begin(labels, spectra.shape)
        self._aims: dict[int, talker.Aim] = defaultdict(talker.Aim)

        steady = noise.usual_floor(spectra[:1], settings)
        state = _first_state(spectra, steady, self.t60, settings)
        found = self._in_rounds(spectra, labels, state, rows, partial(self._given, x, fs))
        heard = _Observed(spectra[:rows].copy(), steady, state.clean, state.sounding)
        del spectra, state
        found.gain[:] = _floored(found.gain, found.floor, found.interference, settings)
        places, by_frame = np.unique(labels, return_inverse=True)
        explained, doubt = np.array([self._aims[place][1:] for place in places])[by_frame].T
        share, has_rival = self._put_back(heard, found, explained, doubt)
        before, beam, _, observed, interference, floor, gain = found
        speech = gain**2 * observed
        if self.guide:
            given = self._given(x, fs, beam[0])
            gain_for = partial(_gain, floor=floor, settings=settings)
            gain = guidance.guided(self.guide, given, observed, interference, gain, gain_for)
        strength = self.postfilter * (1 - _SOFTER_IN_DOUBT * doubt if doubt.any() else 1)
        beam *= (1 - share) * _normalised(gain**strength, speech)
        beam += share * before
        if has_rival:
            beam *= _projected_back(beam[0], heard.spectra[0])
        self.end()
        return settings.frames.synthesise(beam * unit[:rows], x.shape[1], self.threads)

    def _put_back(
        self, heard: _Observed, found: _Round, explained: Real, doubt: Real
    ) -> tuple[Real, bool]:
        """The share of what is `predicted` in the output, and whether a second source sounds."""
        settings, predicted, sounding = self.settings, found.predicted, heard.sounding
        around = predicted[0], found.beam[0] * found.gain
        others = safeguards.unexplained(*around, sounding, self.t60, settings) * (1 - explained)
        energy, quiet = noise.frame_energy(heard.spectra[0]), heard.floor.sum()
        lost = safeguards.lost_turns(energy, around, sounding, quiet, self.t60, settings)
        lost *= 1 - explained
        unpredicted = lost**2
        is_plain: Real = np.ones(1)
        if found.blocked.any():  # One microphone has no beam.
            is_plain = safeguards.stands_out(found.blocked, sounding, settings)
        others *= is_plain
        if is_quieter := any(aim.direct is not None for aim in self._aims.values()):
            beside = is_plain * safeguards.voice_beside(found.blocked, around[1], settings)
            others = np.maximum(others, beside)
            unpredicted = np.maximum(unpredicted, _UNPREDICTED_BESIDE * beside)
        if unpredicted.any():  # Fitted to a wrong variance, the prediction takes of a talker too.
            predicted += unpredicted * (heard.spectra - predicted)
        whole = np.maximum(_PUT_BACK_OF_TURN * lost, _PUT_BACK_IN_DOUBT * ramp(doubt, _GRAVE_DOUBT))
        in_quiet = _PUT_BACK_IN_QUIET * heard.clean[:_SPEECH_BINS].mean() ** 2 * heard.clean
        share = np.maximum(whole, in_quiet[:, None], dtype=np.float32)
        np.maximum(share, _PUT_BACK_OF_OTHERS * others, out=share)
        return share, bool(is_quieter or others.mean() > _RIVAL)

    def _given(self, x: Real, fs: int, beam: Complex) -> guidance.GuideInput:
        return guidance.GuideInput(beam, x.shape[1], fs, self.settings, self.threads)

    def _in_rounds(
        self, spectra: Complex, labels: Indices, state: _State, rows: int, given: _ToGuide
    ) -> _Round:
        """The first round is rough, and those in the middle refine the low band, where most is."""
        rough = self._round(spectra, labels, state, tap_share=_FIRST_TAPS).beam[0]
        if self.guide:
            state.follow(guidance.speech_mask(self.guide, given(rough)))
        del rough
        for bins in _MIDDLE_ROUNDS:
            low = np.ascontiguousarray(spectra[:, :bins])
            self._round(low, labels, state.below(bins))
        return self._round(spectra, labels, state, rows)

    def _round(
        self, spectra: Complex, labels: Indices, state: _State, rows: int = 0, tap_share: float = 1
    ) -> _Round:
        """The last gives `rows`, and learns. Each other leaves its estimates in `state`."""
        settings, variance = self.settings, state.variance()
        learns, rows = rows > 0, rows or 1
        factors = state.ridge_factors
        z = self.predictor.predict(spectra, labels, factors, variance, learns, tap_share)
        z[..., ~state.sounding] = spectra[..., ~state.sounding]
        beam = self._beamform(z, labels, state, 1 / variance, rows, learns)
        before, observed = z[:rows].copy(), mean_power(beam.output[:1], 0)
        del z, variance
        floor = noise.floor_by_frame(beam.output[0], settings) + _SILENCE
        interference = _interference(beam.blocked, state.residual, floor, len(spectra), settings)
        gain = smoothed_gain(observed / interference, interference, settings)
        found = _Round(before, *beam, observed, interference, floor, gain)
        if not learns:
            state.update(found, settings.least_gain)
        return found

    def _listen(
        self, x: Real, fs: int, frames: int, turns: Sequence[Turn] | None
    ) -> tuple[Indices, Real]:
        """Each frame's place, and the gain of any noise gate. Both show best in long frames."""
        spectra = LONG.analyse(x[:2], fs, self.threads)
        gate, floor, _ = noise.ungate(spectra, replace(self.settings, frames=LONG))
        if turns is None:
            turns = turns_of(self.places.labels(spectra, floor), LONG.exact_hop_s(fs))
        self.turns, seconds = list(turns), self.settings.frames.centres_s(np.arange(frames), fs)
        if gate is None:
            return places_at(turns, seconds), np.ones(frames)
        at = LONG.centres_s(np.arange(len(gate)), fs)
        return places_at(turns, seconds), np.interp(seconds, at, gate)

    def _beamform(
        self, z: Complex, labels: Indices, state: _State, weights: Real, rows: int, learns: bool
    ) -> spatial.Beam:
        """The beam is steered by the speech's onsets, and fitted with `weights`."""
        if len(z) == 1:
            return spatial.Beam(z, np.zeros_like(z[0].real))
        by_place = frames_by_place(labels)
        whole = spatial.Beam(np.empty((rows, *z.shape[1:]), z.dtype), np.empty_like(z[0].real))
        for place, own in by_place.items():
            part = np.ascontiguousarray(z[..., own])
            onsets, fitted = (np.ascontiguousarray(w[:, own]) for w in (state.onsets, weights))
            direct, weighted = self._steer(place, part, (onsets, fitted), state.loading(), learns)
            beam = spatial.beamform(part, direct, weighted, state.loading(), rows)
            if learns and self._aims[place].direct is None:
                excess = talker.unpredicted(beam.blocked, state.residual[:, own], state.floor)
                if walks := float(ramp(excess, _WALKING)):
                    state.residual[:, own] *= excess**walks
                    # Squared, as babble can half pass for a walk, and still needs the safeguards.
                    self._aims[place] = self._aims[place]._replace(explained=walks**2)
                    beam = talker.following(part, onsets, fitted, state.loading(), rows)
            if len(by_place) == 1:
                return beam
            whole.output[..., own], whole.blocked[:, own] = beam
        return whole

    def _steer(
        self, place: int, z: Complex, weights: tuple[Real, Real], loading: Real, learns: bool
    ) -> tuple[Complex, Complex]:
        """A place's steering vector and weighted covariance. Its first round chooses its talker."""
        of_speech, of_all = self.covariances["speech"], self.covariances["weighted"]
        speech = of_speech[place].plus(z.shape[2], self._level**2 * covariance(z, weights[0]))
        weighted = of_all[place].plus(z.shape[2], covariance(z, weights[1]))
        if learns:
            of_speech[place], of_all[place] = speech, weighted
        loudest = spatial.steering(speech.mean)
        if place not in self._aims:
            self._aims[place] = talker.aim(z, loudest, weighted.mean, loading)
        quieter = self._aims[place].direct
        return loudest if quieter is None else quieter[: len(loudest)], weighted.mean


def _interference(
    blocked: Real, residual: Real, floor: Real, channels: int, settings: ChainSettings
) -> Real:
    """What is blocked follows it closely but scatters. The model is smooth but rough."""
    modelled = settings.noise_margin * floor + residual
    if channels == 1:
        return _INTERFERENCE * modelled
    measured = np.maximum(local_mean(blocked, _BLOCKED_BINS, 1), floor)
    logs = np.log(modelled / measured)  # Quicker than a power.
    return np.asarray(_INTERFERENCE * measured * np.exp(_MODEL_SHARE * logs))


def _normalised(gain: Real, speech: Real) -> Real:
    """With a mean of one over the `speech`'s power, as the direct sound is to keep its level."""
    mean = np.vdot(gain, speech) / (speech.sum() or 1)
    return np.asarray(gain / max(mean, _LEAST_MEAN_GAIN))


def _projected_back(output: Complex, microphone: Complex) -> float:
    """A gain for a talker of whom the filters took some, as they cancelled a louder source."""
    in_microphone = np.vdot(output, microphone).real / (np.vdot(output, output).real or 1)
    return float(np.clip(in_microphone / _USUALLY_PROJECTED, 1, 1 / _LEAST_MEAN_GAIN))


def _gain(snr: Real, interference: Real, *, floor: Real, settings: ChainSettings) -> Real:
    return _floored(smoothed_gain(snr, interference, settings), floor, interference, settings)


def _floored(gain: Real, floor: Real, interference: Real, settings: ChainSettings) -> Real:
    of_noise = np.minimum(floor / interference, 1)
    elsewhere = settings.least_gain**2
    least = np.sqrt(elsewhere + of_noise * (_LEAST_GAIN_IN_NOISE**2 - elsewhere))
    return np.asarray(np.maximum(gain, least))


def _setup(
    channels: int, seconds: float, *, t60: float, guide: Guide | None = None, postfilter: float = 1
) -> Setup:
    return chain_setup("WPD", WPD, channels, seconds, t60, guide=guide, postfilter=postfilter)


@with_traits(fetch=weights_in("guide"), setup=_setup, chain=WpdChain)
def wpd(
    x: Real,
    fs: int,
    *,
    t60: Seconds | None = None,
    postfilter: Share = 1.0,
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
    check_settings(wpd, locals())
    return in_one_piece(WpdChain, x, fs, t60, threads, guide, all_channels, postfilter=postfilter)
