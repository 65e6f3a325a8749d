"""Step 1: predict the late reverberation away, and estimate what is left of it."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Indices, Mask, Real, ratio
from ctfexp.dsp.stft import mean_power
from ctfexp.methods import least_squares
from ctfexp.methods.chain.places import runs
from ctfexp.methods.chain.settings import ChainSettings
from ctfexp.methods.least_squares import empty_sums

_ITERATIONS = 2  # Of WPE: the first has only the microphones' power for the speech's.
_FRAMES_PER_UNKNOWN = 4  # With fewer, the filter predicts the speech itself away.
_MOST_DECADES = 12  # Of the ridge's growth: by then a tap is off, and more would overflow.
_DECADES_PER_S = 7  # Of the least ridge's growth: the decay of a room of T60 0.86 s.
_DOUBLING_SNR = 300.0  # In power: a bin of 25 dB gets twice the ridge of a clean one.
_LEAST_SNR = 0.01  # In power: bounds the ridge of a bin without speech.
_SNR_BINS = 9  # That share an SNR, as one bin's scatters.
_REMEMBERED_HZ = 8000  # Higher bins have too little speech to be worth their sums' memory.
_NO_TAP = 1e12  # A ridge that switches a tap off, until its place has spoken enough for it.


def tap_count(t60: float, channels: int, seconds: float, settings: ChainSettings) -> int:
    """Taps over a share of T60, fewer for more channels; at most one unknown for four frames."""
    hop_s, span = settings.frames.hop_s, settings.span if channels > 1 else settings.mono_span
    wanted = round(span * t60 / hop_s / max(1, channels - 1) ** settings.tap_sharing)
    most = int(seconds / hop_s / _FRAMES_PER_UNKNOWN / channels)
    return min(max(1, wanted), most) if span else 0


def tap_ridge(t60: float, taps: int, settings: ChainSettings) -> Real:
    """`(taps,)`. A room's response decays, so late taps, and all of a dry room, stay near zero."""
    lags_s = (settings.frames.delay + np.arange(taps)) * settings.frames.hop_s
    decades = settings.ridge_decades * lags_s / (settings.t60_margin * t60)
    in_any_room = settings.least_ridge * 10 ** (_DECADES_PER_S * lags_s)
    by_t60 = settings.ridge * 10 ** np.minimum(decades, _MOST_DECADES)
    return np.asarray(np.maximum(by_t60, in_any_room))


def ridge_factor(power: Real, noise: Real, settings: ChainSettings) -> Real:
    """Each bin's factor on the ridge, 1 + 300 / SNR, as a filter fitted to noise adds to it.

    All three are `(bins,)`.
    """
    excess = ratio(power, noise + 1e-9 * power)
    snr = ndimage.uniform_filter1d(excess, _SNR_BINS) - 1
    factor = 1 + _DOUBLING_SNR / np.maximum(snr, _LEAST_SNR)
    return np.asarray(factor**settings.noise_ridge_exponent)


def variance(z: Complex, level: Real | None, counted: Mask, settings: ChainSettings) -> Real:
    """The speech's power `(bins, frames)` in an estimate `(channels, bins, frames)` of it.

    It is the mean over channels and three bins, and a floor under each bin's `level` `(bins,)`.
    By default that is its mean over the frames that are `counted`.
    """
    power = mean_power(z, 1)
    level = power @ counted.astype(float) / counted.sum() if level is None else level
    power += settings.variance_floor * level[:, None]
    return power


def remove_late(
    spectra: Complex,
    counted: Mask,
    ridge: Real,
    ridge_factors: Real,
    earlier: Real | None,
    settings: ChainSettings,
    *,
    threads: int = 1,
    variances: Real | None = None,
) -> tuple[Complex, Real | None]:
    """WPE on `(channels, bins, frames)`, with a tap for each of `ridge` `(taps,)`.

    The filters are fitted to the frames that are `counted`, and to the sums of `earlier` frames,
    which may cover the lower bins only. Returns what is left of all channels and, if there were
    earlier sums, those with the new frames added. With the speech's `variances` `(bins, frames)`,
    which are used up, there is one iteration.
    """
    if not len(ridge):
        return spectra.copy(), earlier
    z, precision = np.empty_like(spectra), settings.precision
    total = None if earlier is None else np.zeros(earlier.shape, precision)

    def fit(whole: slice) -> None:
        for band, taps in _by_taps(whole, len(ridge), settings):
            lags = taps, settings.frames.delay, 1
            y = least_squares.in_lanes(spectra, band, precision)
            sums = least_squares.normal_equations(y, used[band], counted, lags)
            if earlier is not None and total is not None:
                groups = least_squares.groups_of(band, precision)
                corner = groups, slice(sums.shape[1]), slice(sums.shape[2])
                remembered = sums[: len(earlier[groups])]
                remembered += earlier[corner]
                total[corner] = remembered
            filters = least_squares.solve(sums, ridge[None, :taps])
            least_squares.subtract(y, filters, lags, z, band.start)

    for iteration in range(_ITERATIONS if variances is None else 1):
        estimate = z if iteration else spectra
        used = variance(estimate, None, counted, settings) if variances is None else variances
        used *= ridge_factors[:, None]  # As that factor on the ridge, and it stays with the sums.
        least_squares.for_each_band(fit, spectra, len(ridge), threads, precision)
    return z, total


def _by_taps(band: slice, taps: int, settings: ChainSettings) -> Iterator[tuple[slice, int]]:
    """The parts of a band, with the taps of each."""
    stop = band.stop
    for start, share in reversed(settings.tap_shares):
        if max(start, band.start) < stop:
            yield slice(max(start, band.start), stop), math.ceil(share * taps)
            stop = start


def learn(
    spectra: Complex, variances: Real, counted: Mask, sums: Real, kept: float, delay: int
) -> None:
    """Add `(channels, bins, frames)` to `sums`, of which the share `kept` stays.

    `variances` is `(bins, frames)`, and `delay` is in hops.
    """
    y = least_squares.in_lanes(spectra, slice(0, spectra.shape[1]))
    taps = sums.shape[2] // (2 * len(spectra))
    least_squares.add_to(sums, kept, y, variances, counted, (taps, delay, 1))


def leak(channels: int, settings: ChainSettings) -> float:
    """The share of the late reverberation that the prediction leaves."""
    if channels == 1:
        return settings.mono_leak
    return float(settings.leak / (channels - 1) ** settings.leak_sharing)


def decay(t60: float, settings: ChainSettings) -> float:
    """The share of a sound's power that is left after the delay."""
    return float(10 ** (-6 * settings.frames.delay * settings.frames.hop_s / t60))


def residual(spectra: Complex, t60: float, settings: ChainSettings) -> Real:
    """The reverberation's power `(bins, frames)` that the prediction leaves of the microphones."""
    power, hops = mean_power(spectra, 1), settings.late_hops
    late = np.zeros_like(power)
    for hop in hops:
        late[:, hop:] += power[:, :-hop]
    late *= leak(len(spectra), settings) * decay(t60, settings) / len(hops)
    return late


@dataclass
class _Learnt:
    """What a place's frames sum to."""

    frames: float = 0.0
    sums: Real | None = None
    """The prediction's normal equations, if they are kept for later blocks."""


class PlacePredictor:
    """The prediction, with filters of its own for each place in the room."""

    def __init__(self, t60: float, settings: ChainSettings, threads: int) -> None:
        self._t60, self._settings, self._threads = t60, settings, threads
        self._learnt: dict[int, _Learnt] = defaultdict(_Learnt)

    def begin(
        self, counts: Mapping[int, int], shape: tuple[int, ...], kept: Collection[int]
    ) -> None:
        """Note a block's frames by place. The sums of the `kept` places go on to later blocks."""
        channels, bins = shape[0], min(shape[1], self._settings.frames.bins_up_to(_REMEMBERED_HZ))
        taps = self._most_taps(channels)
        for place, frames in counts.items():
            learnt = self._learnt[place]
            learnt.frames += frames
            if learnt.sums is None and place in kept:
                learnt.sums = empty_sums(channels, bins, taps, self._settings.precision)

    def predict(
        self,
        spectra: Complex,
        labels: Indices,
        ridge_factors: Real,
        variances: Real | None = None,
        learns: bool = True,
        tap_share: float = 1.0,
    ) -> Complex:
        """See `remove_late`. A place's runs are gathered, with the frames that ring into them.

        With only a `tap_share` of the taps, the sums of earlier blocks cannot be used.
        """
        reach = self._settings.frames.delay + self._most_taps(len(spectra))
        found = np.unique(labels)
        z = spectra if len(found) == 1 else np.empty_like(spectra)
        for place in found:
            own, learnt = labels == place, self._learnt[place]
            needed = np.convolve(own, np.ones(reach))[reach - 1 :] > 0
            gathered = spectra if needed.all() else spectra.compress(needed, axis=2)
            ridge, earlier = self._ridge(learnt, len(spectra)), learnt.sums
            if tap_share < 1:
                ridge, earlier = ridge[: round(tap_share * np.sum(ridge < _NO_TAP))], None
            left, sums = remove_late(
                gathered, own[needed], ridge, ridge_factors, earlier,
                self._settings, threads=self._threads,
                variances=None if variances is None else variances.compress(needed, axis=1),
            )  # fmt: skip
            if learns:
                learnt.sums = sums
            if own.all():
                return left
            at = np.cumsum(needed) - 1
            for start, stop, _ in (run for run in runs(labels) if run[2] == place):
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
        return tap_count(self._t60, channels, 3600, self._settings)

    def _ridge(self, learnt: _Learnt, channels: int) -> Real:
        """Sums that are kept have room for all taps, also those that are not yet in use."""
        seconds = learnt.frames * self._settings.frames.hop_s
        taps = tap_count(self._t60, channels, seconds, self._settings)
        ridge = tap_ridge(self._t60, self._most_taps(channels), self._settings)
        ridge[taps:] = _NO_TAP
        return ridge[:taps] if learnt.sums is None else ridge
