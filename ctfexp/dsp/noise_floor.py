"""Blind estimators of stationary noise: its floor, and the tracker that the paper uses."""

import numpy as np
from numpy.typing import ArrayLike

from ctfexp.dsp.arrays import Real, as_array, as_spectra, ratio
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.stft import unpadded
from ctfexp.errors import InputError

_BAND = 32  # Bins that are judged together: enough that their mean hardly fluctuates.
_LOWEST_SHARE = 0.03  # Of the frames: the quantile from which the climb to the plateau starts.
# Of the tracker's four features, for stationary noise at 75 % overlap.
_MEANS = np.array([0.7100, 0.8804, 0.4437, 0.3636])[:, None]
_VARIANCES = np.array([0.0937, 0.1382, 0.0345, 0.0082])[:, None]


def noise_floor(magnitudes: ArrayLike) -> Real:
    """The noise power `(channels, bins)` under STFT magnitudes `(channels, bins, frames)`.

    One bin fluctuates too much to tell noise from a fading tail; the mean over 32 bins and all
    channels does not. Noise is the plateau at the bottom of that mean, whereas reverberation
    passes through each level. The frames on the plateau then give every bin's power.

    A complex STFT is taken by its magnitudes, and `(bins, frames)` gives `(bins,)`.

    >>> from ctfexp.dsp.stft import stft
    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> noise_floor(abs(stft(x, 1024))).shape
    (2, 513)
    """
    given = as_array(magnitudes, "the STFT")
    magnitudes = as_spectra(given, "the STFT")
    if np.iscomplexobj(magnitudes):
        magnitudes = np.abs(magnitudes)
    magnitudes = np.ascontiguousarray(magnitudes, np.float64)
    channels, bins, frames = magnitudes.shape
    whole = unpadded(frames)
    power = np.empty((channels, bins))
    count = max(1, round(bins / _BAND))
    for band in range(count):
        low, high = band * bins // count, (band + 1) * bins // count
        _band_floor(magnitudes, low, high, whole.start, whole.stop, power)
    if not np.isfinite(power).all():
        raise InputError("the STFT holds NaN or infinity; repair or remove those samples")
    return power.reshape(given.shape[:-1])


@kernel
def _band_floor(magnitudes: Real, low: int, high: int, start: int, stop: int, out: Real) -> None:
    level = np.empty(stop - start)
    quiet = np.ones(stop - start)
    spread = 1 + 2 / np.sqrt(len(magnitudes) * (high - low))
    _mean_power(magnitudes, low, high, start, quiet, out)
    # The first round whitens by the mean spectrum, the second by the noise found.
    for _ in range(2):
        level[:] = 0
        for m in range(len(magnitudes)):
            for k in range(low, high):
                row, weight = magnitudes[m, k, start:stop], 1 / out[m, k] if out[m, k] else 0.0
                for p in range(len(level)):
                    level[p] += weight * row[p] * row[p]
        _mark_plateau(level, spread, quiet)
        _mean_power(magnitudes, low, high, start, quiet, out)


@kernel
def _mark_plateau(level: Real, spread: float, quiet: Real) -> None:
    """From a low quantile, climb to the mean of all that lies within `spread` of it."""
    _smooth(level)
    floor = -1.0
    for _ in range(1 + int(_LOWEST_SHARE * len(level))):
        lowest = np.inf
        for value in level:
            lowest = value if floor < value < lowest else lowest
        floor = lowest if lowest < np.inf else floor
    for _ in range(4):
        total = count = 0.0
        for p in range(len(level)):
            quiet[p] = level[p] <= spread * floor
            total += quiet[p] * level[p]
            count += quiet[p]
        floor = total / count


@kernel
def _mean_power(magnitudes: Real, low: int, high: int, start: int, quiet: Real, out: Real) -> None:
    count = quiet.sum()
    for m in range(len(magnitudes)):
        for k in range(low, high):
            row, total = magnitudes[m, k, start:], 0.0
            for p in range(len(quiet)):
                total += quiet[p] * row[p] * row[p]
            out[m, k] = total / count
        _smooth(out[m, low:high])


@kernel
def _smooth(values: Real) -> None:
    """The mean of each value and its neighbours, in place."""
    previous = values[0]
    for i in range(len(values)):
        current = values[i]
        values[i] = (previous + current + values[min(i + 1, len(values) - 1)]) / 3
        previous = current


def track_noise(power: Real, *, frame_rate: float) -> Real:
    """Follow the noise power in a periodogram `(bins, frames)`; returns the same shape.

    This is the regional-statistics tracker (Li, Girin, Gannot and Horaud, ICASSP 2016). It moves
    toward the periodogram wherever four local features look as they do in stationary noise. Late
    reverberation looks so too, and is taken for noise.
    """

    def factor(seconds: float) -> float:
        return (seconds * frame_rate - 1) / (seconds * frame_rate + 1)

    slow, fast = factor(0.2), factor(0.15)
    noise = power.copy()
    smooth = power[:, 0]
    was_above = smooth > 0.69 * smooth
    features = np.repeat(_MEANS, len(power), axis=1)
    recent = np.zeros((4, len(power)))
    for p in range(1, power.shape[1]):
        now, before, last = power[:, p], power[:, p - 1], noise[:, p - 1]
        smooth = slow * smooth + (1 - slow) * now
        above = now > 0.69 * smooth
        changes = np.stack([now - smooth, now - before, (now + before) / 2 - smooth])
        observed = np.vstack([ratio(changes, smooth) ** 2, above != was_above])
        features = slow * features + (1 - slow) * observed
        was_above = above

        recent[p % 4] = np.sum((features - _MEANS) ** 2 / _VARIANCES, axis=0)
        edged = np.pad(recent.sum(axis=0) / min(p + 1, 4), 1, mode="edge")
        distance = (edged[:-2] + edged[1:-1] + edged[2:]) / 3
        speech = np.where(now < 9.2 * last, np.clip(distance / 4 - 1, 0, 1), distance > 4)
        keep = fast + (1 - fast) * speech * (smooth > last)
        noise[:, p] = keep * last + (1 - keep) * now
    return noise
