"""Microphones of an array that are broken, blown at or handled, and channels that a chip has made.

Each shows in the moments when it is louder than usual against the others. A talker or a noise in
the room reaches such a microphone first, and the others after it. A fault reaches no other and is
no voice, and a chip's output comes last.
"""

import statistics
from dataclasses import dataclass

import numpy as np

from ctfexp.dsp import alignment
from ctfexp.dsp.arrays import Mask, Real, ratio
from ctfexp.dsp.filters import frame_powers, long_runs

_CELL = 128  # Samples at about 4 kHz, and so 32 ms.
_LOUDER = 4.0  # In power, over the usual against the others and over the channel's own floor.
_PUMPING, _FAULTY = 8.0, 20.0  # The same at its height, of a chip's gain control and of a fault.
_NEAREST = 300.0  # The same: a noise that is so much louder at one microphone is its own.
_OFTEN = 0.04  # Of the time.
_AUDIBLE = 0.03  # Of the speech's power.
_ALIKE = 0.2, 5.0  # The usual power against the others, of an array's microphone.
_HARMFUL = 0.03  # Of the whole recording's power: with less, the microphone still helps.
_PLAIN_PEAK = 10.0  # Times the correlation's scatter.
_LATE_S = 0.002  # Sound crosses a compact array in half of this.
_PITCH_S = 0.0025, 0.014  # The periods of voices.
_PERIODIC, _VOWEL_CELLS = 0.5, 3  # A vowel's autocorrelation at its period, and its least length.
_BUZZ_CELLS = 20  # No voice holds one pitch for so long.


@dataclass(frozen=True, kw_only=True)
class _OwnSound:
    """What a channel has while it is louder than usual."""

    is_late: bool = False
    is_real: bool = False
    is_own_talker: bool = False
    noise: float = 0.0
    """Its energy, if it is a fault."""
    shares_speech: bool = False
    """Whether the channel has the others' speech between its faults."""


class Faults:
    """Evidence from one stretch after another."""

    def __init__(self, order: list[int]) -> None:
        self._order, self._power = order, 0.0
        self._noise = dict.fromkeys(order, 0.0)
        self._late: set[int] = set()
        self._real: set[int] = set()
        """Those whose own sound is, at some time, a talker's or a noise in the room."""
        self._has_own_talkers = False
        self.in_the_array: set[int] = set()
        """Faulty ones that plainly have the others' speech, however little else is alike."""

    def add(self, window: Real, rate: float) -> None:
        """`(channels, samples)`, decimated."""
        slopes = np.diff(window.astype(float), axis=1)
        powers = frame_powers(slopes, _CELL)
        level = np.quantile(powers, 0.8, axis=1)
        live = [m for m in self._order if level[m] > 1e-4 * level[self._order].max()]
        self._power += statistics.median_low(powers[live].sum(axis=1)) if live else 0
        found = _own_sounds(live, slopes, powers, rate)
        # Against a microphone in the wind, the others would seem to have talkers of their own.
        if noisy := {m: sound for m, sound in found.items() if sound.noise}:
            found = noisy | _own_sounds([m for m in live if m not in noisy], slopes, powers, rate)
        for m, sound in found.items():
            self._noise[m] += sound.noise
            self._late |= {m} if sound.is_late else set()
            self._real |= {m} if sound.is_real else set()
            self.in_the_array |= {m} if sound.shares_speech else set()
            self._has_own_talkers |= sound.is_own_talker

    @property
    def disturbed(self) -> set[int]:
        """Those with a sound of their own that is no speech. They must not pass for talkers.

        Where any has a talker of its own, the channels are no plain array, and all are trusted.
        """
        noisy = {m for m in self._order if self._noise[m]}
        return set() if self._has_own_talkers else noisy - self._real

    def unusable(self) -> dict[int, str]:
        """Each with the reason, as words that follow its name."""
        harmful = [m for m in self.disturbed if self._noise[m] > _HARMFUL * self._power]
        found = dict.fromkeys(harmful, "has noise of its own, as from a fault, wind or handling")
        late = sorted(self._late - self._real)
        return found | dict.fromkeys(late, "seems to be a processed output, and no microphone")


def _own_sounds(live: list[int], slopes: Real, powers: Real, rate: float) -> dict[int, _OwnSound]:
    pairs = ((m, [n for n in live if n != m]) for m in live)
    return {m: _own_sound(m, others, slopes, powers, rate) for m, others in pairs if others}


def _own_sound(m: int, others: list[int], slopes: Real, powers: Real, rate: float) -> _OwnSound:
    heard = np.median(powers[others], axis=0)
    is_speech = heard >= np.quantile(heard, 0.7)
    usual = np.quantile(ratio(powers[m], heard)[is_speech], 0.2)
    # Of two microphones, one with a steady hiss still helps.
    floor = 0 if others[1:] else _LOUDER * np.quantile(powers[m], 0.05)
    least = max(floor, _AUDIBLE * usual * heard.mean())
    excess = ratio(powers[m], usual * heard)
    if not (own := (excess > _LOUDER) & (powers[m] > least)).any():
        return _OwnSound()
    alone = own & (excess >= np.quantile(excess[own], 0.7))  # With least of the talker.
    height = np.median(excess[alone])
    lag_s = _lag_s(slopes[m], slopes[others[0]], alone, rate)
    pumps = height > _PUMPING and own.mean() > _OFTEN
    if pumps and (lag_s or 0) > _LATE_S and _is_compact(slopes[others], rate):
        return _OwnSound(is_late=True)
    is_in_the_room = lag_s is not None and height < _NEAREST
    if (speaks := _has_a_vowel(slopes[m], own, rate)) or is_in_the_room:
        return _OwnSound(is_real=True, is_own_talker=bool(speaks and height > _FAULTY))
    if height > _FAULTY and _ALIKE[0] < usual < _ALIKE[1]:
        # A moment counts no more than speech, as one click is no reason.
        noise = np.minimum(powers[m, own] / usual, heard.mean()).sum()
        calm_lag_s = _lag_s(slopes[m], slopes[others[0]], is_speech & ~own, rate)
        return _OwnSound(noise=noise, shares_speech=calm_lag_s is not None)
    return _OwnSound()


def _is_compact(others: Real, rate: float) -> bool:
    """Beside an array that is spread out, a microphone may well be later than the rest."""
    lags = (abs(alignment.delay(row, others[0])) / rate for row in others[1:])
    return len(others) > 1 and all(lag_s <= _LATE_S / 2 for lag_s in lags)


def _lag_s(channel: Real, other: Real, cells: Mask, rate: float) -> float | None:
    """Of the channel's sound in those cells, if the other has it too."""
    inside = np.repeat(cells, _CELL)
    pair = (each[: len(inside)] * inside for each in (channel, other))
    length = 2 ** len(inside).bit_length()
    strength = np.abs(alignment.cross_correlation(next(pair), next(pair), length, floor=1))
    lags = np.arange(-_CELL, _CELL + 1)
    lag = int(alignment.peak_lag(strength, lags))
    is_plain = strength[lag] > _PLAIN_PEAK * alignment.scatter_of(strength[lags])
    return lag / rate if is_plain else None


def _has_a_vowel(channel: Real, cells: Mask, rate: float) -> bool:
    """Whether some of those cells in a row repeat themselves at a voice's pitch."""
    frames = channel[: len(cells) * _CELL].reshape(-1, _CELL)[cells]
    lags = np.fft.irfft(np.abs(np.fft.rfft(frames, 2 * _CELL)) ** 2)[:, : _CELL // 2]
    lags = ratio(lags, lags[:, :1] * (1 - np.arange(_CELL // 2) / _CELL))
    at_pitches, is_voiced = lags[:, slice(*(round(s * rate) for s in _PITCH_S))], cells.copy()
    is_voiced[cells] = at_pitches.max(axis=1) > _PERIODIC
    is_buzz = len(lags) > _BUZZ_CELLS and np.median(at_pitches, axis=0).max() > _PERIODIC
    return bool(long_runs(is_voiced, _VOWEL_CELLS).any() and not is_buzz)
