"""A grid of spectrograms on one scale."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps

from ctfexp.dsp.arrays import Real
from ctfexp.dsp.stft import frame_length, stft
from ctfexp.report.canvas import canvas

_RANGE_DB = 60
_HIGHEST_HZ = 8000
"""Speech has little above it, and would be a thin strip."""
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
    turns: Sequence[tuple[float, int]] = (),
) -> None:
    """With `equal_peaks` each panel is relative to its own peak, else to the highest of all.

    `turns` are the seconds from which each place speaks. They are drawn over the first panel.
    """
    frame = frame_length(fs, 32)
    bins = min(frame // 2, round(_HIGHEST_HZ * frame / fs))
    levels = [20 * np.log10(np.abs(stft(x, frame)[: bins + 1]) + 1e-30) for x in signals.values()]
    highest = max(-300, *(level.max() for level in levels))
    rows = -(-len(signals) // columns)
    with canvas(paths, width, 0.3 + rows * min(1.9, 0.68 * width / columns), note=note) as figure:
        axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
        for index, ((title, x), level) in enumerate(zip(signals.items(), levels, strict=True)):
            panel = axes.flat[index]
            image = panel.imshow(
                level - (max(-300, level.max()) if equal_peaks else highest),
                origin="lower", aspect="auto", cmap=_COLOURS, vmin=-_RANGE_DB, vmax=0,
                interpolation="none", extent=(0, len(x) / fs, 0, bins * fs / frame / 1000),
            )  # fmt: skip
            panel.set_title(title)
            if index % columns == 0:
                panel.set_ylabel("Frequency (kHz)")
            if index + columns >= len(signals):
                panel.set_xlabel("Time (s)")
                panel.tick_params(labelbottom=True)
        if turns:
            _draw_turns(axes.flat[0], turns, len(next(iter(signals.values()))) / fs)
        for unused in axes.flat[len(signals) :]:
            unused.set_visible(False)
        figure.colorbar(image, ax=axes, label="Level (dB re peak)", aspect=15 * rows, pad=0.02)


def _draw_turns(panel: Any, turns: Sequence[tuple[float, int]], seconds: float) -> None:
    strip = panel.inset_axes([0, 1.02, 1, 0.11], sharex=panel)
    strip.set_axis_off()
    strip.set_title(panel.get_title())
    panel.set_title("")
    numbers = {place: n for n, place in enumerate(dict.fromkeys(place for _, place in turns))}
    ends = [*(start for start, _ in turns[1:]), seconds]
    for (start, place), end in zip(turns, np.minimum(ends, seconds), strict=True):
        if start < seconds:
            strip.axvspan(
                start, end, facecolor=colormaps["Set2"](numbers[place] % 8), edgecolor="w"
            )
            name = (
                f"Place {numbers[place] + 1}" if end - start > seconds / 11 else numbers[place] + 1
            )
            if end - start > seconds / 70:
                strip.text((start + end) / 2, 0.45, name, ha="center", va="center", size=6.5)
    strip.set_xlim(0, seconds)
