"""One signal in which every channel's speech is heard, near its level.

The channels share a gain of one, as on a desk's automixer: the first has it, unless another has
louder speech. Besides, a microphone that hardly hears the others is open for as long as it has
speech of its own, so that two can speak at once.
"""

import numpy as np

from ctfexp.dsp.arrays import Complex, Indices, Real
from ctfexp.dsp.compiled import kernel
from ctfexp.methods.chain.settings import LONG

# Up to 1 kHz, where a head casts little shadow.
_EDGES = np.array([LONG.bins_up_to(hertz) for hertz in (125, 300, 500, 750, 1000)])
_MEMORY = 0.9  # For each hop, of a band's power: about a syllable.
_SURE = 2.0  # Noise seldom reaches this many times its mean, so what lies above is speech.
_PLAIN_DB = 6.0  # Without speech this far over some channel's noise, the shares stay as they are.
_PREFERENCE_DB = 5.0  # For the first channel, as an array's microphones differ by less.
_DB_PER_NEPER = 0.4  # Of the shares: two open microphones would colour the sound, so it is steep.
_APART_DB = -14.0  # A microphone that hears less of another's talker is no part of its array.
_DEEPEST_DB = -50.0  # Bleed is followed down to here, so that a muted line can come back.
_UNUSUAL_DB = 8.0  # Speech this far over the usual bleed is a microphone's own.
_FALL = 0.1  # For each hop, of the bleed's estimate: a lower level is the truth.
_RISE = 0.0005  # The same: a higher one is mostly the microphone's own talker.
_REJOIN = 0.003  # The same: a microphone that was dead rejoins its array within seconds.


class Mixer:
    def __init__(self, channels: int) -> None:
        self._powers = np.zeros((channels, len(_EDGES) - 1))
        self._shares = np.eye(channels)[0]
        self._bleed_db = np.zeros((channels, channels))
        """By channel and talker's microphone: the low end of their level difference."""

    def mixed(self, z: Complex, noise: Real) -> Complex:
        """`(1, bins)` from a frame `(channels, bins)` with that noise power."""
        return _mixed(z, noise, _EDGES, self._powers, self._shares, self._bleed_db)


@kernel
def _mixed(
    z: Complex, noise: Real, edges: Indices, powers: Real, shares: Real, bleed_db: Real
) -> Complex:
    floors = _follow(z, noise, edges, powers)
    speech = np.maximum(powers - _SURE * floors, 0.0)
    snr_db = _mean_db(speech + floors) - _mean_db(floors)
    plainest = np.argmax(snr_db)
    if snr_db[plainest] > _PLAIN_DB:
        # All are compared over the noise of the channel in which the speech is plainest. So no
        # channel wins by its noise, and none hides a talker behind it.
        levels_db = _mean_db(speech + floors[plainest])
        _share(levels_db, shares)
        if noise[0, -1]:
            _learn_bleed(_mean_db(np.maximum(powers, floors)), np.argmax(shares), bleed_db)
    out, main = np.zeros((1, z.shape[1]), np.complex128), np.argmax(shares)
    for m in range(len(z)):
        gain = shares[m]
        if bleed_db[m, main] < _APART_DB:
            suspected = speech[main] * 10 ** ((bleed_db[m, main] + _UNUSUAL_DB) / 10)
            excess = speech[m].sum() / (suspected + floors[m]).sum()
            gain = max(gain, 1 - 1 / (1 + excess**2))
        for k in range(z.shape[1] if gain > 0.01 else 0):
            out[0, k] += gain * z[m, k]
    return out


@kernel
def _follow(z: Complex, noise: Real, edges: Indices, powers: Real) -> Real:
    """Smooth each band's power `(channels, bands)` in place, and return its noise."""
    floors = np.full(powers.shape, 1e-150)
    for m in range(len(z)):
        for band in range(powers.shape[1]):
            power = 0.0
            for k in range(edges[band], edges[band + 1]):
                power += z[m, k].real ** 2 + z[m, k].imag ** 2
                floors[m, band] += noise[m, k]
            powers[m, band] = _MEMORY * powers[m, band] + (1 - _MEMORY) * power
    return floors


@kernel
def _mean_db(powers: Real) -> Real:
    """Over the bands, so that one band's resonance decides nothing."""
    levels = np.zeros(len(powers))
    for m in range(len(powers)):
        for power in powers[m]:
            levels[m] += 10 * np.log10(power) / powers.shape[1]
    return levels


@kernel
def _share(levels_db: Real, shares: Real) -> None:
    scores = levels_db.copy()
    scores[0] += _PREFERENCE_DB
    odds = np.exp((scores - scores.max()) / _DB_PER_NEPER)
    total = odds.sum()
    for m in range(len(shares)):
        shares[m] = odds[m] / total


@kernel
def _learn_bleed(levels_db: Real, main: np.intp, bleed_db: Real) -> None:
    """It falls quickly and rises slowly, as a channel's own talker and noise only add to it."""
    for m in range(len(levels_db)):
        heard_db = max(levels_db[m] - levels_db[main], _DEEPEST_DB)
        rise = _RISE if heard_db < _APART_DB else _REJOIN
        change = heard_db - bleed_db[m, main]
        bleed_db[m, main] += change * (_FALL if change < 0 else rise)
