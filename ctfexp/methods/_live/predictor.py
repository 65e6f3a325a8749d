"""Late reverberation, predicted a frame ahead, so that subtracting it needs no latency."""

import numpy as np
from scipy import fft

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.jit import kernel
from ctfexp.dsp.lanes import LANES, rows, spread
from ctfexp.dsp.stft import OVERLAP, windows
from ctfexp.methods._chain.frames import WINDOW, bins_up_to
from ctfexp.methods._chain.prediction import LATE_HOPS
from ctfexp.methods._chain.settings import LIVE
from ctfexp.methods._live.learner import Learner

# The filters are compared on a few bins, by their errors over about the last 0.1 s.
_COMPARED = np.arange(bins_up_to(200) // LANES, bins_up_to(3800) // LANES, 2)
_MEMORY = 0.8
_SHARPNESS, _NO_FILTER = 60.0, 0.5


class Predictor:
    def __init__(self, learner: Learner, frame: int) -> None:
        self.learner, (channels, bins) = learner, learner.noise.shape
        self._analysis, self._synthesis = windows(frame, WINDOW)
        groups, size = -(-bins // LANES), channels * learner.taps
        self._past = np.zeros((groups, 2 * size, LANES))
        """The latest frames first, with real and imaginary parts in alternate rows."""
        self._foreseen = np.zeros((OVERLAP, channels, bins), complex)
        self._trials = np.zeros((OVERLAP, LIVE.most_places, len(_COMPARED), channels, 2, LANES))
        self._errors = np.zeros(LIVE.most_places + 1)
        self._frames = 0
        self.late = np.zeros((channels, frame))
        """The prediction from the next sample on. Its first hop is complete."""
        self.late_power = np.zeros(bins)
        self._left = np.zeros((LATE_HOPS.stop, bins))
        self.old_power = np.zeros(bins)
        """Of the prediction, and of what it left 54 to 126 ms ago."""
        self.place = 0
        """The one whose filter fits best now."""

    def advance(self, samples: Real) -> None:
        """Take the frame `(channels, samples)` that has just ended."""
        learner, slot, hop = self.learner, self._frames % OVERLAP, self.late.shape[1] // OVERLAP
        spectrum, foreseen = fft.rfft(samples * self._analysis), self._foreseen[slot]
        residual = spectrum - foreseen
        learner.room.add(samples[:, -hop:])
        learner.add(spectrum, residual)
        known, trials = learner.known, self._trials[slot]
        filters = known.filters[: len(known.places)]
        _compare(spectrum, trials[: len(filters)], _COMPARED, learner.mean_noise, self._errors)
        self.place = _foresee(
            spectrum, filters, self._errors, known.seconds, _COMPARED, self._past, trials, foreseen
        )
        self._left[1:] = self._left[:-1]
        _smooth_power(residual, self._left[0])
        self.old_power = self._left[LATE_HOPS].sum(axis=0) / (LATE_HOPS.stop - LATE_HOPS.start)
        _smooth_power(self._foreseen.reshape(-1, len(self.late_power)), self.late_power)
        _overlap_add(self.late, hop, fft.irfft(foreseen), self._synthesis)
        self._frames += 1


@kernel
def _compare(spectrum: Complex, trials: Real, groups: Indices, noise: Real, errors: Real) -> None:
    """Each place's mean log error on this frame, less that of no filter, which is the last."""
    for place in range(len(trials)):
        total = 0.0
        for g in range(len(groups)):
            quotient = 1.0
            for lane in range(LANES):
                k = groups[g] * LANES + lane
                before = after = 2 * len(spectrum) * noise[k] + 1e-300
                for m in range(len(spectrum)):
                    y, trial = spectrum[m, k], trials[place, g, m]
                    before += y.real**2 + y.imag**2
                    after += (y.real - trial[0, lane]) ** 2 + (y.imag - trial[1, lane]) ** 2
                quotient *= min(after / before, 100.0)
            total += np.log(quotient + 1e-30)
        errors[place] = _MEMORY * errors[place] + (1 - _MEMORY) * total / (LANES * len(groups))


@kernel
def _foresee(
    spectrum: Complex,
    filters: Real,
    errors: Real,
    seconds: Real,
    compared: Indices,
    past: Real,
    trials: Real,
    out: Complex,
) -> int:
    """The frame that starts now, by a blend of the best filters. Returns the best."""
    channels, bins = spectrum.shape
    size = past.shape[1] // 2
    for g in range(len(past)):
        series = rows(past[g])
        for i in range(2 * size - 1, 2 * channels - 1, -1):
            series[i] = series[i - 2 * channels]
        for lane in range(min(LANES, bins - g * LANES)):
            for m in range(channels):
                value = spectrum[m, g * LANES + lane]
                past[g, 2 * m, lane], past[g, 2 * m + 1, lane] = value.real, value.imag
    out[:] = 0
    if not len(filters):
        return 0
    # Where the errors say little, a place that has spoken for long is the likelier. One that a
    # noise founded then takes no share from it.
    priors = np.sqrt(seconds[: len(filters)] / seconds.max())
    least = min(errors[: len(filters)].min(), 0.0)
    shares = priors * np.exp(_SHARPNESS * (least - errors[: len(filters)]))
    shares /= shares.sum() + _NO_FILTER * np.exp(_SHARPNESS * least)
    result = np.empty((2, LANES))
    for place in range(len(filters)):
        for n in range(channels):
            for g in range(len(compared)):
                _product(filters[place, compared[g], n], past[compared[g]], trials[place, g, n])
        for g in range(len(past) if shares[place] > 0.03 else 0):
            for n in range(channels):
                _product(filters[place, g, n], past[g], result)
                for lane in range(min(LANES, bins - g * LANES)):
                    value = complex(result[0, lane], result[1, lane])
                    out[n, g * LANES + lane] += shares[place] * value
    return int(np.argmax(shares))


@kernel
def _product(taps: Real, past: Real, out: Real) -> None:
    g, y = rows(taps), rows(past)
    rr = ii = ri = ir = spread(0.0)
    for i in range(0, len(taps), 2):
        rr, ii = rr + g[i] * y[i], ii + g[i + 1] * y[i + 1]
        ri, ir = ri + g[i] * y[i + 1], ir + g[i + 1] * y[i]
    rows(out)[0], rows(out)[1] = rr - ii, ri + ir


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


@kernel
def _overlap_add(late: Real, hop: int, frame: Real, window: Real) -> None:
    kept = late.shape[1] - hop
    for m in range(len(late)):
        for n in range(late.shape[1]):
            late[m, n] = (late[m, n + hop] if n < kept else 0.0) + window[n] * frame[m, n]
