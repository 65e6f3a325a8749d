"""The prediction, with filters of its own for each place in the room."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Real
from ctfexp.methods._chain import places, prediction
from ctfexp.methods._chain.settings import Settings
from ctfexp.methods.wpe._least_squares import empty_sums

_REMEMBERED_HZ = 8000
_NO_TAP = 1e12
"""A ridge that switches a tap off, until its place has spoken enough for it."""


@dataclass
class _Learnt:
    """What a place's frames sum to."""

    frames: float = 0.0
    sums: Real | None = None
    """The prediction's normal equations, if they are kept for later blocks."""


class PlacePredictor:
    def __init__(self, t60: float, settings: Settings, threads: int) -> None:
        self._t60, self._settings, self._threads = t60, settings, threads
        self._learnt: dict[int, _Learnt] = defaultdict(_Learnt)

    def begin(
        self, counts: Mapping[int, int], shape: tuple[int, ...], kept: Collection[int]
    ) -> None:
        """Note a block's frames by place. The sums of the `kept` places go on to later blocks."""
        channels, bins = shape[0], min(shape[1], self._settings.frames.bins_up_to(_REMEMBERED_HZ))
        for place, frames in counts.items():
            learnt = self._learnt[place]
            learnt.frames += frames
            if learnt.sums is None and place in kept:
                learnt.sums = empty_sums(
                    channels, bins, self._most_taps(channels), self._settings.precision
                )

    def predict(
        self,
        spectra: Complex,
        labels: Indices,
        cautions: Real,
        variances: Real | None = None,
        *,
        learns: bool = True,
        tap_share: float = 1.0,
    ) -> Complex:
        """See `remove_late`. A place's runs are gathered, with the frames that ring into them.

        With only a `tap_share` of the taps, the sums of earlier blocks cannot be used.
        """
        reach, found = (
            self._settings.frames.delay + self._most_taps(len(spectra)),
            np.unique(labels),
        )
        z = spectra if len(found) == 1 else np.empty_like(spectra)
        for place in found:
            own, learnt = labels == place, self._learnt[place]
            needed = np.convolve(own, np.ones(reach))[reach - 1 :] > 0
            gathered = spectra if needed.all() else spectra.compress(needed, axis=2)
            ridge, earlier = self._ridge(learnt, len(spectra)), learnt.sums
            if tap_share < 1:
                ridge, earlier = ridge[: round(tap_share * np.sum(ridge < _NO_TAP))], None
            left, sums = prediction.remove_late(
                gathered, own[needed], ridge, cautions, earlier,
                self._settings, threads=self._threads,
                variances=None if variances is None else variances.compress(needed, axis=1),
            )  # fmt: skip
            if learns:
                learnt.sums = sums
            if own.all():
                return left
            at = np.cumsum(needed) - 1
            for start, stop, _ in (run for run in places.runs(labels) if run[2] == place):
                z[..., start:stop] = left[..., at[start] : at[start] + stop - start]
        return z

    def fade(self, counts: Mapping[int, int], known: Collection[int]) -> None:
        """A place's past fades by how much it has just spoken, and goes with its fingerprint."""
        settings = self._settings
        for place, frames in counts.items():
            learnt = self._learnt[place]
            learnt.frames *= settings.frames.kept_after(frames, settings.direction_memory_s)
            if learnt.sums is not None:
                learnt.sums *= settings.frames.kept_after(frames, settings.filter_memory_s)
        for place in self._learnt.keys() - set(known):
            del self._learnt[place]

    def _most_taps(self, channels: int) -> int:
        return prediction.tap_count(self._t60, channels, 3600, self._settings)

    def _ridge(self, learnt: _Learnt, channels: int) -> Real:
        """Sums that are kept have room for all taps, also those that are not yet in use."""
        seconds = learnt.frames * self._settings.frames.hop_s
        taps = prediction.tap_count(self._t60, channels, seconds, self._settings)
        ridge = prediction.tap_ridge(self._t60, self._most_taps(channels), self._settings)
        ridge[taps:] = _NO_TAP
        return ridge[:taps] if learnt.sums is None else ridge
