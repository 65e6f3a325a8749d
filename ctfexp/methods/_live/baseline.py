"""nara-wpe's online WPE, the baseline of the stream."""

import numpy as np

from ctfexp.dsp.arrays import Real, as_channels
from ctfexp.dsp.stft import frame_length, istft, stft
from ctfexp.errors import require_integer, require_number
from ctfexp.traits import with_traits


def _check(frame_ms: float, taps: int, delay: int, alpha: float) -> None:
    require_number("frame_ms", frame_ms, 4, 256)
    require_integer("taps", taps, 1)
    require_integer("delay", delay, 0)
    require_number("alpha", alpha, 0.5, 1)


@with_traits(check=_check)
def online_wpe(x: Real, fs: int, *, frame_ms: float, taps: int, delay: int, alpha: float) -> Real:
    """`OnlineWPE.step_frame` on every frame, which predicts from `delay` + 2 hops back.

    Its latency is a frame.
    """
    from nara_wpe.wpe import OnlineWPE

    x = as_channels(x)
    frames = stft(x, frame_length(fs, frame_ms), window="hann").T
    online = OnlineWPE(taps, delay, alpha, channel=len(x), frequency_bins=frames.shape[1])
    # A trace of noise keeps it from dividing by the power of a digital silence.
    frames = frames + 1e-8 * (x.std() or 1) * np.random.default_rng(0).standard_normal(frames.shape)
    enhanced = np.array([online.step_frame(frame)[:, 0] for frame in frames])
    return istft(enhanced.T, x.shape[1], window="hann")
