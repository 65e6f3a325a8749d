"""The chain on one block after another. Each place in the room has filters of its own."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Mask, Real, as_channels
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import OVERLAP, frame_length, istft, stft
from ctfexp.dsp.threads import thread_count
from ctfexp.methods._chain import guidance, noise, places, postfilter, prediction, safeguard
from ctfexp.methods._chain.fingerprints import CELL, fingerprints
from ctfexp.methods._chain.frames import DELAY, FRAME_MS, HOP_S, WINDOW, bins_up_to, kept_after
from ctfexp.methods._chain.gate import gate_gain
from ctfexp.methods._chain.guidance import Guide
from ctfexp.methods._chain.in_space import SpatialFilters, Stretch
from ctfexp.methods._chain.settings import BATCH
from ctfexp.methods.wpe._least_squares import empty_sums
from ctfexp.methods.wpe.variance import mean_power

Turn = tuple[float, int]
"""From this second on, the speech comes from this place."""

_CELLS_AT_ONCE = 400
_REMEMBERED_BINS = bins_up_to(8000)
_NO_TAP = 1e12
"""A ridge that switches a tap off, until its place has spoken enough for it."""
_LAG = 5
"""Frames after a turn's start that still hold only the tail of the turn before."""


@dataclass
class _Learnt:
    """What a place's frames sum to."""

    frames: float = 0.0
    sums: Real | None = None
    """The prediction's normal equations, if they are kept for later blocks."""


class _Guess(NamedTuple):
    """A stretch whose noise was taken to be non-stationary, as it was before steps 2 to 4."""

    frames: slice
    before: Complex
    sounding: Mask
    trust: float


class Chain:
    """With `remembers`, a place's filters are learnt from the earlier blocks too."""

    def __init__(
        self,
        t60: float,
        *,
        without: str | None = None,
        threads: int = 1,
        remembers: bool = True,
        guide: Guide | None = None,
    ) -> None:
        self.t60, self.without, self.threads, self.remembers = t60, without, threads, remembers
        self.guide = guide
        self.turns: list[Turn] = []
        """Of the last block."""
        self._known: dict[int, places.Place] = {}
        """The places that would be known again, by their number. The latest come last."""
        self._numbers = itertools.count()
        self._learnt: dict[int, _Learnt] = defaultdict(_Learnt)
        self._in_space = SpatialFilters(follows_restless=without != "restless")

    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        """The first `rows` of a block `(channels, samples)`. Every block has the same channels."""
        frame = frame_length(fs, FRAME_MS)
        hop_s = frame / OVERLAP / fs
        spectra = stft(x, frame, window=WINDOW, threads=self.threads)
        gate, floor, usual = _ungate(spectra)

        if turns is None:
            labels = self._find_places(spectra, floor)
        else:
            labels = _labels_of(turns, spectra.shape[2], hop_s)
        self.turns = [(max(0, start - _LAG) * hop_s, n) for start, _, n in places.runs(labels)]
        counts = Counter(labels.tolist())
        for place, frames in counts.items():
            self._learnt[place].frames += frames

        leftover = prediction.leftover(spectra, self.t60, BATCH)
        leftover *= self.without != "residual"
        cautions = prediction.caution(usual, floor, BATCH)
        z = spectra if self.without == "prediction" else self._predict(spectra, labels, cautions)
        del spectra
        level = np.vdot(z, z).real / z.size
        z, observed, interference, guesses = self._filter_in_space(z, labels, leftover, level, rows)
        if self.without != "postfilter" and self.guide and z[0].any():
            around = self._consult(self.guide, z[0], x.shape[1], fs)
            z *= self._guided_gain(observed, interference, level, np.abs(z[0]) ** 2, *around)
        elif self.without != "postfilter":
            z *= self._gain(np.divide(observed, interference, out=observed), interference, level)
        for guess in guesses:
            safeguard.restore(guess.before, z[..., guess.frames], guess.sounding, guess.trust)

        self._fade(counts)
        if gate is not None:
            z *= gate
        return istft(z, x.shape[1], window=WINDOW, threads=self.threads)

    def _find_places(self, spectra: Complex, floor: Real) -> Indices:
        """The number of each frame's place."""
        if self.without == "places":
            return np.zeros(spectra.shape[2], int)
        prints, weights = fingerprints(spectra, floor)
        count, found = -(-len(prints) // _CELLS_AT_ONCE), []
        for part in zip(np.array_split(prints, count), np.array_split(weights, count), strict=True):
            numbers = list(self._known)
            labels, grown = places.cluster(*part, list(self._known.values()))
            numbers += [next(self._numbers) for label in grown if label >= len(self._known)]
            for label, place in grown.items():
                self._known.pop(numbers[label], None)
                self._known[numbers[label]] = place.faded(BATCH)
            self._known = dict(list(self._known.items())[-BATCH.most_places :])
            found.append(np.take(numbers, labels))
        return np.repeat(np.concatenate(found), CELL)[: spectra.shape[2]]

    def _predict(self, spectra: Complex, labels: Indices, cautions: Real) -> Complex:
        """Step 1. Each place's frames are gathered, every run with the frames that ring into it."""
        if self.without == "prior":
            cautions[:] = 1
        most_taps = prediction.tap_count(self.t60, len(spectra), 3600)
        reach, found = DELAY + most_taps, np.unique(labels)
        z = spectra if len(found) == 1 else np.empty_like(spectra)
        for place in found:
            own, learnt = labels == place, self._learnt[place]
            if self.remembers and learnt.sums is None and place in self._known:
                bins = min(spectra.shape[1], _REMEMBERED_BINS)
                learnt.sums = empty_sums(len(spectra), bins, most_taps)
            needed = np.convolve(own, np.ones(reach))[reach - 1 :] > 0
            gathered = spectra if needed.all() else spectra.compress(needed, axis=2)
            ridge = self._ridge(learnt, len(spectra), most_taps)
            left, learnt.sums = prediction.remove_late(
                gathered, own[needed], ridge, cautions, learnt.sums, BATCH, threads=self.threads
            )
            if own.all():
                return left
            at = np.cumsum(needed) - 1
            for start, stop, _ in (run for run in places.runs(labels) if run[2] == place):
                z[..., start:stop] = left[..., at[start] : at[start] + stop - start]
        return z

    def _ridge(self, learnt: _Learnt, channels: int, most_taps: int) -> Real:
        """Sums that are kept have room for all taps, also those that are not yet in use."""
        taps = prediction.tap_count(self.t60, channels, learnt.frames * HOP_S)
        ridge = prediction.tap_ridge(self.t60, most_taps, BATCH) * (self.without != "prior")
        ridge[taps:] = _NO_TAP
        return ridge[:taps] if learnt.sums is None else ridge

    def _filter_in_space(
        self, z: Complex, labels: Indices, leftover: Real, level: float, rows: int
    ) -> tuple[Complex, Real, Real, list[_Guess]]:
        """Steps 2 and 3. Returns the first `rows`, the power observed, the interference's, and
        the stretches in which a talker may have been taken for noise.

        `z` and `leftover` are used up, as a block's memory counts.
        """
        observed, parts = np.empty(z.shape[1:]), _stretches(z)
        stretches = [Stretch(z[..., part], labels[part], 1e-14 * level) for part in parts]
        is_spatial, guesses = len(z) > 1 and self.without != "spatial", []
        for stretch in stretches * is_spatial:
            self._in_space.learn(stretch)
        for part, stretch in zip(parts, stretches, strict=True):
            if is_spatial:
                found = self._in_space.apply(stretch, leftover[:, part], rows)
                if found.trust:
                    before = z[:rows, :, part].copy()
                    guesses.append(_Guess(part, before, stretch.sounding, found.trust))
                z[:rows, :, part] = found.output
            else:
                found = stretch.unfiltered(rows)
            observed[:, part] = found.observed
            leftover[:, part] += found.noise
        return z[:rows], observed, leftover, guesses

    def _consult(self, guide: Guide, z: Complex, samples: int, fs: int) -> list[Real]:
        """The magnitudes `(bins, frames)` of what the guide is given, and of what it returns."""
        given, frame = istft(z, samples, window=WINDOW), frame_length(fs, FRAME_MS)
        both = (given, guidance.ask(guide, given, fs))
        return [np.abs(stft(each, frame, window=WINDOW, threads=self.threads)) for each in both]

    def _guided_gain(
        self,
        observed: Real,
        interference: Real,
        level: float,
        power: Real,
        given: Real,
        returned: Real,
    ) -> Real:
        """Step 4, for an output of that `power`, from the magnitudes around the guide.

        `observed` and `interference` are used up.
        """
        plain = self._gain(observed / interference, interference, level)
        sure = guidance.sure_speech(power, observed / interference, plain)
        kept = guidance.mask(given, returned, sure)
        say = guidance.say(kept, plain, power, sure)
        del sure
        np.maximum(interference, guidance.noise(kept, power), out=interference)
        own = self._gain(np.divide(observed, interference, out=observed), interference, level)
        change = say * (guidance.guided_gain(own, kept) - plain)
        return plain + change * guidance.sparing(plain + change, plain, power)

    def _gain(self, snr: Real, interference: Real, level: float) -> Real:
        """Step 4."""
        low = slice(postfilter.CEPSTRAL_BINS)
        cepstral = None
        if self.without != "cepstral":
            cepstral = postfilter.cepstral_prior(snr[low], interference[low], BATCH)
        gain = postfilter.gain(snr, cepstral, BATCH)
        floor = BATCH.least_gain
        if self.without != "restraint":
            floor = postfilter.least_gain(level, interference.mean(), floor)
        return np.maximum(gain, floor, out=gain)

    def _fade(self, counts: Counter[int]) -> None:
        """A place's past fades by how much it has just spoken, and goes with its fingerprint."""
        for place, frames in counts.items():
            learnt, kept = self._learnt[place], kept_after(frames, BATCH.direction_memory_s)
            learnt.frames *= kept
            if learnt.sums is not None:
                learnt.sums *= kept_after(frames, BATCH.filter_memory_s)
        for place in self._learnt.keys() - self._known.keys():
            del self._learnt[place]
        self._in_space.fade(counts, self._known)


def in_one_piece(
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    without: str | None = None,
    all_channels: bool = False,
    threads: int | None = None,
    turns: Sequence[Turn] | None = None,
    guide: Guide | None = None,
) -> Real:
    """See `wpe_mwf`. With `turns`, the places are not looked for."""
    x, threads = as_channels(x), thread_count(threads)
    if not x.any():
        return np.zeros(x.shape[not all_channels :])
    t60 = estimate_t60(x, fs) if t60 is None else t60
    chain = Chain(t60, without=without, threads=threads, remembers=False, guide=guide)
    y = chain.process(x, fs, len(x) if all_channels else 1, turns)
    return y if all_channels else y[0]


def told_the_turns(
    x: Real, fs: int, *, true_turns: Sequence[Turn] | None = None, threads: int | None = None
) -> Real:
    """The yardstick of the experiment `conversation`. Without turns there is one talker."""
    return in_one_piece(x, fs, threads=threads, turns=true_turns or [(0, 0)])


def _stretches(spectra: Complex) -> list[slice]:
    """Equal parts of the frames, in each of which the noise counts as steady."""
    frames = spectra.shape[2]
    count = -(-frames // round(1.1 * BATCH.noise_s / HOP_S))
    return [slice(i * frames // count, (i + 1) * frames // count) for i in range(count)]


def _ungate(spectra: Complex) -> tuple[Real | None, Real, Real]:
    """Undo a noise gate in place. Returns its gain, and then each bin's floor and mean power."""
    power, floor = mean_power(spectra, 0), _floor(spectra)
    if (gate := gate_gain(power, floor)) is not None:
        spectra /= gate
        power, floor = mean_power(spectra, 0), _floor(spectra)
    return gate, floor, power.mean(axis=1)


def _floor(spectra: Complex) -> Real:
    """The usual power `(bins,)` of the microphones' noise."""
    stretches = (np.abs(spectra[..., part]) for part in _stretches(spectra))
    floors = [noise_floor(noise.only(noise.sounding_frames(each), each)) for each in stretches]
    return np.asarray(np.median(np.mean(floors, axis=1), axis=0))


def _labels_of(turns: Sequence[Turn], frames: int, hop_s: float) -> Indices:
    starts, numbers = np.array(sorted(turns)).T
    now = np.searchsorted(starts, (np.arange(frames) - _LAG) * hop_s, side="right") - 1
    return np.asarray(numbers[np.maximum(now, 0)], int)
