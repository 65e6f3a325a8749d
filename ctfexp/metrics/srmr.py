"""Speech-to-reverberation modulation energy ratio, as in the MATLAB SRMR Toolbox."""

from functools import cache

import numpy as np
from scipy import fft, signal

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.lanes import LANES, root, rows, spread
from ctfexp.dsp.stft import whole_frames
from ctfexp.errors import NoScoreError
from ctfexp.metrics.signals import FS, blocks, prepare

_BANDS, _SECTIONS, _MODULATIONS = 23, 4, 8
_EAR_Q, _MIN_BANDWIDTH = 9.26449, 24.7
_Q = 2
_HOP, _HOPS_IN_FRAME = 1024, 4
# The 256 ms window is applied to sums over this many samples, across which it barely changes.
_STEP = 32
# The fast mode: a spectrogram's frame, hop and FFT; then the energy window and its hop, in frames.
_FAST_FRAME, _FAST_HOP, _FAST_FFT = 160, 40, 512
_FAST_WINDOW, _FAST_WINDOW_HOP = 103, 26


def srmr(estimate: Real, fs: int) -> float:
    """Normalised SRMR (Santos, Senoussaoui and Falk, 2014). Higher is drier.

    The signal is `(samples,)`, at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> 1 < srmr(x[0], fs) < 10
    True
    """
    return _score(prepare(estimate, fs), top_hz=30, limit_range=True)


def srmr_fast(estimate: Real, fs: int) -> float:
    """Normalised SRMR in the toolbox's fast mode, whose values fit the paper's. Higher is drier.

    The envelopes come from a spectrogram and not from a filter bank. Scores are about a third
    above those of `srmr`.

    The signal is `(samples,)`, at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> 1 < srmr_fast(x[0], fs) < 10
    True
    """
    return _score(prepare(estimate, fs), top_hz=30, limit_range=True, fast=True)


def srmr_original(estimate: Real, fs: int) -> float:
    """Original SRMR (Falk, Zheng and Chan, 2010). Higher is drier.

    The signal is `(samples,)`, at `fs` in Hz.

    >>> from ctfexp.files.reader import read_audio
    >>> x, fs = read_audio("meeting.wav")
    >>> 1 < srmr_original(x[0], fs) < 20
    True
    """
    return _score(prepare(estimate, fs), top_hz=128, limit_range=False)


def _score(x: Real, *, top_hz: float, limit_range: bool, fast: bool = False) -> float:
    centres = np.geomspace(4, top_hz, _MODULATIONS)
    x = _active_part(x)
    energies = (_fast_energies if fast else modulation_energies)(x, centres)
    if limit_range:
        peak = energies.mean(axis=0).max()
        energies = np.clip(energies, peak / 1000, peak)
    energy = energies.mean(axis=-1)
    band = np.argmax(np.cumsum(energy.sum(axis=1)) > 0.9 * energy.sum())
    bandwidth = _centre_frequencies()[band] / _EAR_Q + _MIN_BANDWIDTH
    lower_edges = centres - np.tan(np.pi * centres / FS) * FS / (2 * np.pi * _Q)
    last = max(5, int(np.sum(lower_edges <= bandwidth)))
    return float(energy[:, :4].sum() / energy[:, 4:last].sum())


def _active_part(x: Real) -> Real:
    """Trim the ends, and cut pauses over 50 ms unless there is only one, as the toolbox does."""
    marks = np.flatnonzero(x**2 > 1e-5 * np.max(x**2))
    gaps = np.flatnonzero(np.diff(marks) > 0.05 * FS)
    if len(gaps) == 1:
        gaps = gaps[:0]
    starts, ends = marks[np.append(0, gaps + 1)], marks[np.append(gaps, -1)]
    active = np.concatenate([x[start : end + 1] for start, end in zip(starts, ends, strict=True)])
    if len(active) < _HOP:
        raise NoScoreError("the signal holds less than 64 ms of sound")
    return active


def modulation_energies(x: Real, centres: Real) -> Real:
    """Energy `(acoustic bands, modulation bands, frames)` of a 16 kHz signal.

    Filtering commutes with the Hilbert transform, so the input is transformed once, and not
    each of the 23 bands.
    """
    quadrature = _quadrature(x)
    band_pass = _modulation_filters(centres, FS)
    window = (np.hamming(_HOPS_IN_FRAME * _HOP) ** 2).reshape(_HOPS_IN_FRAME, -1, _STEP).mean(-1)

    gammatones, frames = _gammatone_groups(), -(-len(x) // _HOP)
    energy = np.zeros((len(gammatones), frames + _HOPS_IN_FRAME, _MODULATIONS, LANES))
    for gammatone, out in zip(gammatones, energy, strict=True):
        state = np.zeros((3, 2 * _MODULATIONS, LANES))
        _filter_banks(x, quadrature, gammatone, band_pass, window, state, out)
    return energy[:, :frames].transpose(0, 3, 2, 1).reshape(-1, _MODULATIONS, frames)[:_BANDS]


def _quadrature(x: Real) -> Real:
    """The Hilbert transform. SciPy's FFT would keep a plan that is as large as the signal."""
    length = fft.next_fast_len(len(x) + _HOP, real=True)
    spectrum = np.fft.rfft(x, length)
    spectrum *= -1j
    return np.fft.irfft(spectrum, length)[: len(x)]


def _fast_energies(x: Real, centres: Real) -> Real:
    """As `modulation_energies`, from spectrogram magnitudes summed under each gammatone."""
    frames, window = whole_frames(x, _FAST_FRAME, _FAST_HOP), np.hanning(_FAST_FRAME + 2)[1:-1]
    windowed = ((frames[block] * window).astype(np.float32) for block in blocks(len(frames)))
    magnitudes = (np.abs(fft.rfft(each, _FAST_FFT)) for each in windowed)
    envelopes = np.hstack([_gammatone_responses() @ each.T for each in magnitudes], dtype=float)
    padding = [(0, 0), (_FAST_WINDOW - _FAST_WINDOW_HOP, -len(frames) % _FAST_WINDOW_HOP)]
    energies = []
    for b, a1, a2 in _modulation_filters(centres, FS / _FAST_HOP):
        power = np.pad(signal.lfilter([b, 0, -b], [1, a1, a2], envelopes) ** 2, padding)
        stretches = whole_frames(power, _FAST_WINDOW, _FAST_WINDOW_HOP)
        energies.append(stretches @ np.hamming(_FAST_WINDOW) ** 2)
    return np.stack(energies, axis=1)


def _modulation_filters(centres: Real, fs: float) -> Real:
    """Rows (b, a1, a2) of the band-pass filters b (1 - z^-2) / (1 + a1 z^-1 + a2 z^-2)."""
    warped = np.tan(np.pi * centres / fs)
    band_pass = np.stack([warped / _Q, 2 * warped**2 - 2, 1 - warped / _Q + warped**2], axis=1)
    return np.asarray(band_pass / (1 + warped / _Q + warped**2)[:, None])


@cache
def _gammatone_responses() -> Real:
    """Magnitude responses `(bands, bins)`."""
    *zeros, a1, a2, gain = np.concatenate(list(_gammatone_groups()), axis=1)[:, :_BANDS, None]
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(_FAST_FFT))
    sections = (1 + np.array(zeros) * delay) / (1 + a1 * delay + a2 * delay**2)
    return np.asarray(gain * np.abs(sections.prod(axis=0)), np.float32)


def _centre_frequencies() -> Real:
    offset = _EAR_Q * _MIN_BANDWIDTH
    return np.geomspace(125 + offset, FS / 2 + offset, _BANDS + 1) - offset


@cache
def _gammatone_groups() -> Real:
    """Slaney's sections (1 + b z^-1) / (1 + a1 z^-1 + a2 z^-2), four bands to a group.

    Returns `(groups, 7, lanes)`: the four b, then a1, a2 and the gain. The 24th band only fills
    its group.
    """
    centres = _centre_frequencies()
    angle = 2 * np.pi * centres / FS
    radius = np.exp(-1.019 * 2 * np.pi * (centres / _EAR_Q + _MIN_BANDWIDTH) / FS)
    twists = np.array([1, -1, 1, -1]) * np.sqrt(3 + np.array([1, 1, -1, -1]) * 2**1.5)
    zeros = -radius * (np.cos(angle) + twists[:, None] * np.sin(angle))
    a1, a2, delay = -2 * radius * np.cos(angle), radius**2, np.exp(-1j * angle)
    gain = np.abs(np.prod((1 + a1 * delay + a2 * delay**2) / (1 + zeros * delay), axis=0))
    table = np.vstack([zeros, a1, a2, gain])
    return np.ascontiguousarray(table.reshape(len(table), -1, LANES).transpose(1, 0, 2))


@kernel
def _filter_banks(
    x: Real,
    quadrature: Real,
    gammatone: Real,
    band_pass: Real,
    window: Real,
    state: Real,
    out: Real,
) -> None:
    """Gammatone, envelope, modulation filters and framing of four bands, in one pass."""
    table, energy = rows(gammatone), rows(out)
    acoustic, modulation, sums = rows(state[0]), rows(state[1]), rows(state[2])
    a1, a2, gain = table[_SECTIONS], table[_SECTIONS + 1], table[_SECTIONS + 2]
    for start in range(0, len(x), _STEP):
        for n in range(start, min(start + _STEP, len(x))):
            power = spread(0.0)
            for part in range(2):
                value = spread(quadrature[n] if part else x[n]) * gain
                for section in range(_SECTIONS):
                    i = 2 * (part * _SECTIONS + section)
                    output = value + acoustic[i]
                    acoustic[i] = table[section] * value + acoustic[i + 1] - a1 * output
                    acoustic[i + 1] = spread(0.0) - a2 * output
                    value = output
                power += value * value
            envelope = root(power)
            for j in range(_MODULATIONS):
                value = spread(band_pass[j, 0]) * envelope
                output = value + modulation[2 * j]
                modulation[2 * j] = modulation[2 * j + 1] - spread(band_pass[j, 1]) * output
                modulation[2 * j + 1] = spread(0.0) - value - spread(band_pass[j, 2]) * output
                sums[j] += output * output
        hop, step = divmod(start // _STEP, _HOP // _STEP)
        for j in range(_MODULATIONS):
            for ahead in range(_HOPS_IN_FRAME):
                weight = spread(window[_HOPS_IN_FRAME - 1 - ahead, step])
                energy[(hop + ahead) * _MODULATIONS + j] += weight * sums[j]
            sums[j] = spread(0.0)
