"""The chain on one block after another. Each place in the room has filters of its own."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ctfexp.dsp.arrays import Complex, Real
from ctfexp.dsp.noise_floor import noise_floor
from ctfexp.dsp.stft import OVERLAP, frame_length, istft, stft
from ctfexp.methods.wpe.prediction import _new_sums
from ctfexp.methods.wpe.variance import mean_power
from ctfexp.methods.wpe_mwf import reverberation, spatial
from ctfexp.methods.wpe_mwf._frames import FRAME_MS, HOP_S, WINDOW, bins_up_to
from ctfexp.methods.wpe_mwf._gating import gate_gain
from ctfexp.methods.wpe_mwf._places import Labels, Places, runs
from ctfexp.methods.wpe_mwf.postfilter import postfilter_gain

Turn = tuple[float, int]
"""From this second on, the speech comes from this place."""

_NOISE_S = 10
"""The noise is estimated anew for stretches of at most this length."""
_VOID, _ABOVE_OFFSET = 1e-7, 8
_OVERESTIMATE = 1.6
_LEAST_GAIN = 0.05
_CLEAN_DB = (27, 35)
# A place's past fades over this much of its own speech, as a seated talker still shifts.
_MEMORY_S = 120
_REMEMBERED_BINS = bins_up_to(8000)
_NO_TAP = 1e12
_LAG = 5
"""Frames after a turn's start that still hold only the tail of the turn before."""


@dataclass
class _Learnt:
    """What a place's frames sum to."""

    frames: float = 0.0
    prediction: Real | None = None
    speech: Complex | float = 0.0
    """The spatial covariance, less the noise's."""


@dataclass(frozen=True)
class _Stretch:
    frames: slice
    noise: Real
    """`(channels, bins)`."""


class Chain:
    """With `remembers`, a place's filters are learnt from the earlier blocks too."""

    def __init__(
        self, t60: float, *, without: str | None = None, threads: int = 1, remembers: bool = True
    ) -> None:
        self.t60, self.without, self.threads, self.remembers = t60, without, threads, remembers
        self.turns: list[Turn] = []
        """Of the last block."""
        self._places = Places()
        self._learnt: dict[int, _Learnt] = defaultdict(_Learnt)

    def process(self, x: Real, fs: int, rows: int, turns: Sequence[Turn] | None = None) -> Real:
        """The first `rows` of a block `(channels, samples)`. Every block has the same channels."""
        frame = frame_length(fs, FRAME_MS)
        spectra = stft(x, frame, window=WINDOW, threads=self.threads)
        power, noise = _levels(spectra)
        if (gate := gate_gain(power, noise)) is not None:
            spectra /= gate
            power, noise = _levels(spectra)
        hop_s = frame / OVERLAP / fs
        if turns is not None:
            labels = _labels_of(turns, spectra.shape[2], hop_s)
        elif self.without == "places":
            labels = np.zeros(spectra.shape[2], int)
        else:
            labels = self._places.label(spectra, noise)
        self.turns = [(max(0, start - _LAG) * hop_s, place) for start, _, place in runs(labels)]
        counts = Counter(labels.tolist())
        for place, frames in counts.items():
            self._learnt[place].frames += frames

        caution = reverberation._caution(power.mean(axis=1), noise)
        del power
        interference = reverberation.residual_power(spectra, self.t60)
        interference *= self.without != "residual"
        z = spectra if self.without == "prediction" else self._predict(spectra, labels, caution)
        del spectra
        z = self._denoise(z, labels, interference, rows)
        if gate is not None:
            z *= gate
        for place, frames in counts.items():
            self._learnt[place].frames *= _kept(frames)
            self._learnt[place].speech *= _kept(frames)
        for place in self._learnt.keys() - self._places.known.keys():
            del self._learnt[place]
        return istft(z, x.shape[1], window=WINDOW, threads=self.threads)

    def _predict(self, spectra: Complex, labels: Labels, caution: Real) -> Complex:
        """Each place's frames are gathered, every run with the frames that ring into it."""
        channels, bins, _ = spectra.shape
        most = reverberation.tap_count(self.t60, channels, 3600)
        places, has_prior = np.unique(labels), self.without != "prior"
        z = spectra if len(places) == 1 else np.empty_like(spectra)
        for place in places:
            own, learnt = labels == place, self._learnt[place]
            taps = reverberation.tap_count(self.t60, channels, learnt.frames * HOP_S)
            ridge = reverberation.tap_ridge(self.t60, most) * has_prior
            ridge[taps:] = _NO_TAP
            if self.remembers and learnt.prediction is None and place in self._places.known:
                learnt.prediction = _new_sums(channels, min(bins, _REMEMBERED_BINS), most)
            reach = reverberation.DELAY + most
            needed = np.convolve(own, np.ones(reach))[reach - 1 :] > 0
            part = reverberation._predicted_away(
                spectra if needed.all() else spectra.compress(needed, axis=2),
                ridge[:taps] if learnt.prediction is None else ridge,
                caution if has_prior else np.ones(bins),
                self.threads,
                counted=own[needed],
                sums=learnt.prediction,
                keep=_kept(own.sum()),
            )
            if own.all():
                return part
            at = np.cumsum(needed) - 1
            for start, stop, _ in (run for run in runs(labels) if run[2] == place):
                z[..., start:stop] = part[..., at[start] : at[start] + stop - start]
        return z

    def _denoise(self, z: Complex, labels: Labels, interference: Real, rows: int) -> Complex:
        """The Wiener filter and the postfilter. `interference` comes as the reverberation alone."""
        level = np.vdot(z, z).real / z.size
        stretches = list(_stretches(z, least=1e-14 * level))  # An empty band must have some.
        for stretch in stretches:
            z[..., stretch.frames] *= stretch.noise[..., None] ** -0.5
        if len(z) == 1 or self.without == "spatial":
            z, evidence = z[:rows], mean_power(z, 0)
        else:
            evidence = self._filter_in_space(z, labels, stretches, rows)
            z = z[:rows]
        for stretch in stretches:
            mean_noise = stretch.noise.mean(axis=0)[:, None]
            interference[:, stretch.frames] += _OVERESTIMATE * mean_noise
            evidence[:, stretch.frames] *= mean_noise
            z[..., stretch.frames] *= np.sqrt(stretch.noise[:rows, :, None])
        if self.without != "postfilter":
            evidence /= interference
            gain = postfilter_gain(evidence, interference, cepstral=self.without != "cepstral")
            floor = least_gain(level, interference.mean())
            z *= np.maximum(gain, _LEAST_GAIN if self.without == "restraint" else floor, out=gain)
        return z

    def _filter_in_space(
        self, z: Complex, labels: Labels, stretches: list[_Stretch], rows: int
    ) -> Real:
        """Filter the whitened `z` in place, and return the evidence of speech."""
        parts = []
        for stretch in stretches:
            whitened, here = np.ascontiguousarray(z[..., stretch.frames]), labels[stretch.frames]
            coherence, roots = spatial.noise_coherence(whitened), np.sqrt(stretch.noise.T)
            scale = roots[:, :, None] * roots[:, None, :]
            for place in np.unique(here):
                frames = stretch.frames.start + np.flatnonzero(here == place)
                own = whitened if (here == place).all() else z.take(frames, axis=2)
                signal = spatial.covariance(own, np.ones(own.shape[1:]))
                self._learnt[place].speech += len(frames) * scale * (signal - coherence)
                parts.append((place, frames, coherence, scale))
        evidence = np.empty(z.shape[1:])
        for place, frames, coherence, scale in parts:
            learnt = self._learnt[place]
            signal = coherence + learnt.speech / (learnt.frames * scale)
            is_run = frames[-1] - frames[0] < len(frames)
            at = slice(frames[0], frames[-1] + 1) if is_run else frames
            z[:rows, :, at], evidence[:, at] = spatial._filtered(
                np.ascontiguousarray(z[..., at]), coherence, signal, rows
            )
        return evidence


def least_gain(signal: float, interference: float) -> float:
    """The gain's floor. It rises to one from 27 to 35 dB, so clean recordings are left alone."""
    return float(np.interp(10 * np.log10(signal / interference), _CLEAN_DB, (_LEAST_GAIN, 1)))


def _kept(frames: float) -> float:
    return float(np.exp(-frames * HOP_S / _MEMORY_S))


def _levels(spectra: Complex) -> tuple[Real, Real]:
    """The channels' mean power `(bins, frames)`, and their noise `(bins,)`."""
    floors = [stretch.noise.mean(axis=0) for stretch in _stretches(spectra)]
    return mean_power(spectra, 0), np.median(floors, axis=0)


def _stretches(spectra: Complex, least: float = 0.0) -> Iterator[_Stretch]:
    frames = spectra.shape[2]
    count = -(-frames // round(1.1 * _NOISE_S / HOP_S))
    for start, stop in itertools.pairwise(i * frames // count for i in range(count + 1)):
        magnitudes = np.abs(spectra[..., start:stop])
        energy = np.einsum("mkt,mkt->t", *[magnitudes[:, _ABOVE_OFFSET:]] * 2)
        # What a codec leaves of digital silence is no noise floor, nor are the frames beside it.
        is_void = np.convolve(energy < _VOID * np.median(energy), np.ones(7))[3:-3] > 0
        if is_void.any() and not is_void.all():
            magnitudes = magnitudes.compress(~is_void, axis=2)
        yield _Stretch(slice(start, stop), noise_floor(magnitudes) + least)


def _labels_of(turns: Sequence[Turn], frames: int, hop_s: float) -> Labels:
    starts, places = np.array(sorted(turns)).T
    now = np.searchsorted(starts, (np.arange(frames) - _LAG) * hop_s, side="right") - 1
    return np.asarray(places[np.maximum(now, 0)], int)
