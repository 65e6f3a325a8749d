"""Cepstral distance."""

import numpy as np

from ctfexp.dsp.arrays import Real, as_rate
from ctfexp.dsp.filters import levinson
from ctfexp.metrics import signals
from ctfexp.traits import with_traits


@with_traits(rate=as_rate)
def cepstral_distance(estimate: Real, reference: Real, fs: int) -> float:
    """The distance between LPC cepstra in dB, 0 to 10. Lower is better.

    Both signals are `(samples,)`, aligned, and at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(cepstral_distance(x[0], x[0], fs), 1)
    0.0
    """
    return signals.mean_of_best(signals.by_frame(_distances, estimate, reference, fs))


def _distances(estimate: Real, reference: Real, fs: int) -> Real:
    first, second = _cepstra(estimate, fs), _cepstra(reference, fs)
    distance = 10 * np.sqrt(2) / np.log(10) * np.linalg.norm(first - second, axis=1)
    return np.asarray(np.minimum(distance, 10))


def _cepstra(frames: Real, fs: int) -> Real:
    filters = levinson(signals.autocorrelation(frames, fs))[0]
    cepstra = np.zeros_like(filters)
    for n in range(1, filters.shape[1]):
        earlier = cepstra[:, 1:n] * filters[:, n - 1 : 0 : -1]
        cepstra[:, n] = -filters[:, n] - earlier @ np.arange(1, n) / n
    return cepstra
