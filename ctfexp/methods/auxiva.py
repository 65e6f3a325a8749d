"""Independent vector analysis (Ono, 2011) from pyroomacoustics, as a baseline."""

from contextlib import suppress

import numpy as np

from ctfexp.dsp.arrays import Real, as_channels, ratio
from ctfexp.dsp.stft import frame_length, istft, stft
from ctfexp.traits import Count, with_traits


@with_traits(least_channels=2)
def auxiva(x: Real, fs: int, *, noise: Real, frame_ms: Count, laplace: Count, gauss: int) -> Real:
    """Of the separated sources, the one most like the talker, whom the pure `noise` reveals.

    It makes `laplace` iterations with that source model, and then `gauss` with the other. The
    sources after either are candidates.
    """
    from pyroomacoustics import bss

    x, frame = as_channels(x), frame_length(fs, frame_ms)
    heard = stft(x, frame, window="hann").T
    # Without noise, a room can leave the channels' covariance singular.
    heard = heard + 1e-6 * x.std() * np.random.default_rng(0).standard_normal(heard.shape)
    separated, start = bss.auxiva(heard, n_iter=laplace, model="laplace", return_filters=True)
    with suppress(np.linalg.LinAlgError):  # On few frames the Gaussian model can collapse.
        refined = bss.auxiva(heard, n_iter=gauss, W0=start, model="gauss")
        separated = np.dstack([separated, refined]) if np.isfinite(refined).all() else separated
    outputs = istft(separated.T, x.shape[1], window="hann")
    likeness = ratio(outputs @ (x[0] - noise[0]), np.linalg.norm(outputs, axis=1))
    return np.asarray(outputs[likeness.argmax()])
