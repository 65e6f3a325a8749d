"""The numbers in which WPE-MWF, its stream and WPD differ. The others stand with their steps.

They were chosen on the development set of docs/beyond.md. The stream's filters meet only frames
that they were not fitted to, and its gain cannot look ahead, so most of its values are the warier.
"""

from dataclasses import dataclass, replace

import numpy as np

from ctfexp.methods._chain.frames import LONG, SHORT, Frames
from ctfexp.methods.wpe._least_squares import Precision


@dataclass(frozen=True, kw_only=True)
class Settings:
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
    least_ridge: float
    """Holds the taps near zero in any room, besides the ridge that follows from T60."""
    t60_margin: float
    """The ridge is that of a room with this many times the estimated T60."""
    caution_exponent: float
    """How strongly a bin's ridge grows as its SNR falls."""
    variance_floor: float
    """Of a bin's mean power. Without it, a few quiet frames would decide the filter."""
    filter_memory_s: float
    """A place's past fades over this much of its own speech, as a seated talker still shifts."""
    leak: float
    """The share of the late reverberation that the prediction leaves."""
    mono_leak: float
    """The same for one channel, which predicts less."""

    # Step 2, the noise.
    noise_s: float
    """The noise counts as steady for this long."""
    noise_margin: float
    """The postfilter takes the noise's power to be this many times the estimate."""
    follows_nonstationary: bool = True

    # Step 3, the beamformer.
    has_beamformer: bool = True
    direction_memory_s: float
    """As `filter_memory_s`, for the covariance of a place's speech."""

    # Step 4, the postfilter.
    prior_memory: float
    """The last frame's weight in the decision-directed prior."""
    envelope_s: float = 0.0009
    """The highest quefrency of the spectral envelope."""
    envelope_memory: float
    """The neighbouring frame's weight in the smoothed spectral envelope."""
    detail_memory: float = 0.9
    """The same in the fine structure."""
    least_speech: float = 0.005
    """Over the interference, in the cepstral prior."""
    cepstral_share: float
    """The cepstral prior's weight in the geometric mean of the two priors."""
    least_gain: float
    """A lower floor removes more noise, and leaves the rest less even."""
    spares_clean_sound: bool = True
    least_kept: float
    """The safeguard's share of a phrase's amplitude. More puts noise back under the main talker."""

    # The places.
    most_places: int
    """How many are remembered."""
    fingerprint_kept: float
    """The share of a place's fingerprint that stays each time that it grows."""


BATCH = Settings(
    least_ridge=0.0,
    t60_margin=1.0,
    caution_exponent=1.0,
    variance_floor=1e-3,
    filter_memory_s=120,
    leak=0.03,
    mono_leak=0.2,
    noise_s=10,
    noise_margin=1.6,
    direction_memory_s=120,
    prior_memory=0.9,
    envelope_memory=0.3,
    cepstral_share=0.35,
    least_gain=0.05,
    least_kept=0.75,
    most_places=8,
    fingerprint_kept=0.8,
)
LIVE = Settings(
    least_ridge=0.3,
    t60_margin=1.25,
    caution_exponent=0.5,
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
WPD = replace(
    BATCH,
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
