"""Whether a signal and its reference are the same speech on one time axis."""

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.likeness import SHORTEST_S, Sketch, decimation, lag_between, thin

_WINDOW_S, _LONGEST_S = 2, 30
_SLIP_S = 0.02


def misfit(signal: Real, reference: Real, fs: int) -> str | None:
    """Of an aligned pair: what is wrong with it, if anything."""
    factor = decimation(fs)
    rate, pair = fs / factor, thin(np.array([reference, signal]), factor)
    window = round(_WINDOW_S * rate)
    if pair.shape[1] < SHORTEST_S * rate:
        return None

    def lag(start: int, length: int) -> int | None:
        first, second = (Sketch(row[start : start + length], rate) for row in pair)
        return lag_between(first, second) if first.is_speech and second.spread else 0

    for start in range(0, pair.shape[1] - window + 1, window // 2):
        if abs(slip := (lag(start, window) or 0) / rate) > _SLIP_S:
            return (
                f"around {(start + window / 2) / rate:.0f} s they are {1000 * abs(slip):.0f} ms "
                "apart, as after a cut or a dropout"
            )
    length = min(pair.shape[1], round(_LONGEST_S * rate))
    lags = [lag(start, length) for start in range(0, pair.shape[1] - length + 1, length)]
    return "they do not seem to hold the same speech" if 2 * lags.count(None) > len(lags) else None
