"""Step 1: predict the late reverberation away, and estimate what is left of it."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ctfexp.dsp.arrays import Complex, Mask, Real, ratio
from ctfexp.methods._chain.frames import DELAY
from ctfexp.methods._chain.settings import BATCH, Settings
from ctfexp.methods.wpe import _least_squares as least_squares
from ctfexp.methods.wpe.variance import mean_power

_ITERATIONS = 2
_FRAMES_PER_UNKNOWN = 4
_MOST_DECADES, _DECADES_PER_S = 12, 7
_DOUBLING_SNR, _LEAST_SNR, _SNR_BINS = 300.0, 0.01, 9


def tap_count(t60: float, channels: int, seconds: float, settings: Settings = BATCH) -> int:
    """Taps over a share of T60, fewer for more channels; at most one unknown for four frames."""
    hop_s, span = settings.frames.hop_s, settings.span if channels > 1 else settings.mono_span
    wanted = round(span * t60 / hop_s / max(1, channels - 1) ** settings.tap_sharing)
    most = int(seconds / hop_s / _FRAMES_PER_UNKNOWN / channels)
    return min(max(1, wanted), most) if span else 0


def tap_ridge(t60: float, taps: int, settings: Settings) -> Real:
    """`(taps,)`. A room's response decays, so late taps, and all of a dry room, stay near zero."""
    lags_s = (settings.frames.delay + np.arange(taps)) * settings.frames.hop_s
    decades = settings.ridge_decades * lags_s / (settings.t60_margin * t60)
    in_any_room = settings.least_ridge * 10 ** (_DECADES_PER_S * lags_s)
    by_t60 = settings.ridge * 10 ** np.minimum(decades, _MOST_DECADES)
    return np.asarray(np.maximum(by_t60, in_any_room))


def caution(power: Real, noise: Real, settings: Settings) -> Real:
    """Each bin's factor on the ridge, 1 + 300 / SNR, as a filter fitted to noise adds to it.

    All three are `(bins,)`.
    """
    excess = ratio(power, noise + 1e-9 * power)
    snr = ndimage.uniform_filter1d(excess, _SNR_BINS) - 1
    factor = 1 + _DOUBLING_SNR / np.maximum(snr, _LEAST_SNR)
    return np.asarray(factor**settings.caution_exponent)


def variance(z: Complex, level: Real | None, counted: Mask, settings: Settings) -> Real:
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
    cautions: Real,
    earlier: Real | None,
    settings: Settings,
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
            least_squares.subtract(y, filters, lags, z, band)

    for iteration in range(_ITERATIONS if variances is None else 1):
        estimate = z if iteration else spectra
        used = variance(estimate, None, counted, settings) if variances is None else variances
        used *= cautions[:, None]  # As that factor on the ridge, and it stays with the sums.
        least_squares.for_each_band(fit, spectra, len(ridge), threads, precision)
    return z, total


def _by_taps(band: slice, taps: int, settings: Settings) -> Iterator[tuple[slice, int]]:
    """The parts of a band, with the taps of each."""
    stop = band.stop
    for start, share in reversed(settings.tap_shares):
        if max(start, band.start) < stop:
            yield slice(max(start, band.start), stop), math.ceil(share * taps)
            stop = start


def learn(spectra: Complex, variances: Real, counted: Mask, sums: Real, kept: float) -> None:
    """Add `(channels, bins, frames)` to `sums`, of which the share `kept` stays.

    `variances` is `(bins, frames)`.
    """
    y = least_squares.in_lanes(spectra, slice(0, spectra.shape[1]))
    taps = sums.shape[2] // (2 * len(spectra))
    least_squares.add_to(sums, kept, y, variances, counted, (taps, DELAY, 1))


def filters_of(sums: Real, ridges: Real) -> Real:
    """For the frames to come, in groups of bins. `ridges` is `(bins, taps)`."""
    return least_squares.solve(sums, ridges)


def leak(channels: int, settings: Settings) -> float:
    """The share of the late reverberation that the prediction leaves."""
    if channels == 1:
        return settings.mono_leak
    return float(settings.leak / (channels - 1) ** settings.leak_sharing)


def decay(t60: float, settings: Settings) -> float:
    """The share of a sound's power that is left after the delay."""
    return float(10 ** (-6 * settings.frames.delay * settings.frames.hop_s / t60))


def residual(spectra: Complex, t60: float, settings: Settings) -> Real:
    """The reverberation's power `(bins, frames)` that the prediction leaves of the microphones."""
    power, hops = mean_power(spectra, 1), settings.late_hops
    late = np.zeros_like(power)
    for hop in hops:
        late[:, hop:] += power[:, :-hop]
    late *= leak(len(spectra), settings) * decay(t60, settings) / len(hops)
    return late
