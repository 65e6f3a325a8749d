"""A page on which a few scenes can be heard, from the audio that a run has saved."""

import math
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ctfexp.dsp.arrays import Real, ratio
from ctfexp.errors import InputError
from ctfexp.experiments import store
from ctfexp.files.reader import open_audio
from ctfexp.files.writer import write_audio
from ctfexp.report.labels import REFERENCE_NAMES, joined
from ctfexp.report.pages import write_page
from ctfexp.report.results import Results
from ctfexp.report.sonograms import save_bare_spectrograms
from ctfexp.report.table import number

_LOUDNESS_LUFS, _PEAK = -23, 0.98
_LONGEST_S = 60
_BLOCK_S = 0.4  # Of the loudness meter.


@dataclass(frozen=True)
class _Clip:
    title: str
    kind: str
    """The folder of its audio."""
    scores: list[str]


def write_listening_page(results: Results) -> Path | None:
    """Where a folder was stored without its audio, its page is kept."""
    folder = results.folder / store.LISTENING_FOLDER
    page, shown = folder / store.PAGE, results.comparable(results.headline_metrics)
    if not (results.folder / store.AUDIO_FOLDER / store.MIXTURE).is_dir() or shown.empty:
        return page if page.exists() else None
    scores = results.scores.assign(cell=results.cell_of_scores)
    scores = scores[scores["cell"].isin([*shown["cell"], *shown["microphone_cell"]])]
    if not all(re.fullmatch(r"\w[\w.-]*", name) for name in {*scores["scene"], *scores["method"]}):
        raise InputError(f"{results.folder} has a scene or a method whose name is no file's")
    shutil.rmtree(folder, ignore_errors=True)
    metrics, scenes = list(shown["metric"].unique()), []
    for scene, reasons in _chosen(results, scores, shown).items():
        rows = scores[scores["scene"] == scene]
        rows = rows[rows["case"] == rows["case"].iloc[0]]
        clips = _saved(results, scene, _clips(results, rows, shown, metrics), folder / scene)
        heard = shown[shown["cell"].isin(rows["cell"])]
        condition = joined(rows["utterance"].iloc[0], *results.labels.scenes(heard).iloc[:1])
        scenes.append({"id": scene, "reasons": reasons, "condition": condition, "clips": clips})
    measures = list(map(results.metric_label, metrics))
    note = f"{results.on_comparison(shown)} {results.data_note}"
    about = {"title": results.title, "measures": measures, "note": note}
    write_page(page, "listening.html", scenes=scenes, **about)
    return page


def _chosen(results: Results, scores: pd.DataFrame, shown: pd.DataFrame) -> dict[str, list[str]]:
    """Why each scene is shown, by the first measure. A scene without a score is the worst."""
    metric = shown["metric"].iloc[0]
    rows = scores[(scores["metric"] == metric) & (scores["method"] != store.UNPROCESSED)]
    rows = rows.assign(merit=results.sign(metric) * rows["value"])
    in_order = rows.groupby("scene", sort=False)["merit"].mean().sort_values(na_position="first")
    reasons = {in_order.index[len(in_order) // 2]: ["the median scene"]}
    for method, own in rows.groupby("method", sort=False):
        worst = own.sort_values("merit", na_position="first", kind="stable")["scene"].iloc[0]
        reasons.setdefault(worst, []).append(f"the worst of {results.label(method)}")
    return reasons


def _clips(
    results: Results, rows: pd.DataFrame, shown: pd.DataFrame, metrics: list[str]
) -> list[_Clip]:
    def texts(own: pd.DataFrame) -> list[str]:
        values = own.groupby("metric")["value"].first().reindex(metrics)
        return [number(value, digits=results.digits(m)).text for m, value in values.items()]

    compared = (name for name in rows["reference"] if name != store.NO_REFERENCE)
    reference = next(compared, results.scoring.common)
    clips = [
        _Clip("Microphone", store.MIXTURE, texts(rows[rows["method"] == store.UNPROCESSED])),
        _Clip(f"Reference: {REFERENCE_NAMES[reference]}", reference, []),
    ]
    outputs = rows[rows["method"] != store.UNPROCESSED]
    for method, of_method in outputs.groupby("method", sort=False):
        for length, own in (lengths := of_method.groupby("filter_ms", dropna=False)):
            telling = length if len(lengths) > 1 else None
            title = joined(results.label(method), f"{length:g} ms" if telling else "")
            clips.append(_Clip(title, store.output_kind(method, telling), texts(own)))
    return clips


def _saved(results: Results, scene: str, clips: list[_Clip], folder: Path) -> list[_Clip]:
    """Those that have audio, at one loudness at which none clips."""
    sounds, fs = {}, 0
    for clip in clips:
        path = results.folder / store.AUDIO_FOLDER / store.audio_name(clip.kind, scene)
        if path.exists():
            audio = open_audio([path])
            fs, longest = audio.fs, _LONGEST_S * audio.fs
            sounds[clip.kind] = _at_one_loudness(audio.read(limit=longest)[0, :longest], fs)
    gain = _PEAK / max([_PEAK, *(np.abs(x).max() for x in sounds.values())])
    for kind, x in sounds.items():
        write_audio(folder / f"{kind}.flac", gain * x, fs, bits=16)
    save_bare_spectrograms({folder / f"{kind}.png": x for kind, x in sounds.items()}, fs)
    return [clip for clip in clips if clip.kind in sounds]


def _at_one_loudness(x: Real, fs: int) -> Real:
    """By ITU-R BS.1770, whose absolute gate would take a quiet signal for silence."""
    from pyloudnorm import Meter

    x = ratio(x, np.abs(x).max())
    padded = np.pad(x, (0, max(0, round(2 * _BLOCK_S * fs) - len(x))))
    with np.errstate(divide="ignore"):
        loudness = Meter(fs).integrated_loudness(padded)
    return x * 10 ** ((_LOUDNESS_LUFS - loudness) / 20) if math.isfinite(loudness) else x
