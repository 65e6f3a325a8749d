"""Sonograms, from the audio that an experiment stored with `save_audio`."""

import math

from ctfexp.experiments.config.layout import Item
from ctfexp.experiments.scenes.scene import FS
from ctfexp.experiments.storage.exchange import AUDIO_FOLDER, MIXTURE, audio_name
from ctfexp.experiments.storage.store import FIGURES_FOLDER
from ctfexp.files.reader import read_audio
from ctfexp.report.canvas import COLUMN_INCHES, both_formats
from ctfexp.report.panels import Picture
from ctfexp.report.results import Results
from ctfexp.report.spectrograms import draw_spectrograms

_TITLES = {
    "dry": "Source",
    "early50": "First 50 ms",
    "early64": "First 64 ms",
    MIXTURE: "Microphone",
}


def sonogram_figure(results: Results, item: Item) -> Picture | None:
    """Of the first scene. Where a folder was stored without its audio, its figure is kept."""
    folder, rows = results.run.folder, results.run.scores
    if item.noisy is not None:
        rows = rows[(rows["snr_db"] < math.inf) == item.noisy]
    if rows.empty:
        return None
    scene = rows.iloc[0]
    setting = f"T60 {scene.t60:g} s, " if scene.t60 > 0 else ""
    setting += f"SNR {scene.snr_db:g} dB" if scene.snr_db < math.inf else "no noise"
    titles = _TITLES | {name: results.label(name) for name in results.methods}
    named = {signal for figure in results.layout.figures for signal in figure.signals}
    others = [name for name in results.view(common=False) if name not in named]
    kinds = [k for signal in item.signals for k in (others if signal == "others" else [signal])]
    paths = {titles.get(k, k): folder / AUDIO_FOLDER / audio_name(k, scene.scene) for k in kinds}
    paths = {title: path for title, path in paths.items() if path.exists()}
    stem = folder / FIGURES_FOLDER / (item.name or item.kind)
    if paths:
        draw_spectrograms(
            both_formats(stem),
            {title: read_audio(path)[0][0] for title, path in paths.items()},
            FS,
            columns=min(item.columns, len(paths)),
            width=COLUMN_INCHES * min(2, max(1, item.columns - 1)),
            equal_peaks=True,
            note=f"{setting}. {results.data_note}",
        )
    elif not both_formats(stem)[1].exists():
        return None
    absent = "" if paths else " This folder holds no audio; run the experiment to listen."
    return Picture(
        stem, f"{item.caption or 'Sonograms'} ({setting}).{absent}", paths, item.columns > 2
    )
