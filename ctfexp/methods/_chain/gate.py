"""The gain of a noise gate or a fade, whose quietest moment would pass for the noise floor."""

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Real, ratio
from ctfexp.methods._chain import noise
from ctfexp.methods._chain.frames import HOP_S, bins_up_to
from ctfexp.methods._chain.settings import BATCH
from ctfexp.methods.wpe.variance import mean_power

_BAND, _BINS = 32, bins_up_to(7500)
_PLATEAU_DB, _BELOW_DB, _CLIFF = 2.0, 3.0, 4
_LEAST_SHARE, _LEAST_S = 0.15, 0.5
_DEEPEST_DB = 60


def gate_gain(power: Real, floor: Real) -> Real | None:
    """The amplitude gain `(frames,)` that was applied, or None if there is no sign of one.

    `power` is `(bins, frames)`, and `floor` the noise in its quietest frames. Speech leaves some
    bands free at most times, and there the noise shows: as a level that many frames share and
    hardly any lie just under. Speech and reverberation pass through all levels instead.
    """
    count = min(len(power), _BINS) // _BAND
    used = slice(count * _BAND)
    relative = ratio(power[used], ndimage.uniform_filter1d(floor, 9)[used, None])
    bands = ndimage.uniform_filter1d(relative.reshape(count, _BAND, -1).mean(axis=1), 3, axis=1)
    lowest = np.sort(bands, axis=0)[: max(1, count // 4)]
    level = np.mean(10 * np.log10(np.maximum(lowest, 1e-30)), axis=0)

    ordered = np.sort(level)
    rank = np.arange(len(level))
    within = np.searchsorted(ordered, ordered + _PLATEAU_DB) - rank
    below = rank - np.searchsorted(ordered, ordered - _BELOW_DB)
    is_plateau = (within >= max(_LEAST_SHARE * len(level), _LEAST_S / HOP_S)) & (
        (within > _CLIFF * below) & (ordered > _PLATEAU_DB)
    )
    if not is_plateau.any():
        return None
    edge = ordered[np.argmax(within * is_plateau)]
    drop = np.clip(level - edge - _PLATEAU_DB / 2, -_DEEPEST_DB, 0) * (level < edge - 0.5)
    return np.asarray(10 ** (drop / 20))


def ungate(spectra: Complex) -> tuple[Real | None, Real, Real]:
    """Undo a gate in long frames, in place. Gives its gain, each bin's floor and mean power."""
    power, floor = mean_power(spectra, 0), noise.usual_floor(spectra, BATCH)
    if (gate := gate_gain(power, floor)) is not None:
        spectra /= gate
        power, floor = mean_power(spectra, 0), noise.usual_floor(spectra, BATCH)
    return gate, floor, power.mean(axis=1)
