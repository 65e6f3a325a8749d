"""Sonograms, from the audio that an experiment stored with `save_audio`."""

import math
from collections.abc import Sequence

from ctfexp.errors import require_integer
from ctfexp.experiments.config import values
from ctfexp.experiments.scenes.scene import FS
from ctfexp.experiments.storage.exchange import AUDIO_FOLDER, MIXTURE, audio_name
from ctfexp.files.reader import read_audio
from ctfexp.report._results import Results
from ctfexp.report.canvas import COLUMN_INCHES, both_formats
from ctfexp.report.panels import Picture
from ctfexp.report.spectrograms import draw_spectrograms
from ctfexp.traits import with_traits

_TITLES = {
    "dry": "Source",
    "early50": "First 50 ms",
    "early64": "First 64 ms",
    "direct": "Direct path",
    MIXTURE: "Microphone",
}
_OTHERS = "others"


def _check(noisy: object, columns: int) -> None:
    require_integer("columns of the figure sonograms", columns, 1, 6)
    if noisy is not None:
        values.flag("noisy of the figure sonograms", noisy)


@with_traits(check=_check)
def sonograms(
    results: Results,
    *,
    name: str | None = None,
    caption: str | None = None,
    signals: Sequence[str] = (MIXTURE, _OTHERS),
    noisy: bool | None = None,
    columns: int = 2,
    number: str | None = None,
) -> Picture | None:
    """Of the first scene. Where a folder was stored without its audio, its figure is kept.

    `number` is the paper's, and leads the caption if the run has the paper's conditions.
    """
    folder, rows, columns = results.folder, results.frame, int(columns)
    if noisy is not None:
        rows = rows[(rows["snr_db"] != math.inf) == values.flag("noisy", noisy)]
    if rows.empty:
        return None
    scene = rows.iloc[0].rename(lambda key: key.removeprefix("drawn_")).groupby(level=0).last()
    setting = f"T60 {scene.t60:g} s, " if scene.t60 > 0 else ""
    setting += f"SNR {scene.snr_db:g} dB" if scene.snr_db < math.inf else "no noise"
    titles = _TITLES | {name: results.label(name) for name in results.methods}
    named = {
        name
        for part in results.declared.figures
        for name in _names(part.options.get("signals", []))
    }
    others = [name for name in results.methods_of("own") if name not in named]
    kinds = [k for signal in _names(signals) for k in (others if signal == _OTHERS else [signal])]
    paths = {titles.get(k, k): folder / AUDIO_FOLDER / audio_name(k, scene.scene) for k in kinds}
    paths = {title: path for title, path in paths.items() if path.exists()}
    stem = results.stem(name or "sonograms")
    if paths:
        draw_spectrograms(
            both_formats(stem),
            {title: read_audio(path)[0][0] for title, path in paths.items()},
            FS,
            columns=min(columns, len(paths)),
            width=COLUMN_INCHES * min(2, max(1, columns - 1)),
            equal_peaks=True,
            note=results.footer and f"{setting}. {results.footer}",
        )
    elif not both_formats(stem)[1].exists():
        return None
    absent = "" if paths else " This folder holds no audio; run the experiment to listen."
    lead = f"{number}: " if number and results.number else ""
    return Picture(stem, f"{lead}{caption or 'Sonograms'} ({setting}).{absent}", paths, columns > 2)


def _names(signals: Sequence[str]) -> tuple[str, ...]:
    return values.names("signals", signals if isinstance(signals, str) else list(signals))
