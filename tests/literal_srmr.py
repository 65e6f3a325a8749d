"""SRMR step by step in SciPy, at the full rate: the twin of `ctfexp.metrics.srmr`."""

import numpy as np
from scipy import signal


def active_part(x, fs):
    marks = np.flatnonzero(x**2 > 1e-5 * np.max(x**2))
    runs = np.split(marks, np.flatnonzero(np.diff(marks) > 0.05 * fs) + 1)
    return np.concatenate(
        [x[run[0] : run[-1] + 1] for run in ([marks] if len(runs) == 2 else runs)]
    )


def gammatone(centre, fs):
    angle = 2 * np.pi * centre / fs
    radius = np.exp(-1.019 * 2 * np.pi * (centre / 9.26449 + 24.7) / fs)
    poles = [1, -2 * radius * np.cos(angle), radius**2]
    twists = [sign * np.sqrt(3 + inner * 2**1.5) for inner in (1, -1) for sign in (1, -1)]
    sections = np.array(
        [[1, -radius * (np.cos(angle) + t * np.sin(angle)), 0, *poles] for t in twists]
    )
    sections[0, :3] /= abs(signal.sosfreqz(sections, [angle])[1][0])
    return sections


def envelope_of(x, centre, fs, fast):
    if not fast:
        return np.abs(signal.hilbert(signal.sosfilt(gammatone(centre, fs), x)))
    frames = np.array([x[start : start + 160] for start in range(0, len(x) - 159, 40)])
    weights = np.abs(signal.sosfreqz(gammatone(centre, fs), np.linspace(0, np.pi, 257))[1])
    return np.abs(np.fft.rfft(frames * signal.windows.hann(162)[1:-1], 512)) @ weights


def literal_srmr(x, fs, *, normalised, fast=False):
    x = active_part(x, fs)
    offset = 9.26449 * 24.7
    centres = (125 + offset) * ((fs / 2 + offset) / (125 + offset)) ** (np.arange(23) / 23) - offset
    rates = np.geomspace(4, 30 if normalised else 128, 8)
    frame, hop, rate = (103, 26, 400) if fast else (round(0.256 * fs), round(0.064 * fs), fs)
    window = np.hamming(frame) ** 2
    energy = [[] for _ in centres]
    for i, centre in enumerate(centres):
        envelope = envelope_of(x, centre, fs, fast)
        for w in np.tan(np.pi * rates / rate):
            a = [1 + w / 2 + w**2, 2 * w**2 - 2, 1 - w / 2 + w**2]
            power = (
                np.pad(
                    signal.lfilter([w / 2, 0, -w / 2], a, envelope),
                    (frame - hop, -len(envelope) % hop),
                )
                ** 2
            )
            energy[i].append(np.lib.stride_tricks.sliding_window_view(power, frame)[::hop] @ window)
    energy = np.array(energy)
    if normalised:
        peak = energy.mean(axis=0).max()
        energy = np.clip(energy, peak / 1000, peak)
    energy = energy.mean(axis=2)
    band = np.flatnonzero(np.cumsum(energy.sum(axis=1)) / energy.sum() > 0.9)[0]
    edges = rates - np.tan(np.pi * rates / fs) * fs / (4 * np.pi)
    last = max(5, np.count_nonzero(edges <= centres[band] / 9.26449 + 24.7))
    return energy[:, :4].sum() / energy[:, 4:last].sum()
