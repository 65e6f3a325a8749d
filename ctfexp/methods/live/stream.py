"""`ctfexp.Stream`: chunks of any size in, and as many samples out."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ctfexp.dsp.arrays import Complex, Real, as_channels, as_numbers, wrong_shape
from ctfexp.dsp.compiled import kernel
from ctfexp.dsp.stft import OVERLAP, frame_length, windows
from ctfexp.errors import InputError, require_integer
from ctfexp.methods.chain import nonstationary, postfilter, prediction, safeguards, spatial
from ctfexp.methods.chain.settings import BATCH, LIVE, WINDOW
from ctfexp.methods.live.learner import Learner
from ctfexp.methods.live.mixer import Mixer
from ctfexp.methods.live.predictor import Predictor, overlap_add

_RATES, _MOST_CHANNELS = (8000, 48000), 8
_MOST_ENERGY = 1e60  # Of a chunk: the powers of a louder one would overflow.
_YOUTH_S = 2.0  # Of speech behind a place's filter: with less, it is young.
_YOUNG = 0.14  # Of the earlier sound's power: what a young filter leaves besides.
_WET = 0.15  # It does so in full in rooms that keep this share of a sound's power for a frame.
_SETTLING_S = 2.0  # Until it has heard this much, a stream may take speech for noise.
_OFFSET_S = 0.5  # Of the mean that is subtracted: a high-pass at 0.3 Hz, which leaves speech alone.
_compiled = False


class Stream:
    """Removes reverberation and noise from live audio, blindly.

    The output is late by `latency` samples, and does not depend on how the input is cut. Making
    the first stream compiles its code, so that no call of `process` has to.

    fs, channels: 8000 to 48000 Hz, and 1 to 8 microphones.
    all_channels: return every microphone, `(channels, samples)`.
    reference_channel: the row whose phase and early reflections are kept. By default that is row
        0, or for as long as another has far louder speech, that one.

    >>> import numpy as np
    >>> stream = Stream(16000, 2)
    >>> stream.process(np.zeros((2, 160))).shape
    (160,)
    >>> stream.flush().shape == (stream.latency,)
    True
    """

    def __init__(
        self,
        fs: int,
        channels: int,
        *,
        all_channels: bool = False,
        reference_channel: int | None = None,
    ) -> None:
        self.fs = require_integer("a stream's rate in Hz", fs, *_RATES)
        self.channels = require_integer("a stream's channel count", channels, 1, _MOST_CHANNELS)
        self._all_channels, self._reference = all_channels, reference_channel
        if reference_channel is not None:
            last = self.channels - 1
            self._reference = require_integer("reference_channel", reference_channel, 0, last)
        # The denoiser's hop is half the predictor's.
        self._hop = frame_length(self.fs, LIVE.frames.frame_ms / 2) // OVERLAP
        self.latency = 2 * self._hop - 1
        """In samples; at most 20 ms."""
        self.reset()
        _compile()

    def reset(self) -> None:
        """Forget the room, the noise and the samples that are still inside."""
        hop, rows = self._hop, self.channels if self._all_channels else 1
        frame = 2 * OVERLAP * hop
        self._predictor = Predictor(Learner(self.fs, self.channels, frame // 2 + 1, LIVE), frame)
        self._denoiser = Denoiser(self._predictor)
        analysis, self._synthesis = asymmetric_windows(frame, hop)
        self._mixer = Mixer(self.channels)
        # The denoiser's frame has lost its late reverberation. The predictor's is as heard.
        self._frames = np.zeros((2, self.channels, frame))
        self._windows = np.array([analysis, self._predictor.window])
        self._waiting, self._count = np.zeros((self.channels, hop)), 0
        self._ready = np.zeros((rows, 2 * hop))  # Its second hop waits for the next frame.
        self._hops = 0
        self._offsets, self._sounding = np.zeros((2, self.channels))
        # The denoiser's rows, and below them the predictor's, so that one transform serves both.
        self._windowed = np.zeros((2 * self.channels, frame))
        self._spectra = np.zeros((rows + self.channels, frame // 2 + 1), complex)

    def process(self, chunk: ArrayLike) -> Real:
        """`(channels, n)` to `(n,)`. A chunk that is refused leaves the stream as it was."""
        x, hop = self._checked(chunk), self._hop
        out, done = np.empty((len(self._ready), x.shape[1])), 0
        while done < x.shape[1]:
            start = self._count
            count = min(hop - start, x.shape[1] - done)
            self._waiting[:, start : start + count] = x[:, done : done + count]
            ends_the_hop = start + count == hop
            held = count - ends_the_hop
            out[:, done : done + held] = self._ready[:, start + 1 : start + 1 + held]
            done, self._count = done + count, (start + count) % hop
            if ends_the_hop:
                self._advance()
                out[:, done - 1] = self._ready[:, 0]
        return out if self._all_channels else out[0]

    def flush(self) -> Real:
        """The last `latency` samples. The stream goes on as after that much silence."""
        return self.process(np.zeros((self.channels, self.latency)))

    def _checked(self, chunk: ArrayLike) -> Real:
        x = as_numbers(chunk, "the chunk")
        x = x[None] if x.ndim == 1 and self.channels == 1 else x
        if x.ndim != 2 or len(x) != self.channels:
            raise wrong_shape("the chunk", x, f"({self.channels}, samples)")
        x = np.array(x, float, order="C")
        if not np.vdot(x, x) < _MOST_ENERGY:
            raise InputError("the chunk holds NaN or infinite samples; repair or leave it out")
        return x

    def _advance(self) -> None:
        """One hop. Every second one also ends a frame of the predictor."""
        predictor, channels, rows = self._predictor, self.channels, len(self._ready)
        ends_a_frame = self._hops % 2
        frames, offset = self._frames, ends_a_frame * self._hop
        _remove_offsets(self._waiting, self._offsets, self._sounding, _OFFSET_S * self.fs)
        _shift_in(self._waiting, predictor.late, offset, frames, self._windows, self._windowed)
        spectra = fft.rfft(self._windowed[: channels * (1 + ends_a_frame)])
        gain = self._denoiser.filter(spectra[:channels])
        _apply_gain(self._chosen(spectra[:channels]), gain, self._spectra)
        if ends_a_frame:
            new = frames[1, :, -2 * self._hop :]
            self._spectra[rows:] = predictor.advance(spectra[channels:], new)
            self._denoiser.follow()
        samples = fft.irfft(self._spectra[: rows + channels * ends_a_frame])
        overlap_add(self._ready, self._hop, samples, self._synthesis)
        if ends_a_frame:
            predictor.expect(samples[rows:])
        if not self._hops:  # What would precede the first sample is left out.
            self._ready[:, : self._hop] = 0
        self._hops += 1

    def _chosen(self, z: Complex) -> Complex:
        """The rows that are played."""
        if self._all_channels or self.channels == 1:
            return z
        if self._reference is None:
            return self._mixer.mixed(z, self._predictor.learner.noise)
        return z[self._reference, None]


class Denoiser:
    """Steps 3 and 4, on long frames of which only the end is played."""

    def __init__(self, predictor: Predictor) -> None:
        self._predictor, (channels, bins) = predictor, predictor.learner.noise.shape
        self._settings = settings = predictor.learner.settings
        self._leak = prediction.leak(channels, settings)
        # What the steps carry from one frame to the next.
        self._recent, self._gain = np.zeros((channels, bins)), postfilter.NextGain(bins, settings)
        self._share_to_restore = safeguards.NextShare(2, settings)
        self._heard_s, self._floor, self._wetness = 0.0, 1.0, 0.0
        self._residual, self._interference = np.zeros((2, bins))
        """The reverberation's power that the prediction leaves, and that with the noise."""

    def filter(self, z: Complex) -> Real:
        """Apply the Wiener filter to `(channels, bins)` in place, and return the gain to follow."""
        learner = self._predictor.learner
        if not learner.mean_noise[-1]:
            return np.ones(z.shape[1])
        in_babble = (z.copy(), *learner.babble.filter(z)) if learner.babble.trust else None
        observed = spatial.filter_next_frame(z, learner.noise, learner.components, self._recent)
        observed *= learner.mean_noise
        if not in_babble:
            return self._gain(observed, self._interference, self._floor)
        before, share, output, babble_observed, babble_noise = in_babble
        z += share * (output - z)
        noise = self._settings.noise_margin * learner.mean_noise
        observed = nonstationary.between(observed + 1e-12 * noise, babble_observed, share)
        interference = nonstationary.between(noise, babble_noise, share) + self._residual
        return self._safeguarded(before, z, self._gain(observed, interference, self._floor))

    def _safeguarded(self, before: Complex, z: Complex, gain: Real) -> Real:
        """Change the filtered `z` and its gain, so that together they put some of `before` back."""
        after = z * gain
        if share := self._share_to_restore(before, after, self._predictor.learner.babble.trust):
            gain = gain + share * (1 - gain)
            z[:] = (after + share * (before - after)) / gain
        return gain

    def follow(self) -> None:
        """Take in what the predictor has found in its last frame."""
        predictor, learner = self._predictor, self._predictor.learner
        if learner.mean_noise[-1] and learner.heard_s != self._heard_s:
            self._adjust()
        age = float(learner.known.seconds[predictor.place]) / _YOUTH_S
        youth = _YOUNG * self._wetness / (1 + age**2)
        self._residual = self._leak * predictor.late_power + youth * predictor.old_power
        self._interference = self._settings.noise_margin * learner.mean_noise + self._residual

    def _adjust(self) -> None:
        """As in the batch chain, dry and clean sound is left alone."""
        learner = self._predictor.learner
        self._heard_s, level = learner.heard_s, learner.power.mean() + 1e-300
        decay = prediction.decay(learner.room.t60, self._settings)
        self._wetness = min(1.0, decay / _WET)
        noise = self._settings.noise_margin * learner.mean_noise.mean()
        clean = postfilter.least_gain(level, noise + self._leak * decay * level, BATCH.least_gain)
        self._floor = max(self._settings.least_gain, clean, 1 - self._heard_s / _SETTLING_S)


def asymmetric_windows(frame: int, hop: int) -> tuple[Real, Real]:
    """Their product is a Hann window on the last two hops (Mauler and Martin, 2007).

    The first has the energy of the predictor's window, so that both see the same noise power.
    """

    def rise(length: int) -> Real:
        return np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length)

    analysis = np.r_[rise(frame - hop) ** 3, rise(hop)[::-1]]
    analysis *= np.linalg.norm(windows(frame, WINDOW)[0]) / np.linalg.norm(analysis)
    return analysis, np.r_[rise(hop), rise(hop)[::-1]] ** 2 / analysis[-2 * hop :]


@kernel
def _remove_offsets(new: Real, offsets: Real, counts: Real, memory: float) -> None:
    """Subtract each channel's mean so far, over `memory` samples at most. Silence stays silent."""
    for m in range(len(new)):
        if not new[m].any():
            continue
        for n in range(new.shape[1]):
            counts[m] = min(counts[m] + 1, memory)
            offsets[m] += (new[m, n] - offsets[m]) / counts[m]
            new[m, n] -= offsets[m]


@kernel
def _shift_in(
    new: Real, late: Real, offset: int, frames: Real, windows: Real, windowed: Real
) -> None:
    """Move a hop into both frames, and window them. A muted channel has no reverberation."""
    channels, hop = new.shape
    kept = frames.shape[2] - hop
    for which in range(2):
        for m in range(channels):
            frame, window, out = frames[which, m], windows[which], windowed[which * channels + m]
            for start in range(0, kept, hop):  # Hop by hop, no loop reads what it writes.
                target, source = frame[start : start + hop], frame[start + hop :]
                for n in range(hop):
                    target[n] = source[n]
            share = 1.0 if which == 0 and new[m].any() else 0.0
            for n in range(hop):
                frame[kept + n] = new[m, n] - share * late[m, offset + n]
            for n in range(len(frame)):
                out[n] = window[n] * frame[n]


@kernel
def _apply_gain(z: Complex, gain: Real, out: Complex) -> None:
    """NumPy would first make the gain complex."""
    for m in range(len(z)):
        for k in range(len(gain)):
            out[m, k] = complex(gain[k] * z[m, k].real, gain[k] * z[m, k].imag)


def _compile() -> None:
    """A second and a half of bursts reaches every kernel."""
    global _compiled
    if not _compiled:
        _compiled = True
        bursts = np.random.default_rng(0).standard_normal((2, 12000)) * (np.arange(12000) % 3000)
        Stream(8000, 2).process(bursts)


def streamed(x: Real, fs: int) -> Real:
    """The stream as a method of the experiments: from a cold start, with its latency taken out."""
    x = as_channels(x)
    stream = Stream(fs, len(x), reference_channel=0)
    return np.concatenate([stream.process(x), stream.flush()])[stream.latency :]
