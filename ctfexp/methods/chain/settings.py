"""The frames and the numbers in which WPE-MWF, its stream and WPD differ.

The stream's filters meet only frames that they were not fitted to, and its gain cannot look ahead,
so most of its values are the warier.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ctfexp.dsp.arrays import Complex, Indices, Real
from ctfexp.dsp.stft import OVERLAP, frame_length, istft, stft
from ctfexp.methods.least_squares import Precision

WINDOW = "hann"


@dataclass(frozen=True)
class Frames:
    frame_ms: int
    delay: int
    """Of the prediction, in hops."""

    @property
    def frame_s(self) -> float:
        return self.frame_ms / 1000

    @property
    def hop_s(self) -> float:
        return self.frame_ms / OVERLAP / 1000

    def bins_up_to(self, hertz: float) -> int:
        return round(hertz * self.frame_s) + 1

    def kept_after(self, frames: float, memory_s: float) -> float:
        """The share of a sum that is left when it has faded for so many frames."""
        return math.exp(-frames * self.hop_s / memory_s)

    def odd_count(self, seconds: float) -> int:
        return round(seconds / self.hop_s) | 1

    def stretches(self, count: int, seconds: float) -> list[slice]:
        """Equal parts of so many frames, each of about that length."""
        parts = -(-count // round(1.1 * seconds / self.hop_s))
        return [slice(i * count // parts, (i + 1) * count // parts) for i in range(parts)]

    def exact_hop_s(self, fs: int) -> float:
        """A frame is rounded to a length with a quick FFT."""
        return frame_length(fs, self.frame_ms) / OVERLAP / fs

    def centres_s(self, numbers: Indices, fs: int) -> Real:
        return (numbers + 1 - OVERLAP / 2) * self.exact_hop_s(fs)

    def analyse(self, x: Real, fs: int, threads: int = 1) -> Complex:
        return stft(x, frame_length(fs, self.frame_ms), window=WINDOW, threads=threads)

    def synthesise(self, z: Complex, samples: int, threads: int = 1) -> Real:
        return istft(z, samples, window=WINDOW, threads=threads)


LONG = Frames(72, OVERLAP)
"""Frames blur the delay, and 72 ms of it keep about the first 64. Places are found in these."""
SHORT = Frames(32, 2)
FRAME_S, HOP_S, DELAY = LONG.frame_s, LONG.hop_s, LONG.delay


@dataclass(frozen=True, kw_only=True)
class ChainSettings:
    """The defaults are WPE-MWF's."""

    frames: Frames = LONG

    # Step 1, the prediction.
    span: float = 0.4
    """Of the taps with two microphones, as a share of T60."""
    mono_span: float = 0.4
    tap_sharing: float = 0.85
    """More microphones divide that by their count less one, to this power."""
    tap_shares: tuple[tuple[int, float], ...] = ((0, 1),)
    """From each of these bins on, this share of the taps is used. They are multiples of eight."""
    precision: Precision = np.float64
    ridge: float = 0.002
    ridge_decades: float = 11.0
    """The ridge at no lag, and how it grows over a lag of T60."""
    late_hops: range = range(3, 8)
    """The earlier frames whose power rings on into this one."""
    leak_sharing: float = 0.0
    """As `tap_sharing`, for `leak`."""
    least_ridge: float = 0.0
    """Holds the taps near zero in any room, besides the ridge that follows from T60."""
    t60_margin: float = 1.0
    """The ridge is that of a room with this many times the estimated T60."""
    noise_ridge_exponent: float = 1.0
    """How strongly a bin's ridge grows as its SNR falls."""
    variance_floor: float = 1e-3
    """Of a bin's mean power. Without it, a few quiet frames would decide the filter."""
    filter_memory_s: float = 120
    """A place's past fades over this much of its own speech, as a seated talker still shifts."""
    leak: float = 0.03
    """The share of the late reverberation that the prediction leaves."""
    mono_leak: float = 0.2
    """The same for one channel, which predicts less."""

    # Step 2, the noise.
    noise_s: float = 10
    """The noise counts as steady for this long."""
    noise_margin: float = 1.6
    """The postfilter takes the noise's power to be this many times the estimate."""
    follows_nonstationary: bool = True

    # Step 3, the beamformer.
    has_beamformer: bool = True
    direction_memory_s: float = 120
    """As `filter_memory_s`, for the covariance of a place's speech."""

    # Step 4, the postfilter.
    prior_memory: float = 0.9
    """The last frame's weight in the decision-directed prior."""
    envelope_s: float = 0.0009
    """The highest quefrency of the spectral envelope."""
    envelope_memory: float = 0.3
    """The neighbouring frame's weight in the smoothed spectral envelope."""
    detail_memory: float = 0.9
    """The same in the fine structure."""
    least_speech: float = 0.005
    """Over the interference, in the cepstral prior."""
    cepstral_share: float = 0.35
    """The cepstral prior's weight in the geometric mean of the two priors."""
    least_gain: float = 0.05
    """A lower floor removes more noise, and leaves the rest less even."""
    bypasses_clean_sound: bool = True
    """Whether the gain's floor rises to one in clean recordings."""
    least_kept: float = 0.75
    """The safeguard's share of a phrase's amplitude. More puts noise back under the main talker."""

    # The places.
    most_places: int = 8
    """How many are remembered."""
    fingerprint_kept: float = 0.8
    """The share of a place's fingerprint that stays each time that it grows."""


BATCH = ChainSettings()
LIVE = ChainSettings(
    least_ridge=0.3,
    t60_margin=1.25,
    noise_ridge_exponent=0.5,
    variance_floor=3e-3,
    filter_memory_s=60,
    leak=0.05,
    mono_leak=0.3,
    noise_s=6,
    noise_margin=1.3,
    direction_memory_s=10,
    prior_memory=0.93,
    envelope_memory=0.1,
    cepstral_share=0.75,
    least_gain=0.08,
    least_kept=0.66,
    most_places=6,
    fingerprint_kept=0.995,
)
WPD = ChainSettings(
    frames=SHORT,
    span=0.42,
    tap_shares=((0, 1), (96, 0.8), (128, 0.45)),
    mono_span=0.9,
    tap_sharing=0.7,
    precision=np.float32,
    ridge=0.5,
    ridge_decades=6.0,
    late_hops=range(2, 7),
    leak=0.035,
    leak_sharing=0.8,
    mono_leak=0.16,
    noise_margin=1.35,
    envelope_s=0.0006,
    prior_memory=0.8,
    cepstral_share=0.85,
    detail_memory=0.85,
    least_speech=0.002,
    least_gain=0.25,
)


ABLATIONS: dict[str, dict[str, Any]] = {
    "prediction": {"span": 0.0, "mono_span": 0.0},
    "prior": {"ridge": 0.0, "noise_ridge_exponent": 0.0},
    "residual": {"leak": 0.0, "mono_leak": 0.0},
    "spatial": {"has_beamformer": False},
    "postfilter": {"least_gain": 1.0},
    "cepstral": {"cepstral_share": 0.0},
    "restraint": {"bypasses_clean_sound": False},
    "places": {"most_places": 0},
    "restless": {"follows_nonstationary": False},
}
"""WPE-MWF without each of its parts, by the names that experiments give them."""
