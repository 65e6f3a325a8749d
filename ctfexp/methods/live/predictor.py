"""Late reverberation, predicted a frame ahead, so that subtracting it needs no latency."""

import numpy as np

from ctfexp.dsp.arrays import Complex, Indices, Real
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.stft import OVERLAP, windows
from ctfexp.methods.chain.settings import LONG, WINDOW
from ctfexp.methods.live.learner import Learner

_COMPARED = LONG.bins_up_to(300), LONG.bins_up_to(2100)  # Enough to tell the filters apart.
_MEMORY = 0.8  # For each hop, of a filter's error: about 0.1 s, so that a new turn shows soon.
_SHARPNESS = 60.0  # Log-odds for each neper of error: a filter that is 0.2 dB better prevails.
_NO_FILTER = 0.5  # The prior odds that none fits, against the best known place.
_LEAST_SHARE = 0.03  # A filter with less is not heard, and is run on the compared bins alone.


class Predictor:
    def __init__(self, learner: Learner, frame: int) -> None:
        self.learner, (channels, bins) = learner, learner.noise.shape
        settings = learner.settings
        self.window, self._synthesis = windows(frame, WINDOW)
        self._past = np.zeros((len(learner.known.reach), 2 * channels, bins), np.float32)
        """A ring of frames, with real and imaginary parts in alternate rows."""
        self._foreseen = np.zeros((OVERLAP, channels, bins), complex)
        shape = OVERLAP, settings.most_places, 2 * channels, _COMPARED[1]
        self._trials = np.zeros(shape, np.float32)
        self._errors = np.zeros(settings.most_places + 1)
        self._frames = 0
        self.late = np.zeros((channels, frame))
        """The prediction from the next sample on. Its first hop is complete."""
        self.late_power = np.zeros(bins)
        self._left = np.zeros((settings.late_hops.stop, bins))
        self.old_power = np.zeros(bins)
        """Of the prediction, and of what it left 54 to 126 ms ago."""
        self.place = 0
        """The one whose filter fits best now."""

    def advance(self, spectrum: Complex, new: Real) -> Complex:
        """Take the frame that has just ended, and its `new` samples, and foresee the next one.

        The spectra are `(channels, bins)`, and the samples `(channels, hop)`.
        """
        learner, slot = self.learner, self._frames % OVERLAP
        foreseen = self._foreseen[slot]
        residual = spectrum - foreseen
        learner.room.add(new)
        learner.add(spectrum, residual)
        known, trials = learner.known, self._trials[slot]
        filters = known.filters[: len(known.places)]
        _compare(spectrum, trials[: len(filters)], learner.mean_noise, self._errors)
        newest = -self._frames % len(self._past)
        learnt = filters, known.reach, self._errors, known.seconds
        self.place = _foresee(spectrum, *learnt, self._past, newest, trials, foreseen)
        powers = self._left, self.old_power, self.late_power
        _follow_powers(residual, self._foreseen, *powers, learner.settings.late_hops.start)
        self._frames += 1
        return np.asarray(foreseen)

    def expect(self, frame: Real) -> None:
        """Add what `advance` foresaw, as samples `(channels, frame)`, to the prediction."""
        overlap_add(self.late, frame.shape[1] // OVERLAP, frame, self._synthesis)


@kernel
def overlap_add(sums: Real, hop: int, frames: Real, window: Real) -> None:
    """Move each row of `sums` on by a hop, and add the windowed end of its frame."""
    for m in range(len(sums)):
        row, later, end = sums[m], sums[m, hop:], frames[m, -len(window) :]
        for n in range(len(row)):
            row[n] = window[n] * end[n] + (later[n] if n < len(later) else 0.0)


@kernel
def _compare(spectrum: Complex, trials: Real, noise: Real, errors: Real) -> None:
    """Each place's mean log error on this frame, less that of no filter, which is the last."""
    low, high = _COMPARED
    before, after = np.empty(high - low), np.empty(high - low)
    for place in range(len(trials)):
        for k in range(high - low):
            before[k] = after[k] = 2 * len(spectrum) * noise[low + k] + 1e-300
        for m in range(len(spectrum)):
            y, re, im = spectrum[m, low:], trials[place, 2 * m], trials[place, 2 * m + 1]
            for k in range(high - low):
                before[k] += y[k].real ** 2 + y[k].imag ** 2
                after[k] += (y[k].real - re[k]) ** 2 + (y[k].imag - im[k]) ** 2
        total, quotient = 0.0, 1.0
        for k in range(high - low):
            quotient *= min(after[k] / before[k], 100.0)
            if k % 8 == 7 or k == high - low - 1:  # One logarithm serves several bins.
                total, quotient = total + np.log(quotient + 1e-60), 1.0
        errors[place] = _MEMORY * errors[place] + (1 - _MEMORY) * total / (high - low)


@kernel
def _foresee(
    spectrum: Complex,
    filters: Real,
    reach: Indices,
    errors: Real,
    seconds: Real,
    past: Real,
    newest: int,
    trials: Real,
    out: Complex,
) -> int:
    """The frame that starts now, by a blend of the best filters. Returns the best."""
    channels, bins = spectrum.shape
    for m in range(channels):
        for k in range(bins):
            past[newest, 2 * m, k] = spectrum[m, k].real
            past[newest, 2 * m + 1, k] = spectrum[m, k].imag
            out[m, k] = 0
    if not len(filters):
        return 0
    # Where the errors say little, a place that has spoken for long is the likelier. One that a
    # noise founded then takes no share from it.
    least, best, shares = 0.0, 0, np.empty(len(filters))
    for place in range(len(filters)):
        least = min(least, errors[place])
    total = _NO_FILTER * np.exp(_SHARPNESS * least) * np.sqrt(seconds.max())
    for place in range(len(filters)):
        shares[place] = np.sqrt(seconds[place]) * np.exp(_SHARPNESS * (least - errors[place]))
        total, best = total + shares[place], place if shares[place] > shares[best] else best
    (low, high), result = _COMPARED, np.empty((2, bins), np.float32)
    for place in range(len(filters)):
        share = shares[place] / total
        start, stop = (0, bins) if share > _LEAST_SHARE else (low, high)
        for n in range(channels):
            _product(filters[place, n], reach, past, newest, start, stop, result)
            for k in range(high - low):
                trials[place, 2 * n, k] = result[0, low + k]
                trials[place, 2 * n + 1, k] = result[1, low + k]
            for k in range(bins if share > _LEAST_SHARE else 0):
                out[n, k] += complex(share * result[0, k], share * result[1, k])
    return best


@kernel
def _product(
    taps: Real, reach: Indices, past: Real, newest: int, start: int, stop: int, out: Real
) -> None:
    """Of one channel's filter and the past, in those bins."""
    re, im, rows = out[0, start:stop], out[1, start:stop], past.shape[1]
    for k in range(stop - start):
        re[k] = im[k] = 0
    for i in range(0, len(taps), 2):
        frame = past[(newest + i // rows) % len(past)]
        gr, gi = taps[i, start:stop], taps[i + 1, start:stop]
        yr, yi = frame[i % rows, start:stop], frame[i % rows + 1, start:stop]
        for k in range(min(stop, reach[i // rows]) - start):
            re[k] += gr[k] * yr[k] - gi[k] * yi[k]
            im[k] += gr[k] * yi[k] + gi[k] * yr[k]


@kernel
def _follow_powers(
    residual: Complex, foreseen: Complex, left: Real, old: Real, late: Real, first_late: int
) -> None:
    """`left` holds the residual's power in the last frames, with the latest first."""
    for hop in range(len(left) - 1, 0, -1):
        for k in range(len(old)):
            left[hop, k] = left[hop - 1, k]
    _smooth_power(residual, left[0])
    _smooth_power(foreseen.reshape(-1, len(late)), late)
    old[:] = 0
    for hop in range(first_late, len(left)):
        for k in range(len(old)):
            old[k] += left[hop, k] / (len(left) - first_late)


@kernel
def _smooth_power(spectra: Complex, out: Real) -> None:
    """The mean power of `(rows, bins)`, over the rows and three bins."""
    out[:] = 0
    for row in spectra:
        for k in range(len(out)):
            out[k] += row[k].real ** 2 + row[k].imag ** 2
    scale, previous = 1 / (3 * len(spectra)), out[0]
    for k in range(len(out)):
        current = out[k]
        out[k] = scale * (previous + current + out[min(k + 1, len(out) - 1)])
        previous = current
