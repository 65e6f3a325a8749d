"""A neural plug-in: WPE, then the denoiser GTCRN (Rong et al., ICASSP 2024).

See docs/extending.md for where to get the weights.
"""

from functools import cache
from pathlib import Path

import numpy as np
import onnxruntime
from scipy import signal

from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError
from ctfexp.methods.wpe import wpe
from ctfexp.traits import with_traits

CACHES = {
    "conv_cache": (2, 1, 16, 16, 33),
    "tra_cache": (2, 3, 1, 1, 16),
    "inter_cache": (2, 1, 33, 16),
}


def require_weights(weights: str) -> None:
    if not Path(weights).is_file():
        raise InputError(
            f"there is no file {weights}. Get gtcrn_simple.onnx from GTCRN's authors "
            "(github.com/Xiaobin-Rong/gtcrn), and name it with method.wpe_gtcrn.weights=FILE"
        )


@with_traits(check=require_weights)
def wpe_gtcrn(
    x: Real, fs: int, *, weights: str, t60: float | None, threads: int, **wpe_settings: object
) -> Real:
    return gtcrn(wpe(x, fs, t60=t60, threads=threads, **wpe_settings), fs, weights, threads)


def gtcrn(x: Real, fs: int, weights: str, threads: int = 1) -> Real:
    """Denoise `(samples,)` frame by frame, at the rate and level that the network expects."""
    if fs != 16000:
        raise ValueError(f"GTCRN takes 16000 Hz, not {fs}")
    transform = signal.ShortTimeFFT(np.sqrt(signal.get_window("hann", 512)), 256, fs)
    transform.phase_shift = None
    gain = 0.5 / np.abs(x).max()
    spectrum = transform.stft(gain * x)
    caches = {name: np.zeros(shape, np.float32) for name, shape in CACHES.items()}
    for frame in spectrum.T:
        parts = np.stack([frame.real, frame.imag], axis=-1, dtype=np.float32)[None, :, None]
        cleaned, *states = _network(weights, threads).run(None, {"mix": parts, **caches})
        caches = dict(zip(CACHES, states, strict=True))
        frame[:] = cleaned[0, :, 0] @ [1, 1j]
    return transform.istft(spectrum, k1=len(x)) / gain


@cache
def _network(weights: str, threads: int) -> onnxruntime.InferenceSession:
    """Loaded once in each worker."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = threads
    return onnxruntime.InferenceSession(weights, options)
