"""The first channel, and for as long as another has far louder speech, that one."""

import numpy as np

from ctfexp.dsp._arrays import Indices
from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.jit import kernel
from ctfexp.methods._chain.frames import bins_up_to

# Up to 1 kHz, where a head casts little shadow.
_EDGES = np.array([bins_up_to(hertz) for hertz in (125, 300, 500, 750, 1000)])
_PREFERENCE = 10**0.8
_MEMORY = 0.9


class Mixer:
    def __init__(self, channels: int) -> None:
        self._levels = np.zeros((channels, len(_EDGES) - 1))

    def mixed(self, z: Complex, noise: Real) -> Complex:
        """`(1, bins)` from a frame `(channels, bins)`."""
        return _mixed(z, noise, _EDGES, self._levels)


@kernel
def _mixed(z: Complex, noise: Real, edges: Indices, levels: Real) -> Complex:
    """A desk's automixer: each channel gets its share of a high power of the levels."""
    scores, floors = np.zeros(len(z)), np.zeros(levels.shape[1])
    for m in range(len(z)):
        for band in range(levels.shape[1]):
            power = floor = 0.0
            for k in range(edges[band], edges[band + 1]):
                power += z[m, k].real ** 2 + z[m, k].imag ** 2 - noise[m, k]
                floor += noise[m, k]
            levels[m, band] = _MEMORY * levels[m, band] + (1 - _MEMORY) * power
            floors[band] = max(floors[band], floor)
    for m in range(len(z)):
        for band in range(levels.shape[1]):
            # With the loudest noise added to all, no channel wins by its noise.
            scores[m] += np.log(max(levels[m, band], 0.0) + floors[band] + 1e-300)
    scores[0] += levels.shape[1] * np.log(_PREFERENCE)
    shares = np.exp(1.5 * (scores - scores.max()))
    out = np.zeros((1, z.shape[1]), np.complex128)
    for m in range(len(z)):
        share = shares[m] / shares.sum()
        for k in range(z.shape[1] if share > 0.01 else 0):
            out[0, k] += share * z[m, k]
    return out
