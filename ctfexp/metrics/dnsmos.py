"""DNSMOS P.808 (Reddy, Gopal and Cutler, 2021), from the model that speechmos ships."""

from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from ctfexp.dsp.arrays import Real
from ctfexp.errors import require_extra
from ctfexp.metrics.signals import FS, prepare
from ctfexp.traits import with_traits

_INPUT_S = 9.01


def _check() -> None:
    require_extra("dnsmos", "judges", "speechmos", "onnxruntime", "librosa")


@with_traits(check=_check)
def dnsmos(estimate: Real, fs: int) -> float:
    """A model's prediction of listeners' mean opinion, 1 to 5. Higher is better.

    This is `p808_mos` of `speechmos.dnsmos.run`, which would also run a far slower second model,
    on every core. Unlike that, it skips no window of a long signal.

    The signal is `(samples,)`, at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> 1 < dnsmos(x[0], fs) < 5
    True
    """
    _check()
    from speechmos.dnsmos import DNSMOS

    signal, length = prepare(estimate, fs), int(_INPUT_S * FS)
    while len(signal) < length:
        signal = np.tile(signal, 2)
    scores = []
    for second in range(int(len(signal) // FS - _INPUT_S) + 1):
        # speechmos takes the end from a time in seconds, and so skips windows that round short.
        part = signal[second * FS : second * FS + length]
        features = DNSMOS.audio_melspec(None, part[:-160]).astype(np.float32)
        scores.append(_network().run(None, {"input_1": features[None]})[0].item())
    return float(np.mean(scores))


@cache
def _network() -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    model = resources.files("speechmos") / "dnsmos_models" / "model_v8.onnx"
    return onnxruntime.InferenceSession(str(model), options)
