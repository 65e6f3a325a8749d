"""Which channels lead, from each one's level over time.

A channel leads if it has speech that the other leads do not have at nearly that level. Whatever is
plain speech in any channel is thus in a lead, and the output is made from the leads.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ctfexp.dsp.arrays import Mask, Real, ratio, row_quantiles
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.filters import ring_on
from ctfexp.dsp.stft import whole_frames

CELL = 256
"""Samples at about 4 kHz, and so 64 ms."""
# Up to 1 kHz, where speech has its power and a head casts little shadow.
_BAND_EDGES = (8, 16, 24, 32, 42, 52, 64)
_SMOOTHED_CELLS, _SUSTAINED_CELLS = 4, 6
_PLAIN, _RANGE = 6.0, 1e-3
_FADING = 0.4
"""What is left after a cell in a room of T60 1 s. A tail that one channel hears is no speech."""
_LOUDER_DB = 5.0
_UNUSUAL_DB = 13.0
"""A quiet talker shows by this much over what the channel usually hears of another."""
_TONAL, _TONAL_CELLS = 0.68, 16


@dataclass(frozen=True)
class Levels:
    """What one channel has in each cell."""

    power: Real
    """`(bands, cells)`."""
    floor: Real
    held_tones: Real
    """How much of the fine spectrum is still there 128 ms later, from zero to one."""

    @cached_property
    def sound(self) -> Real:
        """The power over the floor."""
        return np.maximum(self.power - 1.5 * self.floor, 0)

    @cached_property
    def plain(self) -> Mask:
        """`(bands, cells)`: where something stands out."""
        loud = _RANGE * row_quantiles(self.power, 0.99)[:, None]
        return np.asarray(self.power > np.maximum(_PLAIN * self.floor, loud))

    @cached_property
    def active(self) -> Mask:
        return np.asarray(self.plain.sum(axis=0) >= 3)

    @cached_property
    def speech(self) -> Mask:
        return np.asarray(self.active & (self.held_tones < _TONAL))

    @property
    def speaks(self) -> bool:
        return is_sustained(self.speech)

    @property
    def plays_music(self) -> bool:
        """Notes hold their pitch, and a voice does not."""
        return bool(np.sum(self.active & ~self.speech) > self.speech.sum())

    def overhangs(self, cells: int) -> bool:
        """Whether `earlier_by` would cut speech off."""
        cut = self.speech[:cells] if cells > 0 else self.speech[cells:]
        return bool(cells) and is_sustained(cut)

    def earlier_by(self, cells: int) -> "Levels":
        def moved(x: Real) -> Real:
            padded = np.pad(x, [(0, 0)] * (x.ndim - 1) + [(max(0, -cells), max(0, cells))])
            return padded[..., max(0, cells) :][..., : x.shape[-1]]

        return Levels(*map(moved, (self.power, self.floor, self.held_tones))) if cells else self


def levels_of(samples: Real) -> Levels:
    """Of a stretch of one decimated channel, in which the noise is taken as steady."""
    cells = -(-len(samples) // CELL)
    margins = CELL // 2, (cells + 1) * CELL - len(samples)
    padded = np.pad(samples - samples.mean(), margins, "edge")
    frames = whole_frames(padded, 2 * CELL, CELL)[:cells]
    scale = float(np.abs(padded).max()) or 1.0
    spectra = np.abs(fft.rfft(frames * (np.hanning(2 * CELL) / scale).astype(np.float32)))
    edges = 2 * np.array(_BAND_EDGES)
    power = np.add.reduceat(spectra[:, : edges[-1]].astype(float) ** 2, edges[:-1], axis=1).T
    # Digital silence is no floor, and a channel that is stuck says nothing.
    is_there = np.ptp(frames, axis=1) > 0
    power = _smoothed(np.ascontiguousarray(power), _SMOOTHED_CELLS - 1) * is_there * scale**2
    floor = row_quantiles(power[:, is_there], 0.05) if is_there.any() else power[:, 0]
    return Levels(power, np.broadcast_to(floor[:, None], power.shape), _held_tones(spectra))


def _held_tones(spectra: Real) -> Real:
    """Of `(cells, bins)`. A hum is there throughout, and says nothing of what else is."""
    above = spectra[:, 2 * _BAND_EDGES[0] :].astype(float)
    detail = np.maximum(above - np.sort(above[::4], axis=0)[len(above) // 16], 0)
    detail -= _smoothed(detail, 9)
    norms = np.linalg.norm(detail, axis=1)
    products = np.sum(detail * np.roll(detail, 2, axis=0), axis=1), norms * np.roll(norms, 2)
    return ratio(*_smoothed(np.array(products), _TONAL_CELLS + 1))


def joined_levels(stretches: Sequence[Levels]) -> Levels:
    fields = zip(*((each.power, each.floor, each.held_tones) for each in stretches), strict=True)
    return Levels(*(np.concatenate(parts, axis=-1) for parts in fields))


def choose_leads(levels: dict[int, Levels]) -> list[int]:
    """The fewest of these channels that have all their speech. Earlier ones are preferred."""
    first, leads = next(iter(levels)), _cover(levels, _LOUDER_DB)
    if len(leads) == 1 and _is_only_noisier(levels[first], levels[leads[0]]):
        return [first]
    # The margin is there to keep an array whole. What is no array is held to a finer one.
    return leads if len(leads) == 1 else _cover(levels, _LOUDER_DB / 2)


def _is_only_noisier(channel: Levels, lead: Levels) -> bool:
    """Whether a loud noise hides from the levels that the channel has all of the lead's speech."""
    if channel.floor.sum() <= _PLAIN * lead.floor.sum() or lead.speech.all() or not lead.speaks:
        return False
    powers = np.array([channel.power.sum(axis=0), lead.power.sum(axis=0)])
    rise, leads = powers[:, lead.speech].mean(axis=1) - powers[:, ~lead.speech].mean(axis=1)
    lacks = lead.speech & (_excess_db(lead.power, channel.power, lead.plain) > _LOUDER_DB)
    return bool(rise > 10 ** (-_LOUDER_DB / 10) * leads and not is_sustained(lacks))


def _cover(levels: dict[int, Levels], margin_db: float) -> list[int]:
    def is_needed(m: int, others: list[int]) -> bool:
        """Where one of an array's recorders has stopped, the treatment turns to the others."""
        own = own_speech(levels[m], [levels[n] for n in others], margin_db)
        for other in (levels[n] for n in others if not levels[n].power.all()):
            own &= other.power.any(axis=0) | (not _is_alike(levels[m], other))
        return is_sustained(own)

    first, *others = sorted(levels, key=lambda m: not levels[m].speaks)
    leads = [first]
    for m in sorted(others, key=lambda m: -levels[m].sound.sum()):
        if is_needed(m, leads):
            leads.append(m)
    for m in leads[:-1]:
        if not is_needed(m, [n for n in leads if n != m]):
            leads.remove(m)
    return [m for m in levels if m in leads]


def own_speech(
    channel: Levels, others: Sequence[Levels], margin_db: float = _LOUDER_DB / 2
) -> Mask:
    """The cells in which none of the others can stand for this channel."""
    own = channel.speech.copy()
    for other in others:
        margin = min(margin_db, _usual_db(channel, other) + _UNUSUAL_DB)
        ring_on(held := other.sound.copy(), _FADING)
        # With this channel's noise on both sides, a faint sound cannot show a large difference.
        own &= _excess_db(channel.power, held + channel.floor, channel.plain) > margin
    return own


def bleed_of(levels: dict[int, Levels], leads: list[int]) -> dict[tuple[int, int], float]:
    """By channel and lead: the power that the channel gets of that lead's talker, as a share."""
    owned = {n: own_speech(levels[n], [levels[k] for k in leads if k != n]) for n in leads}
    shares = {}
    for n in leads:
        alone = levels[n].speech & ~np.any([owned[k] for k in leads if k != n], axis=0)
        for m in levels.keys() - {n}:
            heard = ratio(*(levels[k].sound[:, alone].sum(axis=0) for k in (m, n)))
            shares[m, n] = float(np.median(heard)) if heard.size else 0.0
    return shares


def turns_of(levels: dict[int, Levels], leads: list[int]) -> list[tuple[int, int]]:
    """The cells from which each lead has the floor."""
    found: list[tuple[int, int]] = []
    owned = np.array([own_speech(levels[n], [levels[k] for k in leads if k != n]) for n in leads])
    steady = _smoothed(owned.astype(float), _SUSTAINED_CELLS)
    for cell in np.flatnonzero(steady.max(axis=0) > 0.5).tolist():
        if not found or steady[found[-1][1], cell] < 0.5:
            found.append((cell, int(steady[:, cell].argmax())))
    return found


def _usual_db(channel: Levels, other: Levels) -> float:
    """How loudly the channel hears the other's own talker, against the other."""
    cells = other.active & channel.power.any(axis=0)
    excess = _excess_db(channel.power, other.sound, other.plain)[cells]
    return float(np.quantile(excess, 0.05)) if excess.size else -_UNUSUAL_DB


def _is_alike(channel: Levels, other: Levels) -> bool:
    excess = _excess_db(channel.power, other.sound, other.plain)[other.active & channel.active]
    return bool(excess.size and abs(np.median(excess)) < _LOUDER_DB)


def is_sustained(cells: Mask) -> bool:
    """Longer than a knock, which the smoothing draws out."""
    return bool(np.convolve(cells, np.ones(_SUSTAINED_CELLS)).max() >= _SUSTAINED_CELLS)


def _excess_db(power: Real, other: Real, bands: Mask) -> Real:
    """Each cell's mean level difference in `bands`, which one band's resonance cannot decide."""
    quotients = np.minimum(power, 1e2 * other + 1e-298) / np.maximum(other, 1e-300)
    levels_db = 10 * np.log10(np.maximum(quotients, 1e-6))
    return ratio(np.sum(levels_db * bands, axis=0), bands.sum(axis=0))


@kernel
def _smoothed(rows: Real, width: int) -> Real:
    """The mean of `width` values around each, of those that exist."""
    out = np.empty_like(rows)
    for r in range(len(rows)):
        for t in range(rows.shape[1]):
            out[r, t] = rows[r, max(0, t - width // 2) : t + width // 2 + 1].mean()
    return out
