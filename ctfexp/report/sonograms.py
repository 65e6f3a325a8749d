"""Figs. 2 to 4, from the audio that the `sonograms` experiment stored."""

import math
from collections.abc import Iterator

from ctfexp.experiments.exchange import AUDIO_FOLDER, MIXTURE, audio_name
from ctfexp.experiments.scene import FS
from ctfexp.experiments.store import FIGURES_FOLDER
from ctfexp.files.reader import read_audio
from ctfexp.report.canvas import COLUMN_INCHES, both_formats
from ctfexp.report.figures import Picture
from ctfexp.report.results import Results
from ctfexp.report.spectrograms import draw_spectrograms


def sonogram_figures(results: Results) -> Iterator[Picture]:
    """Where a folder was stored without its audio, the figures that it has are kept."""
    oracles = [name for name in results.methods if name.startswith("true_ctf")]
    ours = [name for name in results.methods if name == "ctf"]
    others = [name for name in results.view(common=False) if name not in oracles + ours]
    titles = {"dry": "Source", "early64": "First 64 ms", MIXTURE: "Microphone"}
    titles |= {name: results.label(name) for name in results.methods}
    figures = (
        (
            "true_ctfs",
            "Fig. 2: true and identified CTFs",
            False,
            3,
            ["dry", "early64", MIXTURE, *oracles, *ours],
        ),
        ("baselines", "Fig. 3: the other methods on the same scene", False, 2, others),
        ("noisy", "Fig. 4: the methods in noise", True, 2, [MIXTURE, *others, *ours]),
    )
    folder, scores = results.run.folder, results.run.scores
    for name, caption, noisy, columns, kinds in figures:
        rows = scores[(scores["snr_db"] < math.inf) == noisy]
        if rows.empty:
            continue
        scene = rows.iloc[0]
        setting = f"T60 {scene.t60:g} s, " + (f"SNR {scene.snr_db:g} dB" if noisy else "no noise")
        paths = {titles[k]: folder / AUDIO_FOLDER / audio_name(k, scene.scene) for k in kinds}
        paths = {title: path for title, path in paths.items() if path.exists()}
        stem = folder / FIGURES_FOLDER / name
        if paths:
            draw_spectrograms(
                both_formats(stem),
                {title: read_audio(path)[0][0] for title, path in paths.items()},
                FS,
                columns=min(columns, len(paths)),
                width=COLUMN_INCHES * (columns - 1),
                equal_peaks=True,
                note=f"{setting}. {results.data_note}",
            )
        if stem.with_suffix(".png").exists():
            absent = "" if paths else " This folder holds no audio; run the experiment to listen."
            yield Picture(stem, f"{caption} ({setting}).{absent}", paths)
