"""The regional-statistics noise tracker (Li, Girin, Gannot and Horaud, ICASSP 2016)."""

import numpy as np

from ctfexp.dsp.arrays import Real, ratio

# Of the four features, for stationary noise at 75 % overlap.
_MEANS = np.array([0.7100, 0.8804, 0.4437, 0.3636])[:, None]
_VARIANCES = np.array([0.0937, 0.1382, 0.0345, 0.0082])[:, None]


def track_noise(power: Real, *, frame_rate: float) -> Real:
    """Follow the noise power in a periodogram `(bins, frames)`; returns the same shape.

    The estimate moves toward the periodogram wherever four local features look as they do in
    stationary noise. Late reverberation looks so too, and is taken for noise.
    """

    def factor(seconds: float) -> float:
        return (seconds * frame_rate - 1) / (seconds * frame_rate + 1)

    slow, fast = factor(0.2), factor(0.15)
    noise = power.copy()
    smooth = power[:, 0]
    was_above = smooth > 0.69 * smooth
    features = np.repeat(_MEANS, len(power), axis=1)
    recent = np.zeros((4, len(power)))
    for p in range(1, power.shape[1]):
        now, before, last = power[:, p], power[:, p - 1], noise[:, p - 1]
        smooth = slow * smooth + (1 - slow) * now
        above = now > 0.69 * smooth
        changes = np.stack([now - smooth, now - before, (now + before) / 2 - smooth])
        observed = np.vstack([ratio(changes, smooth) ** 2, above != was_above])
        features = slow * features + (1 - slow) * observed
        was_above = above

        recent[p % 4] = np.sum((features - _MEANS) ** 2 / _VARIANCES, axis=0)
        edged = np.pad(recent.sum(axis=0) / min(p + 1, 4), 1, mode="edge")
        distance = (edged[:-2] + edged[1:-1] + edged[2:]) / 3
        speech = np.where(now < 9.2 * last, np.clip(distance / 4 - 1, 0, 1), distance > 4)
        keep = fast + (1 - fast) * speech * (smooth > last)
        noise[:, p] = keep * last + (1 - keep) * now
    return noise
