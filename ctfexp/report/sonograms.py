"""Spectrograms on one scale, as of the audio that an experiment stored with `save_audio`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.image import imsave
from pydantic import Field

from ctfexp.dsp.arrays import PAPER_FS, Real
from ctfexp.dsp.stft import frame_length, stft
from ctfexp.experiments.schema import Count, Some, as_list
from ctfexp.experiments.store import AUDIO_FOLDER, MIXTURE, audio_name
from ctfexp.files.reader import read_audio
from ctfexp.report.results import Results
from ctfexp.report.style import COLUMN_INCHES, Picture, canvas

_TITLES = {
    "dry": "Source",
    "early50": "First 50 ms",
    "early64": "First 64 ms",
    "direct": "Direct path",
    MIXTURE: "Microphone",
}
_OTHERS = "others"

_RANGE_DB = 60
_MOST_COLUMNS = 600
_HIGHEST_HZ = 8000
"""Speech has little above it, and would be a thin strip."""
# With so few colours the files are a third of the size, and look the same.
_COLOURS = colormaps["magma_r"].resampled(_RANGE_DB)


def sonograms(
    results: Results,
    *,
    name: str | None = None,
    caption: str | None = None,
    signals: Some[str] = [MIXTURE, _OTHERS],  # noqa: B006 (it is only read)
    noisy: bool | None = None,
    columns: Annotated[Count, Field(le=6)] = 2,
    number: str | None = None,
) -> Picture | None:
    """Of the first scene. Where a folder was stored without its audio, its figure is kept.

    `number` is the paper's, and leads the caption if the run has the paper's conditions.
    """
    rows = results.scores
    rows = rows if noisy is None else rows[(rows["snr_db"] != math.inf) == noisy]
    if rows.empty:
        return None
    scene = rows.iloc[0].rename(lambda key: key.removeprefix("drawn_")).groupby(level=0).last()
    setting = f"T60 {scene.t60:g} s, " if scene.t60 > 0 else ""
    setting += f"SNR {scene.snr_db:g} dB" if scene.snr_db < math.inf else "no noise"
    titles = _TITLES | {method: results.label(method) for method in results.methods}
    named = {s for part in results.declared.figures for s in as_list(part.options.get("signals"))}
    others = [method for method in results.methods_of("own") if method not in named]
    kinds = [kind for signal in signals for kind in (others if signal == _OTHERS else [signal])]
    paths = {titles.get(k, k): f"{AUDIO_FOLDER}/{audio_name(k, scene.scene)}" for k in kinds}
    paths = {title: path for title, path in paths.items() if (results.folder / path).exists()}
    lead = f"{number}: " if number and results.number else ""
    caption = f"{lead}{caption or 'Sonograms'} ({setting})."
    picture = Picture(results.stem(name or "sonograms"), caption, wide=columns > 2, audio=paths)
    if not paths:
        caption += " This folder holds no audio; run the experiment to listen."
        return replace(picture, caption=caption) if picture.paths[1].exists() else None
    sounds = {title: read_audio(results.folder / path)[0][0] for title, path in paths.items()}
    across, width = min(columns, len(paths)), COLUMN_INCHES * min(2, max(1, columns - 1))
    note = results.footer and f"{setting}. {results.footer}"
    figure = draw_spectrograms(sounds, PAPER_FS, across, width, note, equal_peaks=True)
    return replace(picture, figure=figure)


def draw_spectrograms(
    signals: Mapping[str, Real],
    fs: int,
    columns: int,
    width: float,
    note: str = "",
    *,
    equal_peaks: bool = False,
    turns: Sequence[tuple[float, int]] = (),
) -> Figure:
    """With `equal_peaks` each panel is relative to its own peak, else to the highest of all.

    `turns` are the seconds from which each place speaks. They are drawn over the first panel.
    """
    levels, top_hz = _levels_db(signals.values(), fs)
    highest, rows = max(-300, *(level.max() for level in levels)), math.ceil(len(signals) / columns)
    figure = canvas(width, 0.3 + rows * min(1.9, 0.68 * width / columns), note)
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for index, ((title, x), level) in enumerate(zip(signals.items(), levels, strict=True)):
        panel = axes.flat[index]
        image = panel.imshow(
            level - (max(-300, level.max()) if equal_peaks else highest),
            origin="lower", aspect="auto", cmap=_COLOURS, vmin=-_RANGE_DB, vmax=0,
            interpolation="none", extent=(0, len(x) / fs, 0, top_hz / 1000),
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
    return figure


def save_bare_spectrograms(signals: Mapping[Path, Real], fs: int) -> None:
    """Images without axes, relative to the highest peak of all."""
    levels = _levels_db(signals.values(), fs)[0] if signals else []
    top = max([-300, *(level.max() for level in levels)])
    for path, level in zip(signals, levels, strict=True):
        columns = level[:, :: math.ceil(level.shape[1] / _MOST_COLUMNS)]
        imsave(path, columns, vmin=top - _RANGE_DB, vmax=top, cmap=_COLOURS, origin="lower")


def _levels_db(signals: Iterable[Real], fs: int) -> tuple[list[Real], float]:
    """With the frequency of their highest bin."""
    frame = frame_length(fs, 32)
    bins = min(frame // 2, round(_HIGHEST_HZ * frame / fs))
    spectra = (stft(x, frame)[: bins + 1] for x in signals)
    return [20 * np.log10(np.abs(each) + 1e-30) for each in spectra], bins * fs / frame


def _draw_turns(panel: Any, turns: Sequence[tuple[float, int]], seconds: float) -> None:
    strip = panel.inset_axes([0, 1.02, 1, 0.11], sharex=panel)
    strip.set_axis_off()
    strip.set_title(panel.get_title())
    panel.set_title("")
    numbers = {place: n for n, place in enumerate(dict.fromkeys(place for _, place in turns))}
    ends = [*(start for start, _ in turns[1:]), seconds]
    for (start, place), end in zip(turns, np.minimum(ends, seconds), strict=True):
        share, n = (end - start) / seconds, numbers[place]
        if share > 0:
            strip.axvspan(start, end, facecolor=colormaps["Set2"](n % 8), edgecolor="w")
        if share > 1 / 70:
            name = f"Place {n + 1}" if share > 1 / 11 else n + 1
            strip.text((start + end) / 2, 0.45, name, ha="center", va="center", size=6.5)
    strip.set_xlim(0, seconds)
