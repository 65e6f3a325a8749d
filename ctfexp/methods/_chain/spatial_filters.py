"""Steps 2 and 3 on a block's stretches: each place's spatial filter, for the noise of the time."""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Mask, Real
from ctfexp.methods._chain import noise, nonstationary, spatial
from ctfexp.methods._chain.covariance import CovarianceSum, covariance
from ctfexp.methods._chain.frames import kept_after
from ctfexp.methods._chain.noise import Noise
from ctfexp.methods._chain.settings import BATCH
from ctfexp.methods._chain.spatial import Filtered
from ctfexp.methods._chain.tracking import frames_by_place

_ROUNDS = 2
_LEAST_FRAMES = 40
"""Fewer do not show what the background usually is."""


class Estimate(NamedTuple):
    """What step 4 goes on from."""

    output: Complex
    """`(rows, bins, frames)`."""
    observed: Real
    """The power `(bins, frames)` that is evidence of speech."""
    noise: Real
    """That power in noise alone, with a margin. It may be `(bins, 1)`."""
    trust: float = 0.0
    """How far the noise was taken to be non-stationary."""


class Stretch:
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

    def unfiltered(self, rows: int) -> Estimate:
        floor = self.steady.mean_power[:, None]
        return Estimate(self.z[:rows], self.power() * floor, BATCH.noise_margin * floor)


class SpatialFilters:
    """A place's speech is what its frames hold beyond the noise, steady or not."""

    def __init__(self, *, follows_nonstationary: bool) -> None:
        self._follows_nonstationary = follows_nonstationary
        self._over_steady: dict[int, CovarianceSum] = defaultdict(CovarianceSum)
        self._over_nonstationary: dict[int, CovarianceSum] = defaultdict(CovarianceSum)
        self._nonstationary = CovarianceSum()

    def learn(self, stretch: Stretch) -> None:
        self._over_steady |= _speech(stretch, stretch.steady, self._over_steady)

    def apply(self, stretch: Stretch, residual: Real, rows: int) -> Estimate:
        """To a stretch that was learnt. `residual` is the reverberation's power in it."""
        sounding, floor = stretch.sounding, stretch.steady.mean_power
        self._nonstationary = self._nonstationary.faded(kept_after(len(sounding), BATCH.noise_s))
        may_follow = self._follows_nonstationary and sounding.sum() >= _LEAST_FRAMES
        sound = nonstationary.in_bands(stretch.power())
        filtered = _filtered(stretch, stretch.steady, self._over_steady, rows)
        background, trust = nonstationary.in_bands(filtered.background), 0.0
        if may_follow:
            trust = nonstationary.trust(
                noise.only(sounding, background),
                noise.only(sounding, nonstationary.in_bands(residual, floor)),
                noise.only(sounding, sound),
                len(stretch.z),
                may_overlap=len(self._over_steady) > 1,
            )
        steady = Estimate(
            filtered.output, filtered.evidence * floor[:, None], BATCH.noise_margin * floor[:, None]
        )
        if not trust:
            return steady
        alone = nonstationary.alone(background, sounding)
        blended = _blend(steady, self._follow(stretch, filtered, alone), trust * alone)
        return blended._replace(trust=trust)

    def fade(self, frames: dict[int, int], known: Collection[int]) -> None:
        """A place's past fades by how much it has just spoken. Only the `known` ones are kept."""
        for sums in (self._over_steady, self._over_nonstationary):
            for place in list(sums):
                sums[place] = sums[place].faded(
                    kept_after(frames.get(place, 0), BATCH.direction_memory_s)
                )
                if place not in known:
                    del sums[place]

    def _follow(self, stretch: Stretch, filtered: Filtered, alone: Real) -> Estimate:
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
        return Estimate(
            filtered.output, filtered.evidence * mean, nonstationary.NOISE_MARGIN * mean * level
        )


def _speech(
    stretch: Stretch, found: Noise, earlier: dict[int, CovarianceSum]
) -> dict[int, CovarianceSum]:
    plain = found.scale * found.coherence
    return {p: earlier[p].plus(n, signal - plain) for p, (n, signal) in stretch.signals.items()}


def _filtered(
    stretch: Stretch, found: Noise, speech: dict[int, CovarianceSum], rows: int
) -> Filtered:
    def of(place: int) -> Filtered:
        signal = found.coherence + speech[place].mean / found.scale
        parts = spatial.components(found.coherence, signal)
        return spatial.filter_frames(
            stretch.z[..., stretch.places[place]], found.power, parts, rows
        )

    if len(stretch.places) == 1:
        return of(*stretch.places)
    shape = stretch.z.shape[1:]
    whole = Filtered(np.empty((rows, *shape), complex), *(np.empty(shape) for _ in range(3)))
    for place, own in stretch.places.items():
        for target, values in zip(whole, of(place), strict=True):
            target[..., own] = values
    return whole


def _blend(steady: Estimate, other: Estimate, share: Real) -> Estimate:
    """With that `share` `(frames,)` of the other. Both pass the talker alike, so they add up."""
    observed = steady.observed + 1e-12 * steady.noise
    return Estimate(
        steady.output + share * (other.output - steady.output),
        nonstationary.between(observed, other.observed, share),
        nonstationary.between(steady.noise, other.noise, share),
    )
