"""Draw the first microphone's CTF, identified blindly and true. The argument names the file."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

from ctfexp.acoustics.room import Room, simulate
from ctfexp.datasets.locations import bundled
from ctfexp.datasets.speech import load_speech
from ctfexp.dsp.stft import OVERLAP, stft
from ctfexp.methods.ctf import identify
from ctfexp.methods.ctf.oracle import LEAD, true_ctf

FS, FRAME, TAPS, BINS = 16000, 1024, 4, 129
TAP_MS = 1000 * FRAME // FS

microphones = ((0, 0.08, 0), (0, -0.08, 0))
response = simulate(Room((5, 8, 3), (1, 4, 1.5), 2, 30, 0.5, microphones=microphones), FS)
speech = load_speech(bundled("speech", "arctic_a0007", "arctic_a0007.wav"), FS, 8)
x = signal.fftconvolve(speech[None], response.taps, axes=1)[:, : len(speech)]

identified = np.abs(identify(stft(x, FRAME), taps=TAPS))[0, :BINS]
true = np.abs(true_ctf(response.taps, FRAME))[0, :BINS, LEAD::OVERLAP][:, :TAPS]
true /= true[:, :1]  # Identification finds the filters only up to that first tap.

figure, (by_tap, by_bin) = plt.subplots(
    ncols=2, width_ratios=(1, 2), sharey=True, figsize=(7.16, 2.7), layout="constrained"
)
lags_ms, hertz = TAP_MS * np.arange(TAPS), np.arange(BINS) * FS / FRAME
levels = {"True": 20 * np.log10(true), "Identified": 20 * np.log10(identified)}
for (name, level), colour, width in zip(levels.items(), ("0.55", "#003f7d"), (2.2, 1), strict=True):
    low, median, high = np.percentile(level, [25, 50, 75], axis=0)
    by_tap.fill_between(lags_ms, low, high, color=colour, alpha=0.2, linewidth=0)
    by_tap.plot(lags_ms, median, "o-", color=colour, linewidth=width, markersize=4, label=name)
    by_bin.plot(hertz, level[:, 1], color=colour, linewidth=width)
    print(f"{name}: medians of", *median.round(1), "dB")
print(f"Correlation at {TAP_MS} ms: {np.corrcoef(*(db[:, 1] for db in levels.values()))[0, 1]:.2f}")

by_tap.set(title="Median and quartiles", xlabel="Lag (ms)", xticks=lags_ms, ylabel="Magnitude (dB)")
by_tap.legend(frameon=False)
by_bin.set(title=f"The tap at {TAP_MS} ms", xlabel="Frequency (Hz)", xlim=(0, hertz[-1]))
figure.savefig(sys.argv[1] if sys.argv[1:] else "identified_ctf.png", dpi=130)
