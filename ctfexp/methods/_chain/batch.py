"""WPE-MWF on one block after another. Each place in the room has filters of its own."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Mask, Real, as_channels
from ctfexp.dsp.decay import estimate_t60
from ctfexp.dsp.threads import thread_count
from ctfexp.methods._chain import guidance, postfilter, prediction, safeguard
from ctfexp.methods._chain.by_place import PlacePredictor
from ctfexp.methods._chain.gate import ungate
from ctfexp.methods._chain.guidance import Guide
from ctfexp.methods._chain.settings import BATCH, Settings
from ctfexp.methods._chain.spatial_filters import SpatialFilters, Stretch
from ctfexp.methods._chain.tracking import PlaceTracker, Turn, labels_of, turns_of


class BlockMethod(Protocol):
    """A method that learns from one block of a recording to the next."""

    turns: list[Turn]
    """Of the last block."""

    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        """The first `rows` of a block `(channels, samples)`. Every block has the same channels.

        With `turns`, the places are not looked for.
        """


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
        return [safeguard.babble_energy(heard, beam * own, self.sounding) for heard, beam in rows]

    def put_back(self, z: Complex, babble: list[float]) -> None:
        """Into the block's output."""
        for heard, left, energy in zip(self.before, z[..., self.frames], babble, strict=True):
            left += safeguard.share_of(heard, left, energy, self.trust) * (heard - left)


class Chain:
    """With `remembers`, a place's filters are learnt from the earlier blocks too."""

    def __init__(
        self,
        t60: float,
        *,
        settings: Settings = BATCH,
        threads: int = 1,
        remembers: bool = True,
        guide: Guide | None = None,
    ) -> None:
        self.t60, self.settings, self.threads, self.remembers = t60, settings, threads, remembers
        self.guide = guide
        self.turns: list[Turn] = []
        self._places, self._predictor = (
            PlaceTracker(settings),
            PlacePredictor(t60, settings, threads),
        )
        self._spatial = SpatialFilters(follows_nonstationary=settings.follows_nonstationary)

    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        settings, frames = self.settings, self.settings.frames
        spectra = frames.analyse(x, fs, self.threads)
        gate, floor, usual = ungate(spectra)
        if turns is None:
            labels = self._places.labels(spectra, floor)
        else:
            labels = labels_of(turns, spectra.shape[2], frames.exact_hop_s(fs))
        self.turns, counts = turns_of(labels, frames.exact_hop_s(fs)), Counter(labels.tolist())
        self._predictor.begin(counts, spectra.shape, self._places.known if self.remembers else ())

        residual = prediction.residual(spectra, self.t60, settings)
        z = self._predictor.predict(spectra, labels, prediction.caution(usual, floor, settings))
        del spectra
        level = np.vdot(z, z).real / z.size
        z, observed, interference, guesses = self._beamform(z, labels, residual, level, rows)
        gain_for = partial(self._gain, level=level)
        gain = gain_for(observed / interference, interference)
        babbles = [guess.babble(z, gain) for guess in guesses]  # A guide may remove speech too.
        if self.guide and settings.least_gain < 1:
            heard = guidance.Heard(z[0], x.shape[1], fs, frames, self.threads)
            gain = guidance.guided(self.guide, heard, observed, interference, gain, gain_for)
        z *= gain
        for guess, babble in zip(guesses, babbles, strict=True):
            guess.put_back(z, babble)

        self._predictor.fade(counts, self._places.known)
        self._spatial.fade(counts, self._places.known)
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
        stretches = [Stretch(z[..., part], labels[part], 1e-14 * level) for part in parts]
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
                found = stretch.unfiltered(rows)
            observed[:, part] = found.observed
            residual[:, part] += found.noise
        return z[:rows], observed, residual, guesses

    def _gain(self, snr: Real, interference: Real, *, level: float) -> Real:
        gain = postfilter.smoothed_gain(snr, interference, self.settings)
        floor = self.settings.least_gain
        if self.settings.spares_clean_sound:
            floor = postfilter.least_gain(level, interference.mean(), floor)
        return np.maximum(gain, floor, out=gain)


def in_one_piece(
    make: Callable[..., BlockMethod],
    x: Real,
    fs: int,
    *,
    t60: float | None = None,
    all_channels: bool = False,
    threads: int | None = None,
    turns: Sequence[Turn] | None = None,
) -> Real:
    """`make` is a chain's class, with its options."""
    x, threads = as_channels(x), thread_count(threads)
    if not x.any():
        return np.zeros(x.shape[not all_channels :])
    chain = make(estimate_t60(x, fs) if t60 is None else t60, threads=threads, remembers=False)
    y = chain.process(x, fs, len(x) if all_channels else 1, turns)
    return y if all_channels else y[0]


def told_the_turns(
    x: Real, fs: int, *, true_turns: Sequence[Turn] | None = None, threads: int | None = None
) -> Real:
    """The yardstick of the experiment `conversation`. Without turns there is one talker."""
    return in_one_piece(Chain, x, fs, threads=threads, turns=true_turns or [(0, 0)])
