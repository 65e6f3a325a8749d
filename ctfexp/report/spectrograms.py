"""A grid of spectrograms on one scale."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib import colormaps

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.stft import frame_length, stft
from ctfexp.report.canvas import canvas

_RANGE_DB = 60
# With so few colours the files are a third of the size, and look the same.
_COLOURS = colormaps["magma_r"].resampled(_RANGE_DB)


def draw_spectrograms(
    paths: list[Path],
    signals: Mapping[str, Real],
    fs: int,
    *,
    columns: int,
    width: float,
    equal_peaks: bool,
    note: str = "",
) -> None:
    """With `equal_peaks` each panel is relative to its own peak, else to the highest of all."""
    frame = frame_length(fs, 32)
    levels = [20 * np.log10(np.abs(stft(x, frame)) + 1e-30) for x in signals.values()]
    highest = max(-300, *(level.max() for level in levels))
    rows = -(-len(signals) // columns)
    with canvas(paths, width, 0.3 + rows * min(1.9, 0.68 * width / columns), note=note) as figure:
        axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
        for index, ((title, x), level) in enumerate(zip(signals.items(), levels, strict=True)):
            panel = axes.flat[index]
            image = panel.imshow(
                level - (max(-300, level.max()) if equal_peaks else highest),
                origin="lower", aspect="auto", cmap=_COLOURS, vmin=-_RANGE_DB, vmax=0,
                interpolation="none", extent=(0, len(x) / fs, 0, fs / 2000),
            )  # fmt: skip
            panel.set_title(title)
            if index % columns == 0:
                panel.set_ylabel("Frequency (kHz)")
            if index + columns >= len(signals):
                panel.set_xlabel("Time (s)")
                panel.tick_params(labelbottom=True)
        for unused in axes.flat[len(signals) :]:
            unused.set_visible(False)
        figure.colorbar(image, ax=axes, label="Level (dB re peak)", aspect=15 * rows, pad=0.02)
