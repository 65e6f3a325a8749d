"""WPE, a multichannel Wiener filter and a postfilter: one blind chain for any noise level.

The ingredients are all published; docs/method.md names them. Each place in the room has filters
of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ctfexp.dsp.arrays import Complex, Indices, Mask, Real
from ctfexp.errors import require_choice
from ctfexp.methods.chain import (
    guidance,
    noise,
    nonstationary,
    postfilter,
    prediction,
    safeguards,
    spatial,
)
from ctfexp.methods.chain.averages import CovarianceSum, covariance
from ctfexp.methods.chain.blocks import ByPlace, Chain, chain_setup, in_one_piece
from ctfexp.methods.chain.guidance import Guide
from ctfexp.methods.chain.noise import NoiseEstimate
from ctfexp.methods.chain.places import Turn, frames_by_place, labels_of, turns_of
from ctfexp.methods.chain.settings import ABLATIONS, BATCH, ChainSettings
from ctfexp.methods.chain.spatial import Filtered
from ctfexp.methods.guides import GivenGuide, weights_in
from ctfexp.traits import Seconds, Setup, check_settings, with_traits

_ROUNDS = 2  # Of the non-stationary noise's estimate. The first has only the steady filter.
_LEAST_FRAMES = 40  # 0.7 s: fewer do not show what the background usually is.


class _Beamformed(NamedTuple):
    """What step 4 goes on from."""

    output: Complex
    """`(rows, bins, frames)`."""
    observed: Real
    """The power `(bins, frames)` that is evidence of speech."""
    noise: Real
    """That power in noise alone, with a margin. It may be `(bins, 1)`."""
    trust: float = 0.0
    """How far the noise was taken to be non-stationary."""


class _Stretch:
    """Frames `(channels, bins, frames)` in which the noise's floor counts as steady."""

    def __init__(self, z: Complex, labels: Indices, least_power: float) -> None:
        self.z, self.labels = z, labels
        magnitudes = np.abs(z)
        self.sounding: Mask = noise.sounding_frames(magnitudes)
        self.steady = noise.steady(z, noise.only(self.sounding, magnitudes), least_power)

    @cached_property
    def places(self) -> dict[int, slice | Indices]:
        return frames_by_place(self.labels)

    @cached_property
    def signals(self) -> dict[int, tuple[int, Complex]]:
        """Each place's count of frames, and their covariance."""
        owns = ((p, np.ascontiguousarray(self.z[..., own])) for p, own in self.places.items())
        return {p: (z.shape[2], covariance(z, np.ones(z.shape[1:]))) for p, z in owns}

    def power(self) -> Real:
        """`(bins, frames)`, in units of the steady noise."""
        return noise.whitened_power(np.ascontiguousarray(self.z), self.steady.power)

    def unfiltered(self, rows: int, margin: float) -> _Beamformed:
        floor = self.steady.mean_power[:, None]
        return _Beamformed(self.z[:rows], self.power() * floor, margin * floor)


class _SpatialFilters:
    """A place's speech is what its frames hold beyond the noise, steady or not."""

    def __init__(self, settings: ChainSettings, speech: dict[str, ByPlace]) -> None:
        self._settings = settings
        self._over_steady, self._over_nonstationary = speech["steady"], speech["nonstationary"]
        self._nonstationary = CovarianceSum()

    def learn(self, stretch: _Stretch) -> None:
        self._over_steady |= _speech(stretch, stretch.steady, self._over_steady)

    def apply(self, stretch: _Stretch, residual: Real, rows: int) -> _Beamformed:
        """To a stretch that was learnt. `residual` is the reverberation's power in it."""
        settings, sounding, floor = self._settings, stretch.sounding, stretch.steady.mean_power
        kept = settings.frames.kept_after(len(sounding), settings.noise_s)
        self._nonstationary = self._nonstationary.faded(kept)
        may_follow = settings.follows_nonstationary and sounding.sum() >= _LEAST_FRAMES
        sound = nonstationary.in_bands(stretch.power())
        filtered = _filtered(stretch, stretch.steady, self._over_steady, rows)
        background, trust = nonstationary.in_bands(filtered.background), 0.0
        if may_follow:
            powers = background, nonstationary.in_bands(residual, floor), sound
            heard = tuple(noise.only(sounding, power) for power in powers)
            trust = nonstationary.trust(heard, len(stretch.z), len(self._over_steady) > 1)
        margin, mean = settings.noise_margin, floor[:, None]
        steady = _Beamformed(filtered.output, filtered.evidence * mean, margin * mean)
        if not trust:
            return steady
        alone = nonstationary.alone(background, sounding)
        blended = _blend(steady, self._follow(stretch, filtered, alone), trust * alone)
        return blended._replace(trust=trust)

    def _follow(self, stretch: _Stretch, filtered: Filtered, alone: Real) -> _Beamformed:
        """A better filter shows better when the talker is silent, which gives a better filter."""
        z, power, rows = np.ascontiguousarray(stretch.z), stretch.power(), len(filtered.output)
        for last in range(1 - _ROUNDS, 1):
            snr, activity = nonstationary.activity(filtered)
            activity -= activity.mean(axis=1, keepdims=True)
            weights = nonstationary.silence(snr, activity) * alone + 1e-6
            new = nonstationary.sums(z, stretch.steady, power, weights, filtered)
            summed = self._nonstationary.plus(alone.sum(), new)
            found = nonstationary.as_noise(summed.mean, stretch.steady)
            speech = _speech(stretch, found, self._over_nonstationary)
            filtered = _filtered(stretch, found, speech, 0 if last else rows)
        self._nonstationary = summed
        self._over_nonstationary |= speech
        mean, level = found.mean_power[:, None], nonstationary.level(filtered, stretch.sounding)
        noise_power = nonstationary.NOISE_MARGIN * mean * level
        return _Beamformed(filtered.output, filtered.evidence * mean, noise_power)


def _speech(stretch: _Stretch, found: NoiseEstimate, earlier: ByPlace) -> ByPlace:
    plain = found.scale * found.coherence
    return {p: earlier[p].plus(n, signal - plain) for p, (n, signal) in stretch.signals.items()}


def _filtered(stretch: _Stretch, found: NoiseEstimate, speech: ByPlace, rows: int) -> Filtered:
    def of(place: int) -> Filtered:
        signal = found.coherence + speech[place].mean / found.scale
        parts = spatial.components(found.coherence, signal)
        z = stretch.z[..., stretch.places[place]]
        return spatial.filter_frames(z, found.power, parts, rows)

    if len(stretch.places) == 1:
        return of(*stretch.places)
    shape = stretch.z.shape[1:]
    whole = Filtered(np.empty((rows, *shape), complex), *(np.empty(shape) for _ in range(3)))
    for place, own in stretch.places.items():
        for target, values in zip(whole, of(place), strict=True):
            target[..., own] = values
    return whole


def _blend(steady: _Beamformed, other: _Beamformed, share: Real) -> _Beamformed:
    """With that `share` `(frames,)` of the other. Both pass the talker alike, so they add up."""
    observed = steady.observed + 1e-12 * steady.noise
    return _Beamformed(
        steady.output + share * (other.output - steady.output),
        nonstationary.between(observed, other.observed, share),
        nonstationary.between(steady.noise, other.noise, share),
    )


class _Guess(NamedTuple):
    """A stretch whose noise was taken to be non-stationary, as it was before the beamformer."""

    frames: slice
    before: Complex
    sounding: Mask
    trust: float

    def babble(self, z: Complex, gain: Real) -> list[float]:
        """Its energy in each row, from the block's beam and the postfilter's gain."""
        rows = zip(self.before, z[..., self.frames], strict=True)
        own = gain[:, self.frames]
        return [safeguards.babble_energy(heard, beam * own, self.sounding) for heard, beam in rows]

    def put_back(self, z: Complex, babble: list[float], settings: ChainSettings) -> None:
        """Into the block's output."""
        for heard, left, energy in zip(self.before, z[..., self.frames], babble, strict=True):
            left += safeguards.share_of(heard, left, energy, self.trust, settings) * (heard - left)


@dataclass
class WpeMwfChain(Chain):
    settings: ChainSettings = BATCH

    @cached_property
    def _spatial(self) -> _SpatialFilters:
        return _SpatialFilters(self.settings, self.covariances)

    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        settings, frames = self.settings, self.settings.frames
        spectra = frames.analyse(x, fs, self.threads)
        gate, floor, usual = noise.ungate(spectra, settings)
        if turns is None:
            labels = self.places.labels(spectra, floor)
        else:
            labels = labels_of(turns, spectra.shape[2], frames.exact_hop_s(fs))
        self.turns = turns_of(labels, frames.exact_hop_s(fs))
        self.begin(labels, spectra.shape)
        residual = prediction.residual(spectra, self.t60, settings)
        z = self.predictor.predict(spectra, labels, prediction.ridge_factor(usual, floor, settings))
        del spectra
        level = np.vdot(z, z).real / z.size
        z, observed, interference, guesses = self._beamform(z, labels, residual, level, rows)
        gain_for = partial(self._gain, level=level)
        gain = gain_for(observed / interference, interference)
        babbles = [guess.babble(z, gain) for guess in guesses]  # A guide may remove speech too.
        if self.guide and settings.least_gain < 1:
            heard = guidance.GuideInput(z[0], x.shape[1], fs, settings, self.threads)
            gain = guidance.guided(self.guide, heard, observed, interference, gain, gain_for)
        z *= gain
        for guess, babble in zip(guesses, babbles, strict=True):
            guess.put_back(z, babble, settings)

        self.end()
        if gate is not None:
            z *= gate
        return frames.synthesise(z, x.shape[1], self.threads)

    def _beamform(
        self, z: Complex, labels: Indices, residual: Real, level: float, rows: int
    ) -> tuple[Complex, Real, Real, list[_Guess]]:
        """Returns the first `rows`, the power observed, the interference's, and the stretches in
        which a talker may have been taken for noise.

        `z` and `residual` are used up, as a block's memory counts.
        """
        observed = np.empty(z.shape[1:])
        parts = self.settings.frames.stretches(z.shape[2], self.settings.noise_s)
        stretches = [_Stretch(z[..., part], labels[part], 1e-14 * level) for part in parts]
        is_spatial, guesses = len(z) > 1 and self.settings.has_beamformer, []
        for stretch in stretches if is_spatial else ():
            self._spatial.learn(stretch)
        for part, stretch in zip(parts, stretches, strict=True):
            if is_spatial:
                found = self._spatial.apply(stretch, residual[:, part], rows)
                if found.trust:
                    before = z[:rows, :, part].copy()
                    guesses.append(_Guess(part, before, stretch.sounding, found.trust))
                z[:rows, :, part] = found.output
            else:
                found = stretch.unfiltered(rows, self.settings.noise_margin)
            observed[:, part] = found.observed
            residual[:, part] += found.noise
        return z[:rows], observed, residual, guesses

    def _gain(self, snr: Real, interference: Real, *, level: float) -> Real:
        gain = postfilter.smoothed_gain(snr, interference, self.settings)
        floor = self.settings.least_gain
        if self.settings.bypasses_clean_sound:
            floor = postfilter.least_gain(level, interference.mean(), floor)
        return np.maximum(gain, floor, out=gain)


def _check(without: str | None) -> None:
    if without is not None:
        require_choice("part", without, ABLATIONS)


def _setup(channels: int, seconds: float, *, t60: float, guide: Guide | None = None) -> Setup:
    return chain_setup("WPE-MWF", BATCH, channels, seconds, t60, guide=guide)


@with_traits(check=_check, fetch=weights_in("guide"), setup=_setup, chain=WpeMwfChain)
def wpe_mwf(
    x: Real,
    fs: int,
    *,
    t60: Seconds | None = None,
    without: str | None = None,
    all_channels: bool = False,
    threads: int | None = None,
    guide: GivenGuide | None = None,
) -> Real:
    """Dereverberate and denoise `(channels, samples)` in one piece; returns `(samples,)`.

    The result estimates the first channel, or `all_channels`, with about 64 ms of reflections.
    Talkers may take turns: each place in the room gets filters of its own.

    t60: in seconds; estimated by default.
    without: one of ABLATIONS to leave out, for an ablation.
    guide: a denoiser that says where the speech is; see `ctfexp.dereverberate`.

    `fs` is in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> wpe_mwf(x, fs).shape == x[0].shape
    True
    """
    check_settings(wpe_mwf, locals())
    settings = replace(BATCH, **ABLATIONS[without]) if without else BATCH
    return in_one_piece(WpeMwfChain, x, fs, t60, threads, guide, all_channels, settings=settings)


def told_the_turns(
    x: Real, fs: int, *, true_turns: Sequence[Turn] | None = None, threads: int | None = None
) -> Real:
    """The yardstick of the experiment `conversation`. Without turns there is one talker."""
    return in_one_piece(WpeMwfChain, x, fs, None, threads, turns=true_turns or [(0, 0)])
