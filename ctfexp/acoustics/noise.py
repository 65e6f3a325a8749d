"""Noise: independent between channels, diffuse, from one place, or the babble of talkers."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import fft, ndimage, signal

from ctfexp.acoustics.response import Response
from ctfexp.acoustics.room import Head
from ctfexp.dsp.arrays import SPEED_OF_SOUND, Complex, Real, coherence_of, ratio
from ctfexp.dsp.stft import stft, unpadded

_FFT = 2048
_TAIL_START_S = 0.05
_FLOOR_DB = -30  # Under a noise from one place. Without a floor, an array could null all noise.


def long_term_spectrum(utterances: Iterable[Real]) -> Real:
    """The mean power in 257 bins, each utterance counting the same; the peak is one."""
    total = np.zeros(257)
    for utterance in utterances:
        power = np.mean(np.abs(stft(utterance, 512)) ** 2, axis=-1)
        total += power / power.sum()
    return total / float(total.max())


def shaped_noise(spectrum: Sequence[float], channels: int, samples: int, seed: int) -> Real:
    """Gaussian noise whose power follows `spectrum`, given evenly from 0 to half the rate.

    With one seed, more channels leave the first ones as they were.
    """
    length = fft.next_fast_len(samples, real=True)
    white = np.random.default_rng(seed).standard_normal((channels, length))
    power = np.interp(fft.rfftfreq(length), np.linspace(0, 0.5, len(spectrum)), spectrum)
    noise: Real = fft.irfft(fft.rfft(white) * np.sqrt(power), length)
    return noise[:, :samples]


def air_conditioning_spectrum() -> Real:
    """In 513 bins up to 8 kHz: the floor of the demonstration clips of WSJ0CAM-DEREVERB."""
    hertz = [31, 63, 125, 250, 500, 1000, 2000, 4000, 7000]
    levels_db = [18, 9, 7, 3, 0, 0, -4, -9, -16]
    octaves = np.log2(np.linspace(0, 8000, 513).clip(min=1))
    return np.asarray(10 ** (np.interp(octaves, np.log2(hertz), levels_db) / 10))


def free_field_coherence(positions: Real, fs: int) -> Complex:
    """`(bins, channels, channels)` of a spherically isotropic field at `(channels, 3)` metres."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    hertz = fft.rfftfreq(_FFT, 1 / fs)[:, None, None]
    return np.asarray(np.sinc(2 * hertz * distances / SPEED_OF_SOUND), complex)


def head_coherence(head: Head) -> Complex:
    """That of the same field at a head's ears: each measured direction counts by its area."""
    area = np.cos(np.linspace(-np.pi / 2, np.pi / 2, head.lookup.shape[1]))
    weights = np.bincount(head.lookup.ravel(), np.resize(area, head.lookup.size))
    transfer = fft.rfft(head.responses[: len(weights)], _FFT)
    return coherence_of(np.einsum("d,dmk,dnk->kmn", weights, transfer, transfer.conj()))


def tail_coherence(response: Response, fs: int) -> Complex:
    """That of a response's late reverberation, for an array whose geometry is not known.

    The tail is levelled, so that all of it counts, down to 45 dB below its start.
    """
    spectra = stft(response.taps[:, response.arrival + round(_TAIL_START_S * fs) :], 512)
    spectra = spectra[..., unpadded(spectra.shape[-1])]
    level = ndimage.uniform_filter(np.mean(np.abs(spectra) ** 2, axis=0), (9, 5), mode="nearest")
    floor = 10**-4.5 * level.max(axis=1, keepdims=True)
    weighted = ratio(spectra, np.maximum(level, floor))
    return coherence_of(np.einsum("mkp,nkp->kmn", weighted, spectra.conj()))


def impose_coherence(independent: Real, coherence: Complex) -> Real:
    """Mix uncorrelated `(channels, samples)` of one spectrum (Habets, Cohen and Gannot, 2008).

    `coherence` is given evenly from 0 to half the rate. Its Cholesky factor leaves the first
    channel as it is, and smaller arrays the first rows of larger ones.
    """
    channels, samples = independent.shape
    factors = np.linalg.cholesky(coherence[:, :channels, :channels] + 1e-6 * np.eye(channels))
    spectra = fft.rfft(independent)
    frequencies, grid = fft.rfftfreq(samples), np.linspace(0, 0.5, len(factors))
    mixed = [
        sum(np.interp(frequencies, grid, factors[:, m, n]) * spectra[n] for n in range(m + 1))
        for m in range(channels)
    ]
    return np.asarray(fft.irfft(mixed, samples))


def babble(talkers: Sequence[tuple[Real, Response]], samples: int, seed: int) -> Real:
    """`(channels, samples)` of equally loud talkers, each looped from a random moment."""
    rng, voices = np.random.default_rng(seed), []
    for speech, response in talkers:
        lead = response.taps.shape[1] - 1  # The room is already ringing at the first sample.
        dry = looped(speech, int(rng.integers(len(speech))), samples + lead)
        voice = signal.fftconvolve(dry[None], response.taps, axes=1)[:, lead : lead + samples]
        voices.append(ratio(voice, voice[0].std()))
    return np.asarray(np.sum(voices, axis=0))


def from_a_point(sound: Real, response: Response, seed: int) -> Real:
    """`(channels, samples)` over a white floor. The first of `sound` only sets the room ringing."""
    heard = signal.fftconvolve(sound[None], response.taps, "valid", axes=1)
    floor = np.random.default_rng([seed, 1]).standard_normal(heard.shape)
    return np.asarray(heard + 10 ** (_FLOOR_DB / 20) * heard[0].std() * floor)


def stretches(recording: Real, count: int, samples: int, seed: int) -> Real:
    """`count` stretches of `(channels, samples)`, stacked, that start as far apart as they can.

    The first starts at random, and is not looped if the recording is long enough.
    """
    length = recording.shape[1]
    start = int(np.random.default_rng(seed).integers(max(1, length - samples + 1)))
    # Halves, then quarters, and so on, so that a larger count keeps the first stretches.
    shares = [int(f"{n:08b}"[::-1], 2) / 256 for n in range(count)]
    return np.concatenate([looped(recording, start + int(s * length), samples) for s in shares])


def looped(x: Real, start: int, samples: int) -> Real:
    """`samples` along the last axis from `start`, going on at the beginning."""
    return np.take(x, np.arange(start, start + samples), axis=-1, mode="wrap")
