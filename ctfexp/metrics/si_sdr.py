"""Scale-invariant signal-to-distortion ratio."""

import numpy as np

from ctfexp.dsp.arrays import Real, as_rate
from ctfexp.metrics.signals import prepare_pair
from ctfexp.traits import with_traits

_LEAST = 1e-10
"""Of the estimate's energy, so that a perfect one has a value too: 100 dB."""


@with_traits(compares_waveforms=True, rate=as_rate)
def si_sdr(estimate: Real, reference: Real, fs: int) -> float:
    """SI-SDR (Le Roux et al., 2019) in dB. Higher is better.

    It is the energy of the estimate's projection on the reference, over that of the rest. Both
    signals are `(samples,)` at `fs` in Hz, and must be aligned to the sample.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> round(si_sdr(-3 * x[0], x[0], fs))
    100
    """
    estimate, reference = prepare_pair(estimate, reference, fs, rate=fs)
    target = reference * (estimate @ reference) / (reference @ reference)
    rest, least = estimate - target, _LEAST * (estimate @ estimate)
    return float(10 * np.log10(max(target @ target, least) / max(rest @ rest, least)))
