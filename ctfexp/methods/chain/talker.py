"""Where WPD's talker is: not where the loudest thing is, and not always in one place.

A voice's pitch glides, and takes all its harmonics with it. A fan's tones, notes and ringing dishes
keep theirs. Unless stated, arrays are `(bins, frames)`, in short frames.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.dsp.filters import ring_on
from ctfexp.dsp.stft import mean_power
from ctfexp.methods.chain import spatial
from ctfexp.methods.chain.averages import covariance, decibels, local_mean, ramp

_VOICED_BINS = 37  # Up to 1.1 kHz, where the harmonics stand clear.
_LOWEST_BIN, _BANDS = 3, 8
_OVER_FLOOR = 2.0  # In power: weaker sound has no shape that counts.
_SURELY_SPEECH = 2.5  # In the mean `gliding`: the loudest source is then not questioned.
_LEAD = 1.2  # In the same, by which another source must win.
_BY_CHANCE = 0.1  # So much `gliding` a noise has.
_DECISIVE = 4.5, 6.5  # The talker's over the loudest one's and that. Two talkers differ by less.
_MONOTONE = 0.55, 0.35  # In the mean `gliding`: even a level voice has the first.
_TELLING_FRAMES = 250, 350  # In a shorter turn, a talker may happen not to glide.
_HARDLY_SPEECH = 0.7, 0.15  # In the mean `gliding` of the better source.
_STEADY_DB = 7.0, 4.5  # The mean power over the median: speech alone has more.
_DIRECTED = 0.05, 0.13  # From zero for diffuse sound to one for a plane wave,
_DIRECTED_BINS = slice(32, 128)  # from 1 to 4 kHz, where close microphones tell them apart.
_BASS_BINS = 40  # Where a talker still shows between knocks that ring on above.
_BASS_LEAD = 1.3  # In `gliding`, by which a direction from those alone must win, as it is rough.
_REGION = 9, 3  # Bins and frames in which one source prevails.
_RINGING = 0.85  # The share of the loudest source's power that is still there a hop later.
_EARLIER_HOPS = range(2, 6)  # Those over which an onset rises.
_DECAY_BINS = slice(8, 100)  # From 250 Hz to 3 kHz, where the prediction has all its taps.
_FEWEST_POINTS = 20  # Over the noise, for a median that counts.
_SEGMENT = 25  # Frames, and so 0.2 s, in which a walker has one direction.
_STEERING_MEMORY, _BEAM_MEMORY = 1, 4  # The segments over which their covariances fade by 1/e.


class Aim(NamedTuple):
    direct: Complex | None = None
    """The talker's steering vector, if the loudest source is not the talker."""
    explained: float = 0.0
    """How surely all that the beam removes is nobody's speech."""
    doubt: float = 0.0
    """How surely a noise from one place hides whether, and where, anybody speaks."""


def gliding(power: Real, interference: Real) -> Real:
    """`(frames,)`: how far the bands agree that their peaks move up or down. Noise has about zero.

    A peak that moves changes in time as it slopes in frequency. One that only swells does not.
    """
    power = local_mean(power[_LOWEST_BIN:_VOICED_BINS].astype(float), 1, 3)
    under = _OVER_FLOOR * local_mean(np.quantile(power[:, ::3], 0.2, 1, keepdims=True), 5, 1)
    under = under + local_mean(interference[_LOWEST_BIN:_VOICED_BINS].astype(float), 5, 3)
    levels = np.log1p(power / (under + 1e-6 * power.mean() + 1e-300))
    peaks = np.pad(levels - local_mean(levels, 5, 1), [(0, 0), (1, 1)], "edge")
    around = peaks[:, 2:] + peaks[:, :-2]
    change, slope = peaks[1:-1, 2:] - peaks[1:-1, :-2], around[2:] - around[:-2]

    def by_band(values: Real) -> Real:
        return local_mean(values.reshape(_BANDS, -1, values.shape[1]).sum(axis=1), 1, 5)

    norms = np.sqrt(by_band(change**2) * by_band(slope**2))
    glides = ratio(by_band(change * slope), np.sqrt(norms + 3 * norms.mean()))
    return np.asarray(100 * (glides.sum(axis=0) ** 2 - np.sum(glides**2, axis=0)) / _BANDS**2)


def aim(z: Complex, loudest: Complex, weighted: Complex, loading: Real) -> Aim:
    """Of the `loudest` source in `(channels, bins, frames)` and the next, the more like speech.

    `weighted` and `loading` are the beamformer's. Where both speak, the loudest stays.
    """
    low = slice(_VOICED_BINS)
    voiced = np.ascontiguousarray(z[:, low])

    def glides(direct: Complex) -> float:
        beam = spatial.beamform(voiced, direct[low], weighted[low], loading[low], 1)
        return float(gliding(mean_power(beam.output, 0), beam.blocked).mean())

    if (own := glides(loudest)) > _SURELY_SPEECH:
        return Aim()
    other = _next_source(z, loudest)
    in_bass = other.copy()
    in_bass[_BASS_BINS:] *= np.eye(len(z))
    whole, rough = ((glides(each), each) for each in map(spatial.steering, (other, in_bass)))
    best, direct = rough if rough[0] > _BASS_LEAD * whole[0] else whole
    is_directed, is_steady = _is_directed(loudest, weighted), _is_steady(voiced)
    doubt = float(is_directed * is_steady * ramp(max(own, best), _HARDLY_SPEECH))
    if best <= _LEAD * own:
        return Aim(doubt=doubt)
    is_decisive = ramp(best / (max(own, 0) + _BY_CHANCE), _DECISIVE)
    is_no_voice = np.maximum(is_decisive, is_steady / 2) * ramp(own, _MONOTONE)
    return Aim(direct, float(is_directed * is_no_voice * ramp(z.shape[2], _TELLING_FRAMES)), doubt)


def _is_steady(voiced: Complex) -> Real:
    power = mean_power(voiced, 0)[_LOWEST_BIN:]
    return ramp(decibels(ratio(power.mean(axis=1), np.median(power, axis=1))).mean(), _STEADY_DB)


def _is_directed(loudest: Complex, weighted: Complex) -> Real:
    """Whether more of the sound comes from that direction than from others."""
    along, channels = (
        np.einsum("km,kmn,kn->k", loudest.conj(), weighted, loudest).real,
        loudest.shape[1],
    )
    share = ratio(along, _trace(weighted).ravel())[_DIRECTED_BINS].mean()
    return ramp((channels * share - 1) / (channels - 1), _DIRECTED)


def _next_source(z: Complex, loudest: Complex) -> Complex:
    """Its covariance `(bins, channels, channels)`, from onsets that the `loudest` does not explain.

    The loudest is still stronger there, so the generalised eigenvector against all sound is taken.
    """
    power, identity = mean_power(z, 0), np.eye(len(z))
    usual = covariance(z, 1 / (power + 0.1 * power.mean(axis=1, keepdims=True) + 1e-16))
    usual += (1e-3 * _trace(usual) / len(z) + 1e-12) * identity
    beam = spatial.beamform(z, loudest, usual, np.zeros(len(usual)), 1)
    unit = beam.blocked.mean(axis=1, keepdims=True)
    own, rest = ratio(mean_power(beam.output, 0), unit), ratio(beam.blocked, unit)
    loudness = 1 + (own + (len(z) - 1) * rest) / len(z)
    own, rest = local_mean(own, *_REGION), local_mean(rest, *_REGION)
    ring_on(own, _RINGING)
    padded = np.pad(rest, [(0, 0), (_EARLIER_HOPS[-1], 0)], "edge")
    earlier = np.max([padded[:, _EARLIER_HOPS[-1] - hop : -hop] for hop in _EARLIER_HOPS], axis=0)
    is_onset = ratio(rest, rest + earlier + 4 * np.quantile(rest[:, ::4], 0.3, 1, keepdims=True))
    is_other = ratio(rest, rest + np.maximum(own, own.mean(axis=0)))
    heard = covariance(z, is_onset**3 * is_other**8 / loudness)
    parts = spatial.components(usual, 1e6 * ratio(heard * _trace(usual), _trace(heard)))
    vector, sure = parts.synthesis[..., -1:], (1 - parts.speech[:, -2] / parts.speech[:, -1]) ** 3
    shares = identity + sure[:, None, None] * (1 - identity)
    return np.asarray(shares * vector * vector.conj().swapaxes(1, 2))


def _trace(matrices: Complex) -> Real:
    return np.asarray(np.einsum("kmm->k", matrices).real[:, None, None])


def unpredicted(blocked: Real, residual: Real, floor: Real) -> float:
    """The reverberation that a beam blocks, over the `residual` that the prediction should leave.

    It is one for a talker at rest, and grows with the speed. A second talker raises it too, but
    seldom throughout, so that of the calmest quarter counts. `floor` is the noise's `(bins,)`.
    """
    blocked, residual = blocked[_DECAY_BINS, ::4], residual[_DECAY_BINS, ::4]
    is_plain = residual > 3 * floor[_DECAY_BINS, None] + 1e-16
    excess = ratio(local_mean(blocked.astype(float), 3, 1), residual)
    quarters = zip(*(np.array_split(each, 4, axis=1) for each in (excess, is_plain)), strict=True)
    medians = [np.median(each[plain]) for each, plain in quarters if plain.sum() > _FEWEST_POINTS]
    return float(min(medians)) if len(medians) > 2 else 1.0


def following(z: Complex, onsets: Real, weights: Real, loading: Real, rows: int) -> spatial.Beam:
    """For a talker who walks: a beam for each segment, from the covariances around it."""
    edges = np.linspace(0, z.shape[2], max(1, z.shape[2] // _SEGMENT) + 1).astype(int)
    parts = [slice(*pair) for pair in pairwise(edges)]

    def around_each(shares: Real, memory: int) -> Iterator[Complex]:
        own = [covariance(z[..., part].copy(), shares[:, part].copy()) for part in parts]
        for n in range(len(parts)):
            near = np.arange(max(0, n - 3 * memory), min(len(parts), n + 3 * memory + 1))
            fading = np.exp(-np.abs(near - n) / memory)
            yield np.tensordot(fading / fading.sum(), own[near[0] : near[-1] + 1], 1)

    steered = map(spatial.steering, around_each(onsets, _STEERING_MEMORY))
    segments = zip(parts, steered, around_each(weights, _BEAM_MEMORY), strict=True)
    beams = [spatial.beamform(z[..., p].copy(), d, w, loading, rows) for p, d, w in segments]
    return spatial.Beam(*(np.concatenate(each, axis=-1) for each in zip(*beams, strict=True)))
